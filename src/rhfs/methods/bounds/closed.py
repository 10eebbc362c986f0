"""Bounds that count the time for which machines are closed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rhfs.methods.bounds.load import least_times, load_bounds
from rhfs.model.calendar import Calendar, Times, union
from rhfs.model.hours import first_machines
from rhfs.model.objective import tardiness_of
from rhfs.model.work import Work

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
        replace(
            work,
            release=hours.worked(work.release),
            due=np.where(left, hours.worked(work.due - work.tail), np.nan),
            wait=np.zeros((1, 1, 1)),
            tail=np.zeros(work.num_jobs),
            start=replace(work.start, free=hours.worked(work.start.free)),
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
    free = np.split(work.start.free, starts[1:])
    setup = np.minimum(least.setup, least.initial) * least.factor
    length = least.time * least.factor + (0 if work.anticipatory else setup)
    wait = np.broadcast_to(work.wait, length.shape)
    ready, arrival = work.release.copy(), np.full(work.num_stages, np.inf)
    for pass_, stage in np.argwhere(work.visits.any(axis=0)):
        jobs, calendar = work.visits[:, pass_, stage], hours[stage]
        begin, own = np.maximum(ready[jobs], free[stage].min()), length[jobs, pass_, stage]
        arrival[stage] = min(arrival[stage], begin.min())
        ready[jobs] = (calendar.after(begin, own) if calendar else begin + own) + wait[
            jobs, pass_, stage
        ]
    makespan = float((ready + work.tail).max())
    for stage in np.flatnonzero(np.isfinite(arrival)):
        if any(stages[stage]) and len(set(stages[stage])) <= _MOST_CALENDARS:
            frees = np.maximum(free[stage], arrival[stage])
            end = _worked_off(stages[stage], frees, float(length[:, :, stage].sum()))
            makespan = max(makespan, end + least.tail[:, :, stage][work.visits[:, :, stage]].min())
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
