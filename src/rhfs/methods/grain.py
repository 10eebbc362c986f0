"""The unit of which a shop's times are whole multiples."""

import math
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

from rhfs import _core
from rhfs.model.work import Work

MAX_UNITS = 65_535

# Relative to each time. The strict one comes first, since near 65,535 units a wrong fraction can
# lie within the loose one.
_TOLERANCES = (1e-13, 1e-9)


def time_grain(work: Work) -> float | None:
    """The largest unit of which every processing and setup time is a whole multiple.

    None if the longest time would be over 65,535 units, or if all times are zero.
    Releases and due dates are not looked at.
    """
    tables, longest = _tables(work), longest_time(work)
    if not longest:
        return None
    grains = (_grain(tables, longest, tolerance) for tolerance in _TOLERANCES)
    return next(filter(None, grains), None)


def longest_time(work: Work) -> float:
    return max(float(table.max(initial=0)) for table in _tables(work))


def _tables(work: Work) -> list[NDArray[Any]]:
    return [t.ravel() for t in (work.time, work.modes["time"], work.initial_setup, work.setup)]


def _grain(tables: list[NDArray[Any]], longest: float, tolerance: float) -> float | None:
    """Start from the longest time, and divide the unit whenever a time does not fit."""
    units = 1
    for times in tables:
        stray = -1
        while (stray := _core.first_stray(times, stray + 1, longest / units, tolerance)) >= 0:
            count = float(times[stray]) / longest * units
            factor = Fraction(count).limit_denominator(MAX_UNITS // units).denominator
            whole = math.isclose(count * factor, round(count * factor), rel_tol=tolerance)
            if factor == 1 or not whole:
                return None
            units *= factor
    return longest / units
