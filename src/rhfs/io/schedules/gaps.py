"""What a schedule file leaves out: passes, and the starts of setups."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from rhfs._feasibility import continues, machine_order, setups_and_factors
from rhfs.instance import Instance
from rhfs.schedule import Schedule


def completed(instance: Instance, operations: NDArray[np.void]) -> Schedule:
    """Fill in, in place, each pass that is -1 and each setup_start that is NaN."""
    if (operations["pass"] < 0).any():
        _fill_passes(instance, operations)
    if np.isnan(operations["setup_start"]).any():
        _fill_setups(instance, operations)
    return Schedule(instance, operations)


def _fill_passes(instance: Instance, rows: NDArray[np.void]) -> None:
    """A job's visits to a stage take, in order of time, the passes that no other row names."""
    named = defaultdict(set)
    for job, pass_, stage in rows[["job", "pass", "stage"]].tolist():
        named[job, stage].add(pass_)
    for at in np.lexsort((rows["end"], rows["start"])):
        job, pass_, stage = rows[at].tolist()[:3]
        if pass_ < 0:
            route = np.flatnonzero(instance.visits[job, :, stage]).tolist() or [0]
            # A visit too many repeats the last one, which the check then reports.
            pass_ = next((each for each in route if each not in named[job, stage]), route[-1])
            rows["pass"][at] = pass_
            named[job, stage].add(pass_)


def _fill_setups(instance: Instance, rows: NDArray[np.void]) -> None:
    """A setup runs just before its operation, in as much time as the machine has free."""
    order = machine_order(rows)
    ordered, start = rows[order], rows["start"][order]
    free = np.where(continues(ordered, "stage", "machine"), np.roll(ordered["end"], 1), 0.0)
    possible = np.maximum(start - setups_and_factors(instance, ordered)[0], np.minimum(free, start))
    given = ordered["setup_start"]
    rows["setup_start"][order] = np.where(np.isnan(given), possible, given)
