"""An instance from tables held in Python: data frames, or lists of dicts."""

import numbers
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np

from rhfs.errors import InputError
from rhfs.io.faults import collected, warn
from rhfs.io.grid.cells import Cell, clock_cell, is_blank
from rhfs.io.grid.sheets import Grid
from rhfs.io.instances.reader import read_tables
from rhfs.model.instance import Instance
from rhfs.model.provenance import add_notes

_RENAMED = re.compile(r"(.+)(\.\d+|_duplicated_\d+)")  # a repeated heading, by pandas and Polars


def from_tables(
    jobs: object,
    *,
    stages: object = None,
    operations: object = None,
    routes: object = None,
    changeovers: object = None,
    initial_setups: object = None,
    families: object = None,
    settings: object = None,
    machines: object = None,
    shifts: object = None,
    downtime: object = None,
    progress: object = None,
    crews: object = None,
) -> Instance:
    """An instance from the same tables that a workbook would hold.

    Each is a pandas or Polars frame, a list of dicts or a dict of columns; `settings` may be a
    plain dict. Without `operations` or `routes`, `jobs` has a column for each stage or a row for
    each operation, and `machines` or `stages` gives the counts. `machines` may also be the table
    of that name. In messages, the headings are row 1.
    """
    if isinstance(settings, Mapping) and not any(map(_is_column, settings.values())):
        settings = [{"setting": key, "value": value} for key, value in settings.items()]
    tables = {
        "jobs": jobs,
        "stages": stages,
        "operations": operations,
        "routes": routes,
        "changeovers": changeovers,
        "initial setups": initial_setups,
        "families": families,
        "settings": settings,
        "shifts": shifts,
        "downtime": downtime,
        "progress": progress,
        "crews": crews,
    }
    counts: Any = machines
    if _is_table(machines):
        tables["machines"], counts = machines, None
    grids = {name: _grid(name, table) for name, table in tables.items() if table is not None}
    filled = {name: grid for name, grid in grids.items() if not all(map(is_blank, grid.rows[0]))}
    if "jobs" not in filled:
        raise InputError("jobs: the table is empty")
    with collected() as notes:
        instance = read_tables(filled, counts)
    add_notes(instance, notes)
    return instance


def _is_table(value: object) -> bool:
    rows = isinstance(value, list | tuple) and value and isinstance(value[0], Mapping)
    columns = isinstance(value, Mapping) and any(map(_is_column, value.values()))
    return bool(rows) or columns or hasattr(value, "columns")


def _is_column(value: object) -> bool:
    return (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes)
        and getattr(value, "ndim", 1) > 0
    )


def _grid(name: str, table: Any) -> Grid:
    if hasattr(table, "itertuples"):  # pandas, whose index is data unless it only counts rows
        indexed = any(table.index.names) or table.index.dtype.kind not in "iu"
        if indexed and not set(table.index.names) & set(table.columns):
            headings = [*table.index.names, *_repeats_restored(name, table.columns)]
            rows = table.reset_index(allow_duplicates=True).itertuples(index=False, name=None)
        else:
            headings = _repeats_restored(name, table.columns)
            rows = table.itertuples(index=False, name=None)
    elif hasattr(table, "iter_rows") and hasattr(table, "columns"):  # Polars
        headings, rows = _repeats_restored(name, table.columns), table.iter_rows()
    elif isinstance(table, Mapping) and all(map(_is_column, table.values())):
        headings, columns = list(table), [list(column) for column in table.values()]
        if len(set(map(len, columns))) > 1:
            raise InputError(f"{name}: its columns differ in length")
        rows = zip(*columns, strict=True)
    else:
        records: list[Any] = list(table) if _is_column(table) else [None]
        if not all(isinstance(record, Mapping) for record in records):
            raise InputError(f"{name} must be a data frame or a list of dicts, not {table!r:.60}")
        headings = _merged_keys(records)
        rows = ([record.get(key) for key in headings] for record in records)
    return Grid(name, name, [list(map(_cell, row)) for row in (headings, *rows)])


def _merged_keys(records: list[Mapping[Any, Any]]) -> list[Any]:
    """All keys, in an order that each record agrees with: stage columns give the route."""
    first_seen = list(dict.fromkeys(key for record in records for key in record))
    order = TopologicalSorter[Any](dict.fromkeys(first_seen, ()))
    for keys in dict.fromkeys(map(tuple, records)):
        for before, after in pairwise(keys):
            order.add(after, before)
    try:
        return list(order.static_order())
    except CycleError:
        return first_seen


def _repeats_restored(name: str, columns: Iterable[Any]) -> list[Any]:
    headings: list[Any] = []
    for heading in columns:
        match = _RENAMED.fullmatch(str(heading))
        if match and match[1] in headings:
            warn(f"{name}: the column {heading!r} was read as a repeat of {match[1]!r}")
            headings.append(match[1])
        else:
            headings.append(heading)
    return headings


def _cell(value: Any) -> Cell:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, datetime) and value.fold and not value.tzinfo:  # It equals the first.
        return clock_cell(value)
    if isinstance(value, str | int | date | time | timedelta):
        return value
    if isinstance(value, numbers.Real | Decimal):
        return None if value != value else float(value)
    return repr(value)
