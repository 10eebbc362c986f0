"""Setup times. An instance keeps them in arrays over all families, or else as listed rows.

A row is for the passes, stages and families that it names, or for ALL. One that names a stage wins
over one that does not; after that, one that names a pass. Where no row applies, an operation needs
its own `setup`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError, within
from rhfs.model.columns import (
    ALL,
    Defaults,
    Rows,
    as_columns,
    as_rows,
    headings_of,
    kinds_of,
    places_in,
    ranks_in_runs,
    run_starts,
)
from rhfs.model.data import InstanceData
from rhfs.model.operations import Times, families_of, values_of

AXES = {"setup": ("pass", "stage", "previous", "next"), "initial_setup": ("pass", "stage", "next")}
SETUP_DEFAULTS: dict[str, Defaults] = {
    field: {**dict.fromkeys(axes, ALL), "time": None} for field, axes in AXES.items()
}
NO_FAMILY = -1  # Before a machine's first operation.


def is_listed(table: NDArray[Any]) -> bool:
    return table.dtype.names is not None


def as_setups(tables: dict[str, Any], sizes: dict[str, int], *, own: bool) -> dict[str, Any]:
    """`setup` and `initial_setup` as they are kept: both as arrays, or both as rows.

    `sizes` are the lengths of their axes, and `own` says whether any operation has its own setup.
    """
    kept = {
        field: (as_listed if headings_of(table) else _as_array)(field, table, sizes)
        for field, table in tables.items()
    }
    listed = own or any(is_listed(table) and len(table) for table in kept.values())
    for field, table in kept.items():
        if listed and not is_listed(table) and table.any():
            raise InputError(f"{field} must be a table of rows too, since other setups are in rows")
        if listed != is_listed(table):
            none: Any = {"time": []} if listed else np.zeros(1)
            kept[field] = (as_listed if listed else _as_array)(field, none, sizes)
    return {field: valid.frozen(table) for field, table in kept.items()}


def _as_array(field: str, table: NDArray[Any], sizes: dict[str, int]) -> NDArray[Any]:
    shape = tuple(sizes[axis] for axis in AXES[field])
    lengths = zip(reversed(table.shape), reversed(shape), strict=False)
    if table.ndim > len(shape) or any(size not in (1, full) for size, full in lengths):
        axes = ", ".join(AXES[field])
        raise InputError(f"{field} must broadcast to [{axes}] = {shape}, not be {table.shape}")
    stored = table[tuple(slice(None if stride else 1) for stride in table.strides)]
    limits.check_limit(f"entries in {field}", stored.size, limits.MAX_SETUPS)
    valid.check_times(field, stored)
    padded = stored.reshape((1,) * (len(shape) - table.ndim) + stored.shape)
    return valid.narrowest(valid.without_repeats(padded))


def as_listed(field: str, table: Any, sizes: dict[str, int]) -> Rows:
    columns = as_columns(field, table, SETUP_DEFAULTS[field], limits.MAX_TIMES)
    valid.check_times(f"{field}['time']", columns["time"])
    for axis in AXES[field]:
        name = f"{field}[{axis!r}]"
        columns[axis] = index = valid.as_indices(name, columns[axis], ALL, sizes[axis] - 1)
        if axis in ("previous", "next") and (index != ALL).any():
            valid.reject(name, index, index == ALL, "other rows name their families")
    rows = as_rows(np.dtype([*((axis, "i4") for axis in AXES[field]), ("time", "f8")]), columns)
    firsts, kinds = kinds_of(*(rows[axis] for axis in AXES[field]))
    for at in np.flatnonzero(firsts[kinds] != np.arange(len(rows))):
        raise InputError(f"{field}[{at}] is for the same setup as {field}[{firsts[kinds[at]]}]")
    return rows[firsts]


def setups_before(instance: InstanceData, rows: Any, previous: Any) -> Times:
    """The nominal setup of each row's job, pass and stage, after these families."""
    pass_ = np.minimum(rows["pass"], instance.num_passes - 1)
    own, family = values_of(instance, "setup", rows), families_of(instance, rows)
    between = looked_up(instance.setup, (pass_, rows["stage"], previous, family), own)
    first = looked_up(instance.initial_setup, (pass_, rows["stage"], family), own)
    return np.where(np.equal(previous, NO_FAMILY), first, between)


