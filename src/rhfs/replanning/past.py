"""What a replan keeps: the operations that are done, and those that are frozen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError, RowError
from rhfs.io.faults import listing, warn
from rhfs.methods.decoding import as_plan, exact_shop, timed
from rhfs.model.clock import time_text
from rhfs.model.hours import by_calendar
from rhfs.model.instance import Instance
from rhfs.model.operations import codes, find, nominal_times
from rhfs.model.plant import Fact, MachineState
from rhfs.model.progress import facts_of
from rhfs.model.timetable import Rows, float_error, label, machine_name
from rhfs.model.work import work_from
from rhfs.replanning.matching import GONE, OldPlan

Mask = NDArray[np.bool_]


def settle(today: Instance, old: OldPlan, now: float, until: float) -> tuple[Instance, Rows]:
    """The shop with all that is kept as its progress, and the old plan's rows among that."""
    given = today.replace(now=now, interruptible=True)  # What is done need not fit any more.
    rows = old.rows[~np.isin(codes(today, old.rows), codes(today, facts_of(given)))]
    rows = rows[_possible(given, rows, _wanted(rows, now, until), now)]
    stands = _standing(given, today.interruptible, rows, now)
    facts, frozen = rows[stands], rows[~stands]
    facts["end"][facts["end"] > now] = np.nan
    past = _with_facts(given, facts, interruptible=today.interruptible)
    facts["end"] = facts_of(past)["end"][len(given.progress) :]
    if len(frozen):
        frozen = _timed_again(past, frozen, now)
    states = _busy_with_strays(today, old.strays, now)
    return _with_facts(past, frozen, machine_states=states), np.concatenate((facts, frozen))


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
    """Of the wanted rows, those that today's machines and routes allow, up to a job's first that
    they do not.
    """
    done = rows["end"] <= now
    for row in rows[done & (rows["machine"] == GONE)]:
        raise InputError(
            f"{label(shop, row)} was done on a machine that the shop no longer has; keep the"
            " machine and give it a downtime, or remove the job"
        )
    barred = np.isnan(nominal_times(shop, rows)) | (rows["machine"] == GONE)
    ranks = (find(shop, rows) - np.searchsorted(shop.operations["job"], rows["job"])).tolist()
    kept = np.zeros(len(rows), bool)
    lost: dict[int, str] = {}
    reached = np.bincount(facts_of(shop)["job"], minlength=shop.num_jobs).tolist()
    for index in np.flatnonzero(wanted).tolist():
        job = int(rows["job"][index])
        if ranks[index] == reached[job] and (done[index] or not barred[index]):
            kept[index], reached[job] = True, reached[job] + 1
        elif done[index]:
            raise InputError(
                f"{label(shop, rows[index])} is done, but the route now has an operation before it"
                " that is not; list that in progress, or take it out of the route"
            )
        else:
            lost.setdefault(job, label(shop, rows[index]))
    if lost:
        warn(
            f"today's machines or routes rule out {listing(lost.values())} as in the old plan, so"
            " that and the rest of the job are planned anew"
        )
    return kept


def _standing(shop: Instance, interruptible: Mask, rows: Rows, now: float) -> Mask:
    """Which rows are facts: those that are done or running, unless today's shop says otherwise.

    What follows one that is not, in its job or on its machine, is not either.
    """
    running, unbroken = rows["end"] > now, ~np.broadcast_to(interruptible, shop.num_stages)
    stands = ~running | (rows["start"] < now)
    for calendar, own in by_calendar(shop, rows):
        start, end = rows["start"][own], rows["end"][own]
        slack = 2 * calendar.slack_at(end)
        closed = calendar.moment(calendar.worked(start), late=True) > start + slack
        pauses = calendar.worked(end) - calendar.worked(start) < end - start - slack
        stands[own] &= ~running[own] | ~(closed | (pauses & unbroken[rows["stage"][own]]))
    stands &= ~_contradicted(rows, facts_of(shop))
    jobs, machines = set(), set()
    for index, (job, *machine) in enumerate(rows[["job", "stage", "machine"]].tolist()):
        if not stands[index] or job in jobs or tuple(machine) in machines:
            stands[index] = False
            jobs.add(job)
            machines.add(tuple(machine))
    return np.asarray(stands)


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
    rows["end"] = np.maximum(rows["end"], np.minimum(frozen["end"], now))
    again = (frozen["start"] < now) & (
        rows["start"] > frozen["start"] + float_error(rows, rows["end"], 64)
    )
    if again.any():
        names = listing(label(past, row) for row in rows[again])
        warn(f"{names} should have begun, but today's calendar or progress makes that start later")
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
        name = f"machine {machine_name(today, stage, machine)} of {today.stage_names[stage]}"
        warn(
            f"{name} stays busy with a dropped job until {time_text(today, end)}; the new plan does"
            " not record that, so give it as downtime if you replan before then"
        )
    return list(states.values())
