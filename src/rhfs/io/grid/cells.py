"""What one cell holds: a name, a number, a date or a duration. Nothing ambiguous is accepted."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from rhfs.errors import InputError
from rhfs.model.clock import SECOND_TIME, TIME_UNITS, moment_text

Cell = str | float | bool | datetime | date | time | timedelta | None

UNITS = {word: unit for unit in TIME_UNITS for word in (unit, unit[:-1])} | {
    **dict.fromkeys(("s", "sec", "secs"), "seconds"),
    **dict.fromkeys(("min", "mins"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs"), "hours"),
    "d": "days",
}
FLAGS = dict.fromkeys(("yes", "true", "y", "1"), True)
FLAGS |= dict.fromkeys(("no", "false", "n", "0"), False)
# What stands for "none".
DASHES = frozenset(("-", "--", "---", "\u2013", "\u2014", "\u2212", "n/a", "N/A", "00.00.0000"))

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_CLOCK = r"(?:[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d{1,2})\2(\d{1,2})" + _CLOCK, re.I)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|(?<!-)[2-9]\d)" + _CLOCK, re.I)
_DAY_MONTH = re.compile(r"(\d{1,2})([-. ]+)([a-z]{3,9})[-., ]+(\d{4})" + _CLOCK, re.I)
_MONTH_DAY = re.compile(r"([a-z]{3,9})([-. ]+)(\d{1,2})[-, ]+(\d{4})" + _CLOCK, re.I)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ T]?(\d\d):?(\d\d)(?::?(\d\d))?)?")
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[., ]+", re.I)
_TERM = re.compile(rf"(\d{{1,9}}(?:[.,]\d{{1,2}})?) ?({'|'.join(UNITS)})(?![a-z])\.? ?", re.I)
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")
_ISO_DURATION = re.compile(r"PT(\d{1,6})H(\d\d?)M(\d\d?)(?:\.0*)?S")  # from 24 h on, in .ods
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_LONGEST = 400  # characters of a number or date


class Broken(str):
    """What stands for a cell that shows an error, or for a formula that has no stored result."""

    @property
    def problem(self) -> str:
        if self.startswith("="):
            return f"the formula {self:.40} has no result; open the file in a spreadsheet, and save"
        return f"the cell shows the error {self:.40}; mend its formula, or type the value"


@dataclass(frozen=True)
class Notation:
    """How one table writes numbers and dates, as far as its unambiguous cells show."""

    decimal: str | None = "."
    thousands: str | None = None
    day_first: bool | None = None
    doubtful: str | None = None  # A number such as 1.234, if nothing shows that it is a fraction.

    @classmethod
    def of(cls, cells: Iterable[Cell], delimiter: str | None = None) -> "Notation":
        """The notation of these cells, from a CSV file with this delimiter or from a sheet."""
        decimals, thousands, orders, either = set(), set(), set(), {}
        for text in map(_tidy, {cell for cell in cells if isinstance(cell, str)}):
            if match := _EITHER.fullmatch(text):
                either[text] = match[1]
            elif _PLAIN.fullmatch(text):
                decimals |= {".", ","} & set(text)
            elif (match := _GROUPED.fullmatch(text)) and match[2]:
                thousands.add(match[1])
                decimals.add(match[2])
            elif (match := _YEAR_LAST.fullmatch(text)) and match[2] != ".":
                orders |= {part == 1 for part in (1, 3) if int(match[part]) > 12}
        assumed = set() if decimals or delimiter == "," else {"," if delimiter == ";" else "."}
        decimals = decimals or assumed or {"."}
        doubtful = min((text for text, mark in either.items() if mark in assumed), default=None)
        return cls(
            decimals.pop() if len(decimals) == 1 else "." if delimiter == "," else None,
            thousands.pop() if len(thousands) == 1 else None,
            orders.pop() if len(orders) == 1 else None,
            doubtful,
        )


STANDARD = Notation()


def is_blank(cell: Cell) -> bool:
    """Whether a cell shows nothing."""
    return cell is None or (isinstance(cell, str) and not cell[:1].isalnum() and not trimmed(cell))


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip() in DASHES


def trimmed(text: str) -> str:
    """Text without the spaces around it, invisible ones included."""
    return text.strip().strip("\u200b\ufeff").strip()


def as_text(cell: Cell) -> str:
    """A cell as typed: spreadsheets store the job 12 as 12.0."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return "" if cell is None else str(cell)


