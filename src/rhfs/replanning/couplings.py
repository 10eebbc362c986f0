"""What batches, maximum waits, assemblies and crews mean for the work that a replan keeps."""

import numpy as np
from numpy.typing import NDArray

from rhfs.io.faults import listing, warn
from rhfs.model.batches import opens_batch
from rhfs.model.check_couplings import excesses
from rhfs.model.columns import sums_by
from rhfs.model.instance import Instance
from rhfs.model.operations import Indices, find, has_max_waits, offsets_of
from rhfs.model.progress import facts_of, operations_left, running_ends
from rhfs.model.provenance import provenance_of
from rhfs.model.schedule import Schedule, setup_ends_of
from rhfs.model.timetable import Rows, float_error, label, learning_factors, machine_order
from rhfs.words import duration

Mask = NDArray[np.bool_]


def with_ties(shop: Instance, rows: Rows, marked: Mask) -> Mask:
    """The marked rows, and those that maximum waits tie to them."""
    if not has_max_waits(shop):
        return marked
    opens = np.isnan(np.roll(shop.operations["max_wait"], 1))
    opens[offsets_of(shop)[:-1]] = True
    tied = np.cumsum(opens)[find(shop, rows)]
    return np.isin(tied, tied[marked])


def tied_to_downtime(shop: Instance, rows: Rows, now: float) -> Mask:
    """Which rows are not frozen, since what must follow them in time no longer fits its machine."""
    if not (has_max_waits(shop) and shop.downtime):
        return np.zeros(len(rows), bool)
    usable, hit = np.flatnonzero(rows["machine"] >= 0), np.zeros(len(rows), bool)
    own = rows[usable := usable[machine_order(rows[usable])]]
    ends = running_ends(shop, own, learning_factors(shop, own), -np.inf)
    hit[usable] = (ends > own["end"] + float_error(own, ends, 1024)) & (own["start"] >= now)
    at, first = find(shop, rows), np.full(shop.num_jobs, shop.num_operations)
    freed = with_ties(shop, rows, hit) & (rows["start"] >= now)
    np.minimum.at(first, rows["job"][freed], at[freed])
    return np.asarray(at >= first[rows["job"]])


def exceeds(shop: Instance, rows: Rows) -> Mask:
    """Which of these rows start too long after their job's row or fact before."""
    over = np.zeros(len(every := np.concatenate((rows, facts_of(shop)))))
    if has_max_waits(shop):
        order = np.argsort(find(shop, every))
        slack = float_error(every, every["end"][order], 1024)
        over[order] = excesses(shop, every[order], over > 0, slack)
    return over[: len(rows)] > 0


def parts_of(shop: Instance, rows: Rows, marked: Mask) -> Mask:
    """Which rows belong to the parts of the marked rows' jobs."""
    if shop.after is None:
        return np.zeros(len(rows), bool)
    return np.isin(rows["job"], shop.after[np.isin(shop.after[:, 0], rows["job"][marked]), 1])


def without_parts(shop: Instance, rows: Rows) -> Indices:
    """The jobs that begin among these rows, though one of their parts does not end there."""
    if shop.after is None:
        return np.zeros(0, np.intp)
    left = np.setdiff1d(operations_left(shop), find(shop, rows))
    is_open = sums_by(shop.operations["job"][left], np.ones(len(left)), shop.num_jobs) > 0
    jobs = shop.after[is_open[shop.after[:, 1]], 0]
    return np.intersect1d(jobs, rows["job"][find(shop, rows) == offsets_of(shop)[rows["job"]]])


def setups_of(past: Instance, frozen: Rows) -> tuple[tuple[int, float, float], ...]:
    """The stage, beginning and end of each setup of the frozen rows, in a shop with crews."""
    if past.crew is None:
        return ()
    ends = setup_ends_of(Schedule(past, np.concatenate((frozen, facts_of(past)))))[: len(frozen)]
    own = opens_batch(past, frozen)
    columns = frozen["stage"][own], frozen["setup_start"][own], ends[own]
    return tuple(zip(*(each.tolist() for each in columns), strict=True))


def mention_missed(shop: Instance, new: Schedule) -> None:
    """The check cannot see a maximum wait that began with an operation which has left the shop."""
    if not (deadlines := provenance_of(shop).deadlines):
        return
    rows, unit = new.operations, shop.time_unit
    firsts = rows[find(shop, rows) == offsets_of(shop)[rows["job"]]]
    firsts = firsts[firsts["start"] >= (new.now or 0.0)]
    over = firsts["start"] - [deadlines.get(shop.job_names[job], np.inf) for job in firsts["job"]]
    late = over > float_error(rows, firsts["start"], 1024)
    missed = zip(firsts[late], over[late], strict=True)
    if names := listing(f"{label(shop, row)}, by {duration(by, unit)}" for row, by in missed):
        warn(f"by the old plan's times, a maximum wait is exceeded at {names}")
