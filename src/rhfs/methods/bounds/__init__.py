"""Lower bounds on the two objectives."""

from rhfs.methods.bounds.closed import closed_time_bounds
from rhfs.methods.bounds.load import load_bounds
from rhfs.model.instance import Instance
from rhfs.model.work import work_of


def lower_bounds(instance: Instance) -> tuple[float, float]:
    """A makespan and a total tardiness that no feasible schedule can go below."""
    origin, work = work_of(instance).origin, work_of(instance).from_origin()
    makespan, tardiness = load_bounds(work)
    if work.calendars and work.num_operations:
        for other in closed_time_bounds(work):
            makespan, tardiness = max(makespan, other[0]), max(tardiness, other[1])
    return float(origin + makespan), float(tardiness)
