"""Load xlsx, xls and ods workbooks within limits."""

from contextlib import closing
from pathlib import Path

from rhfs import _processes
from rhfs.errors import InputError
from rhfs.io.files import MAX_WORKBOOK_BYTES, damage_reported, open_zip
from rhfs.io.grid import broken_cells
from rhfs.io.grid.cells import Cell
from rhfs.limits import check_limit

MAX_CELLS = 10_000_000  # in one file, from A1 to each sheet's last row and column
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # zip (xlsx, ods) and compound file (xls)
_LAST_ROW, _LAST_COLUMN = 1 << 20, 1 << 14

Sheets = dict[str, list[list[Cell]]]


def load_sheets(data: bytes) -> Sheets:
    """The rows of each sheet, by name."""
    if not data.startswith(SIGNATURES):
        raise InputError("it is not a workbook; if it is text, name it .csv")
    if not data.startswith(SIGNATURES[0]):
        sheets = _run_calamine(data, len(data))
        return _marked(sheets, broken_cells.in_xls(data, list(sheets)))
    with damage_reported("a workbook"):
        archive = open_zip(data, MAX_WORKBOOK_BYTES)
    sheets = _run_calamine(data, sum(member.file_size for member in archive.infolist()))
    with damage_reported("a workbook"):
        return _marked(sheets, broken_cells.in_zip(archive))


def _marked(sheets: Sheets, broken: broken_cells.Broken) -> Sheets:
    for name, row, column, shown in broken:
        rows = sheets.get(name, [])
        if 0 <= row < _LAST_ROW and 0 <= column < _LAST_COLUMN:
            rows.extend([] for _ in range(row + 1 - len(rows)))
            check_limit("cells", len(rows) * (column + 1), MAX_CELLS)
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            if rows[row][column] == "":
                rows[row][column] = shown
    return sheets


def _run_calamine(data: bytes, unpacked: int) -> Sheets:
    memory = 256_000_000 + 16 * unpacked  # The interpreter, and ample room for real cells.
    program = Path(__file__).with_name("_workbook_process.py")
    sheets: Sheets = {}
    name = None
    with closing(_processes.conversation(program, (data, MAX_CELLS, memory))) as replies:
        for kind, value in replies:
            if kind == "sheet":
                name = value
            elif kind == "rows":
                sheets[str(name)] = value
            elif kind == "end":
                return sheets
            elif kind:
                break
    if any(sign in value for sign in ("MemoryError", "memory allocation", "limit exceeded")):
        raise InputError(
            f"{'a sheet' if name is None else f'sheet {name!r}'} spans too many cells (the limit is"
            f" {MAX_CELLS:,}, and less if most are empty); delete stray cells far from the table"
        )
    last_words = value.rpartition("\n")[2]
    raise InputError(f"it is damaged, locked by a password or not a workbook ({last_words:.200})")
