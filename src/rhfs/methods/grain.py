"""The unit of which an instance's times are whole multiples."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.instance import Instance

MAX_UNITS = 65_535

# Relative to each time. The strict one comes first, since near 65,535 units a wrong fraction can
# lie within the loose one.
_TOLERANCES = (1e-13, 1e-9)
_CHUNK = 32_768  # entries, so that the temporaries stay in cache


def time_grain(instance: Instance) -> float | None:
    """The largest unit of which every processing and setup time is a whole multiple.

    None if the longest time would be over 65,535 units, or if all times are zero.
    Releases and due dates are not looked at.
    """
    tables = [_witnesses(t) for t in (instance.processing, instance.initial_setup, instance.setup)]
    longest = max(float(np.fmax.reduce(table)) for table in tables)
    if not longest:
        return None
    grains = (_grain(tables, longest, tolerance) for tolerance in _TOLERANCES)
    return next(filter(None, grains), None)


def _grain(tables: list[NDArray[np.float64]], longest: float, tolerance: float) -> float | None:
    """Start from the longest time, and divide the unit whenever a time does not fit."""
    units = 1
    for table in tables:
        for times in _chunks(table):
            while (stray := _first_stray(times, longest / units, tolerance)) is not None:
                factor = _denominator(stray / longest * units, MAX_UNITS // units, tolerance)
                if factor is None:
                    return None
                units *= factor
    return longest / units


def _chunks(values: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (values[first : first + _CHUNK] for first in range(0, len(values), _CHUNK))


def _witnesses(table: NDArray[Any]) -> NDArray[np.float64]:
    """Times with the same grain and maximum as the table: two are enough for whole numbers."""
    values = table.ravel()
    if values.dtype.kind == "f":
        return values
    divisor = longest = int(values.max())
    for times in _chunks(values):
        if divisor <= 1:
            break
        while (strays := times // divisor * divisor != times).any():
            divisor = math.gcd(divisor, int(times[strays.argmax()]))
    return np.array([divisor, longest], dtype=np.float64)


def _first_stray(times: NDArray[np.float64], unit: float, tolerance: float) -> float | None:
    """The first time that is neither a whole multiple nor NaN."""
    strays = np.abs(times - np.rint(times / unit) * unit) > tolerance * times
    return float(times[strays.argmax()]) if strays.any() else None


def _denominator(count: float, most: int, tolerance: float) -> int | None:
    """The least factor from 2 to `most` that makes `count` whole, by its continued fraction."""
    before, factor, rest = 0, 1, count % 1
    while rest * (most + 1) > 1:
        term, rest = divmod(1 / rest, 1)
        before, factor = factor, int(term) * factor + before
        if factor > most:
            break
        if factor > 1 and math.isclose(count * factor, round(count * factor), rel_tol=tolerance):
            return factor
    return None
