"""Bounds from each job's route and each stage's load, for machines that never close."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.bounds.least import Indices, Least, Times, least_times
from rhfs.methods.grain import time_grain
from rhfs.model import features
from rhfs.model.columns import kinds_of, run_starts, sums_by
from rhfs.model.features import Feature, Support
from rhfs.model.hours import first_machines
from rhfs.model.objective import tardiness_of
from rhfs.model.work import Work

# It counts what a feature adds, or else the feature only ever delays work.
LOAD_BOUNDS = Support(
    "the load bound",
    features.ROUTES
    | features.SETUPS
    | features.LEARNING
    | features.DATES
    | {Feature.WAITS, Feature.STARTED, Feature.CALENDARS, Feature.NO_GRID},
)

# A stage's load counts setups that its leads take off again. Counting a hair less keeps the bound
# valid where a huge setup, which stands for a forbidden change, swamps the other times.
_SHADE = 1 - 1e-13
# Beyond these sizes a refinement takes as long as all the rest, and gains next to nothing.
_MAX_GRAIN_BYTES = 1 << 25
_MAX_SORTED = 40_000  # operations


def load_bounds(work: Work) -> tuple[float, float]:
    if not work.num_operations:
        return float(work.tail.max()), float(work.weight @ tardiness_of(work.tail, work.due))
    least, grain, stages = least_times(work), _schedule_grain(work), _Groups(work.stage)
    spans = [*_whole_load(work, least, stages), *_machine_load(work, least)]
    if work.num_operations <= _MAX_SORTED:
        spans += _partial_load(work, least, stages)
    makespan = max(least.completion.max(), _round_up(np.concatenate(spans), grain).max())
    return float(makespan), _tardiness(work, least, stages, grain)


class _Groups:
    """Values as matrices with a row for each key, so that NumPy can sort and sum within them.

    Keys of like frequency share a matrix, so the padding is at most a few times the rest.
    """

    def __init__(self, keys: NDArray[Any]) -> None:
        self.order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
        counts = np.bincount(keys)
        used = np.flatnonzero(counts)
        sizes = (np.log2(counts.max() / counts[used]) // 2).astype(np.intp)
        padded, firsts = np.append(self.order, -1), np.cumsum(counts) - counts
        self._matrices = []
        for own in (used[sizes == size] for size in set(sizes.tolist())):
            places = np.arange(counts[own].max())
            at = np.where(places < counts[own, None], firsts[own, None] + places, -1)
            self._matrices.append((own, padded[at]))

    def rows(self, *arrays: Times, padding: float) -> Iterator[tuple[Indices, list[Times]]]:
        """Some keys, and a matrix for each array."""
        longer = [np.append(each, padding) for each in arrays]
        for keys, index in self._matrices:
            yield keys, [each[index] for each in longer]


def _whole_load(work: Work, least: Least, stages: _Groups) -> Iterator[Times]:
    """By stage: with u machines in use, u x makespan >= u leads + the load + u tails.

    With setups or learning it may pay to leave machines unused, so every u is tried.
    """
    load, own_change = _learnt_load(work, least, work.time + _SHADE * least.setup), least.change
    if least.change.any():  # Each family is changed to at least once, unless it opens a machine.
        examples, family = kinds_of(work.stage.astype(np.intp) << 32 | work.row)
        changes = np.full(len(examples), np.inf)
        np.minimum.at(changes, family, least.change * least.factor)
        load += _SHADE * np.bincount(work.stage[examples], changes, work.num_stages)
        own_change = changes[family]

    free = work.least_by_stage(work.free)[work.stage]
    waiting = np.maximum(least.ready, free) + least.initial
    opens = np.maximum(least.ready, free + least.initial) if work.anticipatory else waiting
    for stage, times in stages.rows(opens - least.setup - own_change, least.tail, padding=np.inf):
        machines = work.machines[stage, None]
        leads, tails = (np.sort(each)[:, : machines.max()].cumsum(axis=1) for each in times)
        used = np.arange(1, leads.shape[1] + 1)
        spans = (leads + load[stage, None] + tails) / used
        yield spans.min(axis=1, where=used <= machines, initial=np.inf)


def _learnt_load(work: Work, least: Least, length: Times) -> Times:
    """[stage]: the least total of nominal work, which is on one machine, the shortest first.

    All that share positions are taken to learn as fast as the fastest of them.
    """
    if not work.learning_index:
        return sums_by(work.stage, length, work.num_stages)
    stage, done = np.zeros((2, least.counter.max() + 1), np.intp)
    stage[least.counter], done[least.counter] = work.stage, least.done
    load, index = np.zeros(work.num_stages), np.zeros(len(stage))
    np.minimum.at(index, least.counter, work.learning)
    for counter, (times,) in _Groups(least.counter).rows(length, padding=np.inf):
        places = done[counter, None] + np.arange(times.shape[1])
        learnt = np.sort(times) * (places + 1) ** index[counter, None]
        load += np.bincount(stage[counter], learnt.sum(axis=1, where=learnt < np.inf), len(load))
    return load


def _lead_and_length(work: Work, least: Least) -> tuple[Times, Times]:
    """Any operations that share a machine end no sooner than their least lead + all their work."""
    lead = least.start - least.setup * least.factor
    return lead, (work.time + _SHADE * least.setup) * least.factor


def _machine_load(work: Work, least: Least) -> Iterator[Times]:
    """By machine: least lead + load + least tail, of the operations that no other can run."""
    modes = work.modes[work.num_modes[work.modes["operation"]] == 1]
    if len(at := modes["operation"]):
        machine = first_machines(work.machines)[work.stage[at]] + modes["machine"]
        arrays = (each[at] for each in (*_lead_and_length(work, least), least.tail))
        for _, (lead, length, tail) in _Groups(machine).rows(*arrays, padding=np.inf):
            yield lead.min(axis=1) + length.sum(axis=1, where=length < np.inf) + tail.min(axis=1)


def _partial_load(work: Work, least: Least, stages: _Groups) -> Iterator[Times]:
    """By stage: least lead + load / machines + least tail, of the operations that arrive last.

    Likewise of those with the longest tails.
    """
    arrays = (*_lead_and_length(work, least), least.tail)
    for stage, (lead, length, tail) in stages.rows(*arrays, padding=-np.inf):
        for key, other in ((lead, tail), (tail, lead)):
            order = np.argsort(-key) + np.arange(0, key.size, key.shape[1])[:, None]
            spans = key.take(order) + np.minimum.accumulate(other.take(order), axis=1)
            spans += length.take(order).cumsum(axis=1) / work.machines[stage, None]
            yield spans.max(axis=1)


def _tardiness(work: Work, least: Least, stages: _Groups, grain: float | None) -> float:
    """Each job's own tardiness, and at the least weight what the busiest stage adds to that."""
    alone = tardiness_of(least.completion, work.due)
    counted = (work.weight > 0) & ~np.isnan(work.due)
    own, order = float((work.weight * alone).sum()), stages.order[counted[work.job[stages.order]]]
    if not len(order):
        return own
    # All that one job does at one stage.
    firsts = np.flatnonzero(run_starts(work.stage[order], work.job[order]))
    job, (lead, length) = work.job[order[firsts]], _lead_and_length(work, least)
    visits = (
        np.minimum.reduceat(lead[order], firsts),
        np.add.reduceat(length[order], firsts),
        work.due[job] - np.minimum.reduceat(least.tail[order], firsts),
        np.maximum.reduceat(least.end[order], firsts),
        alone[job],
    )
    added, by_stage = 0.0, _Groups(work.stage[order[firsts]])
    for stage, (lead, length, due, end, late) in by_stage.rows(*visits, padding=np.nan):
        opens, share = np.fmin.reduce(lead, axis=1)[:, None], length / work.machines[stage, None]
        # The k-th job to leave has waited for the k shortest, and at best has the k-th due date.
        leaves = np.maximum(opens + np.sort(share).cumsum(axis=1), np.sort(end))
        dates = np.sort(due)
        total = tardiness_of(_round_up(leaves, grain), dates).sum(axis=1)
        # One of the k jobs that are due first leaves only when all of them are done.
        leaves = opens + np.take_along_axis(share, np.argsort(due), axis=1).cumsum(axis=1)
        worst = tardiness_of(_round_up(leaves, grain), dates).max(axis=1)
        added = max(added, (np.maximum(total, worst) - np.nansum(late, axis=1)).max())
    return float(own + work.weight[counted].min() * added)


def _schedule_grain(work: Work) -> float | None:
    """A unit of which every end is a whole multiple, when no operation waits without need."""
    if work.learning_index or work.setup.nbytes > _MAX_GRAIN_BYTES:
        return None
    grain = time_grain(work)
    others = np.concatenate((work.release, work.free, work.wait, work.tail))
    if grain is None or np.abs(others).max() > grain * 2**53:
        return None
    counts = others / grain
    return grain if np.abs(counts - np.rint(counts)).max() < 1e-9 else None


def _round_up(times: Times, grain: float | None) -> Times:
    if grain is None:
        return times
    # The margin keeps a rounding error, or the grain's own tolerance, from adding a whole unit.
    return np.maximum(times, np.ceil(times / grain * (1 - 1e-8) - 1e-6) * grain)
