"""A column of moments: numbers, dates, or dates that look like numbers."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cache
from itertools import filterfalse

from rhfs.errors import InputError
from rhfs.io.faults import warn
from rhfs.io.grid.cells import Cell, as_datetime, as_number, as_text, compact_year, looks_numeric
from rhfs.io.grid.table import Table
from rhfs.io.instances.draft import Draft

_SERIAL_ZERO = datetime(1899, 12, 30).toordinal()  # day 0 of spreadsheets
_NO_DATE = re.compile(r"0+|99991231\d*")  # as ERP systems write it
_YEARS = 20  # A compact date is this near the start.


def dates_of(draft: Draft, table: Table, key: str) -> Callable[[Cell], Cell]:
    """What turns the column's cells into dates, if all its numbers are like 20270301."""
    start, source = draft.settings.start, table.place(table.header, key)
    column = table.column(key)
    column = column[column.where(looks_numeric)]
    numbers, texts = column.distinct(), column.map(lambda cell: as_text(cell).strip()).tolist()
    texts = [*filterfalse(_NO_DATE.fullmatch, texts)]
    if not texts or table.unit(key):
        return _same
    if all(text.isdecimal() and len(text) in (8, 12, 14) for text in texts):
        years = [year for year in map(cache(compact_year), texts) if year]
        if 2 * len(years) > len(texts) and all(
            abs(year - start.year) <= _YEARS if start else year >= 2000 for year in years
        ):
            warn(
                f"{source}: {texts[0]} and the like were read as dates; if they are times, put"
                " their unit in the heading"
            )
            return _as_date
    if start and all(_near(cell, table, start) for cell in numbers):
        warn(
            f"{source}: these were read as {draft.settings.time_unit} after the start, but look"
            " like a spreadsheet's day numbers or short dates; if so, format them as dates"
        )
    return _same


def _same(cell: Cell) -> Cell:
    return cell


def _as_date(cell: Cell) -> Cell:
    if not looks_numeric(cell):
        return cell
    if _NO_DATE.fullmatch(text := as_text(cell).strip()):
        return None
    return as_datetime(text).date() if len(text) == 8 else as_datetime(text)


def _near(cell: Cell, table: Table, start: datetime) -> bool:
    """Whether a number could be a date near the start, in some other way of writing one."""
    with suppress(InputError):
        number = as_number(cell, table.notation)
        if abs(number - start.toordinal() + _SERIAL_ZERO) < 1000:
            return True
        for form, digits in (("%y%m%d", 6), ("%d%m%Y", 8), ("%m%d%Y", 8)):
            with suppress(ValueError):
                text = as_text(number).zfill(digits)
                if len(text) == digits and abs(datetime.strptime(text, form) - start).days < 400:
                    return True
    return False
