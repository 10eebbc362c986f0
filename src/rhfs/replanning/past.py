"""What a replan keeps: the operations that are done, and those that are frozen."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError, RowError
from rhfs.io.faults import listing, warn
from rhfs.methods.decoding import as_plan, exact_shop, plan_order, timed
from rhfs.model.alignment import GONE
from rhfs.model.batches import longest_in_batch
from rhfs.model.hours import by_calendar
from rhfs.model.instance import Instance
from rhfs.model.operations import Indices, Times, codes, find, nominal_times, offsets_of
from rhfs.model.plant import Fact
from rhfs.model.progress import facts_of, has_begun, operations_left, running_ends
from rhfs.model.provenance import provenance_of, set_provenance
from rhfs.model.timetable import Rows, float_error, label
from rhfs.model.work import work_from
from rhfs.replanning import couplings, reports
from rhfs.replanning.by_hand import locks_of
from rhfs.replanning.matching import OldPlan
from rhfs.words import counted, duration

Mask = NDArray[np.bool_]


def settle(
    today: Instance, old: OldPlan, now: float, until: float
) -> tuple[Instance, Instance, Rows]:
    """The shop with the past as its progress; with the frozen work too; and the rows of both."""
    given = today.replace(now=now, interruptible=True)  # What is done need not fit any more.
    first = reports.first_open(given, old, now)
    done = reports.done_without_times(given, old, first, now)
    release, states = reports.releases(given, old, now), reports.machine_states(given, old, now)
    given = _with_facts(given, done, release=release, machine_states=states)
    _tell(given, deadlines=reports.deadlines(today, old, now))
    given = _with_locks(given, today.interruptible, old, now)
    rows = old.rows[~np.isin(codes(today, old.rows), codes(today, facts_of(given)))]
    rows = _not_behind(given, rows, first, now)
    wanted = _wanted(given, rows, now, until) & ~couplings.tied_to_downtime(given, rows, now)
    rows = rows[_possible(given, rows, wanted, now)]
    while True:
        stands = _standing(given, today.interruptible, rows, now)
        if not len(jobs := couplings.without_parts(given, rows[stands])):
            break
        rows = rows[~np.isin(rows["job"], jobs)]
    facts, frozen = rows[stands], rows[~stands]
    planned_ends = facts["end"].copy()
    facts["end"][facts["end"] > now] = np.nan
    past = _with_facts(given, facts, interruptible=today.interruptible)
    facts["end"] = facts_of(past)["end"][len(given.progress) :]
    paused = _meets_downtime(past, facts, planned_ends)
    for row, planned in zip(facts[paused], planned_ends[paused], strict=True):
        warn(
            f"{label(past, row)} waits for its machine, and ends"
            f" {duration(row['end'] - planned, past.time_unit)} later; to restart it elsewhere,"
            " delete its row from the old plan"
        )
    frozen = _still_frozen(past, frozen, facts["job"][paused], now)
    # Frozen work is no lock: nothing new runs before it.
    shop = _with_facts(past, frozen, machine_states=reports.busy_with(past.machine_states, frozen))
    _tell(shop, setups=couplings.setups_of(past, frozen))
    return past, shop, np.concatenate((done, facts, frozen))


def _tell(shop: Instance, **known: Any) -> None:
    set_provenance(shop, replace(provenance_of(shop), **known))


def _with_locks(shop: Instance, interruptible: Mask, old: OldPlan, now: float) -> Instance:
    """With the old plan's own locks, but for those that today's shop rules out."""
    listed, locks = facts_of(shop)[~has_begun(shop, now)], locks_of(shop, old, now)
    if names := listing(label(shop, a) for a in listed[_meets(cast("Any", shop.downtime), listed)]):
        warn(f"progress locks {names} at a time when its machine is down, and that stands")
    if not len(locks):
        return shop
    running = old.rows[(old.rows["start"] < now) & (old.rows["end"] > now)]
    running = running[np.isin(find(shop, running), operations_left(shop))]
    held = _meets(cast("Any", shop.downtime), running) & (running["machine"] != GONE)
    ends = running_ends(shop, running[held], np.ones(held.sum()), now)
    running["end"][held] = np.fmax(running["end"][held], ends)
    stands = ~np.isnan(locks["end"])
    own = locks[stands]
    stands[stands] = ~(
        _breaks_hours(shop, interruptible, own)
        | _meets(cast("Any", shop.downtime), own)
        | _contradicted(shop, own, np.concatenate((facts_of(shop), running)))
    )
    return _with_facts(shop, locks[stands])


def _not_behind(shop: Instance, rows: Rows, first: Indices, now: float) -> Rows:
    """Without the jobs that have an open operation which should have ended."""
    ended, is_reported = rows["end"] <= now, first[rows["job"]] >= 0
    if count := int((ended & ~is_reported).sum()):
        warn(
            f"on the old plan's word alone, {counted(count, 'operation')} counted as done; if work"
            ' without a report is not, give --set "unreported=not done"'
        )
    behind = rows[ended & is_reported]
    if len(behind):
        names = listing((label(shop, row) for row in behind), 5)
        warn(
            f"{counted(len(behind), 'operation')} should have ended by now, and will be planned"
            f" again in full, since no report shows that: {names}"
        )
    return np.asarray(rows[~np.isin(rows["job"], behind["job"])])


def _meets_downtime(shop: Instance, rows: Rows, planned_ends: Times) -> Mask:
    """Whether each row ends later than was planned, with a downtime of its machine in between."""
    is_later = rows["end"] > planned_ends + float_error(rows, rows["end"], 64)
    return np.asarray(is_later & _meets(cast("Any", shop.downtime), rows))


def _meets(spans: Iterable[Any], rows: Rows) -> Mask:
    """Whether each row overlaps a (start, end, stage or None, machine or None)."""
    meets = np.zeros(len(rows), bool)
    for start, end, stage, machine in spans:
        here = (stage is None or rows["stage"] == stage) & (
            machine is None or rows["machine"] == machine
        )
        meets |= here & (rows["setup_start"] < end) & (start < rows["end"])
    return meets


def _still_frozen(past: Instance, frozen: Rows, paused: NDArray[np.int32], now: float) -> Rows:
    """The frozen rows timed again, but for those that a downtime or a lock would hold up.

    `paused` are the jobs whose running operation waits for its machine.
    """
    while len(frozen):
        if len(jobs := couplings.without_parts(past, frozen)):
            frozen = frozen[~np.isin(frozen["job"], jobs)]
            continue
        frozen = frozen[plan_order(past, frozen)]
        rows = _timed_again(past, frozen, now)
        spans = rows.copy()
        spans["setup_start"] = frozen["setup_start"]
        held = _meets_downtime(past, spans, frozen["end"]) & (rows["end"] > now)
        locks = facts_of(past)[~has_begun(past, now)]
        held |= _meets(locks[["start", "end", "stage", "machine"]].tolist(), spans)
        held |= _contradicted(past, rows, locks)
        held |= np.isin(rows["job"], paused) & (rows["start"] > frozen["start"])
        late = rows["start"] > frozen["start"] + float_error(rows, rows["end"], 64)
        held |= late & np.isin(rows["job"], locks["job"])  # The search must get it there in time.
        held = couplings.with_ties(past, frozen, held | couplings.exceeds(past, rows))
        if not held.any():
            if names := listing(label(past, row) for row in rows[late & (frozen["start"] < now)]):
                cause = "today's calendar or progress makes that start later"
                warn(f"{names} should have begun, but {cause}")
            return rows
        freed = np.full(past.num_jobs, past.num_operations)
        np.minimum.at(freed, frozen["job"][held], find(past, frozen[held]))
        if names := listing(label(past, row) for row in frozen[held & (frozen["start"] < now)]):
            warn(f"{names} has begun, but a downtime or a lock stops that, so it starts again")
        frozen = frozen[find(past, frozen) < freed[frozen["job"]]]
    return frozen


def _wanted(shop: Instance, rows: Rows, now: float, until: float) -> Mask:
    """What is done or begins in time, with all that it waits for: batch, job, parts and machine."""
    wanted = (rows["end"] <= now) | (rows["setup_start"] < until)
    while True:
        wanted = _with_earlier(rows, wanted)
        whole = longest_in_batch(shop, rows, wanted * 1.0) > 0
        whole |= couplings.parts_of(shop, rows, wanted & (rows["start"] >= now))
        if (whole == wanted).all():
            return wanted
        wanted = whole


def _with_earlier(rows: Rows, wanted: Mask) -> Mask:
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
    own, first = find(shop, rows), offsets_of(shop)[rows["job"]]
    ranks = np.subtract(*np.searchsorted(operations_left(shop), (own, first))).tolist()
    kept = np.zeros(len(rows), bool)
    lost: dict[int, str] = {}
    reached = [0] * shop.num_jobs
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
    runs = (rows["start"] < now) & ~_breaks_hours(shop, interruptible, rows)
    stands = ((rows["end"] <= now) | runs) & ~_contradicted(shop, rows, facts_of(shop))
    jobs, machines = set(), set()
    for index, (job, *machine) in enumerate(rows[["job", "stage", "machine"]].tolist()):
        if not stands[index] or job in jobs or tuple(machine) in machines:
            stands[index] = False
            jobs.add(job)
            machines.add(tuple(machine))
    return np.asarray(stands)


def _breaks_hours(shop: Instance, interruptible: Mask, rows: Rows) -> Mask:
    """Whether each row starts while its machine is closed, or pauses where it cannot."""
    breaks, unbroken = np.zeros(len(rows), bool), ~np.broadcast_to(interruptible, shop.num_stages)
    for calendar, own in by_calendar(shop, rows):
        start, end = rows["start"][own], rows["end"][own]
        slack = 2 * calendar.slack_at(end)
        closed = calendar.moment(calendar.worked(start), late=True) > start + slack
        pauses = calendar.worked(end) - calendar.worked(start) < end - start - slack
        breaks[own] = closed | (pauses & unbroken[rows["stage"][own]])
    return breaks


def _contradicted(shop: Instance, rows: Rows, facts: Rows) -> Mask:
    """Whether each row is out of order with its job's facts, or overlaps one on its machine."""
    if not len(facts):
        return np.zeros(len(rows), bool)
    facts = facts[np.argsort(find(shop, facts))]
    place = np.searchsorted(find(shop, facts), find(shop, rows))
    before, after = facts[np.maximum(place - 1, 0)], facts[np.minimum(place, len(facts) - 1)]
    wrong = (place > 0) & (before["job"] == rows["job"]) & (rows["start"] < before["end"])
    wrong |= (place < len(facts)) & (after["job"] == rows["job"]) & (after["start"] < rows["end"])
    for stage, machine in set(facts[["stage", "machine"]].tolist()):
        own = np.sort(facts[(facts["stage"] == stage) & (facts["machine"] == machine)], order="end")
        here = (rows["stage"] == stage) & (rows["machine"] == machine)
        following = np.searchsorted(own["end"], rows["start"][here], side="right")
        start = np.append(own["start"], np.inf)[following]
        shares = shop.capacity is not None and shop.capacity[stage] > 0
        wrong[here] |= (start < rows["end"][here]) & ~(shares & (start == rows["start"][here]))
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
    keep_times(rows, frozen)
    return rows


def keep_times(rows: Rows, old: Rows) -> None:
    """Where only rounding sets them apart, give the rows their old times, in place."""
    for name in ("setup_start", "start", "end"):
        same = np.isclose(rows[name], old[name], rtol=1e-14, atol=0)
        rows[name][same] = old[name][same]