def folded(cell: Cell) -> str:
    """A heading or name without its letter case, stray spaces, hyphens and underscores."""
    text = unicodedata.normalize("NFKC", trimmed(as_text(cell))).casefold()
    return " ".join(text.replace("_", " ").replace("-", " ").split())


def as_number(cell: Cell, notation: Notation = STANDARD) -> float:
    """A finite number, perhaps stored as text."""
    if isinstance(cell, str):
        number = _parse_number(_tidy(cell), notation)
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        number = float(cell) if abs(cell) < 1e308 else None
    else:
        number = None
    if number is None or not math.isfinite(number):
        raise _unexpected("a number", cell)
    return number


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell is a number or a duration in some notation."""
    if isinstance(cell, str):
        text = _tidy(cell)
        if _PLAIN.fullmatch(text) or _GROUPED.fullmatch(text):
            return True
    elif isinstance(cell, int | float):
        return not isinstance(cell, bool)
    return as_duration(cell) is not None


def is_plain_number(form: str, notation: Notation) -> bool:
    """Whether all cells of this form are numbers as they stand, but for a decimal comma."""
    is_sure = not (either := _EITHER.fullmatch(form)) or either[1] == notation.decimal
    return is_sure and form == _tidy(form) and bool(_PLAIN.fullmatch(form))


def date_parts(form: str, notation: Notation) -> list[tuple[int, int]]:
    """Where all cells of this form have their year, month, day, hour, minute and second, if so."""
    match = _YEAR_FIRST.fullmatch(form) or _YEAR_LAST.fullmatch(form)
    if not match or match[8] or match[9] or not form.isascii() or len(form) > _LONGEST:
        return []
    day_first = match[2] == "." or notation.day_first
    order = (1, 3, 4) if match.re is _YEAR_FIRST else (4, 3, 1) if day_first else (4, 1, 3)
    is_known = match.re is _YEAR_FIRST or day_first is not None
    return [match.span(part) for part in (*order, 5, 6, 7) if is_known]


def tells_by_digits(form: Cell) -> bool:
    """Whether what a cell shows of its table's notation depends on its digits."""
    text = _tidy(form) if isinstance(form, str) else ""
    return bool(_GROUPED.fullmatch(text) or ((day := _YEAR_LAST.fullmatch(text)) and day[2] != "."))


def looks_dated(cell: Cell) -> bool:
    """Whether a cell is a date in some notation."""
    if isinstance(cell, str):
        forms = (_YEAR_FIRST, _YEAR_LAST, _DAY_MONTH, _MONTH_DAY)
        return any(form.fullmatch(_date_text(cell)) for form in forms)
    return isinstance(cell, date) and as_duration(cell) is None


def compact_year(cell: Cell) -> int | None:
    """The year of a cell such as 20270301, or 202703011430, if it is in the calendar."""
    if _COMPACT.fullmatch(_tidy(as_text(cell))):
        with suppress(InputError):
            return as_datetime(cell).year
    return None


def as_duration(cell: Cell) -> timedelta | None:
    """The length of a cell such as 1:30 or "1 h 30 min", or None if it is something else."""
    if isinstance(cell, str):
        text = _tidy(cell)
        if match := _DURATION.fullmatch(text) or _ISO_DURATION.fullmatch(text):
            hours, minutes, seconds = map(int, match.groups("0"))
            return timedelta(hours=hours, minutes=minutes, seconds=seconds)
        if not _TERM.match(text) or _TERM.sub("", text, count=4):
            return None
        terms = (
            float(number.replace(",", ".")) * TIME_UNITS[UNITS[unit.lower()]].total_seconds()
            for number, unit in _TERM.findall(text)
        )
        return timedelta(seconds=min(sum(terms), 1e13))
    if isinstance(cell, time):
        return datetime.combine(date.min, cell, None) - datetime.min
    if isinstance(cell, date) and cell.year in (1900, 1904):
        # Shown as h:mm, 26 hours are a moment on a workbook's first days, with a false 29 February.
        moment = as_datetime(cell)
        leap = cell.year == 1900 and cell.month > 2
        return moment - datetime(cell.year, 1, 1) + timedelta((cell.year == 1900) + leap)
    return cell if isinstance(cell, timedelta) else None


