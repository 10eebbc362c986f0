"""The units that a shop's tables give for their times, and the shop's own."""

import re
from dataclasses import replace

from rhfs.io.faults import warn
from rhfs.io.grid.cells import UNITS, folded, looks_numeric
from rhfs.io.grid.table import Table
from rhfs.io.instances.draft import Draft
from rhfs.io.instances.wide import time_columns
from rhfs.model.clock import TIME_UNITS

_LENGTHS = ("time", "time per unit", "setup", "wait")


def settle(draft: Draft, jobs: Table, lists: list[Table], stages: Table | None) -> None:
    """Without a time unit, the finest that is given is the shop's."""
    times = [
        (table, table.columns[key])
        for table in (*lists, stages)
        for key in _LENGTHS
        if table and key in table
    ]
    times += [(jobs, column) for column in time_columns(jobs)] if not lists else []
    units = {table.unit(column) for table, column in times}
    units = units.union(*(_find_row_units(table, times) for table in lists))
    units |= {jobs.unit(key) for key in ("due", "release")}
    given = draft.settings.time_unit
    if finest := min(filter(None, units), key=TIME_UNITS.__getitem__, default=None):
        draft.settings = replace(draft.settings, time_unit=given or finest)
    for table, column in times if lists else ():
        if table.said[column].has_unknown_unit:
            key = next(key for key, own in table.columns.items() if own == column)
            cure = f'--column "{table.headings[column]}={key} (min)"'
            table.fault(table.header, column, f"this unit is not known; give one as in {cure}")
    for table, column in times if finest else ():
        is_bare = not table.unit(column) and column not in table.row_units
        if is_bare and (table.said[column].remark or not given):
            warn(
                f"{table.place(table.header, column)}: times without a unit were taken to be in"
                f" {given or finest}; if they are not, put their unit in the heading, as in (h)"
            )


def _find_row_units(table: Table, times: list[tuple[Table, int]]) -> set[str | None]:
    """A column of "MIN" and "H" is for the times on its left; if it is the only one, for all."""
    found: dict[int, set[str]] = {}
    for column, said in table.others.items():
        first = table.cell(table.rows[0], column) if len(table.rows) else None
        if isinstance(first, str) and not looks_numeric(first) and folded(first) in UNITS:
            words = set(map(folded, table.filled(column)))
            is_plain = max(map(len, words)) > 1 or re.search("unit|uom", said.word)
            found |= {column: words} if words <= UNITS.keys() and is_plain else {}
    for column in (column for owner, column in times if owner is table and not table.unit(column)):
        if column + 1 in found or len(found) == 1:
            table.row_units[column] = column + 1 if column + 1 in found else min(found)
    for column in set(table.row_units.values()):
        del table.others[column]
        warn(f"{table.place(table.header, column)}: this column was read as the unit of times")
    return {UNITS[word] for column in table.row_units.values() for word in found[column]}
