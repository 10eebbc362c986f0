"""The stretches in which a machine is open, and arithmetic in its open time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Times = NDArray[np.float64]

LISTED = 6

_ERROR = 1.5e-14  # Relative to a time, as in the kernels.


@dataclass(frozen=True, eq=False)
class Calendar:
    """Stretches in rising order. Unless the last never closes, they repeat without end.

    From a period before `repeats_from` they are the same in each `period`, and they are listed for
    LISTED periods after it, as far as the kernels look ahead.
    Work that misses a closing time by no more than `slack` is done by then.
    """

    opens: Times
    closes: Times
    repeats_from: float
    period: float
    slack: float

    @cached_property
    def repeats(self) -> bool:
        return bool(self.closes[-1] < np.inf)

    @cached_property
    def before(self) -> Times:
        """[stretch]: the open time from 0 until it opens."""
        lengths = np.append(0.0, np.cumsum((self.closes - self.opens)[:-1]))
        return np.asarray(lengths - self._worked(np.float64(0), lengths))

    @cached_property
    def until(self) -> Times:
        """[stretch]: the open time from 0 until it closes."""
        return np.append(self.before[1:], self.before[-1] + self.closes[-1] - self.opens[-1])

    @cached_property
    def gain(self) -> float:
        """The open time in a period."""
        span = self.repeats_from, self.repeats_from + self.period
        return float((np.clip(self.closes, *span) - np.clip(self.opens, *span)).sum())

    @cached_property
    def repeats_from_work(self) -> float:
        return float(self.worked(self.repeats_from))

    def worked(self, times: ArrayLike) -> Times:
        """The open time from 0 until each of these."""
        return self._worked(np.asarray(times, dtype=np.float64), self.before)

    def moment(self, work: ArrayLike, *, late: bool = False) -> Times:
        """When it has been open for so long: as a break begins, or if `late` as it ends."""
        work = np.asarray(work, dtype=np.float64)
        lean = self.slack_at(work) * (1 if late else -1)
        periods, rest = self._folded(work + lean, self.repeats_from_work, self.gain)
        at = np.minimum(np.searchsorted(self.until, rest, side="right"), len(self.opens) - 1)
        inside = np.maximum(work - (self.before[at] + periods * self.gain), 0.0)
        later = periods * self.period
        return np.asarray(np.minimum(self.opens[at] + later + inside, self.closes[at] + later))

    def after(self, times: ArrayLike, lengths: Times | float) -> Times:
        """The first moments by which it has been open for so long since these."""
        return np.asarray(np.maximum(self.moment(self.worked(times) + lengths), times))

    def slack_at(self, times: ArrayLike) -> Times:
        return np.asarray(self.slack + _ERROR * np.abs(times))

    def breaks(self, first: float, last: float, most: int) -> Times | None:
        """[k, 2]: the closed times within a span; None if there are more than about `most`."""
        opens, closes, end = self.opens, self.closes, self.repeats_from + self.period
        if self.repeats and last > end:
            weekly = (opens >= self.repeats_from) & (opens < end)
            low, high = (
                max((time - self.repeats_from) // self.period, 1) for time in (first, last)
            )
            if (high - low) * weekly.sum() > most:
                return None
            later = np.arange(max(low - 1, 1), high + 2)[:, None] * self.period
            opens, closes = (np.append(a[opens < end], a[weekly] + later) for a in (opens, closes))
        gaps = np.clip(np.column_stack((np.append(-np.inf, closes[:-1]), opens)), first, last)
        gaps = gaps[gaps[:, 0] < gaps[:, 1]]
        return None if len(gaps) > most else gaps

    def moved(self, origin: float, unit: float = 1.0) -> "Calendar":
        """With times that count from another origin, in another unit."""
        opens, closes = (self.opens - origin) / unit, (self.closes - origin) / unit
        repeats_from = (self.repeats_from - origin) / unit
        return Calendar(opens, closes, repeats_from, self.period / unit, self.slack / unit)

    def within(self, outer: "Calendar", *, unbroken: bool) -> "Calendar | None":
        """In the open time of a calendar that is open whenever this is; None if that says it all.

        For `unbroken` work, stretches that come to touch stay apart.
        """
        edges = outer.worked(self.opens), outer.worked(self.closes)
        rhythm = float(outer.worked(self.repeats_from)), outer.gain, self.slack
        inner = Calendar(*edges, *rhythm) if unbroken else calendar(*edges, *rhythm)
        return None if inner.never_closes else inner

    @property
    def never_closes(self) -> bool:
        """From time 0 on."""
        return not self.repeats and bool(self.opens[-1] <= 0)

    def _worked(self, times: Times | np.float64, before: Times) -> Times:
        periods, rest = self._folded(np.asarray(times), self.repeats_from, self.period)
        at = np.minimum(np.searchsorted(self.closes, rest, side="right"), len(self.opens) - 1)
        return np.asarray(before[at] + np.maximum(rest - self.opens[at], 0.0) + periods * self.gain)

    def _folded(self, values: Times, first: float, period: float) -> tuple[Times, Times]:
        """Whole periods, and values that the table covers."""
        if not self.repeats:
            return np.zeros_like(values), values
        periods = np.maximum(np.floor((values - first) / period), 0.0)
        rest = np.clip(values - periods * period, first, first + period)
        return periods, np.where(periods > 0, rest, values)


def calendar(
    opens: Times, closes: Times, repeats_from: float, period: float, slack: float
) -> Calendar:
    """Of stretches in any order, which may touch or overlap."""
    opens, closes = merged(opens, closes, slack)
    if opens[-1] <= repeats_from and closes[-1] >= repeats_from + 2 * period:
        closes[-1] = np.inf
    return Calendar(opens, closes, repeats_from, period, slack)


def union(calendars: Iterable[Calendar]) -> Calendar:
    """When any of a shop's calendars is open."""
    first, *_ = distinct = list(dict.fromkeys(calendars))
    if len(distinct) == 1:
        return first
    opens = np.concatenate([each.opens for each in distinct])
    closes = np.concatenate([each.closes for each in distinct])
    return calendar(opens, closes, first.repeats_from, first.period, first.slack)


def merged(starts: Times, ends: Times, slack: float = 0.0) -> tuple[Times, Times]:
    """Spans in order, with those that touch or overlap made one."""
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] > reach[:-1] + slack
    return starts[np.append(True, apart)], reach[np.append(apart, True)]
