"""Times on the clock. A time is what has elapsed since the start; a moment is its local date."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError
from rhfs.model.data import InstanceData

TIME_UNITS = {
    "seconds": timedelta(seconds=1),
    "minutes": timedelta(minutes=1),
    "hours": timedelta(hours=1),
    "days": timedelta(days=1),
}
DAY, WEEK = 86_400, 604_800  # seconds

SECOND_TIME = " (2nd)"  # After a clock time that comes again because the clocks have gone back.

Seconds = NDArray[np.float64]


@dataclass(frozen=True)
class Clock:
    """The clock on the shop's wall, which a time zone sets forward and back."""

    start: datetime
    unit: timedelta
    zone: ZoneInfo | None = None

    def moment(self, time: float) -> datetime | None:
        """To the second; None outside the years 1 to 9999."""
        try:
            exact = self.start + float(time) * self.unit + timedelta(seconds=0.5)
            return self._local(exact.replace(microsecond=0))
        except OverflowError:
            return None

    def time(self, moment: datetime) -> float:
        """Of a local time that comes twice, it is the first, unless the moment's `fold` is 1."""
        if self._offset(moment.replace(fold=0)) < self._offset(moment.replace(fold=1)):
            raise InputError(f"{moment} does not exist in {self.zone}: the clocks go forward then")
        ahead = self._offset(moment) - self._offset(self.start)
        return (moment - self.start - ahead) / self.unit

    def moments(self, times: NDArray[np.float64]) -> list[datetime | None]:
        """`moment` of each, and None for NaN."""
        exact = times * self.unit.total_seconds() + (self.start.microsecond / 1e6 + 0.5)
        # What doubles could round the other way is left to `moment`.
        exact[~(np.abs(exact) < 1e9)] = 0
        exact[np.abs(exact - np.round(exact)) < 1e-5] = np.nan
        local = (np.floor(exact) + self._steady(exact)).astype("m8[s]")
        shown = np.datetime64(self.start, "s") + local
        moments: list[datetime | None] = shown.tolist()
        within = (shown >= np.datetime64(datetime.min)) & (shown <= np.datetime64(datetime.max))
        for at in np.flatnonzero(~within).tolist():
            moments[at] = None if np.isnan(times[at]) else self.moment(times[at])
        return moments

    def steady_times(self, moments: NDArray[np.datetime64]) -> NDArray[np.float64]:
        """`time` of each; but NaN for NaT, and around a change of the clocks."""
        local = moments - np.datetime64(self.start)
        ahead = self._steady(local / np.timedelta64(1, "s")).astype("m8[s]")
        return np.asarray((local - ahead) / np.timedelta64(self.unit))

    def _steady(self, seconds: Seconds) -> Seconds:
        """How far the clocks are then ahead of the start's; NaN if they change within a day."""
        if self.zone is None:
            return np.zeros(len(seconds))
        days, at = np.unique(np.nan_to_num(seconds) // DAY, return_inverse=True)
        before, after = (np.array([*map(self._ahead, (days + each) * DAY)]) for each in (-1, 2))
        return np.where(before == after, before, np.nan)[at]

    def midnight(self, day: datetime) -> float:
        """When a day begins, even if the clocks skip its first hour."""
        return (day - self.start - self._offset(day) + self._offset(self.start)) / self.unit

    @lru_cache(maxsize=16)  # noqa: B019 (a clock is a small value)
    def jumps(self, first: float, last: float) -> tuple[Seconds, Seconds]:
        """When the clocks change between two times in seconds, and how far they are ahead of the
        start's before the first change and after each.
        """
        first, last = first - first % 1, last if self.zone else first
        changes, ahead = [], [self._ahead(first)]
        for low in np.arange(first, last, WEEK).tolist():
            high = low + WEEK
            if (then := self._ahead(high)) != ahead[-1]:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (low, middle) if self._ahead(middle) == then else (middle, high)
                changes.append(high)
                ahead.append(then)
        return np.array(changes, float), np.array(ahead)

    def times(self, local: Seconds, first: float, last: float) -> NDArray[np.float64]:
        """The times at which the clock first shows so many seconds more than at the start.

        Only its changes from `first` to `last` count.
        """
        changes, ahead = self.jumps(first, last)
        passed = np.searchsorted(changes + ahead[:-1], local, side="right")
        elapsed = np.maximum(local - ahead[passed], np.append(-np.inf, changes)[passed])
        return np.asarray(elapsed / self.unit.total_seconds())

    def _offset(self, moment: datetime) -> timedelta:
        return (self.zone and self.zone.utcoffset(moment)) or timedelta()

    def _local(self, unchanged: datetime) -> datetime:
        """What the clock shows when one that was never changed would show this."""
        if self.zone is None:
            return unchanged
        universal = (unchanged - self._offset(self.start)).replace(tzinfo=self.zone)
        return self.zone.fromutc(universal).replace(tzinfo=None)

    def _ahead(self, seconds: float) -> float:
        try:
            unchanged = self.start + timedelta(seconds=seconds)
            return (self._local(unchanged) - unchanged).total_seconds()
        except OverflowError:
            return 0.0


def make_clock(start: datetime | None, unit: str | None, zone: str | None) -> Clock | None:
    if start is None or unit is None:
        return None
    return Clock(start, TIME_UNITS[unit], ZoneInfo(zone) if zone else None)


def clock_of(instance: InstanceData) -> Clock | None:
    return make_clock(instance.start, instance.time_unit, instance.time_zone)


def clock_time(instance: InstanceData, time: float) -> datetime | None:
    """A time on the clock, to the second; None without a start, or outside the calendar."""
    clock = clock_of(instance)
    return clock.moment(time) if clock and time == time else None


def time_text(instance: InstanceData, time: float) -> str:
    """For a message: on the clock if there is one."""
    moment = clock_time(instance, time)
    return moment_text(moment) if moment else f"{time:.15g}"


def moment_text(moment: datetime, separator: str = " ") -> str:
    return moment.isoformat(separator) + SECOND_TIME * moment.fold


def as_zone(name: object) -> str:
    """The name of a time zone that this system knows."""
    try:
        return ZoneInfo(str(name)).key
    except (LookupError, ValueError, OSError):
        raise InputError(
            f"unknown time zone {name!r:.60}; give an IANA name such as Europe/Berlin"
        ) from None


def length_text(instance: InstanceData, length: float) -> str:
    return f"{length:.10g} {instance.time_unit or ''}".rstrip()
