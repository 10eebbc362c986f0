"""Bounds that count the time for which machines are closed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rhfs import _core
from rhfs.methods.bounds.least import least_times
from rhfs.methods.bounds.load import LOAD_BOUNDS, load_bounds
from rhfs.model.calendar import Calendar, Times, union
from rhfs.model.features import Support
from rhfs.model.hours import first_machines
from rhfs.model.objective import tardiness_of
from rhfs.model.work import Work

CLOSED_TIME_BOUNDS = Support("the closed-time bound", LOAD_BOUNDS.features)

_MOST_CALENDARS = 16  # In a stage, for its capacity to be worth working out.
_SHADE = 1 - 1e-9  # Rounding up could cost a whole night.


def closed_time_bounds(work: Work) -> Iterator[tuple[float, float]]:
    yield _by_stages(work)
    if work.plant_hours:
        yield _in_open_time(work, work.plant_hours)


def _in_open_time(work: Work, hours: Calendar) -> tuple[float, float]:
    """As if all machines kept the plant's hours, and every wait fell into a break."""
    left = work.unfinished
    makespan, tardiness = load_bounds(
        work.worked(
            hours,
            due=np.where(left, hours.worked(work.due - work.tail), np.nan),
            wait=np.zeros(work.num_operations),
            tail=np.zeros(work.num_jobs),
        )
    )
    last = float(hours.moment(makespan)) if makespan else 0.0
    return last + work.tail[left].min(), tardiness + _tardiness(
        work, np.where(left, -np.inf, work.tail)
    )


def _by_stages(work: Work) -> tuple[float, float]:
    """Each job alone, on machines that are open whenever one of their stage is; and each stage's
    load on the open time of its machines.
    """
    least, starts = least_times(work), first_machines(work.machines)
    stages = [
        work.calendars[first : first + count]
        for first, count in zip(starts, work.machines, strict=True)
    ]
    hours = [union(filter(None, each)) if all(each) else None for each in stages]
    setup = np.minimum(least.setup, least.initial) * least.factor
    length = work.time * least.factor + (0 if work.anticipatory else setup)
    routes = work.job, work.stage, work.wait, work.release
    begin, ready = _core.time_alone(*routes, hours, work.least_by_stage(work.free), length)
    arrival, tail = np.full((2, work.num_stages), np.inf)
    np.minimum.at(arrival, work.stage, begin)
    np.minimum.at(tail, work.stage, least.tail)
    load, free = np.bincount(work.stage, length), np.split(work.free, starts[1:])
    makespan = float((ready + work.tail).max())
    for stage in np.flatnonzero(np.isfinite(arrival)):
        if any(stages[stage]) and len(set(stages[stage])) <= _MOST_CALENDARS:
            end = _worked_off(stages[stage], np.maximum(free[stage], arrival[stage]), load[stage])
            makespan = max(makespan, end + tail[stage])
    return makespan, _tardiness(work, ready + work.tail)


def _worked_off(calendars: Sequence[Calendar | None], frees: Times, load: float) -> float:
    """A time before which the machines have not been open for `load` in all."""
    groups = defaultdict(list)
    for calendar, free in zip(calendars, frees, strict=True):
        groups[calendar].append(calendar.worked(free) if calendar else free)
    first, low = calendars[0], float(frees.min())
    high = float(first.after(frees[0], load) if first else frees[0] + load)
    for _ in range(6):  # Each round narrows the span 64 times.
        times, capacity = np.linspace(low, high, 65), np.zeros(65)
        for calendar, used in groups.items():
            worked = calendar.worked(times) + calendar.slack if calendar else times
            capacity += np.maximum(worked[:, None] - used, 0.0).sum(axis=1)
        short = min(max(int((capacity < _SHADE * load).sum()), 1), 64)
        low, high = times[short - 1], times[short]
    return low


def _tardiness(work: Work, completion: Times) -> float:
    return float((work.weight * tardiness_of(completion, work.due)).sum())