def as_headed(cell: Cell, unit: str | None) -> Cell:
    """Under a heading in minutes, 24:30 is minutes and seconds."""
    if unit not in ("minutes", "seconds"):
        return cell
    if isinstance(cell, str):
        match = ":" in cell and _DURATION.fullmatch(_tidy(cell))
        return (
            timedelta(minutes=int(match[1]), seconds=int(match[2]))
            if match and not match[3]
            else cell
        )
    length = as_duration(cell)
    if length is not None and length >= timedelta(hours=1) and not length.seconds % 60:
        raise InputError(
            f"the cell holds {length / timedelta(hours=1):.4g} hours, but its heading says {unit};"
            " a spreadsheet takes 24:30 for hours, so type 0:24:30, or head the column (h:mm)"
        )
    return cell


def clock_cell(moment: datetime | None) -> datetime | str | None:
    """As text with a mark, if the clocks have gone back and show this time for the second time."""
    return moment_text(moment) if moment and moment.fold else moment


def as_datetime(cell: Cell, notation: Notation = STANDARD) -> datetime:
    """A clock time without a time zone. A date alone means 00:00."""
    if isinstance(cell, str) and cell.rstrip().endswith(SECOND_TIME):
        return as_datetime(cell.rstrip().removesuffix(SECOND_TIME), notation).replace(fold=1)
    if isinstance(cell, datetime):
        if cell.tzinfo is not None:
            raise InputError(f"{cell} has a time zone; give the shop's local time")
        return datetime.combine(cell.date(), cell.time())
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    text = _date_text(as_text(cell))
    if match := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*match.groups("00")).removesuffix(" 00:00:00")
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = int(match[1]), int(match[3]), int(match[4])
        elif match := _YEAR_LAST.fullmatch(text):
            year = int(match[4].rjust(3, "0").rjust(4, "2"))
            day, month = _day_and_month(match, year, notation)
        elif match := _DAY_MONTH.fullmatch(text):
            year, month, day = int(match[4]), _month(match[3]), int(match[1])
        elif match := _MONTH_DAY.fullmatch(text):
            year, month, day = int(match[4]), _month(match[1]), int(match[3])
        else:
            raise _unexpected("a local date such as 2027-03-01 or 2027-03-01 14:30", cell)
        hour, minute, second = (int(part) for part in match.groups("0")[4:7])
        if match[9] and hour <= 12:
            hour = hour % 12 + 12 * (match[9].lower() == "pm")
        microsecond = int((match[8] or "").ljust(6, "0")[:6])
        if (hour, minute, second, microsecond) == (24, 0, 0, 0):
            return datetime(year, month, day) + timedelta(days=1)
        return datetime(year, month, day, hour, minute, second, microsecond)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a date in the calendar") from None


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", trimmed(text)).replace("\u2212", "-")
    return text.strip() if len(text) <= _LONGEST else ""


def _date_text(text: str) -> str:
    text = _tidy(text)
    return text[weekday.end() :] if (weekday := _WEEKDAY.match(text)) else text


def _unexpected(wanted: str, cell: Cell) -> InputError:
    found = "an empty cell" if is_blank(cell) else f"{as_text(cell)!r:.60}"
    return InputError(f"expected {wanted}, not {found}")


def _parse_number(text: str, notation: Notation) -> float | None:
    if (match := _EITHER.fullmatch(text)) and match[1] != notation.decimal:
        whole = text.replace(match[1], "")
        if match[1] != notation.thousands:
            raise InputError(f"{text!r} is ambiguous; write {whole}, or {text}0 for the fraction")
        return float(whole)
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if match := _GROUPED.fullmatch(text):
        return float(text.replace(match[1], "").replace(",", "."))
    return None


def _day_and_month(match: re.Match[str], year: int, notation: Notation) -> tuple[int, int]:
    first, second = int(match[1]), int(match[3])
    if match[2] == "." or first > 12 or first == second:
        return first, second
    if second > 12:
        return second, first
    if notation.day_first is None:
        raise InputError(
            f"{match[0]!r} is ambiguous; write {year}-{second:02}-{first:02}"
            f" or {year}-{first:02}-{second:02} (year, month, day), or give the setting date order"
        )
    return (first, second) if notation.day_first else (second, first)


def _month(name: str) -> int:
    return [month.startswith(name.lower()) for month in _MONTHS].index(True) + 1


OPERATION_NUMBER = re.compile(r"\s*(?:[^\W\d]{1,4}[ .-]?)?(\d{1,18}(?:[.,]\d+)?)\s*", re.A)


def as_operation_number(cell: Cell) -> float:
    """As in 10, 0010 or OP10."""
    match = OPERATION_NUMBER.fullmatch(as_text(cell))
    return float(match[1].replace(",", ".")) if match else as_number(cell)
