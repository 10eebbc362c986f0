"""Write sheets of cells as a workbook that is fit to print. Text is never a formula or a number."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from io import BytesIO
from textwrap import wrap
from types import NoneType
from typing import Any

from rhfs.errors import InputError
from rhfs.files import AnyPath, write_whole
from rhfs.io.grid.cells import Cell, as_text
from rhfs.io.grid.sheet_data import SheetData, Stored, completed

_WIDEST = 44  # characters in a column; longer text is wrapped
_SAMPLE = 2000  # rows that decide a column's width and decimals
_LONGEST_HEADER = 255
_A4 = 9
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_DAY, _DAY_ZERO = timedelta(days=1), datetime(1899, 12, 30)
_FIRST_YEAR = 1905  # Spreadsheets disagree on earlier dates, so those are written as text.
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
    title, subtitle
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
    subtitle: str = ""


def write_workbook(path: AnyPath, pages: Mapping[str, Page]) -> None:
    """Write an .xlsx file atomically. The sheets' names must be ones that Excel allows."""
    import xlsxwriter

    buffer = BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    style = cache(lambda **look: book.add_format({"valign": "top", **look}))
    sheets = [SheetData(book.add_worksheet(name)) for name in pages]
    for data, (name, page) in zip(sheets, pages.items(), strict=True):
        if not _fill(data, page, style):
            raise InputError(
                f"{path}: sheet {name!r} does not fit a workbook, which holds {_MOST_ROWS:,} rows,"
                f" {_MOST_COLUMNS:,} columns and {_LONGEST_TEXT:,} characters in a cell"
            )
        data.sheet.freeze_panes(1, 0 if page.is_form or page.title is None else 1)
        if page.title is not None:
            _set_up_printing(data.sheet, page)
    book.close()
    write_whole(path, completed(buffer, sheets))


def _fill(data: SheetData, page: Page, style: Any) -> bool:
    """Whether it all fits."""
    if len(page.rows) > _MOST_ROWS or len(page.rows[0]) > _MOST_COLUMNS:
        return False
    return all(_fill_column(data, page, style, at) for at in range(len(page.rows[0])))


def _fill_column(data: SheetData, page: Page, style: Any, column: int) -> bool:
    heading, *cells = [row[column] if column < len(row) else None for row in page.rows]
    values = list(map(_stored, (heading, *cells)))
    texts = {value for value in values if isinstance(value, str)}
    if any(len(text) > _LONGEST_TEXT for text in texts):
        return False
    width, forms = _layout(page, heading, cells[:_SAMPLE])
    if unprinted := page.printed is not None and column >= page.printed:
        width = max(width, len(as_text(heading)) + 3)  # Or it would make the printed headings tall.
    data.sheet.set_column(column, column, width, None, {"hidden": column in page.hidden})
    look: dict[str, Any] = {}
    if for_people := page.title is not None:
        counts = any(isinstance(cell, int | float | timedelta) for cell in cells[:_SAMPLE])
        side = "right" if counts and not page.is_form else "left"
        look = {"bottom": 1, "bottom_color": "#DDE1E6", "align": side, "indent": 1}
        _make_room(data, values, texts, width - 3)
    if unprinted:
        look["font_color"] = "#7B8794"

    @cache
    def style_of(kind: type, marked: bool) -> Any:
        if kind is NoneType and not for_people:
            return None
        form = next((form for base, form in forms if issubclass(kind, base)), "General")
        own = look | (_MARKED if marked else {})
        return style(**own, num_format=form, text_wrap=form == "@" and for_people)

    top = style(**look | _HEADING | {"bottom_color": "black", "num_format": "@"})
    kinds: Iterable[type] = map(type, cells)
    below = [style_of(kind, row in page.marked) for row, kind in enumerate(kinds, 1)]
    data.add_column(values, [top, *below])
    return True


def _make_room(data: SheetData, values: list[Stored], texts: set[str], width: int) -> None:
    """Give each row as many lines as its text wraps to."""
    lines: dict[Stored, int] = {
        text: sum(len(wrap(line, width) or [""]) for line in text.split("\n"))
        for text in texts
        if len(text) > width or "\n" in text
    }
    for row, value in enumerate(values):
        if value in lines:
            data.lines[row] = max(data.lines[row], lines[value])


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


def _stored(cell: Cell) -> Stored:
    """What a sheet holds for the cell: a date or a length of time is a number of days."""
    if isinstance(cell, str):
        return cell or None
    if cell is None or isinstance(cell, bool):
        return cell
    if hasattr(cell, "__float__"):
        number = float(cell)
        return number if math.isfinite(number) else None if math.isnan(number) else str(number)
    if cell != cell:
        return None
    if isinstance(cell, time):
        cell = datetime.combine(_DAY_ZERO, cell, None) - _DAY_ZERO
    elif isinstance(cell, date) and cell.year >= _FIRST_YEAR:
        hour = cell.time() if isinstance(cell, datetime) else time()
        cell = datetime.combine(cell, hour) - _DAY_ZERO
    return cell / _DAY if isinstance(cell, timedelta) else str(cell)


def _set_up_printing(sheet: Any, page: Page) -> None:
    last_row, width = len(page.rows) - 1, len(page.rows[0])
    if not page.is_form:
        sheet.autofilter(0, 0, last_row, width - 1)
        sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.set_margins(0.5, 0.5, 0.95, 0.7)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.print_area(0, 0, last_row, (page.printed or width) - 1)
    # XlsxWriter takes "&&G" for a picture and _x0020_ for a code, unless a font size parts them.
    title = "".join(filter(str.isprintable, page.title or ""))[:100]
    below = f'\n&10&"-,Regular" {page.subtitle}' * bool(page.subtitle)
    cuts = (title[:end].replace("&", "&&") for end in range(len(title), -1, -1))
    parted = (re.sub(r"(&&(?=[G\[])|_(?=x[0-9A-Fa-f]{4}_))", r"\1&13", cut) for cut in cuts)
    headers = (f'&L&13&"-,Bold" {each}{below}' for each in parted)
    sheet.set_header(next(each for each in headers if len(each) <= _LONGEST_HEADER))
    sheet.set_footer("&L&9&F&R&9Page &P of &N")
