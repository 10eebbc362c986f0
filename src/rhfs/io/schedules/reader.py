"""Read operations from tables that a spreadsheet has been through, or that another tool made."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError
from rhfs.io.faults import Faults, warn
from rhfs.io.grid.cells import as_number
from rhfs.io.grid.sheets import Grid
from rhfs.io.schedules import columns
from rhfs.io.schedules.contents import CLOCKS, LOCK, NUMBER, PLACES, TARDINESS, TIMES, Contents
from rhfs.io.schedules.copies import Row, is_edited
from rhfs.io.schedules.gaps import completed, lost_jobs, with_lost_jobs
from rhfs.io.schedules.rounding import decimal_step, tolerance_for
from rhfs.limits import MAX_MACHINES, MAX_PASSES
from rhfs.model.alignment import GONE, aligned, by_number, passes_at, route_order
from rhfs.model.clock import TIME_UNITS
from rhfs.model.instance import Instance
from rhfs.model.marks import Marks, set_marks
from rhfs.model.operations import find_numbered
from rhfs.model.timetable import OPERATION

Times = NDArray[np.float64]  # [row, TIMES]; NaN where the cell is empty


def read_operations(grids: Sequence[Grid], instance: Instance, *, old: bool = False) -> Contents:
    """The schedule in these sheets. Whether it is feasible is left to `Schedule.check`.

    An `old` plan may have jobs that the instance has lost, and count from another start.
    """
    faults = Faults()
    rows = sorted(columns.find_rows(grids, instance, faults), key=_position)
    lost = lost_jobs(instance, rows) if old else []
    labels = columns.read_operation_numbers(rows, instance)
    places, now = _places(rows, instance, lost, labels, old=old), _now(rows, instance)
    numbers, clocks = _times(rows, instance)
    marks = _marks(rows, old=old)
    faults.raise_any()
    if old:
        places["start"], places["end"] = np.where(np.isnan(numbers), clocks, numbers).T[1:]
        _align(instance, places, labels)
        instance = with_lost_jobs(instance, lost, places)
    else:
        numbered, at = by_number(instance, places, labels)
        places["pass"][numbered] = passes_at(instance, places["job"][numbered], at[numbered])

    def reading(times: Times, tolerance: float) -> Contents:
        operations = places.copy()
        for name, column in zip(TIMES, times.T, strict=True):
            operations[name] = column
        set_marks(schedule := completed(instance, operations, now, tolerance), marks)
        return Contents(schedule, tolerance=tolerance)

    clock_step = _clock_step(instance, clocks)
    # Start and end show the rounding: people leave setup_start alone, or it is mostly zeros.
    number_error = tolerance_for(instance, decimal_step(numbers[:, 1:]))
    clock_error = max(number_error, tolerance_for(instance, clock_step))
    from_clock = np.isnan(numbers) & ~np.isnan(clocks)
    times = np.where(from_clock, clocks, numbers)
    by_numbers = reading(times, clock_error if from_clock.any() else number_error)
    # A clock time is rounded to the second, and may then have lost its seconds.
    leeway = 0.995 * clock_step + number_error / 2
    differ = np.abs(numbers - clocks) > leeway + 1e-12 * np.abs(numbers)
    if not differ.any():
        return by_numbers
    by_clock = reading(np.where(differ, clocks, times), clock_error)
    if old and differ.sum() == (~np.isnan(numbers - clocks)).sum():
        return by_clock
    if marks.edited is not None:
        marks.edited[differ.any(axis=1)] = old
    chosen = max(by_numbers, by_clock, key=_signs_of_editing)
    at, column = np.argwhere(differ)[0]
    table, row = rows[at]
    warn(
        f"{table.place(row, CLOCKS[column])}: this clock time and its number differ"
        f" ({differ.sum():,} such in all). The {'clock times' if chosen is by_clock else 'numbers'}"
        " were taken to be the edited ones; to be sure, clear the cells that are out of date"
    )
    return chosen


def _signs_of_editing(contents: Contents) -> tuple[int, float]:
    """As it was written, a schedule broke no rule and started everything as early as it could.

    So the edited reading is the one that breaks more rules, and a bad edit is never passed over.
    """
    schedule = contents.schedule
    total = sum(schedule.operations[name].sum() for name in TIMES)
    return len(contents.violations()), total


def _marks(rows: Sequence[Row], *, old: bool) -> Marks:
    locked, tardiness = np.zeros(len(rows), bool), np.full(len(rows), np.nan)
    for at, (table, row) in enumerate(rows):
        if table.cell(row, LOCK) is not None:
            locked[at] = table.read(row, LOCK, columns.read_lock)
        if old and table.cell(row, TARDINESS) is not None:
            tardiness[at] = table.read(row, TARDINESS, partial(as_number, notation=table.notation))
    return Marks(locked, np.array([old and is_edited(row) for row in rows], bool), tardiness)


def _position(row: Row) -> float:
    """Its id. Rows that were added without one come last."""
    try:
        return as_number(row[0].cell(row[1], "id"))
    except InputError:
        return math.inf


def _now(rows: Sequence[Row], instance: Instance) -> float | None:
    """When it was replanned, which each row of such a plan says."""
    marked = (each for each in rows if each[0].cell(each[1], "now") is not None)
    for table, row in marked:
        return table.read(
            row, "now", partial(columns.read_number, table=table, key="now", instance=instance)
        )
    return None


def _align(instance: Instance, places: NDArray[np.void], numbers: Times) -> None:
    """Give an old plan's rows the passes of today's operations, in place.

    A row at a stage that is gone is put at the first, on a machine that does not exist.
    """
    order = route_order(places, places["pass"] < 0)
    order = order[places["job"][order] < instance.num_jobs]
    at = aligned(instance, places[order], numbers[order])[0]
    places["pass"][order] = passes_at(instance, places["job"][order], at)
    is_gone = places["stage"] == GONE
    places["machine"][is_gone | (places["machine"] == GONE)] = MAX_MACHINES - 1
    places["stage"][is_gone] = 0
    strays = np.flatnonzero(is_gone & (places["job"] >= instance.num_jobs))
    places["pass"][strays] = passes_at(instance, places["job"][strays], np.full(len(strays), GONE))


def _places(
    rows: Sequence[Row], instance: Instance, lost: Sequence[str], numbers: Times, *, old: bool
) -> NDArray[np.void]:
    """Operations without their times, and with -1 for a pass that is not given.

    In an `old` plan, a stage or a machine may be GONE.
    """
    jobs = columns.read_names(rows, "job", (*instance.job_names, *lost))
    if all("stage" in table for table in {table for table, _ in rows}):
        stages = columns.read_names(rows, "stage", instance.stage_names, old=old)
    else:
        stages = _stages_by_number(rows, instance, jobs, numbers)
    passes = columns.read_counts(rows, "pass", MAX_PASSES)
    machines = columns.read_machines(rows, stages, instance, old=old)
    for (table, row), stage in zip(rows, stages, strict=True):
        unnamed = table.cell(row, "machine") is None
        if unnamed and stage is not None and stage != GONE and instance.machines[stage] > 1:
            name = instance.stage_names[stage]
            table.fault(row, "machine", f"the machine is missing, and {name} has several")
            if "machine" not in table:
                break
    places = np.zeros(len(rows), OPERATION)
    for name, column in zip(PLACES, (jobs, passes, stages, machines), strict=True):
        places[name] = [-(name == "pass") if value is None else value for value in column]
    return places


def _stages_by_number(
    rows: Sequence[Row], instance: Instance, jobs: Sequence[int | None], numbers: Times
) -> list[int | None]:
    """A job shop's solution names no stages."""
    found = find_numbered(instance, [job or 0 for job in jobs], numbers)
    for at in np.flatnonzero(found < 0).tolist():
        table, row = rows[at]
        if jobs[at] is not None and NUMBER in table:
            table.fault(row, NUMBER, "this job has no operation of that number")
    return [None if at < 0 else int(instance.operations["stage"][at]) for at in found]


