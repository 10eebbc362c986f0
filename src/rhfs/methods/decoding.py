"""From permutations and plans to schedules, and back."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _core
from rhfs._native.shop.layout import TimedRows
from rhfs._validation import as_flag, as_permutations
from rhfs.errors import InputError, LockError
from rhfs.limits import STRANDED
from rhfs.methods.threads import thread_count
from rhfs.model import features
from rhfs.model.batches import batches_of, opens_batch
from rhfs.model.cache import kept
from rhfs.model.clock import time_text
from rhfs.model.features import Support
from rhfs.model.hours import first_machines
from rhfs.model.instance import Instance, check_instance
from rhfs.model.objective import TARDINESS, Objective, as_objective, criterion_of
from rhfs.model.operations import codes, find, nominal_times
from rhfs.model.progress import facts_of, operations_left
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import OPERATION, Rows, float_error, label, machine_order, time_order
from rhfs.model.work import Work, behind_locks, work_of
from rhfs.words import duration

# Operations that a thread decodes between two looks at Ctrl-C and the clock: about 30 ms.
_SLICE_OPERATIONS = 2_500_000
_MOST_REORDERINGS = 5

DECODER = Support("the paper's decoder", features.TIMED_IN_LANES)


def native_grid(instance: Instance, criterion: Objective = TARDINESS) -> _core.Grid:
    if "grid" not in (tables := _tables(instance, criterion)):
        DECODER.require(behind_locks(instance))
        tables["grid"] = _core.Grid(shop_behind_locks(instance, criterion))
    return cast("_core.Grid", tables["grid"])


def shop_behind_locks(instance: Instance, criterion: Objective = TARDINESS) -> _core.Shop:
    return _shop_of(instance, behind_locks(instance), criterion)


def native_shop(instance: Instance, criterion: Objective = TARDINESS) -> _core.Shop:
    return _shop_of(instance, work_of(instance), criterion)


def _shop_of(instance: Instance, work: Work, criterion: Objective) -> _core.Shop:
    if work not in (tables := _tables(instance, criterion)):
        tables[work] = exact_shop(work.under(criterion))
    return tables[work]


def _tables(instance: Instance, criterion: Objective) -> dict[object, _core.Shop]:
    """An instance keeps those for the tardiness, and for the latest other criterion."""
    slots, is_usual = _slots(instance), criterion == TARDINESS
    if (slot := slots.get(is_usual)) is None or slot[0] != criterion:
        slots[is_usual] = slot = criterion, {}
    return slot[1]


@kept
def _slots(_: Instance) -> dict[bool, tuple[Objective, dict[object, _core.Shop]]]:
    return {}


def exact_shop(work: Work) -> _core.Shop:
    """Native tables, in the plant's open time wherever the decoder would not notice.

    It lists jobs by their arrival. In open time, one that skips a step after arriving in a break
    would tie with the others of that break.
    """
    if (hours := work.plant_hours) is None:
        return _core.Shop(work)
    firsts = work.first_operations[:-1][work.unfinished]
    releases = work.release[work.unfinished][work.step[firsts] > 0]
    arrivals = hours.worked(releases[releases > 0])
    in_break = hours.moment(arrivals, late=True) > hours.moment(arrivals)
    skips_after_wait = (work.wait[:-1] > 0) & (np.diff(work.step) > 1)
    return _core.Shop(work if in_break.any() or skips_after_wait.any() else work.in_open_time())


def decode(instance: Instance, permutation: ArrayLike) -> Schedule:
    """The schedule that the paper's decoder makes of a job permutation."""
    check_instance(instance)
    order = as_permutations("permutation", permutation, instance.num_jobs, ndim=1)
    if not work_of(instance).num_operations:
        return Schedule(instance, facts_of(instance))
    plan = _core.Evaluator(native_grid(instance), 1).plan(order)
    return schedule_of(instance, plan, shop_behind_locks(instance))


