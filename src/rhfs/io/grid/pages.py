"""Write sheets of cells as a workbook that is fit to print. Text is never a formula or a number."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from io import BytesIO
from textwrap import wrap
from typing import Any

from rhfs.errors import InputError
from rhfs.io.files import AnyPath, write_whole
from rhfs.io.grid.cells import Cell, as_text

_WIDEST = 44  # characters in a column; longer text is wrapped
_SAMPLE = 2000  # rows that decide a column's width and decimals
_A4 = 9
_MARKED = {"font_color": "#A50F15", "bg_color": "#FDECEA"}
_HEADING = {"bold": True, "bottom": 1, "bg_color": "#E8ECF0", "text_wrap": True}
_LENGTHS = {
    False: '[<0.04132][m]" min";[h]" h "mm" min"',
    True: '[<0.04166][m]" min "ss" s";[h]" h "mm" min"',
}


@dataclass(frozen=True)
class Page:
    """A sheet, whose first row has the headings.

    Attributes
    ----------
    title
        What is printed above it. A page with a title is for people: it shows numbers rounded.
    printed
        How many of its columns are printed, if not all.
    hidden, marked
        Columns; and rows that stand out.
    is_form
        Each row is a label and a value, so there is nothing to filter.
    """

    rows: Sequence[Sequence[Cell]]
    title: str | None = None
    printed: int | None = None
    hidden: Collection[int] = ()
    marked: Collection[int] = ()
    is_form: bool = False
    seconds: bool = False  # whether clock times show them


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a double needs up to 17."""

    def __format__(self, spec: str) -> str:
        return as_text(float(self)).upper()


def write_workbook(path: AnyPath, pages: Mapping[str, Page]) -> None:
    """Write an .xlsx file atomically. The sheets' names must be ones that Excel allows."""
    import xlsxwriter

    buffer = BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    style = cache(lambda **look: book.add_format({"valign": "top", **look}))
    for name, page in pages.items():
        sheet = book.add_worksheet(name)
        if not _fill(sheet, page, style):
            raise InputError(
                f"{path}: sheet {name!r} does not fit a workbook, which holds 1,048,576 rows,"
                " 16,384 columns and 32,767 characters in a cell"
            )
        sheet.freeze_panes(1, 0 if page.is_form or page.title is None else 1)
        if page.title is not None:
            _set_up_printing(sheet, page)
    book.close()
    write_whole(path, buffer.getvalue())


def _fill(sheet: Any, page: Page, style: Any) -> bool:
    """Whether it all fits."""
    lines = Counter[int]()  # of each row whose text wraps
    fits = all(_fill_column(sheet, page, style, at, lines) for at in range(len(page.rows[0])))
    for row, count in lines.items():  # Not every spreadsheet works this out as it opens a file.
        sheet.set_row(row, min(15 * count, 400))
    return fits


def _fill_column(sheet: Any, page: Page, style: Any, column: int, lines: Counter[int]) -> bool:
    heading, *cells = (row[column] if column < len(row) else None for row in page.rows)
    width, forms = _layout(page, heading, cells[:_SAMPLE])
    if unprinted := page.printed is not None and column >= page.printed:
        width = max(width, len(as_text(heading)) + 3)  # Or it would make the printed headings tall.
    sheet.set_column(column, column, width, None, {"hidden": column in page.hidden})
    look: dict[str, Any] = {}
    if for_people := page.title is not None:
        counts = any(isinstance(cell, int | float | timedelta) for cell in cells[:_SAMPLE])
        side = "right" if counts and not page.is_form else "left"
        look = {"bottom": 1, "bottom_color": "#DDE1E6", "align": side, "indent": 1}
    if unprinted:
        look["font_color"] = "#7B8794"
    top = style(**look | _HEADING | {"bottom_color": "black", "num_format": "@"})
    failed = _write(sheet, 0, column, heading, top)
    styles: dict[tuple[type, bool], Any] = {}
    for row, cell in enumerate(cells, 1):
        if (kind := (type(cell), row in page.marked)) not in styles:
            form = next((form for base, form in forms if isinstance(cell, base)), "General")
            own = look | (_MARKED if row in page.marked else {})
            styles[kind] = style(**own, num_format=form, text_wrap=form == "@" and for_people)
        if for_people or cell is not None:
            failed |= _write(sheet, row, column, cell, styles[kind])
    for row, cell in enumerate((heading, *cells)) if for_people else ():
        if isinstance(cell, str) and (len(cell) > width - 3 or "\n" in cell):
            count = sum(len(wrap(line, width - 3) or [""]) for line in cell.split("\n"))
            lines[row] = max(lines[row], count)
    return not failed


