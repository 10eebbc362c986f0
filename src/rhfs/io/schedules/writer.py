"""A schedule as tables: one for a CSV file, and the sheets of a workbook."""

import re
from collections.abc import Sequence

from rhfs._operations import machine_name, machine_order
from rhfs.clock import clock_time
from rhfs.io.grid.cells import Cell
from rhfs.io.grid.sheets import Rows
from rhfs.io.schedules.record import CLOCKS, PLACES, TIMES, Record
from rhfs.plant.hours import in_words
from rhfs.schedule import Schedule, late_jobs, now_of

# Beyond this many machines, tabs are no help in finding one, so their lists share a sheet.
_MOST_SHEETS = 250
_NOT_IN_SHEET_NAMES = re.compile(r"[^\w .,()&+-]|[\U00010000-\U0010ffff]")


def named_operations(schedule: Schedule) -> Rows:
    """A row of PLACES and TIMES for each operation, in the schedule's order."""
    instance = schedule.instance
    jobs, stages = instance.job_names, instance.stage_names
    return [
        (jobs[job], pass_ + 1, stages[stage], machine_name(instance, stage, machine), *times)
        for job, pass_, stage, machine, *times in schedule.operations.tolist()
    ]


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
    table: Rows = [(*PLACES, *TIMES, *clocks, "id", *now)]
    for at in machine_order(rows).tolist():
        on_clock = [clock_time(instance, time) for time in times[at] if clocks]
        table.append((*named[at], *on_clock, at + 1, *now.values()))
    return table


def workbook_tables(record: Record) -> dict[str, Rows]:
    """The summary, the jobs, the front if there is one, and each machine's work list."""
    sheets = {"summary": _summary(record), "jobs": _jobs(record.schedule)}
    if record.front is not None:
        sheets["front"] = [("makespan", "total_tardiness"), *record.front.tolist()]
    return sheets | _work_lists(record.schedule)


def _summary(record: Record) -> Rows:
    schedule, instance = record.schedule, record.schedule.instance
    now = now_of(schedule)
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
        "calendar": instance.start and in_words(instance),
        "now": None if now is None else clock_time(instance, now) or now,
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
    lists: dict[tuple[Cell, Cell], Rows] = {
        (name, machine_name(instance, stage, machine)): [headings]
        for stage, name in enumerate(instance.stage_names)
        for machine in range(instance.machines[stage])
    }
    for row in rows:
        lists.setdefault((row[2], row[3]), [headings]).append(row)
    sheets: dict[str, Rows] = {}
    for (stage_name, own), work in lists.items():
        title = f"{titles[stage_name]} M{own}"
        if isinstance(own, str):
            number = titles[stage_name].partition(" ")[0]
            place = instance.machine_names[int(number[:-1]) - 1].index(own) + 1
            title = f"{number}{place} {_NOT_IN_SHEET_NAMES.sub('_', own)[:20].strip()}"
        sheets[title] = work
    return sheets
