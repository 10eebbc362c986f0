"""A program that reads a workbook from standard input and pickles its sheets to standard output.

Calamine allocates the whole rectangle that a sheet's cells span, and aborts the process if it
cannot. Here that harms nobody, and a memory cap makes it happen before the memory is taken.
"""

import gc
import pickle
import sys
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

_AS_THEY_ARE = {float, bool}


def main(data: bytes, max_cells: int, max_bytes: int, skipped: int) -> None:
    """After the `skipped` sheets, send "sheet" and then "cells" for each; last "end" or "error"."""
    import python_calamine
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def send(kind: str, value: object) -> None:
        pickle.dump((kind, value), sys.stdout.buffer)
        sys.stdout.buffer.flush()

    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):  # A large locale archive, say, is mapped already.
            max_bytes += (
                int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            )
        with suppress(ValueError, OSError):  # A lower cap is in force, or the system has none.
            resource.setrlimit(resource.RLIMIT_AS, (max_bytes, max_bytes))
    # Calamine would parse a sheet again for its merged ranges; `marks.py` finds a zip file's.
    is_xls, is_newer = not data.startswith(b"PK"), hasattr(python_calamine, "MergedCellsNotLoaded")
    options = {"load_merged_cells": is_xls} if is_newer else {}
    try:
        book = CalamineWorkbook.from_filelike(BytesIO(data))
        cells = 0
        sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        for about in sheets[skipped:]:
            send("sheet", (about.name, about.visible != SheetVisibleEnum.Visible))
            sheet = book.get_sheet_by_name(about.name, **options)
            bottom, right = sheet.end or (0, 0)
            cells += (bottom + 1) * (right + 1)
            if cells > max_cells:
                raise MemoryError
            merged = sheet.merged_cell_ranges if is_xls else None
            # Equal texts and dates become one object, which is pickled once.
            rows, share = sheet.to_python(skip_empty_area=False), dict[object, Any]().setdefault
            for row in rows:
                row[:] = [each if type(each) in _AS_THEY_ARE else share(each, each) for each in row]
            send("cells", (rows, merged or []))
        send("end", None)
    except CalamineError as error:
        send("error", str(error))


if __name__ == "__main__":
    gc.disable()
    main(*pickle.load(sys.stdin.buffer))
