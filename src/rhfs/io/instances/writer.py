"""An instance as the tables that `read_tables` turns back into it."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import limits
from rhfs.io.grid.cells import folded, trimmed
from rhfs.io.grid.sheets import Rows
from rhfs.io.grid.workbooks import MAX_CELLS
from rhfs.io.instances.changeovers import CORNER
from rhfs.model.instance import Instance
from rhfs.model.timetable import machine_name
from rhfs.words import counted


def as_tables(instance: Instance) -> dict[str, Rows]:
    """Every table that the instance needs, by name."""
    times = np.count_nonzero(~np.isnan(instance.processing))
    limits.check_limit("cells", instance.setup.size + 3 * int(times), MAX_CELLS)
    tables = {"stages": _stages(instance), "jobs": _jobs(instance)}
    tables["operations"] = _operations(instance)
    if instance.setup.any():
        tables["changeovers"] = _changeovers(instance)
    if instance.initial_setup.any():
        tables["initial setups"] = _listed(instance, instance.initial_setup, "family")
    in_order = list(dict.fromkeys(instance.family.tolist())) == list(range(instance.num_families))
    distinct = len(set(map(folded, instance.family_names))) == instance.num_families
    if not (in_order and distinct):
        tables["families"] = [[name] for name in ("family", *instance.family_names)]
    tables |= {name: rows for name, rows in _plant(instance).items() if rows[1:]}
    tables["settings"] = _settings(instance)
    areas = (len(rows) * len(rows[0]) for rows in tables.values())
    limits.check_limit("cells", sum(areas), MAX_CELLS)
    return tables


def as_one_table(instance: Instance) -> Rows:
    """A row for each job. It holds only part of some instances: see what reads back."""
    counts = [counted(count, "machine").replace(",", "") for count in instance.machines.tolist()]
    stages = [f"{name} ({count})" for name, count in zip(instance.stage_names, counts, strict=True)]
    shape = instance.visits.shape
    times = np.fmax.reduce(instance.processing.reshape(*shape, -1), axis=3).reshape(shape[0], -1)
    visits = [stages * instance.num_passes, *map(_cells, times)]
    return [[job[0], *row, *job[1:]] for job, row in zip(_jobs(instance), visits, strict=True)]


def _cells(values: NDArray[Any]) -> list[Any]:
    return [None if value != value else value for value in values.tolist()]


def _table(columns: dict[str, list[Any]]) -> Rows:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _stage_waits(instance: Instance) -> NDArray[np.float64]:
    """[stage]: the least of its operations' waits."""
    waits = np.where(instance.visits, instance.wait, np.inf).min(axis=(0, 1))
    return np.where(np.isinf(waits), 0.0, waits)


def _stages(instance: Instance) -> Rows:
    columns = {"stage": list(instance.stage_names), "machines": instance.machines.tolist()}
    if not instance.interruptible.all():
        columns["interruptible"] = ["yes" if each else "no" for each in instance.interruptible]
    if instance.wait.any():
        columns["wait"] = _stage_waits(instance).tolist()
    return _table(columns)


def _plant(instance: Instance) -> dict[str, Rows]:
    def place(stage: Any, machine: Any) -> list[Any]:
        name = None if stage is None else instance.stage_names[stage]
        return [name, None if machine is None else machine_name(instance, stage, machine)]

    shop: Any = instance  # Its rows hold indices and times.
    states = {state[:2]: state[2:] for state in shop.machine_states}
    machines: Rows = [["stage", "machine", "available", "family"]]
    for stage, count in enumerate(
        instance.machines.tolist() if states or shop.machine_names else ()
    ):
        for machine in range(count):
            available, family = states.get((stage, machine), (None, None))
            last = None if family is None else instance.family_names[family]
            machines.append([*place(stage, machine), available, last])
    facts = (
        [instance.job_names[job], pass_ + 1, *place(stage, machine), start, end]
        for job, stage, machine, start, end, pass_ in shop.progress
    )
    shifts = ([*place(*row[3:]), *row[:3]] for row in shop.shifts)
    downtime = ([*place(*row[2:]), *row[:2]] for row in shop.downtime)
    return {
        "machines": machines,
        "shifts": [["stage", "machine", "days", "from", "to"], *shifts],
        "downtime": [["stage", "machine", "from", "to"], *downtime],
        "progress": [["job", "pass", "stage", "machine", "start", "end"], *facts],
    }


