"""The default method against PyJobShop with CP-SAT, on the rules that both can state.

These are the reference cases with anticipatory setups, and no learning, initial setup or reset.
CP-SAT's time limit does not count the building of its model.
"""

import itertools
import math
import resource
import signal
from argparse import Namespace
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import common
import numpy as np

import rhfs
from rhfs.model.schedule import OPERATION

SHARED_RULES = {
    "anticipatory": True,
    "learning_index": 0,
    "initial_setup": None,
    "reset_each_pass": False,
}
BUILDING_SECONDS = 240


def whole(value: Any) -> int:
    if value != int(value):
        raise SystemExit(f"CP-SAT takes whole numbers, not {value}")
    return int(value)


def model_of(instance: rhfs.Instance) -> Any:
    """A task for each operation, in the order of `instance.visits`."""
    from pyjobshop import Model  # Only here: OR-Tools and highspy clash in one process.

    model = Model()
    jobs = [model.add_job(due_date=whole(due)) for due in instance.due]
    machines = [[model.add_machine() for _ in range(count)] for count in instance.machines]
    tasks = {tuple(place): model.add_task(jobs[place[0]]) for place in np.argwhere(instance.visits)}
    for (job, pass_, stage), task in tasks.items():
        for machine in machines[stage]:
            model.add_mode(task, machine, whole(instance.processing[job, pass_, stage]))
    for first, second in itertools.pairwise(tasks):
        if first[0] == second[0]:
            model.add_end_before_start(tasks[first], tasks[second])
    for stage, group in enumerate(machines):
        places = [place for place in tasks if place[2] == stage]
        job, pass_, _ = np.transpose(places)
        setups = instance.setup_time(pass_, stage, job[:, None], job)
        for (row, first), (column, second) in itertools.permutations(enumerate(places), 2):
            for machine in group:
                model.add_setup_time(
                    machine, tasks[first], tasks[second], whole(setups[row, column])
                )
    model.set_objective(weight_makespan=1, weight_total_tardiness=1)
    return model


def schedule_of(instance: rhfs.Instance, tasks: list[Any]) -> rhfs.Schedule:
    first_machine = np.cumsum(instance.machines) - instance.machines
    placed = zip(np.argwhere(instance.visits), tasks, strict=True)
    rows, last_job = [], {}
    for (job, pass_, stage), task in sorted(placed, key=lambda pair: pair[1].start):
        (machine,) = task.resources
        setup = instance.setup_time(pass_, stage, last_job.get(machine, -1), job)
        times = (task.start - setup, task.start, task.end)
        rows.append((job, pass_, stage, machine - first_machine[stage], *times))
        last_job[machine] = job
    return rhfs.Schedule(instance, np.array(rows, dtype=OPERATION))


def run_peer(instance: rhfs.Instance, arguments: Namespace) -> tuple[float, str]:
    """The objective, infinite without a schedule, and the status. It needs a process of its own."""
    resource.setrlimit(resource.RLIMIT_AS, (int(arguments.gigabytes * 1e9),) * 2)
    signal.alarm(math.ceil(arguments.peer_time_limit) + BUILDING_SECONDS)
    result = model_of(instance).solve(
        time_limit=arguments.peer_time_limit,
        display=False,
        num_workers=arguments.threads,
        random_seed=arguments.seed,
    )
    if not math.isfinite(result.objective):
        return math.inf, "no schedule within its time limit"
    objective = common.checked(schedule_of(instance, result.best.tasks)).objective()
    return objective, result.status.value.lower()


def peer(instance: rhfs.Instance, arguments: Namespace) -> tuple[float, str]:
    try:
        return common.in_fresh_process(run_peer, instance, arguments)
    except MemoryError:
        return math.inf, f"no schedule: the model needs over {arguments.gigabytes:g} GB"
    except BrokenProcessPool:
        return math.inf, f"no schedule: it crashed, or ran {BUILDING_SECONDS} s over its limit"


def main() -> None:
    parser = common.options(__doc__, seconds=1)
    parser.add_argument("--peer-time-limit", type=float, default=60, help="seconds for CP-SAT")
    parser.add_argument("--gigabytes", type=float, default=6, help="address space for CP-SAT")
    parser.add_argument("--match", default="", help="only cases whose name has this in it")
    arguments = parser.parse_args()
    common.print_header("Case", "rhfs", "CP-SAT", "CP-SAT's status")
    no_worse = []
    for case, _ in common.reference_cases(arguments.data):
        if arguments.match not in case.name:
            continue
        instance = case.replace(**SHARED_RULES)
        ours = common.solve(instance, **common.budget(arguments)).objective
        theirs, status = peer(instance, arguments)
        shown = f"{theirs:,.1f}" if math.isfinite(theirs) else "none"
        common.print_row(instance.name, f"{ours:,.1f}", shown, status)
        no_worse.append(ours <= theirs)
    common.print_targets([common.all_of("cases where rhfs is no worse", no_worse)])


if __name__ == "__main__":
    main()