def _times(rows: Sequence[Row], instance: Instance) -> tuple[Times, Times]:
    """The times that are given as numbers, and those given on the clock."""
    numbers, clocks = np.full((2, len(rows), len(TIMES)), np.nan)
    for index, (table, row) in enumerate(rows):
        for at, (name, source) in enumerate(zip(TIMES, CLOCKS, strict=True)):
            as_time = partial(columns.read_number, table=table, key=name, instance=instance)
            cell = table.cell(row, name)
            if columns.is_clock(cell):
                source = name
            elif cell is not None or (name != "setup_start" and table.cell(row, source) is None):
                numbers[index, at] = table.read(row, name, as_time)
            near = numbers[index, at]
            if table.cell(row, source) is not None and (instance.start or math.isnan(near)):
                as_clock = partial(
                    columns.read_clock, notation=table.notation, instance=instance, near=near
                )
                clocks[index, at] = table.read(row, source, as_clock)
    return numbers, clocks


def _clock_step(instance: Instance, clocks: Times) -> float:
    """A minute, or a second if any clock time shows seconds, in the instance's unit."""
    if instance.start is None or instance.time_unit is None:
        return 0.0
    unit = TIME_UNITS[instance.time_unit].total_seconds()
    seconds = np.round(clocks[~np.isnan(clocks)] * unit + instance.start.second)
    return (1 if (seconds % 60).any() else 60) / unit
