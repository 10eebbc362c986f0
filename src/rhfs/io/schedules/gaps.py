"""What a schedule file leaves out: passes, and the starts of setups."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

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
    passes = np.minimum(rows["pass"], instance.num_passes - 1)
    previous, position, free = np.full(len(rows), -1), np.ones(len(rows)), np.zeros(len(rows))
    last: dict[tuple[int, int], int] = {}
    counts: Counter[tuple[int, int, int]] = Counter()
    for at in np.lexsort((rows["end"], rows["start"])).tolist():
        _, pass_, stage, machine = rows[at].tolist()[:4]
        counted = (stage, machine, pass_ if instance.reset_each_pass else 0)
        counts[counted] += 1
        position[at] = counts[counted]
        if (before := last.get((stage, machine))) is not None:
            free[at] = rows["end"][before]
            if not instance.reset_each_pass or rows["pass"][before] == pass_:
                previous[at] = rows["job"][before]
        last[stage, machine] = at
    nominal = instance.setup_time(passes, rows["stage"], previous, rows["job"])
    wanted = rows["start"] - nominal * position**instance.learning_index
    possible = np.maximum(wanted, np.minimum(free, rows["start"]))
    np.copyto(rows["setup_start"], possible, where=np.isnan(rows["setup_start"]))
