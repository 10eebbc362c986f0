"""Lower bounds on the two objectives, from each job's route and from each stage's capacity."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _core
from rhfs.clock import from_origin, origin_of
from rhfs.instance import Instance
from rhfs.methods.grain import time_grain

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


def lower_bounds(instance: Instance) -> tuple[float, float]:
    """A makespan and a total tardiness that no feasible schedule can go below."""
    origin, instance = origin_of(instance), from_origin(instance)
    least, grain = least_times(instance), _schedule_grain(instance)
    stages = _whole_load(instance, least)
    if instance.visits.size <= _MAX_SORTED:
        stages = np.maximum(stages, _partial_load(instance, least))
    makespan = max(least.end.max(), _round_up(stages, grain).max())
    return origin + float(makespan), _tardiness(instance, least, grain)


def least_times(instance: Instance) -> Least:
    """Time each job as if it never waited, and always had the best machine, setup and position."""
    visits, time = instance.visits, instance.processing
    time = np.fmax(np.fmin.reduce(time, axis=3) if time.ndim == 4 else time, 0.0)
    setup, change, initial = _least_setups(instance)
    factor = np.maximum(_sharing(instance, visits.sum(axis=0)), 1) ** instance.learning_index
    either = np.minimum(setup, initial) * factor
    length = time * factor if instance.anticipatory else time * factor + either

    route = length.reshape(instance.num_jobs, -1)
    done = route.cumsum(axis=1)
    release = origin = instance.release[:, None]
    if instance.anticipatory:  # Even a setup that runs ahead cannot begin before time 0.
        delay = either.reshape(route.shape) - (done - route)
        origin = np.maximum.accumulate(np.maximum(release, delay), axis=1)
    end = origin + done
    ready = np.hstack((release, end[:, :-1])).reshape(visits.shape)
    start = np.maximum(ready, either) if instance.anticipatory else ready + either
    tail = (done[:, -1:] - done).reshape(visits.shape)
    return Least(time, setup, change, initial, factor, ready, start, end.reshape(tail.shape), tail)


def _sharing(instance: Instance, counts: NDArray[Any]) -> NDArray[Any]:
    """Add [..., pass, stage] counts over the passes that share positions and setups."""
    return counts if instance.reset_each_pass else counts.sum(axis=-2, keepdims=True)


def _family_visits(instance: Instance) -> NDArray[np.intp]:
    """[family, pass, stage] counts of operations."""
    steps = instance.visits[0].size
    cells = instance.family[:, None].astype(np.intp) * steps + np.arange(steps)
    counts = np.bincount(cells.ravel()[instance.visits.ravel()], minlength=cells.max() + 1)
    return counts.reshape(-1, *instance.visits.shape[1:])


def _least_setups(instance: Instance) -> tuple[Times, Times, Times]:
    """`Least.setup`, `change` and `initial`."""

    def by_job(table: NDArray[Any]) -> Times:
        columns = np.moveaxis(table, 2, 0)
        chosen = columns[instance.family] if len(columns) > 1 else columns
        return np.asarray(np.multiply(chosen, instance.visits, dtype=np.float64))

    table, initial = instance.setup, by_job(instance.initial_setup)
    if 1 in table.shape[2:]:
        setup = other = by_job(table.min(axis=2))
    else:
        other = by_job(_core.least_from_others(table, np.flatnonzero(np.bincount(instance.family))))
        repeats = (_sharing(instance, _family_visits(instance)) > 1)[instance.family]
        setup = np.where(repeats, np.minimum(other, by_job(table.diagonal(0, 2, 3))), other)
    if instance.reset_each_pass and instance.num_passes > 1:  # Another pass may come in between.
        setup, other = np.minimum(setup, initial), np.minimum(other, initial)
    return setup, other - setup, initial


def _by_stage(values: ArrayLike) -> NDArray[Any]:
    """[..., stage] as [stage, everything else]."""
    return np.ascontiguousarray(np.reshape(values, (-1, np.shape(values)[-1])).T)


def _whole_load(instance: Instance, least: Least) -> Times:
    """[stage]: with u machines in use, u x makespan >= u leads + the load + u tails.

    With setups or learning it may pay to leave machines unused, so every u is tried.
    """
    visits, widest = instance.visits, int(instance.machines.max())
    # Each family is changed to at least once, unless it opens a machine.
    change = np.where(visits, least.change * least.factor, np.inf).min(axis=1)
    changes = np.full((instance.num_families, instance.num_stages), np.inf)
    cells = instance.family[:, None].astype(np.intp) * instance.num_stages
    np.minimum.at(changes.ravel(), (cells + np.arange(instance.num_stages)).ravel(), change.ravel())
    changes[np.isinf(changes)] = 0.0
    load = _learnt_load(instance, least.time + _SHADE * least.setup) + _SHADE * changes.sum(axis=0)

    opens = (np.maximum if instance.anticipatory else np.add)(least.ready, least.initial)
    lead = opens - least.setup - changes[instance.family, None]
    leads, tails = (
        np.sort(_by_stage(np.where(visits, times, np.inf)))[:, :widest].cumsum(axis=1)
        for times in (lead, least.tail)
    )
    used = np.arange(1, leads.shape[1] + 1)
    spans = (leads + load[:, None] + tails) / used
    bound = spans.min(axis=1, where=used <= instance.machines[:, None], initial=np.inf)
    return np.where(np.isinf(bound), 0.0, bound)


def _learnt_load(instance: Instance, work: Times) -> Times:
    """[stage]: the least total of nominal work, which is on one machine, the shortest first."""
    if not instance.learning_index:
        return np.asarray(work.sum(axis=(0, 1)))
    shape = (-1, instance.num_passes if instance.reset_each_pass else 1, instance.num_stages)
    work = np.sort(work.reshape(shape), axis=0)
    skipped = (~instance.visits).reshape(shape).sum(axis=0)
    places = np.arange(len(work))
    factors = (places + 1.0) ** instance.learning_index
    return np.asarray((work * factors[np.maximum(places[:, None, None] - skipped, 0)]).sum((0, 1)))


def _lead_and_work(instance: Instance, least: Least) -> tuple[Times, Times]:
    """Any operations that share a machine end no sooner than their least lead + all their work."""
    lead = np.where(instance.visits, least.start - least.setup * least.factor, np.inf)
    return lead, (least.time + _SHADE * least.setup) * least.factor


def _partial_load(instance: Instance, least: Least) -> Times:
    """[stage]: least lead + load / machines + least tail, of the operations that arrive last.

    Likewise of those with the longest tails.
    """
    lead, work = map(_by_stage, _lead_and_work(instance, least))
    tail = _by_stage(np.where(instance.visits, least.tail, np.inf))
    bound = np.zeros(instance.num_stages)
    for key, other in ((lead, tail), (tail, lead)):
        order = np.argsort(-key) + np.arange(0, key.size, key.shape[1])[:, None]
        spans = key.take(order) + np.minimum.accumulate(other.take(order), axis=1)
        spans += work.take(order).cumsum(axis=1) / instance.machines[:, None]
        bound = np.maximum(bound, spans.max(axis=1, where=np.isfinite(spans), initial=0.0))
    return bound


def _tardiness(instance: Instance, least: Least, grain: float | None) -> float:
    """Each job's own tardiness, and at the least weight what the busiest stage adds to that."""
    alone = np.fmax(least.end[:, -1, -1] - instance.due, 0.0)
    counted = (instance.weight > 0) & ~np.isnan(instance.due)
    if not counted.any():
        return 0.0
    # [stage, job], with jobs that do not count or do not come sorting last.
    present = _by_stage(instance.visits.any(axis=1)) & counted
    lead, work = _lead_and_work(instance, least)
    opens = _by_stage(lead.min(axis=1)).min(axis=1, where=present, initial=np.inf, keepdims=True)
    share = _by_stage(work.sum(axis=1)) / instance.machines[:, None]
    tail = _by_stage(np.where(instance.visits, least.tail, np.inf).min(axis=1))
    end = _by_stage(np.where(instance.visits, least.end, 0.0).max(axis=1))
    share, due, end = (
        np.where(present, each, np.nan) for each in (share, instance.due - tail, end)
    )

    # The k-th job to leave has waited for the k shortest, and at best has the k-th due date.
    leaves = np.maximum(opens + np.sort(share).cumsum(axis=1), np.sort(end))
    dates = np.sort(due)
    total = np.fmax(_round_up(leaves, grain) - dates, 0.0).sum(axis=1)
    # One of the k jobs that are due first leaves only when all of them are done.
    leaves = opens + np.take_along_axis(share, np.argsort(due), axis=1).cumsum(axis=1)
    worst = np.fmax(_round_up(leaves, grain) - dates, 0.0).max(axis=1)

    added = np.maximum(total, worst) - (alone * present).sum(axis=1)
    lightest = instance.weight[counted].min()
    return float((instance.weight * alone).sum() + lightest * max(added.max(), 0.0))


def _schedule_grain(instance: Instance) -> float | None:
    """A unit of which every end is a whole multiple, when no operation waits without need."""
    if instance.learning_index or instance.setup.nbytes > _MAX_GRAIN_BYTES:
        return None
    grain = time_grain(instance)
    if grain is None or instance.release.max() > grain * 2**53:
        return None
    counts = instance.release / grain
    return grain if np.abs(counts - np.rint(counts)).max() < 1e-9 else None


def _round_up(times: Times, grain: float | None) -> Times:
    if grain is None:
        return times
    # The margin keeps a rounding error, or the grain's own tolerance, from adding a whole unit.
    return np.maximum(times, np.ceil(times / grain * (1 - 1e-8) - 1e-6) * grain)