def looked_up(table: NDArray[Any], index: tuple[Any, ...], own: Any = 0.0) -> Times:
    """The times at indices that broadcast. A table of rows gives `own` where it has none."""
    shape = np.broadcast_shapes(*map(np.shape, index))
    if not is_listed(table):
        cells = (each if size > 1 else 0 for each, size in zip(index, table.shape, strict=True))
        return np.broadcast_to(table[tuple(cells)], shape).astype(np.float64)
    times, axes = np.broadcast_to(own, shape).astype(np.float64), (table.dtype.names or ())[:-1]
    named = np.array([table[axis] != ALL for axis in axes])
    precedence = named[0] + 2 * named[1]
    for level in np.unique(precedence):
        rows = table[precedence == level]
        used = np.flatnonzero(named[:, np.argmax(precedence == level)])
        keys = _keys([rows[axes[axis]] for axis in used], used, len(rows))
        at = places_in(keys, _keys([index[axis] for axis in used], used, shape))
        times = np.where(at < 0, times, rows["time"][at])
    return times


def _keys(index: list[Any], axes: NDArray[np.intp], shape: Any) -> NDArray[np.int64]:
    """Whole numbers that rise as the sorted rows do."""
    keys = np.zeros(shape, np.int64)
    for values, axis in zip(index, axes, strict=True):
        keys = keys * ((limits.MAX_STAGES if axis == 1 else limits.MAX_JOBS) + 1) + values
    return keys


def by_stage(instance: InstanceData, operations: Rows, last: dict[str, Any]) -> dict[str, Any]:
    """Listed setups as arrays that hold only what can occur; these are fields of `Work`.

    A stage has a row for each family that its changeovers lead from, and one for all others. There
    is a column for each kind of operation. `last` has each machine's stage and family.
    """
    between, first, count = instance.setup, instance.initial_setup, len(operations)
    stage = np.append(operations["stage"], last["stage"])
    family = np.append(families_of(instance, operations), last["family"])
    before = np.where(_is_named(between, "previous", stage, family), family, limits.MAX_JOBS)
    examples, kinds = kinds_of(stage, before)
    top = np.searchsorted(stage[examples], np.arange(instance.num_stages + 1))
    row = (kinds - top[stage]).astype(np.int32)

    stage, family, own = stage[:count], family[:count], operations["setup"]
    is_named = _is_named(between, "next", stage, family) | _is_named(first, "next", stage, family)
    pass_ = operations["pass"] * any((table["pass"] != ALL).any() for table in (between, first))
    at, column = kinds_of(kinds[:count], np.where(is_named, family, ALL), pass_, own)
    heights = np.diff(top)[stage[at]]
    if len(at):
        busiest = instance.stage_names[np.diff(top).argmax()]
        with within(f"the changeovers name {heights.max():,} families at {busiest}"):
            limits.check_limit("setup times", heights.sum(), limits.MAX_TIMES)
            limits.check_limit("entries in setup", heights.max() * len(at), limits.MAX_SETUPS)
    across = np.repeat(np.arange(len(at)), heights)
    down, cell = ranks_in_runs(run_starts(across)), at[across]
    index = pass_[cell], stage[cell], before[examples[top[stage[cell]] + down]], family[cell]
    listed = valid.narrowest(looked_up(between, index, own[cell]))
    # The rows that a stage lacks repeat its longest setups, so they change no least value.
    longest = np.maximum.reduceat(listed, np.flatnonzero(down == 0))
    times = np.tile(longest, (heights.max(initial=1), 1))
    times[down, across] = listed
    initial = looked_up(first, (pass_[at], stage[at], family[at]), own[at])
    return {
        "setup": valid.without_repeats(times[None, None]).copy(),
        "initial_setup": valid.narrowest(valid.without_repeats(initial[None, None])).copy(),
        "row": row[:count],
        "column": column.astype(np.int32),
        "last_row": np.where(last["family"] == NO_FAMILY, NO_FAMILY, row[count:]),
    }


def _is_named(table: Rows, axis: str, stage: NDArray[Any], family: NDArray[Any]) -> Any:
    """Whether a row that holds at each stage has that family in this column."""
    rows = table[table[axis] != ALL]
    keys = np.unique(rows["stage"].astype(np.intp) << 32 | rows[axis])
    scopes = stage.astype(np.intp), np.intp(ALL)
    return np.any([places_in(keys, scope << 32 | family) >= 0 for scope in scopes], axis=0)
