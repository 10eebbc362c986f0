"""Find a schedule's columns in sheets of cells, and read each as names, counts or times."""

import re
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rhfs.errors import InputError
from rhfs.io.faults import Faults, warn
from rhfs.io.grid.cells import (
    FLAGS,
    Cell,
    Notation,
    as_datetime,
    as_number,
    as_operation_number,
    as_text,
    folded,
    looks_numeric,
)
from rhfs.io.grid.headings import parse, plain
from rhfs.io.grid.names import Names
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table
from rhfs.io.instances.columns import STEP
from rhfs.io.schedules.contents import CLOCKS, LOCK, NUMBER, PLACES, TARDINESS, TIMES
from rhfs.io.schedules.copies import CHECK, is_ours
from rhfs.io.schedules.rows import PlanRows
from rhfs.limits import MAX_MACHINES, MAX_OPERATIONS, check_limit
from rhfs.model.alignment import GONE
from rhfs.model.clock import TIME_UNITS, clock_of
from rhfs.model.instance import Instance
from rhfs.model.operations import Indices, Times, has_numbers

MAX_TIME = 1e150  # Above any sum of an instance's times; weighted sums of these stay finite.

_NAMES = (*PLACES, *TIMES, *CLOCKS, NUMBER, TARDINESS, "id", "now")
_COLUMNS = {name: (folded(name),) for name in _NAMES} | {
    LOCK: ("lock", "locked"),
    "job": ("job", "job id", "job name", "lot"),
    "pass": ("pass", "layer"),
    "stage": ("stage", "stage id", "stage name"),
    "machine": ("machine", "machine id", "resource"),
    "start": ("start", "start time", "begin"),
    "end": ("end", "end time", "finish", "finish time"),
}
# Where a workbook of ours has offsets, the plain headings are those of the clock times.
_OURS = _COLUMNS | {"check": (CHECK,)}
_ON_CLOCK = _OURS | {key: (f"{folded(key)} offset",) for key in TIMES}
_ON_CLOCK |= {clock: _COLUMNS[key] for key, clock in zip(TIMES, CLOCKS, strict=True)}
_OFFSETS = {plain(_ON_CLOCK[key][0]) for key in TIMES}
_KEYS = {
    plain(word): key.removesuffix("_clock")
    for known in (_OURS, _ON_CLOCK)
    for key, words in known.items()
    for word in words
}
_WANTED = {"job", "stage", "start", "end"}
_LOCKS = FLAGS | {"": False, "x": True, "lock": True, "locked": True}
_OTHER_SHEETS = ("summary", "jobs", "front")


def is_reserved(heading: str) -> bool:
    """Whether a schedule's reader would take a column with this heading for its own."""
    return parse(heading).word in _KEYS


def find_rows(grids: Sequence[Grid], instance: Instance, faults: Faults) -> PlanRows:
    """The operations of every sheet that has a schedule's headings."""
    headers = [_header(grid, _WANTED) for grid in grids]
    by_number = has_numbers(instance) and all(header is None for header in headers)
    if by_number:
        headers = [_header(grid, _WANTED - {"stage"}) for grid in grids]
    if all(header is None for header in headers):
        raise InputError(
            grids[0].unread
            or f"{grids[0].source}: it is not a schedule, which has the columns job, stage,"
            " machine, start and end"
        )
    tables = []
    for grid, header in zip(grids, headers, strict=True):
        if header is not None:
            has_offsets = any(parse(cell).word in _OFFSETS for cell in grid.rows[header])
            table = Table(grid, _ON_CLOCK if has_offsets else _OURS, faults, header=header)
            if by_number:
                _go_by_number(table, instance)
            table.rows = table.rows[np.any([table.column(key).given for key in table.columns], 0)]
            # Our own workbook has columns that are only to look at.
            if len(table.rows) and not is_ours(table):
                table.finish()
            tables.append(table)
        elif grid.unread:
            warn(grid.unread)
        elif folded(grid.name) not in _OTHER_SHEETS:
            warn(f"{grid.source}: ignored, since it lacks the headings job, stage, start and end")
    rows = PlanRows(tables, int(instance.machines.sum()), faults)
    check_limit("operations", len(rows), MAX_OPERATIONS)
    return rows


def _go_by_number(table: Table, instance: Instance) -> None:
    """Without stages, a number says which operation a row is. A job shop's machine is its stage."""
    if NUMBER not in table and (column := table.other(STEP)) is not None:
        table.adopt(NUMBER, column)
    if "machine" in table and instance.machines.max() == 1:
        table.adopt("stage", table.columns.pop("machine"))
    else:
        table.require(NUMBER)


def _header(grid: Grid, wanted: Set[str]) -> int | None:
    texts = ((cell for cell in cells if isinstance(cell, str)) for cells in grid.rows)
    found = ({_KEYS.get(parse(cell).word) for cell in cells} for cells in texts)
    return next((row for row, keys in enumerate(found) if keys >= wanted), None)


def read_names(rows: PlanRows, kind: str, known: Sequence[str], *, old: bool = False) -> Times:
    """The index of each row's job or stage, or NaN. Another tool may have numbered them."""
    names, texts = Names(kind, known, trim=False), rows.texts(kind)
    numbered = texts and all(re.fullmatch(r"\s*\d{1,6}\s*", text) for text in texts)
    if numbered and not any(map(names.has, texts)):
        first = min(1, *map(int, texts))
        warn(f"the schedule numbers each {kind}: {first} was taken to be {known[0]!r}, and so on")
        names = Names(kind, map(str, range(first, first + len(known))))
    return rows.read(lambda table, own, _: table.read_all(own, kind, partial(_find, names, old)))


