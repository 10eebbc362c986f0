"""What a planner has done to the old plan: its locks are kept, and no move is undone in silence."""

import numpy as np
from numpy.typing import NDArray

from rhfs.io.faults import listing, warn
from rhfs.model.alignment import GONE
from rhfs.model.check import setups_and_factors
from rhfs.model.hours import open_between
from rhfs.model.instance import Instance
from rhfs.model.operations import codes, find, has_learning, matches, nominal_times
from rhfs.model.progress import facts_of, has_begun, operations_left, running_ends
from rhfs.model.schedule import Schedule, locked_rows
from rhfs.model.timetable import (
    Rows,
    Times,
    continues,
    float_error,
    label,
    machine_order,
    waits_after,
)
from rhfs.replanning.matching import OldPlan
from rhfs.replanning.price import own_delays

Mask = NDArray[np.bool_]


def locks_of(shop: Instance, old: OldPlan, now: float) -> Rows:
    """The old plan's locks that are still to come. Each takes as long as it does today, so only
    its start need be typed; but one that has learnt keeps its length. A barred one has no end.
    """
    rows = old.rows[old.locked & ~old.lifted & (old.rows["start"] > now)]
    rows = rows[np.isin(find(shop, rows), operations_left(shop))]
    usable = rows["machine"] != GONE
    ends = np.full(len(rows), np.nan)
    ends[usable] = running_ends(shop, rows[usable], np.ones(usable.sum()), now)
    has_learnt = has_learning(shop) & (rows["start"] < rows["end"]) & (rows["end"] < ends)
    rows["end"] = np.where(np.isnan(nominal_times(shop, rows)), np.nan, ends)
    rows["end"][has_learnt] = old.rows["end"][matches(shop, rows[has_learnt], old.rows)[1]]
    rows["setup_start"] = rows["start"]
    return np.asarray(rows)


def without_room(old: OldPlan, new: Schedule) -> Rows:
    """The locked rows that their job is too late for, or whose setup is still to begin and is cut
    short by what runs before it.
    """
    shop, order = new.instance, machine_order(new.operations)
    rows, locked = new.operations[order], locked_rows(new)[order]
    if not locked.any():
        return rows[:0]
    error = float_error(rows, rows["end"], 1024)
    lacks = setups_and_factors(shop, rows)[0] - open_between(shop, rows, "setup_start", "start")
    own, given = matches(shop, rows, old.rows)
    begun = np.zeros(len(rows), bool)
    begun[own] = old.rows["setup_start"][given] < (new.now or 0.0)
    begun &= rows["setup_start"] < rows["start"]
    is_early = rows["start" if shop.anticipatory else "setup_start"] + error < _arrivals(shop, rows)
    return np.asarray(rows[locked & ((lacks > error) & ~begun | is_early)])


def cut_setups(shop: Instance, rows: Rows, now: float) -> Rows:
    """Let no lock of `progress` be set up before its job is there, and return those that were.

    The search does not see that where the job's operation before it is frozen.
    """
    if shop.anticipatory or has_begun(shop, now).all():
        return rows[:0]
    locks = matches(shop, rows, facts_of(shop)[~has_begun(shop, now)])[0]
    least = np.minimum(_arrivals(shop, rows), rows["start"])[locks]
    is_early = rows["setup_start"][locks] < least - float_error(rows, rows["end"][locks], 1024)
    rows["setup_start"][locks[is_early]] = least[is_early]
    return np.asarray(rows[locks[is_early]])


def _arrivals(shop: Instance, rows: Rows) -> Times:
    """When the wait after the job's row before each is over; -inf if there is none."""
    order = np.argsort(codes(shop, rows))
    ends, arrivals = (rows["end"] + waits_after(shop, rows))[order], np.empty(len(rows))
    arrivals[order] = np.where(continues(rows[order], "job"), np.roll(ends, 1), -np.inf)
    return arrivals


def mention_undone(shop: Instance, old: OldPlan, rows: Rows, new: Schedule) -> None:
    """Name the locks, and the open `rows` that look moved by hand, if they have not stayed."""

    def undone(some: Rows) -> str:
        after = new.operations[matches(shop, some, new.operations)[1]]
        differs = (after["machine"] != some["machine"]) | ~np.isclose(after["start"], some["start"])
        return listing((label(shop, row) for row in some[differs]), 10)

    if names := undone(old.rows[old.locked]):
        warn(
            f"the lock on {names} is lifted, since today's shifts, downtime, machines or progress"
            " rule it out, or its job or its setup cannot be in time for it"
        )
    by_hand = np.isin(codes(shop, rows), codes(shop, old.rows[old.edited & ~old.locked]))
    if len(rows) and not (old.edited | old.locked).any():  # Else those explain what is odd.
        (waits, overlaps), delays = _oddities(shop, old, rows), own_delays(shop, rows)
        by_hand = waits & (delays < 0) | overlaps & (delays > 0)
    if names := undone(rows[by_hand]):
        warn(
            f"{names} looks moved by hand in the old plan, and has not stayed there; to keep such a"
            " move, type x in that row of the plan's column Lock, and replan"
        )


def _oddities(shop: Instance, old: OldPlan, rows: Rows) -> tuple[Mask, Mask]:
    """Whether each row waits for nothing in the old plan, and whether it begins too soon there.

    As it was written, that plan had neither.
    """
    gone = old.gone[old.gone["machine"] != GONE]
    every = np.concatenate((old.rows, gone))
    ready = np.full(len(every), old.now or 0.0)
    order = machine_order(every)
    follows = continues(every[order], "stage", "machine")
    ready[order[follows]] = np.roll(every["end"][order], 1)[follows]
    order = np.lexsort((every["start"], every["job"]))
    follows = continues(every[order], "job") & (every["job"][order] != GONE)
    ends = every["end"] + np.append(waits_after(shop, old.rows), np.zeros(len(gone)))
    np.maximum.at(ready, order[follows], np.roll(ends[order], 1)[follows])
    spans = rows.copy()
    spans["end"] = np.maximum(ready[matches(shop, rows, old.rows)[1]], shop.release[rows["job"]])
    gap = open_between(shop, spans, "end", "setup_start")
    return gap > 0, spans["end"] > rows["start"]