def _jobs(instance: Instance) -> Rows:
    columns: dict[str, list[Any]] = {"job": list(instance.job_names)}
    families = [instance.family_names[family] for family in instance.family]
    if families != columns["job"]:
        columns["family"] = families
    columns |= {key: _cells(getattr(instance, key)) for key in ("release", "due", "weight")}
    return _table(columns)


def _operations(instance: Instance) -> Rows:
    where = np.nonzero(~np.isnan(instance.processing))
    job, pass_, stage = where[:3]
    columns: dict[str, list[Any]] = {"job": [instance.job_names[number] for number in job]}
    if not _route_gives_passes(instance):
        columns["pass"] = (pass_ + 1).tolist()
    columns["stage"] = [instance.stage_names[number] for number in stage]
    if len(where) == 4:
        places = zip(stage.tolist(), where[3].tolist(), strict=True)
        columns["machine"] = [machine_name(instance, *place) for place in places]
    columns["time"] = instance.processing[where].tolist()
    waits = np.broadcast_to(instance.wait, instance.visits.shape)[where[:3]]
    if (own := waits != _stage_waits(instance)[stage]).any():
        columns["wait"] = _cells(np.where(own, waits, np.nan))
    return _table(columns)


def _route_gives_passes(instance: Instance) -> bool:
    """Whether a pass begins exactly where a job's stage fails to rise."""
    if instance.processing.ndim == 4:  # Two visits in a row would look like a choice of machines.
        return instance.num_passes == 1
    job, pass_, stage = np.nonzero(instance.visits)
    first = np.diff(job, prepend=-1) > 0
    implied = np.where(first, 0, np.roll(pass_, 1) + (stage <= np.roll(stage, 1)))
    return np.array_equal(pass_, implied)


def _labels(instance: Instance, shape: tuple[int, ...]) -> Iterator[list[Any]]:
    """What each entry of a table is for, leaving out the axes that it does not vary along."""
    families = instance.family_names
    names = (range(1, instance.num_passes + 1), instance.stage_names, families, families)
    axes = [axis for axis, size in zip(names, shape, strict=False) if size > 1]
    return map(list, product(*axes))


def _headings(shape: tuple[int, ...], *families: str) -> list[str]:
    return [key for key, size in zip(("pass", "stage", *families), shape, strict=True) if size > 1]


def _listed(instance: Instance, table: NDArray[Any], *families: str) -> Rows:
    rows = zip(_labels(instance, table.shape), table.ravel().tolist(), strict=True)
    return [[*_headings(table.shape, *families), "time"], *([*key, time] for key, time in rows)]


def _changeovers(instance: Instance) -> Rows:
    setup = instance.setup
    if 1 in setup.shape[2:]:
        return _listed(instance, setup, "from", "to")
    times = setup.reshape(-1, instance.num_families).tolist()
    rows = zip(_labels(instance, setup.shape[:3]), times, strict=True)
    heading = [*_headings(setup.shape[:3], CORNER), *instance.family_names]
    return [heading, *([*key, *row] for key, row in rows)]


def _settings(instance: Instance) -> Rows:
    rows: Rows = [
        ["setting", "value"],
        ["name", instance.name],
        ["start", instance.start and instance.start.isoformat(" ")],  # Text keeps every digit.
        ["time unit", instance.time_unit],
        ["learning index", instance.learning_index],
        ["setup convention", "anticipatory" if instance.anticipatory else "waits for the job"],
        ["reset each pass", "yes" if instance.reset_each_pass else "no"],
    ]
    for setting, value in (("time zone", instance.time_zone), ("now", instance.now)):
        rows += [] if value is None else [[setting, value]]
    if not instance.visits[:, -1].any():
        rows.append(["passes", instance.num_passes])
    names = (instance.name, *instance.job_names, *instance.stage_names, *instance.family_names)
    if any(name != trimmed(name) for name in names):
        rows.append(["trim names", "no"])
    return rows
