"""An instance from a planner's tables."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from rhfs import limits
from rhfs.errors import RowError, within
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances import columns, couplings, leftovers, lists, machines, shape, units, wide
from rhfs.io.instances import jobs as job_rows
from rhfs.io.instances.changeovers import read_setups
from rhfs.io.instances.draft import Draft
from rhfs.io.instances.operations import operations_of
from rhfs.io.instances.plant import PlantTables
from rhfs.io.instances.settings import flag, read_settings, with_clock
from rhfs.model.columns import Rows
from rhfs.model.hours import needless_overtime
from rhfs.model.instance import Instance
from rhfs.model.provenance import set_provenance

_AS_SET = (
    *("name", "anticipatory", "reset_each_pass"),
    *("start", "time_unit", "time_zone", "now"),
)


def read_tables(
    grids: Mapping[str, Grid], counts: object = None, given: Iterable[tuple[str, Any]] = ()
) -> Instance:
    """The instance in these tables, or one InputError with all their faults.

    `counts` are the stages' machines and `given` are settings; both win over the tables.
    """
    faults = Faults()
    draft = Draft(read_settings(grids.get("settings"), given, faults), faults)
    known = None if counts is None else machines.as_counts(counts)
    tables = _open(draft, grids)
    jobs, plant, used = tables.jobs, PlantTables(draft, grids), list[int]()
    couplings.adopt_job_columns(draft, jobs)
    if tables.lists:
        per_job = lists.read_lists(draft, grids, tables, known, plant)
    else:
        per_job, used = wide.read_wide(draft, grids, jobs, known)
        plant.read_machines()
    couplings.read_parts(draft, jobs)
    job_rows.mention_dates(draft, jobs, has_shifts="shifts" in grids)
    operations, modes = operations_of(draft, jobs)
    about_plant = plant.arguments(operations)
    if not len(operations):
        if not faults.count:
            faults.add(jobs.grid.source, "no work is left to plan")
        faults.raise_any()
    draft.passes = max(draft.passes, 1 + int(operations["pass"].max()))
    setups = read_setups(draft, grids, operations, has_modes=len(modes["time"]) > 0)
    if unmet := draft.renames.unmet():
        known_headings = listing(jobs.headings.values())
        faults.add("--column", f"no table has {listing(unmet)}; the headings are {known_headings}")
    faults.raise_any()
    with plant.placed(jobs.grid.source, partial(_place_of, draft, tables, operations)):
        instance = Instance(
            np.array(draft.machines),
            operations=operations,
            modes=modes,
            num_passes=draft.passes,
            family=np.array(draft.family),
            job_names=draft.jobs.index,
            stage_names=draft.stages.index,
            family_names=draft.families.index,
            **{key: getattr(draft.settings, key) for key in _AS_SET},
            interruptible=draft.interruptible or True,
            **setups,
            **per_job,
            **about_plant,
            **couplings.arguments(draft),
        )
    visits = np.bincount(operations["stage"], minlength=len(draft.stages))
    if "stages" in grids and (idle := listing(compress(draft.stages.index, visits == 0), 5)):
        warn(f"{grids['stages'].source}: no operation is at {idle}")  # It may be a row of totals.
    if idle := listing((name for name, at in draft.crews.index.items() if at not in draft.crew), 5):
        warn(f"{grids['crews'].source}: no stage has the crew {idle}")
    if note := needless_overtime(instance):
        warn(note)
    set_provenance(instance, leftovers.provenance(draft, tables, used))
    return instance


def _place_of(draft: Draft, tables: shape.Tables, operations: Rows, error: RowError) -> str:
    """Of a job or an operation in which `Instance` has found a fault."""
    if error.field == "jobs":
        return tables.jobs.grid.place(draft.first_rows[error.index])
    rows = operations[np.argsort(operations["job"], kind="stable")]
    job, pass_, stage = rows[["job", "pass", "stage"]][error.index].tolist()
    table, entries = tables.operations or tables.jobs, draft.operations
    if job in draft.product and tables.routes:
        table, entries, job = tables.routes, draft.routes, draft.product[job]
    at = entries[["job", "pass", "stage"]].tolist().index((job, pass_, stage))
    return table.grid.place(entries["row"][at])


def _open(draft: Draft, grids: Mapping[str, Grid]) -> shape.Tables:
    """Settle the clock, stages and families; stop if the rest cannot be read against them."""
    tables = shape.open_tables(draft, grids)
    jobs = tables.jobs
    stages = draft.table(grids["stages"], columns.STAGES) if "stages" in grids else None
    units.settle(draft, jobs, tables.lists, stages)
    source = grids["settings"].source if "settings" in grids else "start"
    draft.settings = with_clock(draft.settings, source, draft.faults)
    most = limits.MAX_TIMES if jobs is tables.operations else limits.MAX_JOBS
    sound = [jobs.require("job", *["product"] * bool(tables.routes)) and _has_rows(jobs, most)]
    for table in tables.lists:
        timed = "time per unit" if "time per unit" in table else "time"
        sound.append(table.require(*["job"] * (table is not jobs), "stage", timed))
    if not tables.lists and sound[0] and shape.repeats_jobs(jobs):
        draft.faults.add(
            jobs.grid.source,
            "its jobs have several rows each; if those are operations, say which of"
            f" {listing(jobs.headings.values())} are their stages and times, as in"
            ' --column "HEADING=stage" --column "HEADING=time"',
        )
        sound.append(False)
    couplings.read_crews(draft, grids, stages)
    if stages:
        sound.append(stages.require("stage") and _has_rows(stages, limits.MAX_STAGES))
        if sound[-1]:
            _read_stages(draft, stages)
            sound.append(len(draft.stages) > 0)
    if "families" in grids:
        families = draft.table(grids["families"], {"family": (*columns.FAMILY, "name")})
        sound.append(families.require("family") and _has_rows(families, limits.MAX_JOBS))
        for row in families.rows if sound[-1] else ():
            families.read(row, "family", draft.families.add)
        families.finish()
        draft.declares_families = True
    if not all(sound):
        draft.faults.raise_any()
    return tables


def _has_rows(table: Table, limit: int) -> bool:
    with within(table.grid.source):
        limits.check_limit("rows", len(table.rows), limit)
    if not len(table.rows):
        table.faults.add(table.grid.source, "there are no rows below the headings")
    return len(table.rows) > 0


def _read_stages(draft: Draft, table: Table) -> None:
    as_count = partial(whole, high=limits.MAX_MACHINES)
    couplings.adopt_capacity(table)
    for row in table.rows:
        stage = table.read(row, "stage", draft.stages.add)
        count = table.read(row, "machines", as_count) if "machines" in table else None
        setup, wait = (draft.optional_time(table, row, key) for key in ("setup", "wait"))
        pauses = table.optional(
            row, "interruptible", lambda cell: bool(flag(cell, table.notation)), True
        )
        index = draft.learning_indices(table, np.array([row]))[0]
        if stage is not None:
            couplings.read_stage(draft, table, row)
            draft.stage_learning.append(index)
            draft.interruptible.append(pauses is not False)
            draft.stage_waits.append(wait or 0.0)
            draft.machines.append(count)
            draft.default_setup.append(setup)
    leftovers.finish(table)
