"""The schedule that a replan's search starts from: the old order, with new operations let in."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.errors import InputError
from rhfs.methods.decoding import as_plan, schedule_of
from rhfs.model.alignment import GONE
from rhfs.model.instance import Instance
from rhfs.model.operations import families_of, find, nominal_times
from rhfs.model.progress import operations_left
from rhfs.model.schedule import Schedule
from rhfs.model.setups import setups_before
from rhfs.model.timetable import OPERATION, Rows, Times, time_order
from rhfs.model.work import Work, work_of


def first_schedule(shop: Instance, old: Rows, makespan_weight: float) -> Schedule | None:
    """The best of a few times for the new operations; None if each would strand an operation."""
    work = work_of(shop)
    left = operations_left(shop)
    old = old[np.isin(find(shop, old), left) & (old["machine"] != GONE)]
    old = old[~np.isnan(nominal_times(shop, old))]
    at = np.flatnonzero(~np.isin(left, find(shop, old)))
    new = np.zeros(len(at), OPERATION)
    new["job"], new["pass"], new["stage"] = work.job[at], work.pass_[at], work.stage[at]
    candidates = []
    for starts in _wishes(work, old, at) if len(new) else [new["start"]]:
        new["start"] = new["end"] = starts
        new["machine"] = _machines(shop, old, new)
        rows = np.concatenate((old, new))
        with suppress(InputError):
            candidates.append(schedule_of(shop, as_plan(shop, rows[time_order(shop, rows)])))
    return min(candidates, key=lambda each: each.objective(makespan_weight), default=None)


def _wishes(work: Work, old: Rows, new: NDArray[np.intp]) -> Iterator[Times]:
    """Starts for the new operations: after all the old, at once, and so as just to be on time."""
    route = work.time + work.wait
    if work.plant_hours:
        route = route * work.plant_hours.period / work.plant_hours.gain
    job = work.job[new]
    into, whole = (_core.running(route, work.job) - route)[new], np.bincount(work.job, route)[job]
    soonest = np.maximum(work.release, work.free.min())[job]
    last = np.maximum(soonest, old["end"].max(initial=0.0))
    yield last + into
    yield soonest + into
    for pace in (1.5, 3):
        yield np.clip(np.fmin(work.due[job] - pace * whole, last), soonest, last) + pace * into


def _machines(shop: Instance, old: Rows, new: Rows) -> Times:
    """For each new operation, where it adds least to the setups, or else each machine in turn."""
    chosen, lowest = np.zeros(len(new)), np.full(len(new), np.inf)
    for stage in np.unique(new["stage"]):
        at, count = np.flatnonzero(new["stage"] == stage), shop.machines[stage]
        rows, here = new[at], old[old["stage"] == stage]
        for machine in range(count):
            own, rows["machine"] = here[here["machine"] == machine], machine
            place = np.searchsorted(own["start"], rows["start"])
            before, family = np.append(-1, families_of(shop, own))[place], families_of(shop, rows)
            cost, inside = setups_before(shop, rows, before), place < len(own)
            onward, spared = (
                setups_before(shop, own[place[inside]], a[inside]) for a in (family, before)
            )
            cost[inside] += onward - spared
            cost += nominal_times(shop, rows)
            cost *= np.where((np.arange(len(at)) - machine) % count, 1.3, 1)
            better = cost < lowest[at]
            chosen[at[better]], lowest[at[better]] = machine, cost[better]
    return chosen
