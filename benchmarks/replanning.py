"""Replan 1,000 jobs on shifts, a quarter of the way in, after 50 new jobs and a breakdown.

The rival keeps the old plan, and puts each new operation at the end of the machine where it ends
first, with the jobs by due date.
"""

import time

import common
import numpy as np

import rhfs
from rhfs.methods.decoding import as_plan, schedule_of
from rhfs.model.timetable import time_order

JOBS, NEW = 1000, 50
BY_JOB = ("processing", "due", "release", "weight", "family", "job_names")


def appended(today: rhfs.Instance, old: rhfs.Schedule) -> rhfs.Schedule:
    """The old order under today's calendar is taken as progress, and the decoder adds the rest."""
    rows = old.operations[time_order(today, old.operations)]
    then = today.replace(**{name: getattr(today, name)[: JOBS - NEW] for name in BY_JOB})
    rows = schedule_of(then, as_plan(then, rows)).operations.tolist()
    facts = [
        (job, stage, machine, start, end, pass_)
        for job, pass_, stage, machine, _, start, end in rows
    ]
    return rhfs.decode(today.replace(progress=facts), np.argsort(today.due))


def main() -> None:
    arguments = common.options(__doc__, seconds=2, data=False).parse_args()
    budget = common.budget(arguments)
    common.print_header("Shop", "Old plan", "Appended", "Replanned", "Seconds", "Past kept")
    for seed in range(3):
        whole = common.on_shifts(rhfs.generate("plant", jobs=JOBS, stages=8, seed=seed))
        then = whole.replace(**{name: getattr(whole, name)[:-NEW] for name in BY_JOB})
        old = common.solve(then, **budget | {"time_limit": 5}).schedule
        now = round(old.makespan / 4)
        new = np.arange(JOBS) >= JOBS - NEW
        today = whole.replace(
            release=np.where(new, now, whole.release),
            due=np.where(new, now + 0.75 * whole.due, whole.due),
            downtime=[rhfs.Downtime(now, now + 2880, stage=2, machine=0)],
        )
        began = time.perf_counter()
        result = rhfs.replan(today, old, now=now, freeze=240, **budget)
        seconds = time.perf_counter() - began
        before, after = (
            np.sort(each.operations) for each in (old, common.checked(result.schedule))
        )
        done = np.flatnonzero(before["end"] <= now)
        plans = (old, common.checked(appended(today, old)), result.schedule)
        objectives = (f"{plan.objective():,.0f}" for plan in plans)
        common.print_row(
            seed, *objectives, f"{seconds:.2f}", np.array_equal(before[done], after[done])
        )


if __name__ == "__main__":
    main()
