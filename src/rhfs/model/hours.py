"""Each machine's calendar, from the shifts and the downtime."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.limits import MAX_STRETCHES, check_limit
from rhfs.model.cache import kept
from rhfs.model.calendar import LISTED, Calendar, Times, calendar, merged
from rhfs.model.clock import DAY, WEEK, clock_of
from rhfs.model.data import InstanceData
from rhfs.model.days import days_of, seconds_of
from rhfs.model.plant import Downtime, Shift
from rhfs.words import counted

# Weeks that are listed after the last dated row. Beyond them the week repeats in elapsed time, so
# with a time zone they are 50 years, or as many as a budget of stretches allows.
_WEEKS, _ZONED_WEEKS = 105, 2610
_STRETCHES = 2_000_000
_SLACK = 1e-7  # of a typical operation

Rules = tuple[tuple[Shift, ...], tuple[Shift, ...], tuple[Downtime, ...]]  # weekly, dated, down


@kept
def calendars_of(instance: InstanceData) -> tuple[Calendar | None, ...]:
    """[machine, through the whole shop]; None for one that never closes, and nothing if all are."""
    if not instance.shifts and not instance.downtime:
        return ()
    rules = list(_rules(instance))
    weeks = _Weeks(instance, set(rules))
    made = {each: weeks.calendar(*each) if each[0] or each[2] else None for each in set(rules)}
    return tuple(made[each] for each in rules) if any(made.values()) else ()


def first_machines(machines: NDArray[np.int32]) -> NDArray[np.intp]:
    """[stage]: the number of its first machine, through the whole shop."""
    return np.cumsum(machines, dtype=np.intp) - machines


def by_calendar(
    instance: InstanceData, rows: NDArray[np.void]
) -> Iterator[tuple[Calendar, NDArray[np.intp]]]:
    """Each calendar, and the operations that are on its machines."""
    if calendars := calendars_of(instance):
        numbers = {each: number for number, each in enumerate(dict.fromkeys(calendars))}
        real = np.flatnonzero(rows["machine"] < instance.machines[rows["stage"]])
        machine = first_machines(instance.machines)[rows["stage"][real]] + rows["machine"][real]
        own = np.array([numbers[each] for each in calendars])[machine]
        yield from ((each, real[own == number]) for each, number in numbers.items() if each)


def open_between(instance: InstanceData, rows: NDArray[np.void], first: str, last: str) -> Times:
    """[operation]: for how long its machine is open between two of its times."""
    lengths: Times = rows[last] - rows[first]
    for each, at in by_calendar(instance, rows):
        lengths[at] = each.worked(rows[last][at]) - each.worked(rows[first][at])
    return lengths


def in_words(instance: InstanceData) -> str:
    """The shop's working time, for a summary."""
    weekly = [row for row in instance.shifts if not isinstance(days_of(row.days), date)]
    plant = [f"{row.days} {row.start}-{row.end}" for row in weekly if row.stage is None]
    own = {row[3:] for row in weekly if row.stage is not None}
    machines = sum(machine is not None for _, machine in own)
    counts = {
        "stage": (len(own) - machines, " with other shifts"),
        "machine": (machines, " with other shifts"),
        "dated shift": (len(instance.shifts) - len(weekly), ""),
        "downtime": (len(instance.downtime), ""),
    }
    parts = [counted(count, noun) + rest for noun, (count, rest) in counts.items() if count]
    week = " and ".join(plant) or "round the clock"
    return "; ".join([f"{week} ({instance.time_zone})" if instance.time_zone else week, *parts])


def needless_overtime(instance: InstanceData) -> str | None:
    """A note, if a dated shift is for a machine that has no week and so never closes."""
    scopes = {is_dated: set[Any]() for is_dated in (False, True)}
    for shift in instance.shifts:
        scopes[isinstance(days_of(shift.days), date)].add(shift[3:])
    for stage, count in enumerate(instance.machines.tolist() if scopes[True] else ()):
        for own in ({(stage, machine), (stage, None), (None, None)} for machine in range(count)):
            if own & scopes[True] and not own & scopes[False]:
                return (
                    "dated shifts only add to a week, and a machine of"
                    f" {instance.stage_names[stage]} has none, so it never closes; give it weekday"
                    " shifts, or downtime"
                )
    return None