def _find(names: Names, old: bool, cell: Cell) -> int:
    """An export no longer names a stage or machine that only finished work has used."""
    return GONE if old and not names.has(cell) else names.find(cell)


def read_operation_numbers(rows: PlanRows, instance: Instance) -> Times:
    """NaN where a row has none, or the shop."""
    if not has_numbers(instance):
        return np.full(len(rows), np.nan)
    numbers = rows.read(
        lambda table, own, _: table.read_all(own, NUMBER, as_operation_number, optional=True)
    )
    known = instance.operations["number"]
    if (numbers == 0).any() and np.nanmin(known) == 1 and np.nanmax(numbers) < np.nanmax(known):
        warn("the schedule has an operation 0, so that was taken to be operation 1, and so on")
        return numbers + 1
    return numbers


def read_lock(cell: Cell) -> bool:
    if folded(cell) not in _LOCKS:
        raise InputError(f"expected x for a lock, or nothing; not {as_text(cell)!r:.60}")
    return _LOCKS[folded(cell)]


def read_machines(rows: PlanRows, stages: Times, instance: Instance, *, old: bool) -> Times:
    """Each row's machine, by its name or else by its number; NaN if it has none."""
    names = {
        stage: Names("machine", each)
        for stage, each in enumerate(instance.machine_names)
        if any(name != str(number) for number, name in enumerate(each, 1))
    }

    def by_name(table: Table, row: int) -> float | None:
        cell, stage = table.cell(row, "machine"), stages[table.ranks[row]]
        own = None if cell is None else names.get(stage)
        if stage == GONE:
            return None
        if old and own is None and _is_name(cell):
            return GONE
        if own is None or (not own.has(cell) and _is_numbered(cell, instance, int(stage))):
            return np.inf  # It is for `read_counts`.
        return table.read(row, "machine", partial(_find, own, old))

    kinds = np.unique(stages, return_inverse=True)[1]
    machines = rows.read(lambda t, own, at: t.once(own, partial(by_name, t), "machine", kinds[at]))
    has_zero = instance.num_stages == 1 and 0 in names and names[0].has("M0")
    from_zero = int(instance.machines[0]) * has_zero
    return read_counts(rows, "machine", MAX_MACHINES, machines, from_zero)


def _is_name(cell: Cell) -> bool:
    """Whether it is a name that does not even end in a number."""
    return cell is not None and not as_text(cell).strip()[-1:].isdigit()


def _is_numbered(cell: Cell, instance: Instance, stage: int) -> bool:
    """As in "2", "M2" and "Oven 2"; but "Haas VF2" is a name."""
    kind = re.fullmatch(r"(.*?)[ #]*\d{1,4}", folded(cell)[:200])
    kinds = ("m", "machine", folded(instance.stage_names[stage]))
    return looks_numeric(cell) or bool(kind and kind[1] in kinds)


def read_counts(rows: PlanRows, name: str, limit: int, named: Times, from_zero: int = 0) -> Times:
    """Each row's pass or machine, from 0; NaN for an empty cell. "M2" and "Oven 2" mean 2.

    Only the rows are read for which `named` is infinite. `from_zero` is how many the shop has, if
    it counts them from 0 itself.
    """

    def count_of(cell: Cell, notation: Notation) -> int:
        labelled = re.fullmatch(r"(?s).*?[^\W\d][ _#-]*(\d{1,9})\s*", as_text(cell)[-100:])
        count = int(labelled[1]) if labelled else as_number(cell, notation)
        if count != int(count) or not 0 <= count <= limit:
            raise InputError(f"a {name} is a whole number up to {limit:,}, not {count:g}")
        return int(count)

    def read(table: Table, own: Indices, at: Indices) -> Times:
        known = np.where(np.isinf(named[at]), np.nan, np.inf)
        return table.read_all(
            own, name, partial(count_of, notation=table.notation), known, optional=True
        )

    counts = rows.read(read)
    if not from_zero or from_zero in counts:
        if 0 in counts:
            warn(
                f"the schedule has a {name} 0, so that was taken to be the first;"
                " messages count from 1"
            )
        counts -= 0 not in counts
    return np.where(np.isinf(named), counts, named)


def read_time(cell: Cell, table: Table, key: str, instance: Instance) -> float:
    """A time in the instance's unit."""
    if abs(time := as_number(cell, table.notation)) > MAX_TIME:
        raise InputError(f"{time:g} is too large for a time")
    return time * scale_of(table, key, instance)


def scale_of(table: Table, key: str, instance: Instance) -> float:
    theirs, ours = table.unit(key), instance.time_unit
    return TIME_UNITS[theirs] / TIME_UNITS[ours] if theirs and ours else 1.0


def is_clock(cell: Cell) -> bool:
    """Whether a cell of a column of times is meant as a date."""
    if looks_numeric(cell):
        return False
    return bool(re.search(r"\d{4}", as_text(cell)) and re.search(r"[-/. ].*[-/. ]", as_text(cell)))


def read_clock(cell: Cell, notation: Notation, instance: Instance, near: float) -> float:
    """A clock time in the instance's unit. `near` settles 03/04, and an hour that comes twice."""
    if (clock := clock_of(instance)) is None:
        raise InputError("a clock time needs the instance to have a start and a time unit")
    for day_first in (True, False):
        with suppress(InputError):
            moment = as_datetime(cell, replace(notation, day_first=day_first))
            times = (clock.time(moment.replace(fold=fold)) for fold in (0, 1))
            time = min(times, key=lambda time: abs(time - near))
            if abs(time - near) < TIME_UNITS["days"] / clock.unit:
                return time
    return clock.time(as_datetime(cell, notation))
