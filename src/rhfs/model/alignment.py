"""Which of today's operations each row of an earlier plan is."""

import numpy as np
from numpy.typing import NDArray

from rhfs.limits import MAX_PASSES
from rhfs.model.columns import Rows, ranks_in_runs, run_starts
from rhfs.model.data import InstanceData
from rhfs.model.operations import Indices, Times, find_numbered, offsets_of

GONE = -1  # In place of an operation, a job, a stage or a machine.


def by_number(
    instance: InstanceData, rows: Rows, numbers: Times
) -> tuple[NDArray[np.bool_], Indices]:
    """Whether each row and its job both have numbers; and then its operation, or GONE.

    If the shop has none of the rows' numbers, it has been renumbered, and they count for nothing.
    """
    routes = instance.operations
    has_numbers = ~np.isnan(routes["number"][offsets_of(instance)[:-1]])
    at = find_numbered(instance, rows["job"], numbers)
    has_numbers &= (at != GONE).any()
    at[routes["stage"][at] != rows["stage"]] = GONE
    return ~np.isnan(numbers) & has_numbers[rows["job"]], at


def aligned(
    instance: InstanceData, rows: Rows, numbers: Times
) -> tuple[Indices, NDArray[np.bool_]]:
    """Each row's operation or GONE, and whether its job's route could be told. Rows go by job, and
    then in the order of their route.

    Without numbers, the stages are aligned from the end, since work leaves a route at its front.
    But a longer route that begins with the same stages and passes has grown, as by rework. If they
    do not align, only the rows with which both routes begin are matched.
    """
    job, stages, offsets = rows["job"], instance.operations["stage"], offsets_of(instance)
    rank, first, stop = ranks_in_runs(run_starts(job)), offsets[job], offsets[job + 1]
    behind = stop - np.bincount(job)[job] + rank
    differs = (behind >= first) & (stages[np.maximum(behind, 0)] != rows["stage"])
    fits = ~np.isin(job, job[differs])
    ahead = np.minimum(first + rank, stop - 1)
    strayed = np.maximum.accumulate(np.where(stages[ahead] != rows["stage"], job, -1)) == job
    moved = strayed | (instance.operations["pass"][ahead] != rows["pass"])
    grown = (behind > first + rank) & ~np.isin(job, job[moved])
    at = np.where(fits & ~grown, behind, np.where(strayed | (first + rank >= stop), GONE, ahead))
    numbered, found = by_number(instance, rows, numbers)
    numbered = np.isin(job, job[numbered])
    return np.where(numbered, found, np.where(at < first, GONE, at)), fits | grown | numbered


def passes_at(instance: InstanceData, job: NDArray[np.int32], at: Indices) -> NDArray[np.int32]:
    """The passes of these operations. Each row that is GONE gets one that no route has."""
    passes, gone = instance.operations["pass"][at], np.flatnonzero(at == GONE)
    gone = gone[np.argsort(job[gone], kind="stable")]
    beyond = instance.num_passes + ranks_in_runs(run_starts(job[gone]))
    passes[gone] = np.minimum(beyond, MAX_PASSES - 1)
    return passes


def route_order(rows: Rows, doubtful: NDArray[np.bool_]) -> Indices:
    """By job, pass and time; but a job with a row whose pass is `doubtful` goes by time alone."""
    passes = rows["pass"] * ~np.isin(rows["job"], rows["job"][doubtful])
    return np.lexsort((rows["stage"], rows["end"], rows["start"], passes, rows["job"]))
