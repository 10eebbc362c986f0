"""A schedule as one table, for programs."""

from rhfs.io.grid.sheets import Rows
from rhfs.io.schedules.contents import CLOCKS, NUMBER, PLACES, TIMES
from rhfs.model.clock import clock_time
from rhfs.model.operations import has_numbers
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import machine_name, machine_order


def named_operations(schedule: Schedule) -> Rows:
    """A row of PLACES and TIMES for each operation, in the schedule's order."""
    instance = schedule.instance
    jobs, stages = instance.job_names, instance.stage_names
    return [
        (jobs[job], pass_ + 1, stages[stage], machine_name(instance, stage, machine), *times)
        for job, pass_, stage, machine, *times in schedule.operations.tolist()
    ]


def number_cells(schedule: Schedule) -> list[int | float | None]:
    """Each operation's number, in the schedule's order; nothing if the shop has none."""
    numbers = schedule.operation_numbers.tolist() if has_numbers(schedule.instance) else []
    return [None if each != each else int(each) if each.is_integer() else each for each in numbers]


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
    numbers = number_cells(schedule)
    table: Rows = [(*PLACES, *TIMES, *clocks, "id", *now, *[NUMBER] * bool(numbers))]
    for at in machine_order(rows).tolist():
        on_clock = [clock_time(instance, time) for time in times[at] if clocks]
        table.append((*named[at], *on_clock, at + 1, *now.values(), *numbers[at : at + 1]))
    return table
