"""The settings table, and the reading of times and dates that depends on it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

from rhfs import limits
from rhfs.errors import InputError
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import (
    FLAGS,
    STANDARD,
    UNITS,
    Broken,
    Cell,
    Notation,
    as_datetime,
    as_duration,
    as_number,
    as_text,
    folded,
    is_blank,
    looks_numeric,
    trimmed,
)
from rhfs.io.grid.headings import as_pairs
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import whole
from rhfs.model.clock import DAY, TIME_UNITS, Clock, as_zone, make_clock
from rhfs.model.days import seconds_of
from rhfs.model.provenance import AS_PLANNED, UNREPORTED

_DATE_ORDERS = {"day first": True, "month first": False}
_CONVENTIONS = {"waits for the job": False, "anticipatory": True}
_CONVENTIONS |= dict.fromkeys(("waits", "wait", "waits for job", "non anticipatory"), False)


@dataclass(frozen=True)
class Settings:
    """What the settings table may say."""

    name: str = ""
    learning_index: float = 0.0
    anticipatory: bool = False
    reset_each_pass: bool = False
    start: datetime | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    now: float | None = None
    passes: int = 1  # at least
    trim_names: bool = True
    due_time: timedelta | None = None  # since midnight
    jobs_in: str | None = None  # "rows" or "columns"
    times_per: str | None = None  # "lot" or "unit"
    unreported: str = AS_PLANNED
    setups_by: str | None = None  # "family" or "operation"
    day_first: bool | None = None
    totals: bool = True  # whether rows may be totals
    finished: tuple[str, ...] = ()  # statuses, besides the usual ones
    columns: tuple[tuple[str, str], ...] = ()
    now_cell: tuple[Cell, Notation] | None = None  # It becomes `now` once the clock is settled.

    @property
    def clock(self) -> Clock | None:
        return make_clock(self.start, self.time_unit, self.time_zone)

    def time(self, cell: Cell, notation: Notation, unit: str | None = None) -> float:
        """A processing or setup time. `unit` is that of a number, if it is not the shop's."""
        length = as_duration(cell)
        if length is None:
            return self._converted(amount(cell, notation), unit)
        if self.time_unit is None:
            raise InputError(f"the duration {as_text(cell)} needs a time unit (--time-unit)")
        return amount(length / TIME_UNITS[self.time_unit], notation)

    def moment(
        self, cell: Cell, notation: Notation, unit: str | None = None, *, past: bool
    ) -> float:
        """A moment, as a time since the start. Only some may lie in the `past`."""
        if (length := as_duration(cell)) is not None:
            if length < TIME_UNITS["days"] and ":" in as_text(cell):  # It may be a time of day.
                raise InputError(f"{as_text(cell)} has no date; give a number, or a date and time")
            return self.time(cell, notation)
        if looks_numeric(cell):
            number = amount(cell, notation, low=-limits.MAX_VALUE if past else 0)
            return self._converted(number, unit)
        when = as_datetime(cell, notation)
        if (clock := self.clock) is None:
            needs = "--start DATE" + " --time-unit UNIT" * (self.time_unit is None)
            raise InputError(
                f"a calendar date needs a start and a time unit (settings, or {needs})"
            )
        elapsed = clock.midnight(when) if when.time() == time() else clock.time(when)
        return elapsed if past else max(elapsed, 0.0)

    def _converted(self, number: float, unit: str | None) -> float:
        if unit is None or self.time_unit is None:
            return number
        theirs, ours = (TIME_UNITS[each].total_seconds() for each in (unit, self.time_unit))
        return float(f"{number * theirs / ours:.15g}")  # 1.1 hours are 66 minutes, to the bit.


def day_alone(cell: Cell, notation: Notation) -> date | None:
    """The day of a date that has no time. A workbook cannot tell that from its midnight."""
    if looks_numeric(cell) or (isinstance(cell, str) and ":" in cell):
        return None
    when = as_datetime(cell, notation)
    return when.date() if when.time() == time() else None


