"""Lower bounds on the terms of an objective."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rhfs.methods.bounds.closed import CLOSED_TIME_BOUNDS, closed_time_bounds
from rhfs.methods.bounds.least import Times, least_times
from rhfs.methods.bounds.load import LOAD_BOUNDS, load_bounds
from rhfs.model.cache import kept
from rhfs.model.instance import Instance
from rhfs.model.objective import Objective, terms_of
from rhfs.model.work import Work, work_of

_ROUNDING = 1e-9  # Of a completion, by which it must miss its due date to be surely late.


def lower_bound(instance: Instance, objective: Objective) -> float:
    """A value that no feasible schedule can go below."""
    terms = terms_of(objective).items()
    return float(sum(weight * _TERMS[term](instance) for term, weight in terms))


@kept
def lower_bounds(instance: Instance) -> tuple[float, float]:
    """On the makespan and on the total tardiness."""
    makespan, tardiness = _bounds(_relaxed(instance))
    return work_of(instance).origin + makespan, tardiness


@kept
def _relaxed(instance: Instance) -> Work:
    return work_of(instance).from_origin().without_locks()


def _bounds(work: Work) -> tuple[float, float]:
    pairs = [load_bounds(work) if LOAD_BOUNDS.covers(work) else (0.0, 0.0)]
    if work.calendars and work.num_operations and CLOSED_TIME_BOUNDS.covers(work):
        pairs += closed_time_bounds(work)
    makespan, tardiness = map(max, zip(*pairs, strict=True))
    return float(makespan), float(tardiness)


@kept
def _flow_time(instance: Instance) -> float:
    """It is the tardiness of jobs that are due as they arrive."""
    work = _relaxed(instance)
    return _bounds(replace(work, due=work.arrival))[1]


@kept
def _max_lateness(instance: Instance) -> float:
    """If all jobs have due dates, it is the makespan with a longer tail for those due sooner."""
    work = _relaxed(instance)
    due = np.where(np.isnan(work.arrival), np.nan, work.due)  # A feeder's is not its job's.
    alone = float(np.nan_to_num(np.fmax.reduce(_least_completions(work) - due)))
    if np.isnan(due).any() or not work.num_operations:
        return alone
    first = float(due[work.unfinished].min())
    return max(alone, _bounds(replace(work, tail=work.tail + (first - due)))[0] - first)


def _late_jobs(instance: Instance) -> float:
    """Those that are late even if they never wait."""
    work, origin = _relaxed(instance), work_of(instance).origin
    ends = _least_completions(work)
    return float(work.weight @ (ends - work.due > _ROUNDING * (np.abs(ends) + origin)))


def _least_completions(work: Work) -> Times:
    return least_times(work).completion if work.num_operations else work.tail


_TERMS: dict[str, Callable[[Instance], float]] = {
    "makespan": lambda instance: lower_bounds(instance)[0],
    "total_tardiness": lambda instance: lower_bounds(instance)[1],
    "flow_time": _flow_time,
    "max_lateness": _max_lateness,
    "late_jobs": _late_jobs,
}
