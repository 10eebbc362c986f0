"""Load xlsx, xlsb, xls and ods workbooks within limits."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from rhfs import _processes
from rhfs.errors import InputError
from rhfs.files import MAX_WORKBOOK_BYTES, damage_reported, open_zip
from rhfs.io.grid.cells import Broken, Cell
from rhfs.io.grid.marks import Marks, in_xls, in_zip, span
from rhfs.limits import check_limit

MAX_CELLS = 10_000_000  # in one file, from A1 to each sheet's last row and column
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # zip (xlsx, ods) and compound file (xls)
TOO_WIDE = (
    f"spans too many cells (the limit is {MAX_CELLS:,}, and less if most are empty);"
    " delete stray cells far from the table"
)
_LAST_ROW, _LAST_COLUMN = 1 << 20, 1 << 14
_MOST_TOO_WIDE = 3  # Each costs a new process.


@dataclass
class Sheet:
    name: str
    hidden: bool
    rows: list[list[Cell]] | None = None  # None if it is TOO_WIDE
    marks: Marks = field(default_factory=Marks)


def load_sheets(data: bytes) -> list[Sheet]:
    if not data.startswith(SIGNATURES):
        raise InputError("it is not a workbook; if it is text, name it .csv")
    if data.startswith(SIGNATURES[0]):
        with damage_reported("a workbook"):
            archive = open_zip(data, MAX_WORKBOOK_BYTES)
        sheets = _all_sheets(data, sum(member.file_size for member in archive.infolist()))
        with damage_reported("a workbook"):
            marks = in_zip(archive)
    else:
        sheets = _all_sheets(data, len(data))
        marks = in_xls(data, [sheet.name for sheet in sheets])
    for sheet in sheets:
        merged, sheet.marks = sheet.marks.merged, marks.get(sheet.name, Marks())
        sheet.marks.merged += merged
        if sheet.rows is not None:
            _put_broken(sheet.rows, sheet.marks)
    return sheets


def _put_broken(rows: list[list[Cell]], marks: Marks) -> None:
    for row, column, shown in marks.broken:
        if 0 <= row < _LAST_ROW and 0 <= column < _LAST_COLUMN:
            rows.extend([] for _ in range(row + 1 - len(rows)))
            check_limit("cells", len(rows) * (column + 1), MAX_CELLS)
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            if rows[row][column] == "" or shown.startswith("="):
                rows[row][column] = Broken(shown)


def _all_sheets(data: bytes, unpacked: int) -> list[Sheet]:
    """A sheet that is too wide ends its process, and another goes on from the next."""
    memory = 256_000_000 + 16 * unpacked  # Beyond what the process has: ample for real cells.
    sheets: list[Sheet] = []
    seen = 0
    while (failure := _load_more(data, memory, sheets)) is not None:
        if not any(sign in failure for sign in ("MemoryError", "memory alloc", "limit exceeded")):
            last_words = failure.rpartition("\n")[2]
            raise InputError(
                f"it is damaged, locked by a password or not a workbook ({last_words:.200})"
            )
        if len(sheets) == seen or sheets[-1].rows is not None:
            raise InputError(f"a sheet {TOO_WIDE}")
        seen = len(sheets)
        if sum(sheet.rows is None for sheet in sheets) > _MOST_TOO_WIDE:
            raise InputError(f"sheet {sheets[-1].name!r} {TOO_WIDE}")
    return sheets


def _load_more(data: bytes, memory: int, sheets: list[Sheet]) -> str | None:
    """Append sheets until the last; or until a failure, whose text is returned."""
    program = Path(__file__).with_name("_workbook_process.py")
    used = sum(len(sheet.rows) * len(sheet.rows[0]) for sheet in sheets if sheet.rows)
    request = (data, MAX_CELLS - used, memory, len(sheets))
    with closing(_processes.conversation(program, request)) as replies:
        for kind, value in replies:
            if kind == "sheet":
                sheets.append(Sheet(*value))
            elif kind == "cells":
                sheets[-1].rows, corners = value
                sheets[-1].marks.merged += (
                    (span(top, bottom), span(left, right))
                    for (top, left), (bottom, right) in corners
                )
            elif kind:
                break
    return None if kind == "end" else str(value)
