"""What a replan keeps: the operations that are done, and those that are frozen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs._operations import Rows, codes, label
from rhfs.decoding import as_plan, exact_shop, timed
from rhfs.errors import InputError, RowError
from rhfs.instance import Instance
from rhfs.io.faults import listing, warn
from rhfs.plant.facts import facts_of
from rhfs.plant.rows import Fact, MachineState
from rhfs.replanning.matching import GONE, OldPlan
from rhfs.work import work_from

Mask = NDArray[np.bool_]


def settle(today: Instance, old: OldPlan, now: float, until: float) -> tuple[Instance, Rows]:
    """The shop with all that is kept as its progress, and the old plan's rows among that."""
    given = today.replace(now=now, interruptible=True)  # What is done need not fit any more.
    rows = old.rows[~np.isin(codes(today, old.rows), codes(today, facts_of(given)))]
    rows = rows[_possible(given, rows, _wanted(rows, now, until), now)]
    # The kernels begin at time 0, so what began before that is a fact too: one that is running.
    is_fact = (rows["end"] <= now) | (rows["start"] < 0)
    done, frozen = rows[is_fact], rows[~is_fact]
    done["end"][done["end"] > now] = np.nan
    past = _with_facts(given, done, interruptible=today.interruptible)
    done["end"] = facts_of(past)["end"][len(given.progress) :]
    if len(frozen):
        frozen = _timed_again(past, frozen, now)
    states = _busy_with_strays(today, old.strays, now)
    return _with_facts(past, frozen, machine_states=states), np.concatenate((done, frozen))


def _wanted(rows: Rows, now: float, until: float) -> Mask:
    """What is done or begins in time, and all before that in its job or on its machine."""
    wanted = (rows["end"] <= now) | (rows["setup_start"] < until)
    jobs, machines = set(), set()
    places = rows[["job", "stage", "machine"]].tolist()
    for index in range(np.flatnonzero(wanted).max(initial=-1), -1, -1):
        job, *machine = places[index]
        if wanted[index] or job in jobs or tuple(machine) in machines:
            wanted[index] = True
            jobs.add(job)
            machines.add(tuple(machine))
    return wanted


def _possible(shop: Instance, rows: Rows, wanted: Mask, now: float) -> Mask:
    """Of the wanted rows, those that today's shop still allows. A job keeps none after its first
    that it does not.
    """
    facts, done = facts_of(shop), rows["end"] <= now
    place = rows["job"], rows["pass"], rows["stage"]
    barred = (rows["machine"] == GONE) | (
        ~done & np.isnan(shop.processing_time(*place, rows["machine"]))
    )
    barred[done] |= _contradicted(rows[done], facts)
    route = shop.visits.reshape(shop.num_jobs, -1)
    ranks = (route.cumsum(axis=1) - 1).reshape(shop.visits.shape)[place].tolist()
    kept, lost = np.zeros(len(rows), bool), {}
    reached = np.bincount(facts["job"], minlength=shop.num_jobs).tolist()
    for index in np.flatnonzero(wanted).tolist():
        job = int(place[0][index])
        if ranks[index] == reached[job] and not barred[index]:
            kept[index], reached[job] = True, reached[job] + 1
        elif job not in lost:
            # With a gap before it, it is left for the check of the facts to name.
            kept[index] = done[index] and not barred[index]
            lost[job] = label(shop, rows[index])
    if lost:
        warn(
            f"today's shop or its progress rules out {listing(lost.values())} as in the old plan,"
            " so that and the rest of the job are planned anew"
        )
    return kept


def _contradicted(rows: Rows, facts: Rows) -> Mask:
    """Whether each row begins before its job's facts end, or overlaps one on its machine."""
    ready = np.full(1 + max(rows["job"].max(initial=0), facts["job"].max(initial=0)), -np.inf)
    np.maximum.at(ready, facts["job"], facts["end"])
    wrong = rows["start"] < ready[rows["job"]]
    for stage, machine in set(facts[["stage", "machine"]].tolist()):
        own = np.sort(facts[(facts["stage"] == stage) & (facts["machine"] == machine)], order="end")
        here = (rows["stage"] == stage) & (rows["machine"] == machine)
        following = np.searchsorted(own["end"], rows["start"][here], side="right")
        wrong[here] |= np.append(own["start"], np.inf)[following] < rows["end"][here]
    return np.asarray(wrong)


def _with_facts(shop: Instance, rows: Rows, **changes: Any) -> Instance:
    facts = (
        Fact(job, stage, machine, start, end if end == end else None, pass_)
        for job, pass_, stage, machine, _, start, end in rows.tolist()
    )
    try:
        return shop.replace(progress=(*shop.progress, *facts), **changes)
    except RowError as error:
        raise InputError(f"the old plan cannot be carried over: {error.problem}") from None


def _timed_again(past: Instance, frozen: Rows, now: float) -> Rows:
    not_before = np.column_stack((frozen["setup_start"], frozen["start"]))
    rows = timed(past, exact_shop(work_from(past, 0.0)), as_plan(past, frozen), not_before)
    rows["end"] = np.maximum(rows["end"], now)
    for name in ("setup_start", "start", "end"):  # So that rounding moves nothing.
        same = np.isclose(rows[name], frozen[name], rtol=1e-14, atol=0)
        rows[name][same] = frozen[name][same]
    return rows


def _busy_with_strays(today: Instance, strays: Rows, now: float) -> list[MachineState]:
    """A machine stays busy with an operation that it has begun, even if that was dropped."""
    states: dict[Any, Any] = {state[:2]: state for state in today.machine_states}
    running = strays[(strays["setup_start"] < now) & (strays["end"] > now)]
    for stage, machine, end in running[["stage", "machine", "end"]].tolist():
        state: Any = states.get((stage, machine), MachineState(stage, machine))
        states[stage, machine] = state._replace(available=max(state.available, end))
    return list(states.values())
