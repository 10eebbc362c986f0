"""Times that a file has rounded: by how much, and what that can and cannot excuse."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.decoding import retimed
from rhfs.model.check import Violation, violation
from rhfs.model.clock import time_text
from rhfs.model.instance import Instance
from rhfs.model.operations import codes, has_learning, has_max_waits
from rhfs.model.progress import facts_of
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import float_error
from rhfs.model.work import work_of

_MOST_DIGITS = 15  # as spreadsheets keep
_FEWEST_DIGITS = 6  # as C's %g prints
# Rounding to more than this share of the mean operation would hide real faults.
_COARSEST = 0.1


def decimal_step(times: NDArray[np.float64]) -> float:
    """The value of the last digit to which these times are written, or 0 if they are in full."""
    distinct = np.unique(np.abs(times[~np.isnan(times) & (times != 0)]))[::-1]
    if not (values := distinct.tolist()):
        return 0.0

    def keeps(n: int) -> bool:
        """NumPy's rounding is fast, but may be a bit off."""
        doubtful = (distinct.round(n) != distinct) & (np.spacing(distinct) < 2 * 10.0**-n)
        return all(round(v, n) == v for v in map(float, distinct[doubtful]))

    digits = range(_MOST_DIGITS + 1)
    decimals = next(filter(keeps, digits), None)
    step = 0.0 if decimals is None else 10.0**-decimals
    # Some programs keep a number of significant digits instead, so large times lose more.
    kept = next((n for n in digits[1:] if all(float(f"{v:.{n}g}") == v for v in values)), 0)
    least, most = (math.floor(math.log10(value)) for value in (values[-1], values[0]))
    if kept >= _FEWEST_DIGITS and least < most:
        step = max(step, 10.0 ** (most + 1 - kept))
    return step


def tolerance_for(instance: Instance, step: float) -> float:
    """The error in a difference of two times that were rounded to `step`.

    It is none if the instance's own times are whole steps, since rounding then changes nothing.
    """
    if not step or step > _COARSEST * instance.operations["time"].mean():
        return 0.0
    work, facts = work_of(instance), facts_of(instance)
    edges = [
        each
        for calendar in set(work.calendars)
        if calendar
        for each in (calendar.opens[1:], calendar.closes[:-1])
    ]
    times: tuple[NDArray[Any], ...] = (
        work.time,
        work.modes["time"],
        work.initial_setup,
        work.setup,
        work.free,
    )
    times += (instance.operations["wait"], instance.release, facts["start"], facts["end"], *edges)
    times += (instance.operations["max_wait"],) * has_max_waits(instance)
    exact = not has_learning(instance) and all(_in_steps(table, step) for table in times)
    return 0.0 if exact else step


def _in_steps(table: NDArray[np.float64], step: float) -> bool:
    if table.dtype.kind == "u" and step <= 1:  # Spares a sort of what may be a huge table.
        return True
    steps = np.unique(table) / step
    return bool(np.allclose(steps, np.round(steps), rtol=1e-14, atol=0, equal_nan=True))


def beyond_rounding(schedule: Schedule, step: float) -> Iterator[Violation]:
    """The faults of a schedule whose every rule holds to within `step`, if rounding cannot be all.

    Rounding keeps the order of times, and its errors do not add up: some feasible schedule must
    have each time within one step's window. So run each operation as early as its window allows.
    """
    instance, written = schedule.instance, schedule.operations
    exact = retimed(schedule).operations
    rows = np.empty_like(written)
    rows[np.argsort(codes(instance, exact))] = written[np.argsort(codes(instance, written))]
    errors = float_error(rows, rows["end"], roundings=64).tolist()
    # By job and by machine: when it is free at the earliest, and when the file says so.
    ready = [(release, -math.inf) for release in instance.release.tolist()]
    free: dict[tuple[int, int], tuple[float, float]] = {}
    for at, (row, timed) in enumerate(zip(rows.tolist(), exact.tolist(), strict=True)):
        job, _, stage, machine, _, start, end = row
        setup, time = timed[5] - timed[4], timed[6] - timed[5]
        waits = {
            "overlap": (*free.get((stage, machine), (0.0, -math.inf)), setup),
            "precedence": (*ready[job], 0.0 if instance.anticipatory else setup),
        }
        soonest = start
        for rule, (earliest, shown, first) in waits.items():
            late = earliest + first + max(time - (end - start), 0.0) - start
            if late > step + errors[at] or shown - start >= max(step - errors[at], errors[at]):
                span = f"from {time_text(instance, start)} to {time_text(instance, end)}"
                fault = f"runs {span}, sooner than the work before it allows"
                yield violation(rule, instance, rows[at], f"{fault}, even with rounding")
                break
            soonest = max(soonest, earliest + first)
        ready[job] = free[stage, machine] = max(soonest + time, end), end
