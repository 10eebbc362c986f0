"""Lower bounds on the two objectives."""

from rhfs.methods.bounds.closed import CLOSED_TIME_BOUNDS, closed_time_bounds
from rhfs.methods.bounds.load import LOAD_BOUNDS, load_bounds
from rhfs.model.cache import kept
from rhfs.model.instance import Instance
from rhfs.model.work import work_of


@kept
def lower_bounds(instance: Instance) -> tuple[float, float]:
    """A makespan and a total tardiness that no feasible schedule can go below."""
    origin, work = work_of(instance).origin, work_of(instance).from_origin().without_locks()
    pairs = [load_bounds(work) if LOAD_BOUNDS.covers(work) else (0.0, 0.0)]
    if work.calendars and work.num_operations and CLOSED_TIME_BOUNDS.covers(work):
        pairs += closed_time_bounds(work)
    makespan, tardiness = map(max, zip(*pairs, strict=True))
    return float(origin + makespan), float(tardiness)