def amount(cell: Cell, notation: Notation, low: float = 0.0) -> float:
    """A time or weight within the limits."""
    number = as_number(cell, notation)
    if abs(number) > limits.MAX_VALUE:
        raise InputError(f"{number:g} is beyond the limit of {limits.MAX_VALUE:g}")
    if number < low:
        raise InputError(f"{as_text(number)} must not be negative")
    return number


def read_settings(grid: Grid | None, given: Iterable[tuple[str, Any]], faults: Faults) -> Settings:
    """The settings of a table, if there is one. Those `given` by name win."""
    values = _read_grid(grid, faults) if grid else {}
    for key, cell in given:
        if cell is not None:
            with faults.at(str(key)):
                _put(values, key, cell, STANDARD, again=True)
    settings = Settings(**values)
    return replace(settings, name=trimmed(settings.name)) if settings.trim_names else settings


def with_clock(settings: Settings, source: str, faults: Faults) -> Settings:
    """Check the settings of the clock, and read `now` by it."""
    if settings.start and not settings.time_unit and not faults.count:
        faults.add(source, "a start needs a time unit (--time-unit)")
    if settings.time_zone and not settings.start and not faults.count:
        faults.add(source, "a time zone needs a start")
    if clock := settings.clock:
        with faults.at(f"{source}, start"):
            clock.time(clock.start)
    if settings.now_cell:
        with faults.at(f"{source}, now"):
            return replace(settings, now=settings.moment(*settings.now_cell, past=False))
    return settings


def _put(values: dict[str, Any], key: Cell, cell: Any, notation: Notation, *, again: bool) -> None:
    if folded(key) not in _SETTINGS:
        raise InputError(f"unknown setting {key!r:.60}; known are {listing(_SETTINGS)}")
    if isinstance(cell, Broken):
        raise InputError(cell.problem)
    field, parse = _SETTINGS[folded(key)]
    if is_blank(cell):
        return
    if field == "columns":
        values[field] = (*values.get(field, ()), *as_pairs(cell))
    elif field in values and not again:
        raise InputError("this setting was given before, perhaps by another name")
    else:
        values[field] = parse(cell, notation)


def _read_grid(grid: Grid, faults: Faults) -> dict[str, Any]:
    if grid.unread:
        raise InputError(grid.unread)
    if grid.hidden:
        warn(f"{grid.source}: this sheet is hidden, and was read all the same")
    values: dict[str, Any] = {}
    entries = _entries(grid)
    others = (grid.cell(row, column) for key, row, column in entries if folded(key) != "name")
    notation = Notation.of(others, grid.delimiter)
    for key, row, column in entries:
        with faults.at(grid.place(row, column, key if folded(key) in _SETTINGS else None)):
            _put(values, key, grid.cell(row, column), notation, again=False)
    return values


def _entries(grid: Grid) -> list[tuple[Cell, int, int]]:
    """Each setting's name, and its value's row and column. Settings run down, or across."""
    filled = [
        (row, columns)
        for row, cells in enumerate(grid.rows)
        if (columns := [column for column, cell in enumerate(cells) if not is_blank(cell)])
    ]
    words = [[folded(grid.rows[row][column]) for column in columns] for row, columns in filled]
    body = filled
    for number, line in enumerate(words):
        if "value" in line and len(line) > 1 and line[0] not in _SETTINGS.keys() - {"name"}:
            columns = list(filled[number][1])
            value = columns.pop(line.index("value"))
            if columns[1:]:
                warn(f"{grid.source}: ignored all columns but the settings and their values")
            rows = [row for row, _ in filled[number + 1 :]]
            return [(grid.cell(row, columns[0]), row, value) for row in rows]
        if len(line) > 1 and set(line) <= _SETTINGS.keys() and len(filled) == number + 2:
            row, columns = filled[number]
            return [(grid.rows[row][column], filled[-1][0], column) for column in columns]
        if line[0] in _SETTINGS:
            break
        if len(line) == 1 and len(body) == len(filled) - number > 1:  # a title
            body = body[1:]
    if any(columns[-1] > columns[0] + 1 for _, columns in body):
        warn(f"{grid.source}: ignored the cells to the right of the values")
    return [(grid.rows[row][columns[0]], row, columns[0] + 1) for row, columns in body]


