"""The schedule that a replan's search starts from: the old order, with new operations let in."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from rhfs.errors import InputError
from rhfs.methods.decoding import as_plan, schedule_of
from rhfs.model.data import setup_between
from rhfs.model.instance import Instance
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import OPERATION, Rows, Times, time_order
from rhfs.model.work import Work, work_of
from rhfs.replanning.matching import GONE


def first_schedule(shop: Instance, old: Rows, makespan_weight: float) -> Schedule | None:
    """The best of a few times for the new operations; None if each would strand an operation."""
    work = work_of(shop)
    place = old["job"], old["pass"], old["stage"]
    allowed = (old["machine"] != GONE) & ~np.isnan(shop.processing_time(*place, old["machine"]))
    old = old[work.visits[place] & allowed]
    left = work.visits.copy()
    left[old["job"], old["pass"], old["stage"]] = False
    new = np.zeros(left.sum(), OPERATION)
    new["job"], new["pass"], new["stage"] = np.nonzero(left)
    candidates = []
    for starts in _wishes(work, old, new) if len(new) else [new["start"]]:
        new["start"] = new["end"] = starts
        new["machine"] = _machines(shop, old, new)
        rows = np.concatenate((old, new))
        with suppress(InputError):
            candidates.append(schedule_of(shop, as_plan(shop, rows[time_order(shop, rows)])))
    return min(candidates, key=lambda each: each.objective(makespan_weight), default=None)


def _wishes(work: Work, old: Rows, new: Rows) -> Iterator[Times]:
    """Starts for the new operations: after all the old, at once, and so as just to be on time."""
    times = np.nan_to_num(np.fmin.reduce(work.processing.reshape(*work.visits.shape, -1), axis=3))
    route = (times + work.wait).reshape(work.num_jobs, -1)
    if work.plant_hours:
        route = route * work.plant_hours.period / work.plant_hours.gain
    job, step = new["job"], new["pass"] * work.num_stages + new["stage"]
    into, whole = (route.cumsum(axis=1) - route)[job, step], route.sum(axis=1)[job]
    soonest = np.maximum(work.release, work.start.free.min())[job]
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
        job, pass_, here = new["job"][at], new["pass"][at], old[old["stage"] == stage]
        for machine in range(count):
            own = here[here["machine"] == machine]
            families = np.concatenate(([-1], shop.family[own["job"]], [-1]))
            place = np.searchsorted(own["start"], new["start"][at])
            before, after, family = families[place], families[place + 1], shop.family[job]
            onward, spared = (setup_between(shop, pass_, stage, a, after) for a in (family, before))
            cost = setup_between(shop, pass_, stage, before, family) + (onward - spared) * (
                after >= 0
            )
            cost += shop.processing_time(job, pass_, stage, machine)
            cost *= np.where((np.arange(len(at)) - machine) % count, 1.3, 1)
            better = cost < lowest[at]
            chosen[at[better]], lowest[at[better]] = machine, cost[better]
    return chosen
