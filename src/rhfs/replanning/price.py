"""How much a replan may change: the size of what has happened, and the price on each change."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.limits import STRANDED
from rhfs.methods.auto.mending import Mending
from rhfs.methods.decoding import as_plan, native_shop, plan_order
from rhfs.model.columns import sums_by
from rhfs.model.hours import first_machines
from rhfs.model.instance import Instance
from rhfs.model.objective import Objective, tardiness_of
from rhfs.model.timetable import Rows, Times, continues, machine_order
from rhfs.model.work import work_of
from rhfs.replanning.matching import OldPlan

# By default, changing every open operation would cost this share of the open work's objective.
# A shop counts as having at least so many, or a toy could afford no change.
_SHARE, _FEWEST = 0.04, 200
# For each typical operation that is disturbed, so many may change, and this share of all.
_CHANGES, _SHARE_CHANGED = 9.5, 0.0145
_SMALL_EVENT = 3  # Typical operations, below which the allowance falls faster than the event.
_LEAST_CHANGES, _TOY = 6, 40  # Two moves; and in a toy, everything.
_NOISE = 0.02  # Of a typical operation. A file's rounding is no event.


def mending(
    shop: Instance,
    old: OldPlan,
    rows: Rows,
    plans: Sequence[NDArray[np.int32]],
    objective: Objective,
    price: float | None,
) -> Mending:
    """The search from these plans of the old plan's open `rows`. Without a price, it has the
    default one, and may change the more the more has happened.
    """
    count, rows = work_of(shop).num_operations, rows[machine_order(rows)]
    at = as_plan(shop, rows)[:, 0]
    machine, before = np.full((2, count), -1, np.int32)
    machine[at] = rows["machine"]
    before[at] = np.where(continues(rows, "stage", "machine"), np.roll(at, 1), -1)
    allowed: float = count
    if price is None:
        price = _default_price(shop, old, objective)
        first = _core.time_plan(native_shop(shop), plans[0])
        if first.makespan < STRANDED / 2 and not first.excess:  # It keeps all locks and waits.
            allowed = _allowed(_disturbed(shop, old, plans[0], rows) / typical_time(shop), count)
    return Mending(plans, machine, before, price, allowed)


def _allowed(size: float, count: int) -> float:
    """How many of `count` operations may change after an event of that size."""
    allowed = (_CHANGES + _SHARE_CHANGED * count) * size**2 / (size + _SMALL_EVENT)
    return max(allowed, _LEAST_CHANGES, _TOY - count) if size else 0


def typical_time(shop: Instance) -> float:
    return float(work_of(shop).time.mean()) or 1.0


def _default_price(shop: Instance, old: OldPlan, objective: Objective) -> float:
    work = work_of(shop)
    jobs, typical = np.unique(work.owner[work.job]), typical_time(shop)
    makespan = np.nanmax(old.completion[jobs] - work.origin, initial=0.0)
    weight, usual = shop.weight[jobs], float(shop.weight.mean()) or 1.0
    flow = old.completion[jobs] - np.maximum(shop.release[jobs], work.origin)
    values = {  # Of each term: the open work's, and the least that counts.
        "makespan": (makespan, typical),
        "total_tardiness": (np.nansum(old.tardiness[jobs]), typical * usual),
        "flow_time": (np.nansum(weight * flow), typical * usual),
        "max_lateness": (makespan, typical),
        "late_jobs": (weight @ (old.tardiness[jobs] > 0), usual),
    }
    cost, least = np.array([getattr(objective, term) for term in values]) @ [*values.values()]
    return float(_SHARE * max(cost, least) / max(work.num_operations, _FEWEST))


def own_delays(shop: Instance, rows: Rows) -> Times:
    """For open rows in order of time: how much later each would end in today's shop, if all others
    stayed as they were. What one delay passes on to the next is thus left out.
    """
    native = native_shop(shop)
    hours = native.work.shared_hours
    ends = np.ascontiguousarray(hours.worked(rows["end"]) if hours else rows["end"])
    if native.work.couplings:  # Times depend on later rows too, so take each new greatest delay.
        order, delays = plan_order(shop, rows), np.empty(len(rows))
        found = _core.time_plan(native, as_plan(shop, rows[order]))
        delays[order] = np.minimum(found.times[:, 2], STRANDED) - ends[order]
        delays = np.sign(delays) * np.diff(np.maximum.accumulate(np.abs(delays)), prepend=0)
    else:
        delays = _core.time_each(native, as_plan(shop, rows), ends) - ends
    return np.asarray(delays * (np.abs(delays) > _NOISE * typical_time(shop)))


def _disturbed(shop: Instance, old: OldPlan, plan: NDArray[np.int32], rows: Rows) -> float:
    """The processing time that is new or gone, that cannot stay where it was or need not, that
    belongs to a job whose lateness now costs another amount, or that an idle machine could take.
    """
    work, typical = work_of(shop), typical_time(shop)
    place = np.argsort(plan[:, 0])[as_plan(shop, rows)[:, 0]]
    rows, at = rows[np.argsort(place)], plan[np.sort(place), 0]
    time = np.maximum(work.time, _NOISE * typical)
    share = np.ones(work.num_operations)
    share[at] = np.minimum(np.abs(own_delays(shop, rows)) / time[at], 1)

    today = shop.weight * tardiness_of(old.completion, shop.due)
    rerated = np.abs(today - old.tardiness) > _NOISE * typical * np.maximum(shop.weight, 1e-9)
    share[rerated[work.owner[work.job]]] = 1
    dropped = old.gone[~old.is_front & (old.gone["start"] >= (shop.now or 0.0))]
    return float(share @ time + len(dropped) * typical + _for_idle_machines(shop, old))


def _for_idle_machines(shop: Instance, old: OldPlan) -> float:
    """A machine that the old plan never used is taken to be new, if its stage has work to spare."""
    work, rows = work_of(shop), np.concatenate((old.rows, old.gone))
    rows = rows[rows["machine"] >= 0]
    used = np.unique(first_machines(shop.machines)[rows["stage"]] + rows["machine"])
    stage = np.repeat(np.arange(shop.num_stages), shop.machines)[used]
    idle = shop.machines - np.bincount(stage, minlength=shop.num_stages)
    anywhere = work.num_choices == shop.machines[work.stage]
    spare = sums_by(work.stage, anywhere * 1.0, shop.num_stages) > shop.machines
    load = sums_by(work.stage, work.time * anywhere, shop.num_stages)
    return float((load * spare * idle / shop.machines).sum())
