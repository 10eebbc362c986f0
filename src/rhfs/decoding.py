"""From permutations and plans to schedules, and back."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _core
from rhfs._validation import as_permutations
from rhfs.instance import Instance, check_instance
from rhfs.methods.threads import thread_count
from rhfs.schedule import OPERATION, Schedule

# Operations that a thread decodes between two looks at Ctrl-C and the clock: about 30 ms.
_SLICE_OPERATIONS = 2_500_000


def native_shop(instance: Instance) -> _core.Shop:
    """The instance's native tables, built once and kept for as long as it lives."""
    if "_native_shop" not in vars(instance):
        vars(instance)["_native_shop"] = _core.Shop(instance)
    shop: _core.Shop = vars(instance)["_native_shop"]
    return shop


def decode(instance: Instance, permutation: ArrayLike) -> Schedule:
    """The schedule that the paper's decoder makes of a job permutation."""
    check_instance(instance)
    order = as_permutations("permutation", permutation, instance.num_jobs, ndim=1)
    return schedule_of(instance, _core.Evaluator(native_shop(instance), 1).plan(order))


def evaluate(
    instance: Instance, permutations: ArrayLike, threads: int | None = None
) -> NDArray[np.float64]:
    """[k, 2] makespan and total tardiness of [k, jobs] permutations, by the paper's decoder."""
    check_instance(instance)
    orders = as_permutations("permutations", permutations, instance.num_jobs, ndim=2)
    threads = min(thread_count(threads), len(orders) // _core.LANES + 1)
    evaluator = _core.Evaluator(native_shop(instance), threads)
    size = slice_size(instance, threads)
    pairs = np.empty((len(orders), 2))
    for first in range(0, len(orders), size):
        pairs[first : first + size] = _core.parallel(
            evaluator.evaluate, orders[first : first + size]
        )
    return pairs


def slice_size(instance: Instance, threads: int) -> int:
    """How many permutations to decode before returning to Python: whole batches for all threads."""
    # Each machine is tried for each operation, and each job has a fixed cost besides.
    cost = instance.num_jobs * (instance.num_passes * (4 + int(instance.machines.mean())) + 4)
    batches = _SLICE_OPERATIONS * 8 // (cost * instance.num_stages * _core.LANES)
    return max(batches, 1) * _core.LANES * threads


def schedule_of(instance: Instance, plan: NDArray[np.int32]) -> Schedule:
    """Time a plan exactly, starting each operation as early as it can.

    A plan has a row [job, pass * stages + stage, machine] for each operation, in an order that
    follows each job's route. It is not checked.
    """
    times, _, _ = _core.time_plan(native_shop(instance), np.ascontiguousarray(plan, dtype=np.int32))
    rows = np.empty(len(plan), dtype=OPERATION)
    rows["job"], rows["machine"] = plan[:, 0], plan[:, 2]
    rows["pass"], rows["stage"] = np.divmod(plan[:, 1], instance.num_stages)
    rows["setup_start"], rows["start"], rows["end"] = times.T
    return Schedule(instance, rows)


def retimed(schedule: Schedule, instance: Instance | None = None) -> Schedule:
    """The same machines and order, with no needless wait; in its own shop or a like one."""
    return schedule_of(instance or schedule.instance, plan_of(schedule))


def plan_of(schedule: Schedule) -> NDArray[np.int32]:
    """The plan of a feasible schedule: its operations by start time."""
    rows = schedule.operations
    rows = rows[np.lexsort((rows["end"], rows["start"]))]
    steps = rows["pass"] * schedule.instance.num_stages + rows["stage"]
    plan = np.column_stack((rows["job"], steps, rows["machine"])).astype(np.int32)
    # Rounding, or operations of no length, can leave a job's own rows out of route order.
    plan[np.argsort(rows["job"], kind="stable")] = plan[np.lexsort((steps, rows["job"]))]
    return plan