def _choice(options: Mapping[str, object], wanted: str) -> Callable[[Cell, Notation], object]:
    def parse(cell: Cell, _: Notation) -> object:
        if folded(cell) not in options:
            raise InputError(f"expected {wanted}, not {as_text(cell)!r:.60}")
        return options[folded(cell)]

    return parse


def _rate(cell: Cell, notation: Notation) -> float:
    """Eq. 2: the index is the base-2 logarithm of the rate."""
    text = trimmed(as_text(cell))
    rate = as_number(text.removesuffix("%"), notation) if isinstance(cell, str) else as_number(cell)
    rate = rate / 100 if text.endswith("%") or rate >= 50 else rate
    if not 0.5 <= rate <= 1:
        raise InputError(f"a learning rate must be from 50% to 100%, not {text:.40}")
    return math.log2(rate)


def learning_index(cell: Cell, notation: Notation) -> float:
    index = as_number(cell, notation)
    if not -1 <= index <= 0:
        raise InputError(f"a learning index must be from -1 to 0, not {index:g}")
    return index


def _rate_or_index(cell: Cell, notation: Notation) -> float:
    is_index = looks_numeric(cell) and as_number(cell, notation) <= 0
    return learning_index(cell, notation) if is_index else _rate(cell, notation)


def _zone(cell: Cell, _: Notation) -> str:
    return as_zone(trimmed(as_text(cell)))


def due_time(cell: Cell, _: Notation) -> timedelta:
    is_last = folded(cell) == "end of day"
    return timedelta(seconds=DAY if is_last else seconds_of(as_duration(cell) or cell))


def _one_of(*words: str) -> Callable[[Cell, Notation], object]:
    options = {form: word for word in words for form in (word, word.removesuffix("s"))}
    return _choice(options, " or ".join(words))


flag = _choice(FLAGS, "yes or no")
_SETTINGS: dict[str, tuple[str, Callable[[Cell, Notation], object]]] = {
    "name": ("name", lambda cell, _: as_text(cell)),
    "start": ("start", as_datetime),
    "time unit": ("time_unit", _choice(UNITS, "seconds, minutes, hours or days")),
    "time zone": ("time_zone", _zone),
    "timezone": ("time_zone", _zone),
    "now": ("now_cell", lambda cell, notation: (cell, notation)),
    "learning rate": ("learning_index", _rate),
    "learning index": ("learning_index", learning_index),
    "learning": ("learning_index", _rate_or_index),
    "setup convention": (
        "anticipatory",
        _choice(_CONVENTIONS, "'waits for the job' or 'anticipatory'"),
    ),
    "anticipatory": ("anticipatory", flag),
    "reset each pass": ("reset_each_pass", flag),
    "passes": ("passes", lambda cell, _: whole(cell, limits.MAX_PASSES)),
    "trim names": ("trim_names", flag),
    "due time": ("due_time", due_time),
    "jobs in": ("jobs_in", _one_of("rows", "columns")),
    "unreported": ("unreported", _one_of(*UNREPORTED)),
    "setups by": ("setups_by", _one_of("family", "operation")),
    "times per": ("times_per", _one_of("lot", "unit")),
    "date order": ("day_first", _choice(_DATE_ORDERS, "'day first' or 'month first'")),
    "totals": ("totals", flag),
    "finished": ("finished", lambda cell, _: tuple(map(folded, re.split("[,;]", as_text(cell))))),
    "column": ("columns", lambda cell, _: cell),
    "columns": ("columns", lambda cell, _: cell),
}
