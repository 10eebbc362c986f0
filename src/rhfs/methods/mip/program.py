"""A mixed-integer linear program, built from arrays a block at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Rows within a block, columns and coefficients; they broadcast.
Terms = tuple[ArrayLike, ArrayLike, ArrayLike]
# A block's name, and the indices that tell its members apart.
Label = tuple[str, tuple[NDArray[np.intp], ...]]


class Program:
    """Minimise cost x columns."""

    def __init__(self) -> None:
        self._columns: list[NDArray[np.float64]] = []
        self._rows: list[NDArray[np.float64]] = []
        self._terms: list[tuple[NDArray[Any], ...]] = []
        self._column_labels: list[Label] = []
        self._row_labels: list[Label] = []

    def columns(
        self,
        name: str,
        *indices: NDArray[np.intp],
        low: ArrayLike = 0.0,
        high: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        whole: ArrayLike = False,
    ) -> NDArray[np.intp]:
        """Add a variable for each entry of `indices`, or a single one, and return their numbers."""
        first = sum(map(len, self._columns))
        self._columns.append(_table(indices, low, high, cost, whole))
        self._column_labels.append((name, indices))
        return first + np.arange(len(self._columns[-1]))

    def rows(
        self,
        name: str,
        count: int,
        *terms: Terms,
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
        where: ArrayLike = True,
    ) -> None:
        """Add `count` constraints low <= the sum of their terms <= high, or those `where` true."""
        kept = np.broadcast_to(np.asarray(where, dtype=bool), count)
        numbers = sum(map(len, self._rows)) + kept.cumsum() - 1
        self._rows.append(_table((np.arange(count),), low, high)[kept])
        self._row_labels.append((name, (np.flatnonzero(kept),)))
        for rows, columns, values in terms:
            row, column, value = np.broadcast_arrays(rows, columns, values)
            self._terms.append(tuple(part[kept[row]] for part in (numbers[row], column, value)))

    def model(self, *, named: bool = False) -> dict[str, Any]:
        """Plain arrays for `highs.load`."""
        low, high, cost, whole = np.concatenate(self._columns).T
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        cells, place = np.unique(rows * len(low) + columns, return_inverse=True)
        values = np.bincount(place, values)
        rows, columns = np.divmod(cells[values != 0], len(low))

        row_low, row_high = np.concatenate(self._rows).T
        lp = {"num_col_": len(low), "col_lower_": low, "col_upper_": high, "col_cost_": cost}
        lp |= {"num_row_": len(row_low), "row_lower_": row_low, "row_upper_": row_high}
        if named:
            lp["col_names_"] = list(_names(self._column_labels))
            lp["row_names_"] = list(_names(self._row_labels))
        matrix = np.searchsorted(rows, np.arange(len(row_low) + 1)), columns, values[values != 0]
        return {"lp": lp, "whole": whole.astype(int).tolist(), "matrix": matrix}


def _table(indices: tuple[NDArray[np.intp], ...], *fields: ArrayLike) -> NDArray[np.float64]:
    count = len(indices[0]) if indices else 1
    return np.column_stack([np.broadcast_to(field, count) for field in fields]).astype(np.float64)


def _names(labels: list[Label]) -> Iterator[str]:
    """As in follows_0_3; counting from 1 leaves 0 for an unused machine."""
    for name, indices in labels:
        members = np.column_stack(indices) + 1 if indices else np.empty((1, 0))
        yield from ("_".join(map(str, (name, *member))) for member in members.tolist())
