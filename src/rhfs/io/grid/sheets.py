"""Files as grids of cells, and CSV out. Text stays text."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from io import StringIO
from itertools import chain, compress, islice, zip_longest
from operator import itemgetter

import numpy as np

from rhfs import files
from rhfs.errors import InputError, within
from rhfs.files import AnyPath, as_path, read_bytes, write_whole
from rhfs.io.grid.cells import Cell, as_text, folded, is_blank, trimmed
from rhfs.io.grid.column import Column
from rhfs.io.grid.encoding import decode_text
from rhfs.io.grid.marks import Marks
from rhfs.io.grid.workbooks import MAX_CELLS, SIGNATURES, TOO_WIDE, Sheet, load_sheets
from rhfs.limits import check_limit
from rhfs.model.operations import Indices

Rows = list[Sequence[Cell]]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
CSV_SUFFIXES = (".csv", ".tsv", ".txt")

_DELIMITERS = "\t;,|"  # On a tie the first wins: commas may be decimal marks.
_HEADINGS = {"job", "stage", "from", "time", "setting", "family"}
# What a spreadsheet would run. Apostrophes in front count, so that adding one can be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")


@dataclass(frozen=True)
class Grid:
    """The cells of one sheet or CSV file, from A1, untrimmed. Rows may differ in length."""

    source: str  # the file and sheet, for messages
    name: str  # the sheet's name, or the file's stem
    rows: Sequence[Sequence[Cell]]
    delimiter: str | None = None
    marks: Marks = field(default_factory=Marks)
    hidden: bool = False
    unread: str | None = None  # why it has no rows, which is an error only if it is needed
    is_turned: bool = False
    _columns: dict[int, Column] = field(default_factory=dict, init=False, repr=False, compare=False)

    def turned(self, top: int) -> "Grid":
        """Its rows from `top` on, as columns. Places stay as the spreadsheet has them."""
        check_limit("cells", len(self.rows) * max(map(len, self.rows)), MAX_CELLS)
        rows = list(zip_longest(*[()] * top, *self.rows[top:]))
        merged = [area[::-1] for area in self.marks.merged]
        marks = Marks([], merged, self.marks.hidden_columns, self.marks.hidden_rows)
        return replace(self, rows=rows, marks=marks, is_turned=True)

    def cell(self, row: int, column: int) -> Cell:
        """A cell as stored; None if it is blank or beyond the end of its row."""
        cells = self.rows[row]
        return None if column >= len(cells) or is_blank(cells[column]) else cells[column]

    @cached_property
    def filled(self) -> list[int]:
        """The rows that show anything."""
        rows = enumerate(zip(self.column(0).given.tolist(), self.rows, strict=True))
        return [row for row, (begins, cells) in rows if begins or not all(map(is_blank, cells))]

    @cached_property
    def widths(self) -> Indices:
        return np.fromiter(map(len, self.rows), np.intp, len(self.rows))

    def column(self, at: int) -> Column:
        """As `cell` gives them."""
        if at not in self._columns:
            # One long row must not make all the others as long.
            most = MAX_CELLS + 2 * int(self.widths.sum())
            with within(self.source):
                check_limit("cells", len(self._columns) * len(self.rows), most)
            is_long = self.widths > at
            rows = self.rows if is_long.all() else compress(self.rows, is_long.tolist())
            column = Column.of(map(itemgetter(at), rows)).without(is_blank)
            codes = np.zeros(len(is_long), np.intp)
            codes[is_long] = column.codes
            self._columns[at] = replace(column, codes=codes)
        return self._columns[at]

    def place(self, row: int, column: int | None = None, heading: Cell = None) -> str:
        """Where a cell is, as a spreadsheet shows it. The arguments count from 0."""
        down, across = (column, row) if self.is_turned else (row, column)
        where = self.source + ("" if down is None else f", row {down + 1}")
        where += "" if across is None else f", column {column_letters(across)}"
        return where if heading is None else f"{where} ({trimmed(as_text(heading)):.40})"

    def lines(self, rows: Sequence[int]) -> str:
        """Some rows as the spreadsheet names them, as in "rows 3, 5"."""
        names = [column_letters(row) if self.is_turned else str(row + 1) for row in rows[:12]]
        noun = ("column" if self.is_turned else "row") + "s" * (len(rows) > 1)
        return f"{noun} {', '.join(names)}" + f" and {len(rows) - 12:,} more" * (len(rows) > 12)


def column_letters(column: int) -> str:
    """A for 0, Z for 25, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def read_grids(path: AnyPath, *, encoding: str | None = None, room: int = 1) -> list[Grid]:
    """The one grid of a CSV file, or a grid for each sheet of a workbook that is not empty.

    A CSV file may have `room` times the usual bytes and cells.
    """
    path = as_path(path)
    is_workbook = path.suffix.lower().strip() in WORKBOOK_SUFFIXES
    data = read_bytes(
        path, files.MAX_WORKBOOK_BYTES if is_workbook else room * files.MAX_TEXT_BYTES
    )
    if is_workbook or data.startswith(SIGNATURES):
        with within(path):
            grids = [_grid(sheet, str(path)) for sheet in load_sheets(data)]
    else:
        grids = [
            _parse_csv(decode_text(data, path, encoding), str(path), path.stem, room * MAX_CELLS)
        ]
    grids = [grid for grid in grids if grid.unread or grid.filled]
    if not grids:
        raise InputError(f"{path}: the file is empty")
    return grids