def _rules(instance: InstanceData) -> Iterator[Rules]:
    """The rows that hold for each machine."""
    weekly, dated, down = (defaultdict[Any, list[Any]](list) for _ in range(3))
    for shift in instance.shifts:
        (dated if isinstance(days_of(shift.days), date) else weekly)[shift[3:]].append(shift)
    for downtime in instance.downtime:
        down[downtime[2:]].append(downtime)
    for stage, count in enumerate(instance.machines.tolist()):
        for machine in range(count):
            scopes = (stage, machine), (stage, None), (None, None)
            week = next((weekly[scope] for scope in scopes if weekly[scope]), [])
            # Without their scopes, so that machines with the same hours share a calendar.
            yield (
                tuple(Shift(*row[:3]) for row in week),
                tuple(Shift(*row[:3]) for scope in scopes for row in dated[scope] if week),
                tuple(Downtime(*row[:2]) for scope in scopes for row in down[scope]),
            )


class _Weeks:
    """The span that all of a shop's calendars list, so that they can be joined."""

    def __init__(self, instance: InstanceData, rules: set[Rules]) -> None:
        times = instance.operations["time"][instance.operations["time"] > 0]
        self._slack = _SLACK * float(
            np.median(times[:: len(times) // 1000 + 1]) if times.size else 1
        )
        self._first = float(np.min([fact.start for fact in instance.progress], initial=0.0))
        last = float(np.max([row.end for row in instance.downtime], initial=0.0))
        self._clock = clock = clock_of(instance)
        if clock is None or not instance.shifts:
            self._period = max(last, 1.0)
            self._repeats_from = 2 * self._period
            return
        unit = clock.unit.total_seconds()
        dated = [self._seconds(shift)[1].max() for each in rules for shift in each[1]]
        in_week = sum(len(self._seconds(shift)[0]) for each in rules for shift in each[0])
        weeks = _WEEKS
        if clock.zone:
            weeks = max(min(_STRETCHES // max(in_week, 1), _ZONED_WEEKS), _WEEKS)
        weeks += int(max(last * unit, *dated, 0.0) // WEEK)
        self._weeks = np.arange(self._first * unit // WEEK - 2, weeks + 4 + LISTED) * WEEK
        check_limit("stretches of open time", in_week * len(self._weeks), MAX_STRETCHES)
        self._changes = float(self._weeks[0]), float(weeks * WEEK)
        self._period, self._repeats_from = WEEK / unit, (weeks + 3) * WEEK / unit

    def calendar(
        self, weekly: Sequence[Shift], dated: Sequence[Shift], downtime: Sequence[Downtime]
    ) -> Calendar | None:
        first, last = self._first - self._period, self._repeats_from + LISTED * self._period
        opens, closes = np.array([first]), np.array([last])
        if weekly and self._clock:
            week, once = ([self._seconds(row) for row in rows] for rows in (weekly, dated))
            every = (np.hstack(week)[:, None] + self._weeks[:, None]).reshape(2, -1)
            opens, closes = merged(*self._clock.times(np.hstack((every, *once)), *self._changes))
        down = np.array([row[:2] for row in downtime], dtype=np.float64).reshape(-1, 2).T
        starts, ends = merged(
            np.concatenate(([-np.inf], closes, [last], down[0])),
            np.concatenate((opens, [np.inf, np.inf], down[1])),
        )
        made = calendar(ends[:-1], starts[1:], self._repeats_from, self._period, self._slack)
        return None if made.never_closes and not self._first else made

    def _seconds(self, shift: Shift) -> Times:
        """[2, day]: what the clock shows as it starts and ends, from the shop's start."""
        assert self._clock is not None
        start, days = self._clock.start, days_of(shift.days)
        if isinstance(days, date):
            later = np.array([(days - start.date()).days])
        else:
            later = np.array(days) - start.weekday()
        since_midnight = (start - datetime(start.year, start.month, start.day)).total_seconds()
        opens, closes = seconds_of(shift.start), seconds_of(shift.end)
        edges = np.array([[opens], [closes + DAY * (closes <= opens)]], dtype=np.float64)
        return np.asarray(later * DAY + edges - since_midnight)
