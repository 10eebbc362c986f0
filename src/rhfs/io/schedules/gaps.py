"""What a schedule file leaves out: passes, the starts of setups, and what its lost jobs were."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rhfs.io.grid.names import Names
from rhfs.io.schedules.rows import PlanRows
from rhfs.model.batches import longest_in_batch
from rhfs.model.check import setups_and_factors
from rhfs.model.columns import as_rows, kinds_of, ranks_in_runs, run_starts
from rhfs.model.data import InstanceData
from rhfs.model.fields import declarations
from rhfs.model.grid import cells_of
from rhfs.model.hours import by_calendar
from rhfs.model.instance import Instance
from rhfs.model.operations import OPERATION_DEFAULTS, OPERATIONS
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import continues, fill_passes, machine_order


def completed(
    instance: Instance, operations: NDArray[np.void], now: float | None, tolerance: float
) -> Schedule:
    """Fill in, in place, each pass that is -1 and each setup_start that is NaN."""
    fill_passes(instance, operations)
    if np.isnan(operations["setup_start"]).any():
        _fill_setups(instance, operations, tolerance)
    return Schedule(instance, operations, now)


def lost_jobs(instance: Instance, rows: PlanRows) -> list[str]:
    """The names that only the rows have."""
    names = Names("job", instance.job_names, trim=False)
    return [name for name in rows.texts("job") if name and not names.has(name)]


def with_lost_jobs(instance: Instance, lost: Sequence[str], rows: NDArray[np.void]) -> Instance:
    """The shop with these jobs too. Each has an operation of no length wherever a row may lie."""
    rows = np.sort(rows[rows["job"] >= instance.num_jobs], order=["job", "stage"])
    if not len(rows):
        return instance
    visits = np.tile(rows, 2)
    visits["pass"][: len(rows)] = ranks_in_runs(run_starts(rows["job"], rows["stage"]))
    visits = visits[(visits["pass"] >= 0) & (visits["pass"] < instance.num_passes)]
    visits = visits[kinds_of(*cells_of(visits))[0]]
    places = {name: visits[name] for name in ("job", "pass", "stage")}
    added = as_rows(OPERATIONS, {**OPERATION_DEFAULTS, **places, "time": 0})
    by_job = {
        name: np.append(getattr(instance, name), [np.nan if name == "due" else 0] * len(lost))
        for name, each in declarations(InstanceData).items()
        if each.axes == ("job",) and getattr(instance, name) is not None
    }
    return instance.replace(
        operations=np.concatenate((instance.operations, added)),
        job_names=(*instance.job_names, *lost),
        interruptible=True,
        **by_job,
    )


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
    possible = -longest_in_batch(instance, ordered, -possible)
    given = ordered["setup_start"]
    rows["setup_start"][order] = np.where(np.isnan(given), possible, given)
