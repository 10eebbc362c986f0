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


def main(data: bytes, max_cells: int, max_bytes: int, skipped: int) -> None:
    """After the `skipped` sheets, send "sheet" and then "cells" for each; last "end" or "error"."""
    import python_calamine
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    def send(kind: str, value: object) -> None:
        pickler = pickle.Pickler(sys.stdout.buffer)
        pickler.fast = True  # No cell is there twice, so nothing need be remembered.
        pickler.dump((kind, value))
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
    try:
        book = CalamineWorkbook.from_filelike(BytesIO(data))
        cells = 0
        sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        for about in sheets[skipped:]:
            send("sheet", (about.name, about.visible != SheetVisibleEnum.Visible))
            sheet = book.get_sheet_by_name(about.name)
            bottom, right = sheet.end or (0, 0)
            cells += (bottom + 1) * (right + 1)
            if cells > max_cells:
                raise MemoryError
            merged = None  # For .ods, Calamine 0.11 gives None and later releases raise.
            with suppress(getattr(python_calamine, "MergedCellsNotSupported", CalamineError)):
                merged = sheet.merged_cell_ranges
            send("cells", (sheet.to_python(skip_empty_area=False), merged or []))
        send("end", None)
    except CalamineError as error:
        send("error", str(error))


if __name__ == "__main__":
    gc.disable()
    main(*pickle.load(sys.stdin.buffer))
