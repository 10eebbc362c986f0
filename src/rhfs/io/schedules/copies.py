"""A plan's workbook has each operation twice, and either copy may have been edited.

A hidden column holds a check of the row as it was written, which tells the edited copy.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta

from rhfs.io.grid.cells import Cell, as_datetime, as_text, folded
from rhfs.io.grid.table import Table
from rhfs.io.schedules.contents import CLOCKS, PLACES, TIMES

Row = tuple[Table, int]

ALL = "operations"  # the sheet that has them all; the others are work lists
CHECK, RUN_TIME = "Row check", "Run time"
FACTS = (*PLACES, *TIMES, *CLOCKS)


def is_ours(table: Table) -> bool:
    """Whether it is a sheet of a plan's workbook, which has no checks if it has no work lists."""
    alone = folded(table.grid.name) == ALL and "id" in table and table.other([RUN_TIME]) is not None
    return alone or "check" in table


def checks_of(columns: Mapping[str, Sequence[Cell]]) -> list[str]:
    """For each row of a table that has some of the FACTS."""
    nothing = [None] * len(columns["id"])
    return list(map(_check_of, zip(*(columns.get(key, nothing) for key in FACTS), strict=True)))


def _check_of(cells: Iterable[Cell]) -> str:
    """Of a row's FACTS, as a spreadsheet will keep them."""
    return f"x{zlib.crc32('|'.join(map(_stable, cells)).encode(errors='replace')):08x}"


def _stable(cell: Cell) -> str:
    if isinstance(cell, date):
        moment = as_datetime(cell)
        return str((moment + timedelta(seconds=0.5 * (moment.year < 9999))).replace(microsecond=0))
    return f"{cell:.12g}" if isinstance(cell, int | float) else as_text(cell)


def one_of_each(tables: Sequence[Table], machines: int) -> list[Row]:
    """The rows, with one for each pair of copies. Deleting either copy deletes the operation."""
    every = next((each for each in tables if folded(each.grid.name) == ALL), None)
    lists = [each for each in tables if each is not every]
    if every is None or not lists or not all("check" in each and "id" in each for each in tables):
        return [(table, row) for table in tables for row in table.rows]
    pairs: dict[Cell, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    rows: list[Row] = []
    for table in tables:
        for row in table.rows:
            key = table.cell(row, "id")
            (rows if key is None else pairs[key][table is not every]).append((table, row))
    for ours, listed in pairs.values():
        if len(ours) == len(listed) == 1:
            rows.append(_edited(ours[0], listed[0]))
        elif ours and listed:
            # A row was repeated, which the check will report.
            rows += ours if len(ours) > len(listed) else listed
        elif ours and len(lists) < machines:  # Its whole list may be gone.
            rows += ours
    return rows


def _edited(one: Row, other: Row) -> Row:
    checks = [_check_of(table.cell(row, key) for key in FACTS) for table, row in (one, other)]
    if checks[0] == checks[1] or checks[1] == other[0].cell(other[1], "check"):
        return one
    if checks[0] != one[0].cell(one[1], "check"):
        one[0].faults.add(
            one[0].grid.place(one[1]),
            f"this operation was also changed, in another way, in {other[0].grid.place(other[1])};"
            f" make the two agree, or delete the sheet {ALL!r}",
        )
    return other
