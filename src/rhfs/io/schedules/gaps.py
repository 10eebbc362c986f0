"""What a schedule file leaves out: passes, the starts of setups, and digits."""

import math
from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from rhfs.instance import Instance
from rhfs.schedule import Schedule

_MOST_DIGITS = 13  # `Schedule.check` allows for the loss of any more by itself.
_FEWEST_DIGITS = 6  # as C's %g prints
# Rounding to more than this share of the mean operation would hide real faults.
_COARSEST = 0.1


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


def decimal_step(times: NDArray[np.float64]) -> float:
    """The value of the last digit to which these times are written, or 0 if they are in full."""
    values = np.unique(np.abs(times[~np.isnan(times) & (times != 0)])).tolist()
    if not values:
        return 0.0
    digits = range(_MOST_DIGITS + 1)
    decimals = next((n for n in digits if all(round(v, n) == v for v in values)), None)
    step = 0.0 if decimals is None else 10.0**-decimals
    # Some programs keep a number of significant digits instead, so large times lose more.
    kept = next((n for n in digits[1:] if all(float(f"{v:.{n}g}") == v for v in values)), 0)
    if kept >= _FEWEST_DIGITS:
        step = max(step, 10.0 ** (math.floor(math.log10(values[-1])) + 1 - kept))
    return step


def tolerance_for(instance: Instance, step: float) -> float:
    """The error in a difference of two times that were rounded to `step`.

    It is none if the instance's own times are whole steps, since rounding then changes nothing.
    """
    if not step or step > _COARSEST * np.nanmean(instance.processing):
        return 0.0
    tables = (instance.processing, instance.release, instance.initial_setup, instance.setup)
    exact = not instance.learning_index and all(_in_steps(table, step) for table in tables)
    return 0.0 if exact else step


def _in_steps(table: NDArray[np.float64], step: float) -> bool:
    if table.dtype.kind == "u" and step <= 1:  # Spares a sort of what may be a huge table.
        return True
    steps = np.unique(table) / step
    return bool(np.allclose(steps, np.round(steps), rtol=1e-14, atol=0, equal_nan=True))
