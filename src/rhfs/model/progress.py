"""The operations that `progress` lists, as the first rows of every schedule."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import RowError
from rhfs.model.cache import kept
from rhfs.model.clock import time_text
from rhfs.model.data import InstanceData
from rhfs.model.hours import by_calendar
from rhfs.model.plant import Fact
from rhfs.model.timetable import (
    OPERATION,
    Rows,
    continues,
    float_error,
    label,
    machine_order,
    positions,
)


def with_passes(instance: InstanceData, facts: tuple[Any, ...]) -> tuple[Fact, ...]:
    """A job's visits to a stage take, in order of time, the passes that no other row names."""
    named = defaultdict(set)
    for fact in facts:
        named[fact.job, fact.stage].add(fact.pass_)
    filled = list(facts)
    unnamed = (index for index, fact in enumerate(facts) if fact.pass_ is None)
    for index in sorted(unnamed, key=lambda index: facts[index].start):
        job, stage = facts[index][:2]
        route = np.flatnonzero(instance.visits[job, :, stage]).tolist() or [0]
        # A visit too many repeats the last one, which is then reported.
        pass_ = next((each for each in route if each not in named[job, stage]), route[-1])
        filled[index] = facts[index]._replace(pass_=pass_)
        named[job, stage].add(pass_)
    return tuple(filled)


@kept
def facts_of(instance: InstanceData) -> Rows:
    """A row for each fact, in their order. One that is still running has its expected end."""
    listed = [(job, pass_, *rest[:3], *rest[2:]) for job, *rest, pass_ in instance.progress]
    rows = np.array([(*row[:6], np.nan if row[6] is None else row[6]) for row in listed], OPERATION)
    if len(rows):
        _check_routes(instance, rows)
        _finish_running(instance, rows)
        _check_apart(instance, rows, machine_order(rows), "on its machine", "stage", "machine")
        _check_apart(instance, rows, np.argsort(rows, order=["job", "pass", "stage"]), "", "job")
    return rows


def running_ends(
    instance: InstanceData, rows: Rows, factor: NDArray[np.float64], now: float
) -> Any:
    """When operations that are under way end: after(start, P * f), and not before `now`."""
    time = factor * instance.processing_time(
        *(rows[f] for f in ("job", "pass", "stage", "machine"))
    )
    ends = rows["start"] + time
    for calendar, at in by_calendar(instance, rows):
        ends[at] = calendar.after(rows["start"][at], time[at])
    return np.maximum(ends, now)


def _fault(instance: InstanceData, rows: Rows, index: Any, problem: str) -> RowError:
    return RowError("progress", int(index), f"{label(instance, rows[index])} {problem}")


def _check_routes(instance: InstanceData, rows: Rows) -> None:
    """A job's rows are the first operations of its route, once each."""
    place = rows["job"], rows["pass"], rows["stage"]
    for index in np.flatnonzero(~instance.visits[place]):
        raise _fault(instance, rows, index, "is not in the job's route")
    order = np.lexsort(place[::-1])
    for index in order[continues(rows[order], "job", "pass", "stage")]:
        raise _fault(instance, rows, index, "is listed more often than the job comes there")
    left = instance.visits.copy()
    left[place] = False
    behind = left.reshape(instance.num_jobs, -1).cumsum(axis=1).reshape(left.shape)
    for index in np.flatnonzero(behind[place]):
        job = rows["job"][index]
        missing = dict(zip(("pass", "stage"), np.argwhere(left[job])[0], strict=True), job=job)
        raise _fault(
            instance, rows, index, f"is listed, but not {label(instance, missing)} before it"
        )


def _finish_running(instance: InstanceData, rows: Rows) -> None:
    running, order = np.flatnonzero(np.isnan(rows["end"])), machine_order(rows)
    factor = np.empty(len(rows))
    factor[order] = positions(instance, rows[order]) ** instance.learning_index
    rows["end"][running] = running_ends(instance, rows[running], factor[running], instance.now or 0)
    for index in np.flatnonzero(np.isnan(rows["end"])):
        raise _fault(instance, rows, index, "has no time on that machine, so give its end")


def _check_apart(
    instance: InstanceData, rows: Rows, order: NDArray[np.intp], where: str, *shared: str
) -> None:
    ordered = rows[order]
    before = np.roll(ordered["end"], 1)
    early = ordered["start"] < before - float_error(ordered, before)
    for at in np.flatnonzero(early & continues(ordered, *shared)):
        start, end = (time_text(instance, time) for time in (ordered["start"][at], before[at]))
        other = f"{label(instance, ordered[at - 1])} ends at {end} {where}".strip()
        problem = f"starts at {start}, before {other}; facts may not overlap"
        raise _fault(instance, rows, order[at], problem)
