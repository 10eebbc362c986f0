"""An instance from a planner's tables."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError
from rhfs.instance import Instance
from rhfs.io.faults import Faults, listing, warn, within
from rhfs.io.grid.cells import Cell, folded, looks_numeric
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import TITLE_ROWS, Table, heading_word, whole
from rhfs.io.instances import plant, routes
from rhfs.io.instances.changeovers import read_changeovers, read_initial_setups
from rhfs.io.instances.draft import FAMILY, JOB, STAGE, WAIT, Draft
from rhfs.io.instances.settings import amount, flag, read_settings

TABLES = (
    *("stages", "jobs", "operations", "changeovers", "initial setups", "families", "settings"),
    *plant.TABLES,
)

_AS_SET = (
    "name",
    "learning_index",
    "anticipatory",
    "reset_each_pass",
    "start",
    "time_unit",
    "time_zone",
    "now",
)
_STAGES = {
    "stage": (*STAGE, "name"),
    "machines": ("machines", "machine count", "number of machines"),
    "setup": ("setup", "default setup", "setup time", "default setup time"),
    "interruptible": ("interruptible", "can pause"),
    "wait": WAIT,
}
_JOBS = {
    "job": JOB,
    "due": ("due", "due date", "due time", "duedate", "deadline"),
    "release": ("release", "release date", "release time"),
    "weight": ("weight",),
    "family": FAMILY,
}
_QUANTITY = {"quantity": ("quantity", "qty")}


def table_name(name: str) -> str | None:
    """Which table a sheet or file holds, if its name says."""
    word = folded(name).removesuffix("s")
    return next((table for table in TABLES if word == table.removesuffix("s")), None)


def name_tables(grids: Iterable[Grid], source: object) -> dict[str, Grid]:
    """The grids by the tables that they hold. The only one that lists jobs may have any name."""
    grids = list(grids)
    if len(grids) == 1:
        return {"jobs": grids[0]}
    tables: dict[str, Grid] = {}
    for grid in grids:
        if (name := table_name(grid.name)) and tables.setdefault(name, grid) is not grid:
            raise InputError(f"{tables[name].source} and {grid.source} are both the {name} table")
    others = [grid for grid in grids if not table_name(grid.name)]
    if "jobs" not in tables:
        likely = list(filter(_lists_jobs, others))
        if len(likely) != 1 or "operations" in tables:
            raise InputError(
                f"{source}: no sheet is named jobs among {listing(grid.name for grid in grids)};"
                " to read one sheet as the whole shop, give --sheet"
            )
        tables["jobs"] = likely[0]
    if ignored := [grid.name for grid in others if grid is not tables["jobs"]]:
        warn(f"{source}: ignored sheets {listing(ignored)}; tables are named {', '.join(TABLES)}")
    return tables


def _lists_jobs(grid: Grid) -> bool:
    return any(
        len(row) > 1 and heading_word(cell) in JOB for row in grid.rows[:TITLE_ROWS] for cell in row
    )


def read_tables(
    grids: Mapping[str, Grid],
    *,
    machines: ArrayLike | None = None,
    start: Cell = None,
    time_unit: Cell = None,
) -> Instance:
    """The instance in these tables, or one InputError with all their faults."""
    faults = Faults()
    draft = Draft(read_settings(grids.get("settings"), faults, start, time_unit), faults)
    counts = None if machines is None else _counts(machines)
    if counts is not None and "stages" in grids:
        raise InputError(f"{grids['stages'].source} gives the machines, so --machines must not")
    jobs, operations = _open(draft, grids)
    per_job = _read_jobs(draft, jobs, "families" in grids)
    if "shifts" not in grids:
        _mention_clock(draft, jobs)
    tables = plant.PlantTables(draft, grids)
    if operations:
        jobs.finish()
        tables.read_machines(families_listed="families" in grids)
        times = routes.read_operations(draft, operations)
    else:
        times = routes.read_stage_columns(draft, jobs, len(counts or ()))
        if not len(draft.stages):
            faults.add(
                jobs.grid.source, "it has no column of times, and there is no operations table"
            )
            faults.raise_any()
    _settle_machines(draft, counts, grids.get("stages", jobs.grid).source)
    if not operations:
        tables.read_machines(families_listed="families" in grids)
    about_plant = tables.arguments()
    busy = {job for job, _, _ in times}
    for job, row in enumerate(draft.job_rows):
        if job not in busy:
            jobs.fault(row, "job", "this job has no operation")
    if not times:
        faults.raise_any()
    processing = routes.processing_array(draft, times, jobs.grid.source)
    visits = np.asarray(~np.isnan(processing).all(axis=3))
    setup = read_changeovers(draft, grids.get("changeovers"), visits)
    initial_setup = read_initial_setups(draft, grids.get("initial setups"), visits)
    faults.raise_any()
    waits = np.zeros(visits.shape) + (draft.stage_waits or 0.0)
    for place, wait in draft.waits.items():
        waits[place] = wait
    with tables.placed(jobs.grid.source):
        return Instance(
            np.array(draft.machines),
            processing if processing.shape[3] > 1 else processing[..., 0],
            setup,
            initial_setup,
            family=np.array(draft.family),
            job_names=draft.jobs.index,
            stage_names=draft.stages.index,
            family_names=draft.families.index,
            **{key: getattr(draft.settings, key) for key in _AS_SET},
            interruptible=draft.interruptible or True,
            wait=waits,
            **per_job,
            **about_plant,
        )


def _counts(machines: ArrayLike) -> list[int]:
    counts = np.atleast_1d(valid.as_indices("machines", machines, 1, limits.MAX_MACHINES))
    if counts.ndim != 1:
        raise InputError(f"machines must list a count for each stage; its shape is {counts.shape}")
    return list(map(int, counts))


def _open(draft: Draft, grids: Mapping[str, Grid]) -> tuple[Table, Table | None]:
    """Read the stages and families; stop if a table lacks what the rest must be read against."""
    faults = draft.faults
    operations = (
        Table(grids["operations"], routes.OPERATIONS, faults) if "operations" in grids else None
    )
    by_unit = operations is not None and "time per unit" in operations
    jobs = Table(grids["jobs"], _JOBS | (_QUANTITY if by_unit else {}), faults)
    _adopt_first_column(jobs)
    sound = [jobs.require("job") and _has_rows(jobs, limits.MAX_JOBS)]
    if operations:
        sound.append(operations.require("job", "stage", "time per unit" if by_unit else "time"))
        if "stages" not in grids:
            faults.add(operations.grid.source, "it needs a stages table beside it")
            sound.append(False)
    elif {"stage", "time"} <= set(map(folded, jobs.others.values())):
        faults.add(
            jobs.grid.source, "it lists operations; give the folder or workbook of all tables"
        )
        sound.append(False)
    if "stages" in grids:
        stages = Table(grids["stages"], _STAGES, faults)
        sound.append(stages.require("stage", "machines") and _has_rows(stages, limits.MAX_STAGES))
        if sound[-1]:
            _read_stages(draft, stages)
            sound.append(len(draft.stages) > 0)
    if "families" in grids:
        families = Table(grids["families"], {"family": (*FAMILY, "name")}, faults)
        sound.append(families.require("family") and _has_rows(families, limits.MAX_JOBS))
        for row in families.rows if sound[-1] else ():
            families.read(row, "family", draft.families.add)
        families.finish()
    if not all(sound):
        faults.raise_any()
    return jobs, operations


def _adopt_first_column(table: Table) -> None:
    """Take a first column of words as the jobs, where no heading says which column they are."""
    if "job" in table or not table.rows:
        return
    cells = table.grid.rows[table.rows[0]]
    column = next(
        column for column in range(len(cells)) if table.cell(table.rows[0], column) is not None
    )
    words = not any(looks_numeric(table.cell(row, column)) for row in table.rows)
    headed = not any(map(looks_numeric, table.headings.values()))
    if words and headed and column not in table.columns.values():
        table.columns["job"] = column
        heading = table.others.pop(column, None)
        table.headings[column] = heading or "job"
        warn(f"{table.grid.place(table.header, column)}: this column was read as the jobs' names")


def _has_rows(table: Table, limit: int) -> bool:
    with within(table.grid.source):
        limits.check_limit("rows", len(table.rows), limit)
    if not table.rows:
        table.faults.add(table.grid.source, "there are no rows below the headings")
    return bool(table.rows)


def _read_stages(draft: Draft, table: Table) -> None:
    for row in table.rows:
        stage = table.read(row, "stage", draft.stages.add)
        count = table.read(row, "machines", partial(whole, high=limits.MAX_MACHINES))
        setup = None if table.cell(row, "setup") is None else draft.time(table, row, "setup") or 0.0
        pauses = table.optional(
            row, "interruptible", lambda cell: bool(flag(cell, table.notation)), True
        )
        wait = None if table.cell(row, "wait") is None else draft.time(table, row, "wait")
        if stage is not None:
            draft.interruptible.append(pauses is not False)
            draft.stage_waits.append(wait or 0.0)
            draft.machines.append(count)
            draft.default_setup.append(setup)
    table.finish()


def _read_jobs(draft: Draft, table: Table, listed: bool) -> dict[str, Any]:
    """Each job's due date, release date and weight. `listed` says if the families are known."""
    notation, moment = table.notation, draft.settings.moment
    columns = {
        "due": (partial(moment, notation=notation, past=True), np.nan),
        "release": (partial(moment, notation=notation, past=False), 0.0),
        "weight": (partial(amount, notation=notation), 1.0),
        "quantity": (partial(amount, notation=notation), np.nan),
    }
    values: dict[str, list[float | None]] = {key: [] for key in columns}
    family_of = draft.families.find_or_add if "family" in table else draft.families.add
    for row in table.rows:
        job = table.read(row, "job", draft.jobs.add)
        read = {key: table.optional(row, key, *how) for key, how in columns.items()}
        if job is not None:
            draft.job_rows.append(row)
            column = "family" if "family" in table else "job"
            draft.family.append(
                table.read(row, column, draft.families.find if listed else family_of)
            )
            for key, value in read.items():
                values[key].append(value)
    draft.quantity = values.pop("quantity")
    draft.mention_day_numbers(table, "due")
    return values


def _mention_clock(draft: Draft, table: Table) -> None:
    dates = (table.cell(row, key) for row in table.rows for key in ("due", "release"))
    if draft.settings.start and any(not (cell is None or looks_numeric(cell)) for cell in dates):
        warn(
            f"{table.grid.source}: time runs round the clock from {draft.settings.start}, with no"
            " shifts table to close nights or weekends; a date without a time of day means 00:00"
        )


def _settle_machines(draft: Draft, counts: list[int] | None, source: str) -> None:
    stages = f"{len(draft.stages)} stages were read: {listing(draft.stages.index)}"
    if counts is not None and len(counts) == len(draft.stages):
        draft.machines[:] = counts
    elif counts is not None:
        draft.faults.add(source, f"--machines has {len(counts)} counts, but {stages}")
    elif None in draft.machines and not draft.faults.count:
        draft.faults.add(source, f"give a count for each stage, as in --machines 2,3,1; {stages}")
