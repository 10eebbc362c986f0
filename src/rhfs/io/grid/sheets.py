"""CSV files and workbooks as grids of cells, in and out. Text stays text."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO, StringIO
from itertools import chain, islice
from typing import Any

from rhfs.errors import InputError
from rhfs.io import files
from rhfs.io.faults import within
from rhfs.io.files import AnyPath, as_path, read_bytes, write_whole
from rhfs.io.grid.cells import Cell, as_text, folded, is_blank, trimmed
from rhfs.io.grid.encoding import decode_text
from rhfs.io.grid.workbooks import MAX_CELLS, SIGNATURES, load_sheets
from rhfs.limits import check_limit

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

    def cell(self, row: int, column: int) -> Cell:
        """A cell as stored; None if it is blank or beyond the end of its row."""
        cells = self.rows[row]
        return None if column >= len(cells) or is_blank(cells[column]) else cells[column]

    def place(self, row: int, column: int | None = None, heading: Cell = None) -> str:
        """Where a cell is, as a spreadsheet shows it. The arguments count from 0."""
        where = f"{self.source}, row {row + 1}"
        if column is not None:
            where += f", column {column_letters(column)}"
        return where if heading is None else f"{where} ({trimmed(as_text(heading)):.40})"


def column_letters(column: int) -> str:
    """A for 0, Z for 25, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def read_grids(path: AnyPath, *, encoding: str | None = None) -> list[Grid]:
    """The one grid of a CSV file, or a grid for each sheet of a workbook that is not empty."""
    path = as_path(path)
    is_workbook = path.suffix.lower().strip() in WORKBOOK_SUFFIXES
    data = read_bytes(path, files.MAX_WORKBOOK_BYTES if is_workbook else files.MAX_TEXT_BYTES)
    if is_workbook or data.startswith(SIGNATURES):
        with within(path):
            sheets = load_sheets(data)
        grids = [Grid(f"{path}, sheet {name!r}", name, rows) for name, rows in sheets.items()]
    else:
        grids = [_parse_csv(decode_text(data, path, encoding), str(path), path.stem)]
    grids = [grid for grid in grids if not all(map(is_blank, chain.from_iterable(grid.rows)))]
    if not grids:
        raise InputError(f"{path}: the file is empty")
    return grids


def _parse_csv(text: str, source: str, name: str) -> Grid:
    declared = re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text, re.I)  # Excel's own hint
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _fit(text, mark))
    text = text[declared.end() :] if declared else text
    with within(source):
        check_limit("cells", text.count(delimiter) + max(map(text.count, "\r\n")), MAX_CELLS)
    # A last row of our own shows whether a quotation mark left open has swallowed the rest.
    lines = chain(StringIO(text, newline=""), ["\0"])
    rows: list[list[str]] = []
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " "):
            rows.append([_unguarded(cell) for cell in row] if "'" in "".join(row) else row)
    except csv.Error as error:
        raise InputError(f"{source}, row {len(rows) + 1}: it is not CSV ({error})") from None
    if rows.pop() != ["\0"]:
        raise InputError(f"{source}, row {len(rows) + 1}: a quotation mark is never closed")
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
    text = "".join(",".join(map(_csv_field, row)) + "\n" for row in rows)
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


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a double needs up to 17."""

    def __format__(self, spec: str) -> str:
        return as_text(float(self)).upper()


def write_workbook(path: AnyPath, sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> None:
    """Write an .xlsx file atomically; each sheet's first row is its heading.

    Text is never a formula, a link or a number. Sheet names must be ones that Excel allows.
    """
    import xlsxwriter

    buffer = BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    styles = {
        "heading": book.add_format({"bold": True, "bottom": 1, "num_format": "@"}),
        "text": book.add_format({"num_format": "@"}),
        "clock": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
    }
    for name, rows in sheets.items():
        sheet = book.add_worksheet(name)
        widths: dict[int, int] = {}
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if _write_cell(sheet, row, column, cell, styles):
                    raise InputError(
                        f"{path}: sheet {name!r} does not fit a workbook, which holds 1,048,576"
                        " rows, 16,384 columns and 32,767 characters in a cell"
                    )
                if isinstance(cell, str | datetime):
                    widths[column] = max(widths.get(column, 8), len(str(cell)))
        for column, width in widths.items():
            sheet.set_column(column, column, min(width, 50) + 2)
        sheet.freeze_panes(1, 0)
    book.close()
    write_whole(path, buffer.getvalue())


def _write_cell(sheet: Any, row: int, column: int, cell: Cell, styles: dict[str, Any]) -> Any:
    """XlsxWriter's status: 0 if the cell fits."""
    if cell is None or cell != cell or cell == "":
        return 0
    if isinstance(cell, bool):
        return sheet.write_boolean(row, column, cell)
    if isinstance(cell, int | float) or hasattr(cell, "__float__"):
        return sheet.write_number(row, column, _Exact(cell))
    if isinstance(cell, datetime) and cell.year > 1900:
        return sheet.write_datetime(row, column, cell, styles["clock"])
    text, style = str(cell), styles["text" if row else "heading"]
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would paste this in as XML.
        return sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    return sheet.write_string(row, column, text, style)
