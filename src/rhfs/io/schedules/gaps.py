"""What a schedule file leaves out: passes, the starts of setups, and what its lost jobs were."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.io.grid.cells import Cell, as_text, looks_numeric
from rhfs.io.grid.names import Names
from rhfs.io.schedules.copies import Row
from rhfs.model.check import setups_and_factors
from rhfs.model.hours import by_calendar
from rhfs.model.instance import Instance
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import continues, machine_order


def completed(
    instance: Instance, operations: NDArray[np.void], now: float | None, tolerance: float
) -> Schedule:
    """Fill in, in place, each pass that is -1 and each setup_start that is NaN."""
    if (operations["pass"] < 0).any():
        _fill_passes(instance, operations)
    if np.isnan(operations["setup_start"]).any():
        _fill_setups(instance, operations, tolerance)
    return Schedule(instance, operations, now)


def without_strays(instance: Instance, rows: Sequence[Row]) -> list[Row]:
    """An export no longer names a stage or machine that only jobs which have left it used."""
    jobs, stages = (
        Names("", each, trim=False) for each in (instance.job_names, instance.stage_names)
    )
    machines = [Names("", each) for each in instance.machine_names]

    def is_stray(job: Cell, stage: Cell, machine: Cell) -> bool:
        if job is None or stage is None or jobs.has(job):
            return False
        if (at := stages.get(stage)) is None or machine is None or looks_numeric(machine):
            return at is None and not stages.has(stage)
        return not (machines and machines[at].has(machine))

    places = ("job", "stage", "machine")
    return [
        (table, row)
        for table, row in rows
        if not is_stray(*(table.cell(row, key) for key in places))
    ]


def with_lost_jobs(instance: Instance, rows: Sequence[Row]) -> Instance:
    """The shop, with a job that may go anywhere for each name that only the rows have."""
    names = Names("job", instance.job_names, trim=False)
    cells = (table.cell(row, "job") for table, row in rows)
    lost = [
        name
        for name in dict.fromkeys(as_text(cell) for cell in cells)
        if name and not names.has(name)
    ]

    def longer(values: NDArray[Any], filling: float) -> NDArray[Any]:
        return np.concatenate((values, np.full((len(lost), *values.shape[1:]), filling)))

    wait = np.broadcast_to(instance.wait, instance.visits.shape)
    return instance.replace(
        job_names=(*instance.job_names, *lost),
        due=longer(instance.due, np.nan),
        wait=longer(wait, 0),
        interruptible=True,
        **{
            key: longer(getattr(instance, key), 0)
            for key in ("processing", "release", "weight", "family")
        },
    )


def _fill_passes(instance: Instance, rows: NDArray[np.void]) -> None:
    """A job's visits to a stage take, in order of time, the passes that no other row names."""
    named = defaultdict(set)
    for job, pass_, stage in rows[["job", "pass", "stage"]].tolist():
        named[job, stage].add(pass_)
    for at in np.lexsort((rows["end"], rows["start"])):
        job, pass_, stage = rows[at].tolist()[:3]
        if pass_ < 0:
            route = np.flatnonzero(instance.visits[job, :, stage]).tolist() or [0]
            # A visit too many repeats the last one, which the check then reports.
            pass_ = next((each for each in route if each not in named[job, stage]), route[-1])
            rows["pass"][at] = pass_
            named[job, stage].add(pass_)


def _fill_setups(instance: Instance, rows: NDArray[np.void], tolerance: float) -> None:
    """A setup runs just before its operation, in as much time as the machine has free."""
    order = machine_order(rows)
    ordered, start = rows[order], rows["start"][order]
    free = np.where(continues(ordered, "stage", "machine"), np.roll(ordered["end"], 1), 0.0)
    setup = setups_and_factors(instance, ordered)[0]
    latest = start - setup
    for calendar, own in by_calendar(instance, ordered):
        # A rounded start must not send the first instant of its setup back across a night.
        begun = calendar.worked(start[own]) - setup[own] + tolerance
        latest[own] = calendar.moment(begun, late=True) - tolerance
    possible = np.clip(latest, np.minimum(free, start), start)
    given = ordered["setup_start"]
    rows["setup_start"][order] = np.where(np.isnan(given), possible, given)
