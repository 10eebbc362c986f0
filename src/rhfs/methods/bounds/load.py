"""Bounds from each job's route and each stage's load, for machines that never close."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _core
from rhfs.methods.grain import time_grain
from rhfs.model.hours import first_machines
from rhfs.model.objective import tardiness_of
from rhfs.model.work import Work

Times = NDArray[np.float64]

# A stage's load counts setups that its leads take off again. Counting a hair less keeps the bound
# valid where a huge setup, which stands for a forbidden change, swamps the other times.
_SHADE = 1 - 1e-13
# Beyond these sizes a refinement takes as long as all the rest, and gains next to nothing.
_MAX_GRAIN_BYTES = 1 << 25
_MAX_SORTED = 40_000  # operations


@dataclass(frozen=True)
class Least:
    """The least that any schedule allows: [job, pass, stage] arrays, with 0 time where skipped."""

    time: Times  # nominal processing, on the fastest machine
    setup: Times  # nominal, after another operation
    change: Times  # what more that setup takes after another family
    initial: Times  # nominal, on an unused machine
    factor: Times  # [pass, stage]: the learning factor of the last position
    ready: Times  # the job's arrival
    start: Times  # of processing
    end: Times
    tail: Times  # from the end to the job's completion
    completion: Times  # [job]


def load_bounds(shop: Work) -> tuple[float, float]:
    least, grain = least_times(shop), _schedule_grain(shop)
    stages = _whole_load(shop, least)
    if shop.visits.size <= _MAX_SORTED:
        stages = np.maximum(stages, _partial_load(shop, least))
    makespan = max(least.completion.max(), _round_up(stages, grain).max())
    return float(makespan), _tardiness(shop, least, grain)


def least_times(shop: Work) -> Least:
    """Time each job as if it never waited, and always had the best machine, setup and position."""
    visits, time = shop.visits, shop.processing
    time = np.fmax(np.fmin.reduce(time, axis=3) if time.ndim == 4 else time, 0.0)
    setup, change, initial = _least_setups(shop)
    places = _sharing(shop, visits.sum(axis=0)) + _most_done(shop)
    factor = np.maximum(places, 1) ** shop.learning_index
    either = np.minimum(setup, initial) * factor
    length = time * factor if shop.anticipatory else time * factor + either
    free = shop.least_by_stage(shop.start.free) * visits

    wait = np.broadcast_to(shop.wait, visits.shape).reshape(shop.num_jobs, -1)
    route = length.reshape(wait.shape) + wait
    done = route.cumsum(axis=1)
    release = origin = shop.release[:, None]
    if shop.anticipatory or free.any():  # Even a setup that runs ahead needs its machine.
        delay = (free + either * shop.anticipatory).reshape(route.shape) - (done - route)
        origin = np.maximum.accumulate(np.maximum(release, delay), axis=1)
    leaves = origin + done
    ready = np.hstack((release, leaves[:, :-1])).reshape(visits.shape)
    start = (
        np.maximum(ready, free + either) if shop.anticipatory else np.maximum(ready, free) + either
    )
    end, tail = leaves - wait, done[:, -1:] - done + wait + shop.tail[:, None]
    times = ready, start, end.reshape(visits.shape), tail.reshape(visits.shape)
    return Least(time, setup, change, initial, factor, *times, leaves[:, -1] + shop.tail)


def _most_done(shop: Work) -> NDArray[np.int32]:
    """[pass or 1, stage]: the most operations that a machine has to its credit at the start."""
    return np.asarray(-shop.least_by_stage(-shop.start.done))


def _sharing(shop: Work, counts: NDArray[Any]) -> NDArray[Any]:
    """Add [..., pass, stage] counts over the passes that share positions and setups."""
    return counts if shop.reset_each_pass else counts.sum(axis=-2, keepdims=True)


def _family_visits(shop: Work) -> NDArray[np.intp]:
    """[family, pass, stage] counts of operations."""
    steps = shop.visits[0].size
    cells = shop.family[:, None].astype(np.intp) * steps + np.arange(steps)
    counts = np.bincount(cells.ravel()[shop.visits.ravel()], minlength=cells.max() + 1)
    return counts.reshape(-1, *shop.visits.shape[1:])


def _least_setups(shop: Work) -> tuple[Times, Times, Times]:
    """`Least.setup`, `change` and `initial`."""

    def by_job(table: NDArray[Any]) -> Times:
        columns = np.moveaxis(table, 2, 0)
        chosen = columns[shop.family] if len(columns) > 1 else columns
        return np.asarray(np.multiply(chosen, shop.visits, dtype=np.float64))

    table, initial = shop.setup, by_job(shop.initial_setup)
    if (shop.start.family >= 0).any():  # A machine's first setup may be from one of these.
        full = np.broadcast_to(
            table, (len(table), shop.num_stages, shop.num_families, table.shape[3])
        )
        least = np.full(full[:, :, 0].shape, np.finfo(float).max)
        for stage, last in enumerate(
            np.split(shop.start.family, first_machines(shop.machines)[1:])
        ):
            if (last >= 0).any():
                least[:, stage] = full[:, stage, last[last >= 0]].min(axis=1)
        initial = np.minimum(initial, by_job(least))
    if 1 in table.shape[2:]:
        setup = other = by_job(table.min(axis=2))
    else:
        other = by_job(_core.least_from_others(table, np.flatnonzero(np.bincount(shop.family))))
        repeats = (_sharing(shop, _family_visits(shop)) > 1)[shop.family]
        setup = np.where(repeats, np.minimum(other, by_job(table.diagonal(0, 2, 3))), other)
    if shop.reset_each_pass and shop.num_passes > 1:  # Another pass may come in between.
        setup, other = np.minimum(setup, initial), np.minimum(other, initial)
    return setup, other - setup, initial


def _by_stage(values: ArrayLike) -> NDArray[Any]:
    """[..., stage] as [stage, everything else]."""
    return np.ascontiguousarray(np.reshape(values, (-1, np.shape(values)[-1])).T)


def _whole_load(shop: Work, least: Least) -> Times:
    """[stage]: with u machines in use, u x makespan >= u leads + the load + u tails.

    With setups or learning it may pay to leave machines unused, so every u is tried.
    """
    visits, widest = shop.visits, int(shop.machines.max())
    # Each family is changed to at least once, unless it opens a machine.
    change = np.where(visits, least.change * least.factor, np.inf).min(axis=1)
    changes = np.full((shop.num_families, shop.num_stages), np.inf)
    cells = shop.family[:, None].astype(np.intp) * shop.num_stages
    np.minimum.at(changes.ravel(), (cells + np.arange(shop.num_stages)).ravel(), change.ravel())
    changes[np.isinf(changes)] = 0.0
    load = _learnt_load(shop, least.time + _SHADE * least.setup) + _SHADE * changes.sum(axis=0)

    free = shop.least_by_stage(shop.start.free)
    waiting = np.maximum(least.ready, free) + least.initial
    opens = np.maximum(least.ready, free + least.initial) if shop.anticipatory else waiting
    lead = opens - least.setup - changes[shop.family, None]
    leads, tails = (
        np.sort(_by_stage(np.where(visits, times, np.inf)))[:, :widest].cumsum(axis=1)
        for times in (lead, least.tail)
    )
    used = np.arange(1, leads.shape[1] + 1)
    spans = (leads + load[:, None] + tails) / used
    bound = spans.min(axis=1, where=used <= shop.machines[:, None], initial=np.inf)
    return np.where(np.isinf(bound), 0.0, bound)


def _learnt_load(shop: Work, work: Times) -> Times:
    """[stage]: the least total of nominal work, which is on one machine, the shortest first."""
    if not shop.learning_index:
        return np.asarray(work.sum(axis=(0, 1)))
    shape = (-1, shop.num_passes if shop.reset_each_pass else 1, shop.num_stages)
    work = np.sort(work.reshape(shape), axis=0)
    skipped = (~shop.visits).reshape(shape).sum(axis=0)
    places = np.maximum(np.arange(len(work))[:, None, None] - skipped, 0) + _most_done(shop)
    factors = np.arange(1.0, places.max() + 2) ** shop.learning_index
    return np.asarray((work * factors[places]).sum((0, 1)))


def _lead_and_work(shop: Work, least: Least) -> tuple[Times, Times]:
    """Any operations that share a machine end no sooner than their least lead + all their work."""
    lead = np.where(shop.visits, least.start - least.setup * least.factor, np.inf)
    return lead, (least.time + _SHADE * least.setup) * least.factor


def _partial_load(shop: Work, least: Least) -> Times:
    """[stage]: least lead + load / machines + least tail, of the operations that arrive last.

    Likewise of those with the longest tails.
    """
    lead, work = map(_by_stage, _lead_and_work(shop, least))
    tail = _by_stage(np.where(shop.visits, least.tail, np.inf))
    bound = np.zeros(shop.num_stages)
    for key, other in ((lead, tail), (tail, lead)):
        order = np.argsort(-key) + np.arange(0, key.size, key.shape[1])[:, None]
        spans = key.take(order) + np.minimum.accumulate(other.take(order), axis=1)
        spans += work.take(order).cumsum(axis=1) / shop.machines[:, None]
        bound = np.maximum(bound, spans.max(axis=1, where=np.isfinite(spans), initial=0.0))
    return bound


def _tardiness(shop: Work, least: Least, grain: float | None) -> float:
    """Each job's own tardiness, and at the least weight what the busiest stage adds to that."""
    alone = tardiness_of(least.completion, shop.due)
    counted = (shop.weight > 0) & ~np.isnan(shop.due)
    if not counted.any():
        return 0.0
    # [stage, job], with jobs that do not count or do not come sorting last.
    present = _by_stage(shop.visits.any(axis=1)) & counted
    lead, work = _lead_and_work(shop, least)
    opens = _by_stage(lead.min(axis=1)).min(axis=1, where=present, initial=np.inf, keepdims=True)
    share = _by_stage(work.sum(axis=1)) / shop.machines[:, None]
    tail = _by_stage(np.where(shop.visits, least.tail, np.inf).min(axis=1))
    end = _by_stage(np.where(shop.visits, least.end, 0.0).max(axis=1))
    share, due, end = (np.where(present, each, np.nan) for each in (share, shop.due - tail, end))

    # The k-th job to leave has waited for the k shortest, and at best has the k-th due date.
    leaves = np.maximum(opens + np.sort(share).cumsum(axis=1), np.sort(end))
    dates = np.sort(due)
    total = np.fmax(_round_up(leaves, grain) - dates, 0.0).sum(axis=1)
    # One of the k jobs that are due first leaves only when all of them are done.
    leaves = opens + np.take_along_axis(share, np.argsort(due), axis=1).cumsum(axis=1)
    worst = np.fmax(_round_up(leaves, grain) - dates, 0.0).max(axis=1)

    added = np.maximum(total, worst) - (alone * present).sum(axis=1)
    lightest = shop.weight[counted].min()
    return float((shop.weight * alone).sum() + lightest * max(added.max(), 0.0))


def _schedule_grain(shop: Work) -> float | None:
    """A unit of which every end is a whole multiple, when no operation waits without need."""
    if shop.learning_index or shop.setup.nbytes > _MAX_GRAIN_BYTES:
        return None
    grain = time_grain(shop)
    others = np.concatenate((shop.release, shop.start.free, shop.wait.ravel(), shop.tail))
    if grain is None or np.abs(others).max() > grain * 2**53:
        return None
    counts = others / grain
    return grain if np.abs(counts - np.rint(counts)).max() < 1e-9 else None


def _round_up(times: Times, grain: float | None) -> Times:
    if grain is None:
        return times
    # The margin keeps a rounding error, or the grain's own tolerance, from adding a whole unit.
    return np.maximum(times, np.ceil(times / grain * (1 - 1e-8) - 1e-6) * grain)