def _layout(page: Page, heading: Cell, sample: list[Cell]) -> tuple[int, list[tuple[Any, str]]]:
    """A column's width, and the format of each kind of cell in it."""
    exact = page.title is None
    numbers = [cell for cell in sample if isinstance(cell, float) and cell == cell]
    fractions = [abs(number) for number in numbers if not number.is_integer()]
    number = "General" if exact or not fractions else "0.00" if min(fractions) >= 0.1 else "0.0000"
    clock = "ddd " * (not exact) + "yyyy-mm-dd hh:mm" + ":ss" * (exact or page.seconds)
    forms = [(str, "@"), (datetime, clock), (date, "yyyy-mm-dd"), (time, "hh:mm")]
    forms += [(timedelta, _LENGTHS[page.seconds]), (float, number)]

    def length(cell: Cell) -> int:
        if isinstance(cell, float):
            return len(f"{cell:.10g}" if number == "General" else f"{cell:.{len(number) - 2}f}")
        if isinstance(cell, timedelta):
            return len(f"{cell // timedelta(hours=1)} h 00 min")
        return len(clock) - 2 if isinstance(cell, datetime) else len(as_text(cell))

    words = [len(word) + 2 for word in as_text(heading).split()]  # A filter's button takes room.
    longest = max(*map(length, sample), len(as_text(heading)) if exact else 0, *words, 4)
    return min(longest, 2 * _WIDEST if page.is_form else _WIDEST) + 3, forms


def _write(sheet: Any, row: int, column: int, cell: Cell, style: Any) -> bool:
    """Whether it failed to fit."""
    if isinstance(cell, str) and cell:
        if cell.startswith("<r>") and cell.endswith("</r>"):  # XlsxWriter would take it as XML.
            return bool(sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], style))
        return bool(sheet.write_string(row, column, cell, style))
    if cell is None or cell != cell or cell == "":
        return bool(sheet.write_blank(row, column, None, style))
    if isinstance(cell, bool):
        return bool(sheet.write_boolean(row, column, cell, style))
    if isinstance(cell, timedelta):
        return bool(sheet.write_number(row, column, _Exact(cell / timedelta(days=1)), style))
    if isinstance(cell, int | float) or hasattr(cell, "__float__"):
        return bool(sheet.write_number(row, column, _Exact(cell), style))
    if isinstance(cell, time) or (isinstance(cell, date) and cell.year > 1904):
        naive = cell.replace(tzinfo=None) if isinstance(cell, datetime | time) else cell
        return bool(sheet.write_datetime(row, column, naive, style))
    return bool(sheet.write_string(row, column, str(cell), style))


def _set_up_printing(sheet: Any, page: Page) -> None:
    last_row, width = len(page.rows) - 1, len(page.rows[0])
    if not page.is_form:
        sheet.autofilter(0, 0, last_row, width - 1)
        sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.set_margins(0.5, 0.5, 0.85, 0.7)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.print_area(0, 0, last_row, (page.printed or width) - 1)
    title = "".join(filter(str.isprintable, page.title or ""))[:100].replace("&", "&&")
    sheet.set_header(f'&L&13&"-,Bold" {title}')
    sheet.set_footer("&L&9&F&R&9Page &P of &N")
