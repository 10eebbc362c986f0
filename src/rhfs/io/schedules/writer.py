"""A schedule as one table, for programs."""

from typing import Any

import numpy as np

from rhfs.io.grid.cells import clock_cell
from rhfs.io.grid.sheets import Rows
from rhfs.io.schedules.contents import CLOCKS, LOCK, NUMBER, PLACES, TARDINESS, TIMES
from rhfs.model.clock import clock_time
from rhfs.model.operations import find, has_numbers, offsets_of
from rhfs.model.schedule import Schedule, late_jobs, locked_rows
from rhfs.model.timetable import Times, machine_name, machine_order


def named_operations(schedule: Schedule) -> Rows:
    """A row of PLACES and TIMES for each operation, in the schedule's order."""
    instance = schedule.instance
    jobs, stages = instance.job_names, instance.stage_names
    return [
        (jobs[job], pass_ + 1, stages[stage], machine_name(instance, stage, machine), *times)
        for job, pass_, stage, machine, *times in schedule.operations.tolist()
    ]


def optional_columns(schedule: Schedule) -> dict[str, list[Any]]:
    """Those that say something of this schedule, in its order. An empty cell is None."""
    instance, rows, columns = schedule.instance, schedule.operations, {}
    if has_numbers(instance):
        columns[NUMBER] = _cells(schedule.operation_numbers)
    if not np.isnan(instance.due).all():
        is_last = find(instance, rows) + 1 == offsets_of(instance)[rows["job"] + 1]
        tardiness, late = np.zeros(instance.num_jobs), late_jobs(schedule)
        tardiness[late] = (instance.weight * schedule.tardiness)[late]
        columns[TARDINESS] = _cells(np.where(is_last, tardiness[rows["job"]], np.nan))
    if (locked := locked_rows(schedule)).any():
        columns[LOCK] = np.where(locked, "x", np.array(None)).tolist()
    return columns


def _cells(values: Times) -> list[Any]:
    return [None if a != a else int(a) if a.is_integer() else a for a in values.tolist()]


def operations_table(schedule: Schedule) -> Rows:
    """Headings, then the operations by stage, machine and start.

    `id` is the place in the schedule, which orders operations of no length and survives sorting.
    `now` is there if it was replanned, and tells the check which operations are facts.
    """
    instance, rows = schedule.instance, schedule.operations
    clocks = CLOCKS if instance.start else ()
    named = named_operations(schedule)
    times = rows[list(TIMES)].tolist()
    now = {} if schedule.now is None else {"now": schedule.now}
    more = optional_columns(schedule)
    table: Rows = [(*PLACES, *TIMES, *clocks, "id", *now, *more)]
    for at in machine_order(rows).tolist():
        on_clock = [clock_cell(clock_time(instance, time)) for time in times[at] if clocks]
        table.append(
            (*named[at], *on_clock, at + 1, *now.values(), *(a[at] for a in more.values()))
        )
    return table
