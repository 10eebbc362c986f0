"""A plan's workbook has each operation twice, and either copy may have been edited.

A hidden column holds a check of the row as it was written, which tells the edited copy. It
begins with x, or with y for a row that is on no work list.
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


def checks_of(columns: Mapping[str, Sequence[Cell]], listed: Sequence[bool]) -> list[str]:
    """For each row of a table that has some of the FACTS."""
    rows = zip(*(columns.get(key, [None] * len(listed)) for key in FACTS), strict=True)
    return ["yx"[is_listed] + _check_of(row) for row, is_listed in zip(rows, listed, strict=True)]


def is_edited(row: Row) -> bool:
    """As far as a check tells."""
    written = as_text(row[0].cell(row[1], "check"))
    return bool(written) and written[1:] != _check_now(row)


def _check_now(row: Row) -> str:
    return _check_of(row[0].cell(row[1], key) for key in FACTS)


def _check_of(cells: Iterable[Cell]) -> str:
    """Of a row's FACTS, as a spreadsheet will keep them."""
    return f"{zlib.crc32('|'.join(map(_stable, cells)).encode(errors='replace')):08x}"


def _stable(cell: Cell) -> str:
    if isinstance(cell, date):
        moment = as_datetime(cell)
        return str((moment + timedelta(seconds=0.5 * (moment.year < 9999))).replace(microsecond=0))
    return f"{cell:.12g}" if isinstance(cell, int | float) else as_text(cell)


def one_of_each(tables: Sequence[Table], machines: int) -> list[Row] | None:
    """One row for each pair of copies, if there are any. Deleting either deletes the operation."""
    every = next((each for each in tables if folded(each.grid.name) == ALL), None)
    lists = [each for each in tables if each is not every]
    if every is None or not lists or not all("check" in each and "id" in each for each in tables):
        return None
    pairs: dict[Cell, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    rows: list[Row] = []
    for table in tables:
        for row, key in zip(table.rows.tolist(), table.column("id").cells(), strict=True):
            (rows if key is None else pairs[key][table is not every]).append((table, row))
    for ours, listed in pairs.values():
        if len(ours) == len(listed) == 1:
            rows.append(_edited(ours[0], listed[0]))
        elif ours and listed:
            # A row was repeated, which the check will report.
            rows += ours if len(ours) > len(listed) else listed
        elif ours and (len(lists) < machines or _is_unlisted(ours[0])):  # Or its list is gone.
            rows += ours
    return rows


def _is_unlisted(row: Row) -> bool:
    return as_text(row[0].cell(row[1], "check")).startswith("y")


def _edited(one: Row, other: Row) -> Row:
    if _check_now(one) == _check_now(other) or not is_edited(other):
        return one
    if is_edited(one):
        one[0].faults.add(
            one[0].grid.place(one[1]),
            f"this operation was also changed, in another way, in {other[0].grid.place(other[1])};"
            f" make the two agree, or delete the sheet {ALL!r}",
        )
    return other
