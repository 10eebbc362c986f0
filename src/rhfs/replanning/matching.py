"""An old plan, in the jobs, stages, machines and times of today's shop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError
from rhfs.io.faults import listing, warn
from rhfs.model.clock import clock_of
from rhfs.model.instance import Instance
from rhfs.model.operations import codes, find
from rhfs.model.schedule import Schedule, late_jobs
from rhfs.model.timetable import Rows, label, passes_of_numbered, time_order

GONE = -1


@dataclass(frozen=True, eq=False)
class OldPlan:
    """`rows` are the operations that still exist, by start; a machine that does not is GONE.

    `strays` are the others, on machines that exist. `late` and `dropped` are names of jobs.
    """

    rows: Rows
    strays: Rows
    late: frozenset[str]
    dropped: tuple[str, ...]

    @classmethod
    def of(cls, schedule: Schedule, today: Instance) -> "OldPlan":
        then, old = schedule.instance, schedule.operations
        _, first, uses = np.unique(codes(then, old), return_index=True, return_counts=True)
        for index in first[uses > 1]:
            raise InputError(f"the old plan has {label(then, old[index])} more than once")
        rows = _on_todays_clock(old, then, today)
        rows["job"] = _renumbered(then.job_names, today.job_names)[old["job"]]
        rows["stage"] = _renumbered(then.stage_names, today.stage_names)[old["stage"]]
        rows["machine"] = _machines(rows, old, then, today)
        known = (rows["job"] != GONE) & (rows["stage"] != GONE)
        rows["pass"][known] = passes_of_numbered(
            today, rows[known], schedule.operation_numbers[known]
        )
        known[known] = find(today, rows[known]) >= 0
        dropped = tuple(then.job_names[job] for job in np.unique(old["job"][rows["job"] == GONE]))
        if dropped:
            warn(f"the shop no longer has {listing(dropped)}, so that was dropped from the plan")
        if len(off_route := old[~known & (rows["job"] != GONE)]):
            names = listing(label(then, row) for row in off_route)
            warn(f"the routes no longer have {names}, so that was dropped from the plan")
        late = frozenset(then.job_names[job] for job in late_jobs(schedule))
        strays, rows = rows[~known & (rows["machine"] != GONE)], rows[known]
        return cls(rows[time_order(today, rows)], strays, late, dropped)


def _renumbered(old: Sequence[str], new: Sequence[str]) -> NDArray[np.int32]:
    numbers = {name: number for number, name in enumerate(new)}
    return np.array([numbers.get(name, GONE) for name in old], np.int32)


def _machines(rows: Rows, old: Rows, then: Instance, today: Instance) -> NDArray[np.int32]:
    """By name in a stage that has names in both shops, and otherwise by number."""
    machines = old["machine"].copy()
    if then.machine_names and today.machine_names:
        for before, after in set(zip(old["stage"].tolist(), rows["stage"].tolist(), strict=True)):
            names = then.machine_names[before], today.machine_names[after]
            if not any(all(map(str.isdecimal, each)) for each in names):
                own = (old["stage"] == before) & (old["machine"] < len(names[0]))
                machines[own] = _renumbered(*names)[old["machine"][own]]
    exists = (rows["stage"] != GONE) & (machines < today.machines[rows["stage"]])
    return np.where(exists, machines, GONE)


def _on_todays_clock(old: Rows, then: Instance, today: Instance) -> Rows:
    """The shop's start may have been moved, or its unit changed."""
    rows, before, after = old.copy(), clock_of(then), clock_of(today)
    if before and after and before != after:
        for name in ("setup_start", "start", "end"):
            rows[name] = old[name] * (before.unit / after.unit) + after.time(before.start)
    return rows
