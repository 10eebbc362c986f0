"""How one plan differs from another."""

import numpy as np

from rhfs import _core
from rhfs.model.marks import Change, Marks
from rhfs.model.operations import matches
from rhfs.model.schedule import Schedule, check_schedule, late_jobs, now_of
from rhfs.model.timetable import float_error, machine_order
from rhfs.replanning.matching import OldPlan
from rhfs.solve import Changes


def compare(first: Schedule, second: Schedule) -> Changes:
    """What differs in the second plan. Its shop may be another, as with one more machine or shift.

    Operations are matched as in `replan`.
    """
    check_schedule("first", first)
    check_schedule("second", second)
    return differences(OldPlan.of(first, second.instance, np.inf), second)[0]


def differences(old: OldPlan, new: Schedule) -> tuple[Changes, Marks]:
    """In all, and for each row of the new plan."""
    instance, rows = new.instance, new.operations
    own, given = matches(instance, rows, old.rows)
    after, before = rows[own], old.rows[given]
    moved, error = after["machine"] != before["machine"], float_error(rows, after["end"], 64)
    distance = np.maximum(*(np.abs(after[name] - before[name]) for name in ("start", "end")))
    retimed = ~moved & (distance > error)

    stays = np.flatnonzero(~moved & (after["end"] > (now_of(new) or -np.inf)))
    stays = stays[machine_order(after[stays])]
    reordered = stays[~_core.longest_rising(machine_order(before[stays]).argsort())]
    change, later_by = np.full(len(rows), Change.NEW, np.int8), np.zeros(len(rows))
    change[own] = np.where(moved, Change.MACHINE, retimed * Change.TIME)
    change[own[reordered]], later_by[own] = Change.ORDER, after["start"] - before["start"]

    names, later = instance.job_names, new.completion - old.completion
    late, known = {names[job] for job in late_jobs(new)}, set(before["job"].tolist())
    differing = np.flatnonzero(np.abs(later) > float_error(rows, new.completion, 64))
    changes = Changes(
        moved=int(moved.sum()),
        retimed=int(retimed.sum()),
        became_late=tuple(name for name in names if name in late and name not in old.late),
        became_on_time=tuple(name for name in names if name in old.late and name not in late),
        added=tuple(name for job, name in enumerate(names) if job not in known),
        dropped=old.dropped,
        reordered=len(reordered),
        later_by={names[job]: float(later[job]) for job in differing},
    )
    return changes, Marks(change=change, later_by=later_by)
