"""Read operations from tables that a spreadsheet has been through, or that another tool made."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from rhfs.io.faults import Faults, warn
from rhfs.io.grid.cells import as_number
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table
from rhfs.io.schedules import columns
from rhfs.io.schedules.contents import CLOCKS, LOCK, NUMBER, PLACES, TARDINESS, TIMES, Contents
from rhfs.io.schedules.copies import edits
from rhfs.io.schedules.gaps import completed, lost_jobs, with_lost_jobs
from rhfs.io.schedules.rounding import decimal_step, tolerance_for
from rhfs.io.schedules.rows import PlanRows
from rhfs.limits import MAX_MACHINES, MAX_PASSES
from rhfs.model.alignment import GONE, aligned, by_number, passes_at, route_order
from rhfs.model.clock import TIME_UNITS, clock_of
from rhfs.model.instance import Instance
from rhfs.model.marks import Marks, set_marks
from rhfs.model.operations import Indices, Times, find_numbered
from rhfs.model.timetable import OPERATION


def read_operations(grids: Sequence[Grid], instance: Instance, *, old: bool = False) -> Contents:
    """The schedule in these sheets. Whether it is feasible is left to `Schedule.check`.

    An `old` plan may have jobs that the instance has lost, and count from another start.
    """
    faults = Faults()
    rows = columns.find_rows(grids, instance, faults)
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


def _marks(rows: PlanRows, *, old: bool) -> Marks:
    locked, edited, tardiness = np.full((3, len(rows)), np.nan)
    with rows.faults.ranked():
        for table, own, at in rows.parts():
            locked[at] = table.read_all(own, LOCK, columns.read_lock, optional=True)
            if old:
                read = partial(as_number, notation=table.notation)
                tardiness[at] = table.read_all(own, TARDINESS, read, optional=True)
                edited[at] = "check" in table and [each for _, each in edits(table, own)]
    return Marks(locked > 0, edited > 0, tardiness)


def _now(rows: PlanRows, instance: Instance) -> float | None:
    """When it was replanned, which each row of such a plan says."""
    for at in np.flatnonzero(rows.read(lambda table, own, _: table.column("now", own).given)):
        table, row = rows[at]
        return table.read(
            row, "now", partial(columns.read_time, table=table, key="now", instance=instance)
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
    rows: PlanRows, instance: Instance, lost: Sequence[str], numbers: Times, *, old: bool
) -> NDArray[np.void]:
    """Operations without their times, and with -1 for a pass that is not given.

    In an `old` plan, a stage or a machine may be GONE.
    """
    jobs = columns.read_names(rows, "job", (*instance.job_names, *lost))
    if all("stage" in table for table, _, _ in rows.parts()):
        stages = columns.read_names(rows, "stage", instance.stage_names, old=old)
    else:
        stages = _stages_by_number(rows, instance, jobs, numbers)
    passes = columns.read_counts(rows, "pass", MAX_PASSES, np.full(len(rows), np.inf))
    machines = columns.read_machines(rows, stages, instance, old=old)
    named = rows.read(lambda table, own, _: table.column("machine", own).given)
    for at in np.flatnonzero((named == 0) & np.isin(stages, np.flatnonzero(instance.machines > 1))):
        (table, row), name = rows[at], instance.stage_names[int(stages[at])]
        table.fault(row, "machine", f"the machine is missing, and {name} has several")
        if "machine" not in table:
            break
    places = np.zeros(len(rows), OPERATION)
    for name, column in zip(PLACES, (jobs, passes, stages, machines), strict=True):
        places[name] = np.nan_to_num(column, nan=-(name == "pass"))
    return places


def _stages_by_number(rows: PlanRows, instance: Instance, jobs: Times, numbers: Times) -> Times:
    """A job shop's solution names no stages."""
    found = find_numbered(instance, np.nan_to_num(jobs), numbers)
    for at in np.flatnonzero((found < 0) & ~np.isnan(jobs)).tolist():
        table, row = rows[at]
        if NUMBER in table:
            table.fault(row, NUMBER, "this job has no operation of that number")
    return np.where(found < 0, np.nan, instance.operations["stage"][found])


def _times(rows: PlanRows, instance: Instance) -> tuple[Times, Times]:
    """The times that are given as numbers, and those given on the clock."""
    times = np.full((2, len(rows), len(TIMES)), np.nan)
    with rows.faults.ranked():
        for (table, own, at), column in product(rows.parts(), range(len(TIMES))):
            times[:, at, column] = _one_time(table, own, TIMES[column], CLOCKS[column], instance)
    return times[0], times[1]


def _one_time(
    table: Table, rows: Indices, name: str, beside: str, instance: Instance
) -> tuple[Times, Times]:
    """The column of numbers may hold clock times too, which then stand for those `beside` it."""
    cells, clock = table.column(name, rows), clock_of(instance)
    numbers, clocks = cells.numbers(table.notation), np.full(len(rows), np.nan)
    numbers[np.abs(numbers) > columns.MAX_TIME] = np.nan
    numbers *= columns.scale_of(table, name, instance)
    dated, is_beside = np.isnan(numbers), table.column(beside, rows).given
    dated[dated] = cells[dated].where(columns.is_clock)
    own = ~dated & (cells.given | (~is_beside & (name != "setup_start")))
    as_time = partial(columns.read_time, table=table, key=name, instance=instance)
    numbers[own] = table.read_all(rows[own], name, as_time, numbers[own])
    is_beside &= ~dated & (bool(instance.start) | np.isnan(numbers))
    for source, own in ((name, dated), (beside, is_beside)):
        if clock:
            clocks[own] = clock.steady_times(
                table.column(source, rows[own]).moments(table.notation)
            )
            clocks[own & (np.abs(clocks - numbers) >= TIME_UNITS["days"] / clock.unit)] = np.nan
        for at in np.flatnonzero(own & np.isnan(clocks)).tolist():
            read = partial(
                columns.read_clock, notation=table.notation, instance=instance, near=numbers[at]
            )
            clocks[at] = table.read(rows[at], source, read)
    return numbers, clocks


def _clock_step(instance: Instance, clocks: Times) -> float:
    """A minute, or a second if any clock time shows seconds, in the instance's unit."""
    if instance.start is None or instance.time_unit is None:
        return 0.0
    unit = TIME_UNITS[instance.time_unit].total_seconds()
    seconds = np.round(clocks[~np.isnan(clocks)] * unit + instance.start.second)
    return (1 if (seconds % 60).any() else 60) / unit
