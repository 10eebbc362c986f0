"""A schedule as tables: one for a CSV file, and the sheets of a workbook."""

import re
from collections.abc import Sequence

from rhfs._feasibility import machine_order
from rhfs.clock import clock_time
from rhfs.io.grid.cells import Cell
from rhfs.io.grid.sheets import Rows
from rhfs.io.schedules.record import CLOCKS, PLACES, TIMES, Record
from rhfs.schedule import Schedule, late_jobs

# Beyond this many machines, tabs are no help in finding one, so their lists share a sheet.
_MOST_SHEETS = 250
_NOT_IN_SHEET_NAMES = re.compile(r"[^\w .,()&+-]|[\U00010000-\U0010ffff]")


def named_operations(schedule: Schedule) -> Rows:
    """A row of PLACES and TIMES for each operation, in the schedule's order."""
    jobs, stages = schedule.instance.job_names, schedule.instance.stage_names
    return [
        (jobs[job], pass_ + 1, stages[stage], machine + 1, *times)
        for job, pass_, stage, machine, *times in schedule.operations.tolist()
    ]


def operations_table(schedule: Schedule) -> Rows:
    """Headings, then the operations by stage, machine and start.

    `id` is the place in the schedule, which orders operations of no length and survives sorting.
    """
    instance, rows = schedule.instance, schedule.operations
    clocks = CLOCKS if instance.start else ()
    named = named_operations(schedule)
    times = rows[list(TIMES)].tolist()
    table: Rows = [(*PLACES, *TIMES, *clocks, "id")]
    for at in machine_order(rows).tolist():
        on_clock = [clock_time(instance, time) for time in times[at] if clocks]
        table.append((*named[at], *on_clock, at + 1))
    return table


def workbook_tables(record: Record) -> dict[str, Rows]:
    """The summary, the jobs, the front if there is one, and each machine's work list."""
    sheets = {"summary": _summary(record), "jobs": _jobs(record.schedule)}
    if record.front is not None:
        sheets["front"] = [("makespan", "total_tardiness"), *record.front.tolist()]
    return sheets | _work_lists(record.schedule)


def _summary(record: Record) -> Rows:
    schedule, instance = record.schedule, record.schedule.instance
    measures: dict[str, Cell] = {
        "instance": instance.name or None,
        "makespan": schedule.makespan,
        "total_tardiness": schedule.total_tardiness,
        "jobs": instance.num_jobs,
        "late_jobs": len(late_jobs(schedule)),
        "total_setup_time": schedule.total_setup_time,
        "time_unit": instance.time_unit,
        "start": instance.start,
        "end": clock_time(instance, schedule.makespan),
        "calendar": instance.start and "time runs round the clock, with no shifts or weekends",
        **record.search,
    }
    return [("measure", "value"), *(row for row in measures.items() if row[1] is not None)]


def _jobs(schedule: Schedule) -> Rows:
    instance = schedule.instance
    times = {"release": instance.release, "due": instance.due, "completion": schedule.completion}
    columns: dict[str, Sequence[Cell]] = {"job": instance.job_names}
    if instance.family_names != instance.job_names:
        columns["family"] = [instance.family_names[family] for family in instance.family]
    columns["weight"] = instance.weight.tolist()
    columns |= {name: column.tolist() for name, column in times.items()}
    columns["lateness"] = (schedule.completion - instance.due).tolist()
    columns["tardiness"] = schedule.tardiness.tolist()
    if instance.start:
        for name, column in times.items():
            columns[f"{name}_clock"] = [clock_time(instance, time) for time in column]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _work_lists(schedule: Schedule) -> dict[str, Rows]:
    instance = schedule.instance
    headings, *rows = operations_table(schedule)
    if instance.machines.sum() > _MOST_SHEETS:
        return {"work lists": [headings, *rows]}
    # The stage's number keeps the titles apart, however their names are cut or cleaned.
    titles: dict[Cell, str] = {
        name: f"{number}. {_NOT_IN_SHEET_NAMES.sub('_', name)[:18].strip()}"
        for number, name in enumerate(instance.stage_names, 1)
    }
    sheets: dict[str, Rows] = {
        f"{title} M{machine + 1}": [headings]
        for title, count in zip(titles.values(), instance.machines, strict=True)
        for machine in range(count)
    }
    for row in rows:
        sheets.setdefault(f"{titles[row[2]]} M{row[3]}", [headings]).append(row)
    return sheets
