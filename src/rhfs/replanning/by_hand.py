"""What a planner has done to the old plan: its locks are kept, and no move is undone in silence."""

import numpy as np
from numpy.typing import NDArray

from rhfs.io.faults import listing, warn
from rhfs.model.alignment import GONE
from rhfs.model.hours import open_between
from rhfs.model.instance import Instance
from rhfs.model.operations import codes, find, nominal_times
from rhfs.model.progress import operations_left, running_ends
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import Rows, continues, label, machine_order, waits_after
from rhfs.replanning.matching import OldPlan
from rhfs.replanning.price import own_shifts

Mask = NDArray[np.bool_]


def locks_of(shop: Instance, old: OldPlan, now: float) -> Rows:
    """The old plan's locks that are still to come. Each takes as long as it does today, so only
    its start need be typed; but one that has learnt keeps its length. A barred one has no end.
    """
    rows = old.rows[old.locked & (old.rows["start"] > now)]
    rows = rows[np.isin(find(shop, rows), operations_left(shop))]
    usable = rows["machine"] != GONE
    ends = np.full(len(rows), np.nan)
    ends[usable] = running_ends(shop, rows[usable], np.ones(usable.sum()), now)
    has_learnt = bool(shop.learning_index) & (rows["start"] < rows["end"]) & (rows["end"] < ends)
    rows["end"] = np.where(np.isnan(nominal_times(shop, rows)), np.nan, ends)
    rows["end"][has_learnt] = old.rows["end"][_places(shop, old.rows, rows[has_learnt])]
    rows["setup_start"] = rows["start"]
    return np.asarray(rows)


def _places(shop: Instance, among: Rows, rows: Rows) -> NDArray[np.intp]:
    order = np.argsort(codes(shop, among))
    return order[np.searchsorted(codes(shop, among)[order], codes(shop, rows))]


def mention_undone(shop: Instance, old: OldPlan, rows: Rows, new: Schedule) -> None:
    """Name the open `rows` that look moved by hand, if the new plan has them elsewhere."""
    edited = np.isin(codes(shop, rows), codes(shop, old.rows[old.edited]))
    waits, overlaps = _oddities(shop, old, rows)
    shifts = own_shifts(shop, rows)
    rows = rows[edited | waits & (shifts < 0) | overlaps & (shifts > 0)]
    after = new.operations[_places(shop, new.operations, rows)]
    undone = (after["machine"] != rows["machine"]) | ~np.isclose(after["start"], rows["start"])
    if names := listing((label(shop, row) for row in rows[undone]), 10):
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
    spans["end"] = np.maximum(ready[_places(shop, old.rows, rows)], shop.release[rows["job"]])
    gap = open_between(shop, spans, "end", "setup_start")
    return gap > 0, spans["end"] > rows["start"]
