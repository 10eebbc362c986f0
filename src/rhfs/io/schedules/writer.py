"""A schedule as one table, for programs."""

from typing import Any

import numpy as np

from rhfs.io.grid.cells import clock_cell
from rhfs.io.schedules.contents import CLOCKS, LOCK, NUMBER, PLACES, TARDINESS, TIMES
from rhfs.model.clock import clock_of
from rhfs.model.columns import kinds_of
from rhfs.model.operations import find, has_numbers, offsets_of
from rhfs.model.schedule import Schedule, late_jobs, locked_rows
from rhfs.model.timetable import Times, machine_name, machine_order


def main_columns(schedule: Schedule) -> dict[str, list[Any]]:
    """PLACES and TIMES, in the schedule's order."""
    instance, rows = schedule.instance, schedule.operations
    firsts, kinds = kinds_of(rows["stage"], rows["machine"])
    machines = [
        machine_name(instance, *each) for each in rows[["stage", "machine"]][firsts].tolist()
    ]
    places = (
        np.array(instance.job_names, object)[rows["job"]],
        rows["pass"] + 1,
        np.array(instance.stage_names, object)[rows["stage"]],
        np.array(machines, object)[kinds],
    )
    columns = (*places, *(rows[name] for name in TIMES))
    return {key: each.tolist() for key, each in zip(PLACES + TIMES, columns, strict=True)}


def clock_columns(schedule: Schedule) -> dict[str, list[Any]]:
    """CLOCKS, if it has a start."""
    if (clock := clock_of(schedule.instance)) is None:
        return {}
    times = (clock.moments(schedule.operations[name]) for name in TIMES)
    return {key: [*map(clock_cell, each)] for key, each in zip(CLOCKS, times, strict=True)}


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


def operations_table(schedule: Schedule) -> dict[str, list[Any]]:
    """The columns of the operations, by stage, machine and start.

    `id` is the place in the schedule, which orders operations of no length and survives sorting.
    `now` is there if it was replanned, and tells the check which operations are facts.
    """
    order = machine_order(schedule.operations)
    columns = main_columns(schedule) | clock_columns(schedule)
    columns["id"] = list(range(1, len(order) + 1))
    columns |= {} if schedule.now is None else {"now": [schedule.now] * len(order)}
    columns |= optional_columns(schedule)
    return {key: np.fromiter(each, object)[order].tolist() for key, each in columns.items()}