def evaluate(
    instance: Instance,
    permutations: ArrayLike,
    threads: int | None = None,
    *,
    objective: Objective | None = None,
    partial: bool = False,
    completions: bool = False,
) -> NDArray[np.float64]:
    """[k, 2] makespan and total tardiness of [k, jobs] permutations, by the paper's decoder.

    Both are infinite if an operation that cannot pause comes too late for every stretch.

    Parameters
    ----------
    objective
        Give its other term in place of the tardiness, or the weighted sum of several. Then
        `objective(*pairs.T)` are the permutations' values.
    partial
        Whether the rows may be shorter. The jobs that a row leaves out are not scheduled.
    completions
        Whether to return [k, jobs] completion times instead, with NaN for a job that is left out.
    """
    check_instance(instance)
    jobs, partial = instance.num_jobs, as_flag("partial", partial)
    orders = as_permutations("permutations", permutations, jobs, ndim=2, partial=partial)
    threads = min(thread_count(threads), len(orders) // _core.LANES + 1)
    decoder = Decoder(instance, criterion_of(as_objective(None, objective)), threads)
    if not as_flag("completions", completions):
        return decoder.pairs(orders)
    decoder.pairs(orders, ends := np.empty((len(orders), jobs)))
    ends[ends == -np.inf] = np.nan
    return np.where(work_of(instance).may_strand & (ends > STRANDED / 2), np.inf, ends)


class Decoder:
    """Evaluates checked sequences, in slices that leave room for Ctrl-C."""

    def __init__(self, instance: Instance, criterion: Objective, threads: int) -> None:
        evaluator = _core.Evaluator(native_grid(instance, criterion), threads)
        self._evaluate, self._may_strand = evaluator.evaluate, work_of(instance).may_strand
        self.slice = slice_size(instance, threads, evaluator.turns)

    def pairs(
        self, orders: NDArray[np.int32], completions: NDArray[np.float64] | None = None
    ) -> NDArray[np.float64]:
        pairs = np.empty((len(orders), 2))
        for first in range(0, len(orders), self.slice):
            rows = slice(first, first + self.slice)
            ends = None if completions is None else completions[rows]
            pairs[rows] = _core.parallel(self._evaluate, orders[rows], ends)
        if self._may_strand:
            pairs[pairs[:, 0] > STRANDED / 2] = np.inf
        return pairs


def slice_size(instance: Instance, threads: int, turns: int = 1) -> int:
    """How many permutations to decode before returning to Python: whole turns for all threads."""
    # Each machine is tried for each operation, and each job has a fixed cost besides.
    cost = instance.num_jobs * (instance.num_passes * (4 + int(instance.machines.mean())) + 4)
    batches = _SLICE_OPERATIONS * 8 // (cost * instance.num_stages * _core.LANES)
    return max(batches // turns, 1) * turns * _core.LANES * threads


def schedule_of(
    instance: Instance, plan: NDArray[np.int32], shop: _core.Shop | None = None
) -> Schedule:
    """Time a plan exactly, starting each operation as early as it can.

    A plan has a row [operation, machine] for each operation of the `Work`, in an order that follows
    each job's route. It is not checked. For coupled work, see `couplings.pxi`.
    """
    shop, plan = shop or native_shop(instance), np.ascontiguousarray(plan, dtype=np.int32)
    found = _core.time_plan(shop, plan)
    if shop.work.couplings and shop.work.couplings.crew_size.max(initial=0) > 1:
        plan, found = _in_order_of_setups(shop, plan, found)
    rows = _as_rows(instance, shop.work, plan, found.times)
    return Schedule(instance, np.concatenate((_facts_under(instance, shop.work, found), rows)))


def _in_order_of_setups(
    shop: _core.Shop, plan: NDArray[np.int32], found: TimedRows
) -> tuple[NDArray[np.int32], TimedRows]:
    """A schedule shows only the order in which its setups begin, and that may suit a crew's members
    better than the plan's. It must not gain by being read and timed again, as in a replan.
    """
    for _ in range(_MOST_REORDERINGS):
        other = plan[order := np.lexsort(found.times.T[::-1])]
        again = _core.time_plan(shop, other)
        is_worse = np.greater(again[1:4], found[1:4]).any()  # In either measure, or in excess.
        if is_worse or np.array_equal(again.times, found.times[order]):
            break
        plan, found = other, again
    return plan, found


def _facts_under(instance: Instance, work: Work, found: TimedRows) -> Rows:
    """The facts, with the setups that a plan gives those that are locks."""
    facts = facts_of(instance).copy()
    if not len(work.lock_start):
        return facts
    order = machine_order(facts)
    machine = (first_machines(work.machines)[facts["stage"]] + facts["machine"])[order]
    behind = np.searchsorted(work.lock_machine, work.lock_machine, side="right")
    last = np.searchsorted(machine, work.lock_machine, side="right")
    locks = order[last - behind + np.arange(len(behind))]  # They are their machines' last facts.
    begins, overruns = found.locks.T
    for at in np.flatnonzero(overruns):
        lock, before = facts[locks[at]], np.flatnonzero(work.job == work.lock_feeder[at])
        routes = instance.operations[operations_left(instance)[before]]
        raise LockError(
            f"{label(instance, lock)} is locked at {time_text(instance, lock['start'])}, but no"
            f" plan was found that ends {', '.join(label(instance, row) for row in routes)} in"
            f" time for it; the best is {duration(overruns[at], instance.time_unit)} late. Lock"
            " it later, or list in progress what is done",
            lock,
        )
    is_early = begins < facts["start"][locks] - float_error(facts, begins, roundings=64)
    facts["setup_start"][locks[is_early]] = begins[is_early]
    return facts


def timed(
    instance: Instance,
    shop: _core.Shop,
    plan: NDArray[np.int32],
    not_before: NDArray[np.float64] | None = None,
) -> Rows:
    """A row for each of the plan's. `not_before` is their [operation, 2] least starts."""
    times = _core.time_plan(shop, np.ascontiguousarray(plan, dtype=np.int32), not_before).times
    return _as_rows(instance, shop.work, plan, times, not_before)


def _as_rows(
    instance: Instance,
    work: Work,
    plan: NDArray[np.int32],
    times: NDArray[np.float64],
    not_before: NDArray[np.float64] | None = None,
) -> Rows:
    rows, at = np.empty(len(plan), dtype=OPERATION), plan[:, 0]
    rows["machine"] = np.maximum(plan[:, 1], ~plan[:, 1])
    rows["job"] = work.owner[work.job[at]]
    rows["pass"], rows["stage"] = work.pass_[at], work.stage[at]
    # To and from open time, a start may have lost its last digit.
    free = work_of(instance).free[first_machines(work.machines)[rows["stage"]] + rows["machine"]]
    times[:, :2] = np.maximum(times[:, :2], free[:, None] if not_before is None else not_before)
    times[:, 2] = np.maximum(times[:, 2], times[:, 1])
    rows["setup_start"], rows["start"], rows["end"] = times.T
    if work_of(instance).may_strand:
        for row in rows[rows["end"] > STRANDED / 2]:
            raise InputError(
                f"{label(instance, row)} cannot pause, and no order was found in which it is ready"
                " in time for a stretch of open time that holds it"
            )
    return rows


def retimed(schedule: Schedule) -> Schedule:
    """The same machines and order, with no needless wait."""
    return schedule_of(schedule.instance, plan_of(schedule))


def plan_of(schedule: Schedule) -> NDArray[np.int32]:
    """The plan of a feasible schedule: its operations by start time, but for the facts."""
    instance, rows = schedule.instance, schedule.operations
    rows = rows[~np.isin(codes(instance, rows), codes(instance, facts_of(instance)))]
    return as_plan(instance, rows[plan_order(instance, rows)])


def plan_order(instance: Instance, rows: Rows) -> NDArray[np.intp]:
    """By start; but crews take them in the order of their setups, and a batch opens with one that
    takes time.
    """
    order = time_order(instance, rows)
    if instance.crew is not None and work_of(instance).couplings:
        order = order[np.argsort(rows["setup_start"][order], kind="stable")]
    if instance.capacity is not None:
        firsts, batch = batches_of(instance, rows[order])
        order = order[np.lexsort((nominal_times(instance, rows[order]) == 0, firsts[batch]))]
    return order


def as_plan(instance: Instance, rows: Rows) -> NDArray[np.int32]:
    at = np.searchsorted(operations_left(instance), find(instance, rows))
    machine = np.where(opens_batch(instance, rows), rows["machine"], ~rows["machine"])
    return np.column_stack((at, machine)).astype(np.int32)


def first_appearances(jobs: NDArray[np.int32], count: int) -> NDArray[np.int32]:
    """A permutation of `count` jobs, with those that do not appear at its end."""
    jobs = np.append(jobs, np.arange(count, dtype=np.int32))
    return jobs[np.sort(np.unique(jobs, return_index=True)[1])]
