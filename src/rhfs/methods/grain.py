"""The unit of which an instance's times are whole multiples."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.instance import Instance

MAX_UNITS = 65_535

_TOLERANCE = 1e-9  # relative to each time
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
    units = 1
    for table in tables:
        for times in _chunks(table):
            while (stray := _first_stray(times / longest * units)) is not None:
                factor = _denominator(stray, MAX_UNITS // units)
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


def _first_stray(counts: NDArray[np.float64]) -> float | None:
    """The first count that is neither whole nor NaN."""
    strays = np.abs(counts - np.rint(counts)) > _TOLERANCE * counts
    return float(counts[strays.argmax()]) if strays.any() else None


def _denominator(count: float, most: int) -> int | None:
    """The least factor from 2 to `most` that makes `count` whole, by its continued fraction."""
    before, factor, rest = 0, 1, count % 1
    while rest * (most + 1) > 1:
        term, rest = divmod(1 / rest, 1)
        before, factor = factor, int(term) * factor + before
        if factor > most:
            break
        if factor > 1 and math.isclose(count * factor, round(count * factor), rel_tol=_TOLERANCE):
            return factor
    return None