def _grid(sheet: Sheet, path: str) -> Grid:
    source = f"{path}, sheet {sheet.name!r}"
    unread = f"{path}: sheet {sheet.name!r} {TOO_WIDE}" if sheet.rows is None else None
    return Grid(source, sheet.name, sheet.rows or [], None, sheet.marks, sheet.hidden, unread)


def _parse_csv(text: str, source: str, name: str, most: int) -> Grid:
    declared = re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text, re.I)  # Excel's own hint
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _fit(text, mark))
    text = text[declared.end() :] if declared else text
    with within(source):
        check_limit("cells", text.count(delimiter) + max(map(text.count, "\r\n")), most)
    # A last row of our own shows whether a quotation mark left open has swallowed the rest.
    lines = chain(StringIO(text, newline=""), ["\0"])
    rows: list[tuple[str, ...]] = []  # The garbage collector skips tuples of text.
    try:
        rows += map(
            tuple, csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
        )
    except csv.Error as error:
        raise InputError(f"{source}, row {len(rows) + 1}: it is not CSV ({error})") from None
    if rows.pop() != ("\0",):
        raise InputError(f"{source}, row {len(rows) + 1}: a quotation mark is never closed")
    if "'" in text:
        rows = [tuple(map(_unguarded, row)) if "'" in "".join(row) else row for row in rows]
    widths = [len(row) for row in rows[-20:] if row]
    if widths[1:] and widths[-1] < min(widths[:-1]) and not text.endswith(("\n", "\r")):
        raise InputError(
            f"{source}, row {len(rows)}: the file seems cut short: this row has {widths[-1]}"
            f" of {widths[-2]} cells and no line end"
        )
    return Grid(source, name, rows, delimiter)


def _fit(text: str, delimiter: str) -> tuple[float, int]:
    """How early a delimiter sets a known heading apart, then how many rows it splits alike."""
    lines = StringIO(text[:100_000], newline="")
    rows = list(islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 100))
    split = {number: row for number, row in enumerate(rows) if len(row) > 1}
    headed = (number for number, row in split.items() if _HEADINGS & set(map(folded, row)))
    alike = max(Counter(map(len, split.values())).values(), default=0)
    return -next(headed, math.inf), alike or -(delimiter != ",")


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: AnyPath, rows: Iterable[Sequence[Cell]]) -> None:
    """Write UTF-8 CSV atomically. None and NaN are empty, and numbers keep every digit.

    Text that a spreadsheet would run as a formula gets an apostrophe, which `read_grids` removes.
    """
    known = lru_cache(None, typed=True)(_csv_field)
    text = "".join([",".join(map(known, row)) + "\n" for row in rows])
    if "\0" in text:
        raise InputError(f"{path}: a CSV file cannot hold a name with a NUL character")
    # Excel takes a file without a byte-order mark to be in the local code page.
    write_whole(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _csv_field(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell != cell else as_text(cell)
    text = "'" + cell if _FORMULA.match(cell) else cell
    # The csv module quotes only its own delimiter, but spreadsheets split on the others too.
    return '"' + text.replace('"', '""') + '"' if re.search(r'^ |[",;|\t\r\n]', text) else text
