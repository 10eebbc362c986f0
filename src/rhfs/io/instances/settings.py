"""The settings table, and the reading of times and dates that depends on it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Any

from rhfs import limits
from rhfs.clock import TIME_UNITS, Clock, as_zone, make_clock
from rhfs.errors import InputError
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import (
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
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import whole

_FLAGS = dict.fromkeys(("yes", "true", "y", "1"), True) | dict.fromkeys(
    ("no", "false", "n", "0"), False
)
_CONVENTIONS = {"waits for the job": False, "anticipatory": True}
_CONVENTIONS |= dict.fromkeys(("waits", "wait", "waits for job", "non anticipatory"), False)
_UNITS = {word: unit for unit in TIME_UNITS for word in (unit, unit[:-1])} | {
    **dict.fromkeys(("s", "sec", "secs"), "seconds"),
    **dict.fromkeys(("min", "mins"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs"), "hours"),
    "d": "days",
}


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

    @property
    def clock(self) -> Clock | None:
        return make_clock(self.start, self.time_unit, self.time_zone)

    def time(self, cell: Cell, notation: Notation) -> float:
        """A processing or setup time."""
        length = as_duration(cell)
        if length is None:
            return amount(cell, notation)
        if self.time_unit is None:
            raise InputError(f"the duration {as_text(cell)} needs a time unit (--time-unit)")
        return amount(length / TIME_UNITS[self.time_unit], notation)

    def moment(self, cell: Cell, notation: Notation, *, past: bool) -> float:
        """A moment, as a time since the start. Only some may lie in the `past`."""
        if as_duration(cell) is not None:
            raise InputError(f"{as_text(cell)} has no date; give a number, or a date and time")
        if looks_numeric(cell):
            return amount(cell, notation, low=-limits.MAX_VALUE if past else 0)
        when = as_datetime(cell, notation)
        if (clock := self.clock) is None:
            raise InputError(
                "a calendar date needs a start and a time unit (settings, or --start --time-unit)"
            )
        elapsed = clock.midnight(when) if when.time() == time() else clock.time(when)
        return elapsed if past else max(elapsed, 0.0)


def amount(cell: Cell, notation: Notation, low: float = 0.0) -> float:
    """A time or weight within the limits."""
    number = as_number(cell, notation)
    if abs(number) > limits.MAX_VALUE:
        raise InputError(f"{number:g} is beyond the limit of {limits.MAX_VALUE:g}")
    if number < low:
        raise InputError(f"{as_text(number)} must not be negative")
    return number


def read_settings(grid: Grid | None, faults: Faults, start: Cell, time_unit: Cell) -> Settings:
    """The settings of a table, if there is one. A `start` or `time_unit` given here wins."""
    values = _read_grid(grid, faults) if grid else {}
    for key, cell in (("start", start), ("time unit", time_unit)):
        field, parse = _SETTINGS[key]
        if cell is not None:
            with faults.at(field):
                values[field] = parse(cell, Notation())
    now = values.pop("now", None)
    settings, source = Settings(**values), grid.source if grid else "start"
    if settings.start and not settings.time_unit and not faults.count:
        faults.add(source, "a start needs a time unit")
    if settings.time_zone and not settings.start and not faults.count:
        faults.add(source, "a time zone needs a start")
    if clock := settings.clock:
        with faults.at(f"{source}, start"):
            clock.time(clock.start)
    if now:  # It is read last, since it depends on the clock.
        with faults.at(f"{source}, now"):
            settings = replace(settings, now=settings.moment(*now, past=False))
    return replace(settings, name=trimmed(settings.name)) if settings.trim_names else settings


def _read_grid(grid: Grid, faults: Faults) -> dict[str, Any]:
    values: dict[str, Any] = {}
    entries = _entries(grid)
    others = (grid.cell(row, column) for key, row, column in entries if folded(key) != "name")
    notation = Notation.of(others, grid.delimiter)
    for key, row, column in entries:
        place, cell = grid.place(row, column), grid.cell(row, column)
        if folded(key) not in _SETTINGS:
            faults.add(place, f"unknown setting {key!r:.60}; known are {listing(_SETTINGS)}")
        elif not is_blank(cell):
            field, parse = _SETTINGS[folded(key)]
            with faults.at(grid.place(row, column, key)):
                if field in values:
                    raise InputError("this setting was given before, perhaps by another name")
                values[field] = parse(cell, notation)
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


def _index(cell: Cell, notation: Notation) -> float:
    index = as_number(cell, notation)
    if not -1 <= index <= 0:
        raise InputError(f"a learning index must be from -1 to 0, not {index:g}")
    return index


def _rate_or_index(cell: Cell, notation: Notation) -> float:
    is_index = looks_numeric(cell) and as_number(cell, notation) <= 0
    return _index(cell, notation) if is_index else _rate(cell, notation)


def _zone(cell: Cell, _: Notation) -> str:
    return as_zone(trimmed(as_text(cell)))


flag = _choice(_FLAGS, "yes or no")
_SETTINGS: dict[str, tuple[str, Callable[[Cell, Notation], object]]] = {
    "name": ("name", lambda cell, _: as_text(cell)),
    "start": ("start", as_datetime),
    "time unit": ("time_unit", _choice(_UNITS, "seconds, minutes, hours or days")),
    "time zone": ("time_zone", _zone),
    "timezone": ("time_zone", _zone),
    "now": ("now", lambda cell, notation: (cell, notation)),
    "learning rate": ("learning_index", _rate),
    "learning index": ("learning_index", _index),
    "learning": ("learning_index", _rate_or_index),
    "setup convention": (
        "anticipatory",
        _choice(_CONVENTIONS, "'waits for the job' or 'anticipatory'"),
    ),
    "anticipatory": ("anticipatory", flag),
    "reset each pass": ("reset_each_pass", flag),
    "passes": ("passes", lambda cell, _: whole(cell, limits.MAX_PASSES)),
    "trim names": ("trim_names", flag),
}
