"""A plan's workbook has each operation twice, and either copy may have been edited.

A hidden column holds a check of the row as it was written, which tells the edited copy. It
begins with x, or with y for a row that is on no work list.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from itertools import product

from rhfs.io.grid.cells import Cell, as_datetime, as_text, folded
from rhfs.io.grid.table import Table
from rhfs.io.schedules.contents import CLOCKS, PLACES, TIMES
from rhfs.model.operations import Indices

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
    checks = _checks(map(_stable, columns.get(key, [None] * len(listed))) for key in FACTS)
    return ["yx"[is_listed] + check for check, is_listed in zip(checks, listed, strict=True)]


def edits(table: Table, rows: Indices) -> list[tuple[str, bool]]:
    """Each row's check as it would be now, and whether it was written with another."""
    now = _checks(table.column(key, rows).map(_stable) for key in FACTS)
    pairs = zip(now, table.column("check", rows).map(as_text), strict=True)
    return [(check, bool(written) and written[1:] != check) for check, written in pairs]


def _checks(columns: Iterable[Iterable[str]]) -> list[str]:
    """Of each row's FACTS, as a spreadsheet will keep them."""
    lines = map("|".join, zip(*columns, strict=True))
    return [f"{zlib.crc32(line.encode(errors='replace')):08x}" for line in lines]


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
    edited: dict[Row, tuple[str, bool]] = {}
    for table in tables:
        edited.update(
            zip(product([table], table.rows.tolist()), edits(table, table.rows), strict=True)
        )
        for row, key in zip(table.rows.tolist(), table.column("id").cells(), strict=True):
            (rows if key is None else pairs[key][table is not every]).append((table, row))
    for ours, listed in pairs.values():
        if len(ours) == len(listed) == 1:
            rows.append(_edited(ours[0], listed[0], edited))
        elif ours and listed:
            # A row was repeated, which the check will report.
            rows += ours if len(ours) > len(listed) else listed
        elif ours and (len(lists) < machines or _is_unlisted(ours[0])):  # Or its list is gone.
            rows += ours
    return rows


def _is_unlisted(row: Row) -> bool:
    return as_text(row[0].cell(row[1], "check")).startswith("y")


def _edited(one: Row, other: Row, edited: Mapping[Row, tuple[str, bool]]) -> Row:
    (ours, is_edited), (theirs, is_other_edited) = edited[one], edited[other]
    if ours == theirs or not is_other_edited:
        return one
    if is_edited:
        one[0].faults.add(
            one[0].grid.place(one[1]),
            f"this operation was also changed, in another way, in {other[0].grid.place(other[1])};"
            f" make the two agree, or delete the sheet {ALL!r}",
        )
    return other
