"""Arguments that are tables: a structured array, a data frame, or a dict of columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.limits import check_limit

Rows = NDArray[np.void]
Defaults = Mapping[str, float | None]  # For each column; None if it must be given.

ALL = -1  # In place of a pass, a stage, a machine or a family.


def headings_of(table: Any) -> list[str]:
    """None of an array of numbers."""
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    headings = list(getattr(table, "columns", ()))
    return headings if "time" in headings else []  # A frame of numbers may stand for a matrix.


def as_columns(field: str, table: Any, defaults: Defaults, most: int) -> dict[str, NDArray[Any]]:
    """Every column, at one length. A single value stands for all rows."""
    headings = headings_of(table)
    if unknown := [each for each in headings if each not in defaults]:
        raise InputError(f"{field} has no column {unknown[0]!r:.60}; it has {', '.join(defaults)}")
    needed = [name for name, default in defaults.items() if default is None]
    if not set(needed) <= set(headings):
        raise InputError(f"{field} must be a table with the columns {', '.join(needed)}")
    given = {name: valid.as_numeric(f"{field}[{name!r}]", table[name]) for name in headings}
    shapes = {column.shape for column in given.values()} - {()} or {(1,)}
    if len(shapes) > 1 or len(shape := shapes.pop()) > 1:
        raise InputError(f"the columns of {field} must be lists of one length")
    check_limit(f"rows of {field}", shape[0], most)
    values: dict[str, Any] = {**defaults, **given}
    return {name: np.broadcast_to(each, shape) for name, each in values.items()}


def as_rows(kind: np.dtype[np.void], columns: Mapping[str, Any]) -> Rows:
    rows = np.empty(max(np.size(each) for each in columns.values() if np.ndim(each)), kind)
    for name in kind.names or ():
        rows[name] = columns[name]
    return rows


def used_columns(rows: Rows, defaults: Defaults) -> dict[str, NDArray[Any]]:
    """Without those that only hold their default."""
    return {
        name: rows[name]
        for name, default in defaults.items()
        if default is None or not are_equal(rows[name], np.broadcast_to(default, len(rows)))
    }


def are_equal(one: NDArray[Any], other: NDArray[Any]) -> bool:
    """Of arrays or tables, in which NaN equals NaN."""
    if one.dtype.names or other.dtype.names:
        alike = one.dtype == other.dtype
        return alike and all(are_equal(one[name], other[name]) for name in one.dtype.names or ())
    return np.array_equal(one, other, equal_nan=True)


def places_in(ordered: NDArray[Any], keys: Any) -> NDArray[np.intp]:
    """Where each key is among rising ones; -1 if it is not."""
    if not len(ordered):
        return np.full(np.shape(keys), -1)
    at = np.minimum(np.searchsorted(ordered, keys), len(ordered) - 1)
    return np.where(ordered[at] == keys, at, -1)


def run_starts(*keys: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each row is the first, or differs from the one before in some key."""
    starts: NDArray[np.bool_] = np.arange(len(keys[0])) == 0
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def ranks_in_runs(starts: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Each row's place in its run, from 0."""
    index = np.arange(len(starts))
    return np.asarray(index - np.maximum.accumulate(index * starts))


def spans(firsts: NDArray[Any], counts: NDArray[Any]) -> NDArray[np.intp]:
    """The ranges from each of `firsts`, of these lengths, laid end to end."""
    offsets = np.repeat(firsts - (np.cumsum(counts) - counts), counts)
    return np.asarray(offsets + np.arange(len(offsets)))


def sums_by(keys: NDArray[Any], values: NDArray[Any], count: int) -> NDArray[np.float64]:
    """[key]: the sum of its values."""
    return np.asarray(np.bincount(keys, values, count), np.float64)


def kinds_of(*keys: Any) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """A row of each distinct combination of keys, in their order; and [row], which one it has."""
    columns = [key for key in np.broadcast_arrays(*keys) if len(key) and (key != key[0]).any()]
    order = np.lexsort(columns[::-1]) if columns else np.arange(np.broadcast(*keys).size)
    starts = run_starts(*[key[order] for key in columns] or [order * 0])
    kinds = np.empty(len(order), np.intp)
    kinds[order] = np.cumsum(starts) - 1
    return order[starts], kinds


def first_rows(codes: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each distinct small whole number, rising; and [row], which one it has."""
    index, first = np.arange(len(codes)), np.full(codes.max(initial=0) + 1, len(codes))
    np.minimum.at(first, codes, index)
    is_first = first[codes] == index
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first[codes]]
