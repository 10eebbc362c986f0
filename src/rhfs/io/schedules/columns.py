"""Find a schedule's columns in sheets of cells, and read each as names, counts or times."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from rhfs.errors import InputError
from rhfs.instance import TIME_UNITS, Instance
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import (
    Cell,
    Notation,
    as_datetime,
    as_number,
    as_text,
    folded,
    is_blank,
    looks_numeric,
)
from rhfs.io.grid.sheets import Grid
from rhfs.io.schedules.record import CLOCKS, PLACES, TIMES
from rhfs.limits import MAX_OPERATIONS, check_limit

Value = TypeVar("Value")

MAX_TIME = 1e150  # Above any sum of an instance's times; weighted sums of these stay finite.

_HEADINGS = {folded(name): name for name in (*PLACES, *TIMES, *CLOCKS, "id")} | {
    other: name
    for name, others in {
        "job": ("job id", "job name", "lot"),
        "pass": ("layer",),
        "stage": ("stage id", "stage name"),
        "machine": ("machine id", "resource"),
        "start": ("start time", "begin"),
        "end": ("end time", "finish", "finish time"),
    }.items()
    for other in others
}
_OTHER_SHEETS = ("summary", "jobs", "front")


@dataclass(frozen=True)
class Row:
    """One operation's cells."""

    grid: Grid
    number: int
    columns: dict[str, int]

    def __getitem__(self, name: str) -> Cell:
        cells = self.grid.rows[self.number]
        column = self.columns.get(name, len(cells))
        return cells[column] if column < len(cells) else None

    def place(self, name: str) -> str:
        return self.grid.place(self.number, self.columns.get(name))


def find_rows(grids: Sequence[Grid]) -> list[Row]:
    """The operations of every sheet that has a schedule's headings."""
    headed = [(grid, _heading_row(grid)) for grid in grids]
    if all(top is None for _, top in headed):
        raise InputError(
            f"{grids[0].source}: it is not a schedule, which has the columns job, stage, machine,"
            " start and end"
        )
    rows: list[Row] = []
    ignored: dict[str, None] = {}
    for grid, top in headed:
        if top is not None:
            rows += _rows_below(grid, top)
            texts = (as_text(cell) for cell in grid.rows[top] if not is_blank(cell))
            ignored |= dict.fromkeys(text for text in texts if _heading(text) is None)
        elif folded(grid.name) not in _OTHER_SHEETS:
            warn(f"{grid.source}: ignored, since it lacks the headings job, stage, start and end")
    if ignored:
        warn(f"ignored columns of the schedule: {listing(ignored)}")
    check_limit("operations", len(rows), MAX_OPERATIONS)
    return rows


def _heading(cell: Cell) -> str | None:
    return _HEADINGS.get(folded(cell))


def _heading_row(grid: Grid) -> int | None:
    for number, cells in enumerate(grid.rows):
        found = {name.removesuffix("_clock") for name in map(_heading, cells) if name}
        if found >= {"job", "stage", "start", "end"}:
            return number
    return None


def _rows_below(grid: Grid, top: int) -> Iterator[Row]:
    columns: dict[str, int] = {}
    for column, name in enumerate(map(_heading, grid.rows[top])):
        if name and columns.setdefault(name, column) != column:
            raise InputError(f"{grid.place(top, column)}: this is a second {name!r} column")
    for number in range(top + 1, len(grid.rows)):
        row = Row(grid, number, columns)
        # Lists that were pasted together repeat their headings.
        if grid.rows[number] != grid.rows[top] and not all(is_blank(row[n]) for n in columns):
            yield row


def read_column(
    rows: Sequence[Row], name: str, read: Callable[[Row], Value], faults: Faults
) -> list[Value | None]:
    """What `read` makes of each row, or None where it finds a fault in the column `name`."""
    values: list[Value | None] = []
    for row in rows:
        try:
            values.append(read(row))
        except InputError as error:
            faults.add(row.place(name), error)
            values.append(None)
    return values


def read_names(
    rows: Sequence[Row], name: str, known: Sequence[str], faults: Faults
) -> list[int | None]:
    """The index of each row's job or stage."""
    exact = {text: index for index, text in enumerate(known)}
    alike = defaultdict(list)
    for text, index in exact.items():
        alike[_likeness(text)].append(index)
    texts = [as_text(row[name]) for row in rows]
    found = {
        text: exact[text] if text in exact else alike[_likeness(text)][0]
        for text in set(texts)
        if text in exact or len(alike[_likeness(text)]) == 1
    }
    numbers = {
        text: int(text.strip()) for text in set(texts) if re.fullmatch(r"\s*\d{1,6}\s*", text)
    }
    if not found and numbers and len(numbers) == len(set(texts)):
        first = min(1, *numbers.values())
        warn(f"the schedule numbers each {name}: {first} was taken to be {known[0]!r}, and so on")
        found = {text: at - first for text, at in numbers.items() if at - first < len(known)}
    reported = set(found)
    for row, text in zip(rows, texts, strict=True):
        if text not in reported:
            reported.add(text)
            problem = f"the instance has no {name} {text!r:.60}, only {listing(known, 5)}"
            faults.add(row.place(name), f"the {name} is missing" if is_blank(text) else problem)
    return [found.get(text) for text in texts]


def _likeness(text: str) -> str:
    """A spreadsheet turns the name 007 into the number 7."""
    text = text.strip()
    return str(float(text)) if re.fullmatch(r"\d+(\.\d*)?", text) else folded(text)


def read_counts(rows: Sequence[Row], name: str, limit: int, faults: Faults) -> list[int | None]:
    """Each row's pass or machine, from 0; None for an empty cell. "M2" and "Oven 2" mean 2."""

    def read(row: Row) -> int | None:
        if is_blank(row[name]):
            return None
        labelled = re.fullmatch(r"(?s).*?[^\W\d][ _#-]*(\d{1,9})\s*", as_text(row[name])[-100:])
        count = int(labelled[1]) if labelled else as_number(row[name], row.grid.notation)
        if count != int(count) or not 0 <= count <= limit:
            raise InputError(f"a {name} is a whole number up to {limit:,}, not {count:g}")
        return int(count)

    counts = read_column(rows, name, read, faults)
    if 0 not in counts:
        return [count and count - 1 for count in counts]
    warn(f"the schedule has a {name} 0, so that was taken to be the first; messages count from 1")
    return counts


def read_number(cell: Cell, notation: Notation) -> float:
    """A time in the instance's unit."""
    if abs(time := as_number(cell, notation)) > MAX_TIME:
        raise InputError(f"{time:g} is too large for a time")
    return time


def is_clock(cell: Cell) -> bool:
    """Whether a cell of a column of times is meant as a date."""
    dated = re.search(r"\d{4}", as_text(cell)) and re.search(r"[-/. ].*[-/. ]", as_text(cell))
    return bool(dated) and not looks_numeric(cell)


def read_clock(cell: Cell, notation: Notation, instance: Instance, near: float) -> float:
    """A clock time in the instance's unit. 03/04 is settled if it is within a day of `near`."""
    if instance.start is None or instance.time_unit is None:
        raise InputError("a clock time needs the instance to have a start and a time unit")
    unit = TIME_UNITS[instance.time_unit]
    for day_first in (True, False):
        with suppress(InputError):
            clock = as_datetime(cell, replace(notation, day_first=day_first))
            if abs((time := (clock - instance.start) / unit) - near) < TIME_UNITS["days"] / unit:
                return time
    return (as_datetime(cell, notation) - instance.start) / unit
