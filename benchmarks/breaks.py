"""Small shops with breaks and no setups: the default method against PyJobShop's `allow_breaks`.

The shops are drawn from their number, and have 10 to 30 operations. Each machine has the plant's
shifts or its own, and some have a downtime.
"""

import itertools
import math
from argparse import Namespace
from datetime import datetime
from typing import Any

import common
import numpy as np

import rhfs
from rhfs.model.hours import calendars_of
from rhfs.model.schedule import OPERATION

WEEKS = (["Mon-Fri 8-16"], ["Mon-Fri 6-22"], ["Mon-Fri 7-12", "Mon-Fri 13-17"], ["Mon-Sat 22-6"])
SHAPES = ((5, 2, 1), (5, 3, 1), (4, 2, 2), (6, 3, 1), (7, 3, 1), (4, 3, 2), (7, 2, 2), (10, 3, 1))
HORIZON = 8 * 168


def drawn(number: int) -> rhfs.Instance:
    rng = np.random.default_rng(number)
    jobs, stages, passes = SHAPES[number % len(SHAPES)]
    machines = rng.integers(1, 3, stages)
    times = rng.integers(1, 10, (jobs, passes, stages))
    shifts: list[Any] = list(WEEKS[rng.integers(3)])
    downtime = []
    for stage, count in enumerate(machines):
        for machine in range(count):
            for line in WEEKS[rng.integers(4)] if rng.random() < 0.3 else ():
                days, hours = line.split()
                shifts.append(rhfs.Shift(days, *hours.split("-"), stage, machine))
            if rng.random() < 0.3:
                start = rng.integers(100)
                downtime.append(rhfs.Downtime(start, start + rng.integers(2, 30), stage, machine))
    due = 3 * times.sum(axis=(1, 2)) + rng.integers(0, 100, jobs)
    clock = {"start": datetime(2027, 3, 1), "time_unit": "hours"}
    return rhfs.Instance(machines, times, due=due, shifts=shifts, downtime=downtime, **clock)


def run_peer(instance: rhfs.Instance, arguments: Namespace) -> tuple[float, str]:
    from pyjobshop import Model  # Only here: OR-Tools and highspy clash in one process.

    model, first = Model(), np.cumsum(instance.machines) - instance.machines
    breaks = (each.breaks(0, HORIZON, HORIZON).astype(int) for each in calendars_of(instance))
    machines = [model.add_machine(breaks=list(map(tuple, each.tolist()))) for each in breaks]
    jobs = [model.add_job(due_date=int(due)) for due in instance.due]
    tasks = {}
    for job, pass_, stage in np.argwhere(instance.visits).tolist():
        task = model.add_task(jobs[job], latest_end=HORIZON, allow_breaks=True)
        tasks[job, pass_, stage] = task
        for machine in machines[first[stage] :][: instance.machines[stage]]:
            model.add_mode(task, machine, int(instance.processing[job, pass_, stage]))
    for one, other in itertools.pairwise(tasks):
        if one[0] == other[0]:
            model.add_end_before_start(tasks[one], tasks[other])
    model.set_objective(weight_makespan=1, weight_total_tardiness=1)
    limit = arguments.peer_time_limit
    result = model.solve(time_limit=limit, display=False, num_workers=arguments.threads)
    if not math.isfinite(result.objective):
        return math.inf, "no schedule"
    rows = [
        (*place, task.resources[0] - first[place[2]], task.start, task.start, task.end)
        for place, task in zip(tasks, result.best.tasks, strict=True)
    ]
    schedule = common.checked(rhfs.Schedule(instance, np.array(rows, OPERATION)))
    return schedule.objective(), result.status.value.lower()


def main() -> None:
    parser = common.options(__doc__, seconds=1, data=False)
    parser.add_argument("--peer-time-limit", type=float, default=30, help="seconds for CP-SAT")
    parser.add_argument("--shops", type=int, default=24, help="how many")
    arguments = parser.parse_args()
    common.print_header("Shop", "Operations", "rhfs", "CP-SAT", "CP-SAT's status")
    no_worse = []
    for number in range(arguments.shops):
        instance = drawn(number)
        ours = common.solve(instance, **common.budget(arguments)).objective
        theirs, status = common.in_fresh_process(run_peer, instance, arguments)
        common.print_row(number, instance.num_operations, ours, theirs, status)
        no_worse.append(ours <= theirs)
    common.print_targets([common.all_of("shops where rhfs is no worse", no_worse)])


if __name__ == "__main__":
    main()
