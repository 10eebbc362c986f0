"""An instance from a planner's tables."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import limits
from rhfs.errors import InputError, within
from rhfs.io.faults import Faults, listing
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances import columns, leftovers, lists, machines, shape, units, wide
from rhfs.io.instances import jobs as job_rows
from rhfs.io.instances.changeovers import read_setups
from rhfs.io.instances.draft import ANY, Draft
from rhfs.io.instances.plant import PlantTables
from rhfs.io.instances.settings import flag, read_settings, with_clock
from rhfs.model.instance import Instance
from rhfs.model.provenance import set_provenance

_AS_SET = (
    *("name", "learning_index", "anticipatory", "reset_each_pass"),
    *("start", "time_unit", "time_zone", "now"),
)


def read_tables(
    grids: Mapping[str, Grid], counts: object = None, given: Iterable[tuple[str, Any]] = ()
) -> Instance:
    """The instance in these tables, or one InputError with all their faults.

    `counts` are the stages' machines, and `given` are settings that win over the table's.
    """
    faults = Faults()
    draft = Draft(read_settings(grids.get("settings"), given, faults), faults)
    known = None if counts is None else machines.as_counts(counts)
    if known is not None and "stages" in grids:
        raise InputError(f"{grids['stages'].source} gives the machines, so --machines must not")
    jobs, operations = _open(draft, grids)
    plant, used = PlantTables(draft, grids), list[int]()
    if operations:
        per_job = lists.read_lists(draft, grids, jobs, operations, known, plant)
    else:
        per_job, used = wide.read_wide(draft, grids, jobs, known)
        plant.read_machines()
    job_rows.mention_dates(draft, jobs, has_shifts="shifts" in grids)
    about_plant = plant.arguments()
    busy = {job for job, _, _ in draft.times}
    for job, rows in enumerate(draft.job_rows):
        if job not in busy:
            jobs.fault(rows[0], "job", "this job has no operation")
    if not draft.times and not faults.count:
        faults.add(jobs.grid.source, "no work is left to plan")
    if not draft.times or not len(draft.jobs) or not len(draft.stages):
        faults.raise_any()
    processing = _processing(draft, jobs.grid.source)
    setup, initial_setup = read_setups(draft, grids, processing)
    if unmet := draft.renames.unmet():
        known_headings = listing(jobs.headings.values())
        faults.add("--column", f"no table has {listing(unmet)}; the headings are {known_headings}")
    faults.raise_any()
    waits = np.zeros(processing.shape[:3]) + (draft.stage_waits or 0.0)
    for visit, wait in draft.waits.items():
        waits[visit] = wait
    with plant.placed(jobs.grid.source):
        instance = Instance(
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
    set_provenance(instance, leftovers.provenance(draft, jobs, operations, used))
    return instance


def _open(draft: Draft, grids: Mapping[str, Grid]) -> tuple[Table, Table | None]:
    """Settle the clock, stages and families; stop if the rest cannot be read against them."""
    jobs, operations = shape.open_tables(draft, grids)
    stages = draft.table(grids["stages"], columns.STAGES) if "stages" in grids else None
    units.settle(draft, jobs, operations, stages)
    source = grids["settings"].source if "settings" in grids else "start"
    draft.settings = with_clock(draft.settings, source, draft.faults)
    most = limits.MAX_TIMES if jobs is operations else limits.MAX_JOBS
    sound = [jobs.require("job") and _has_rows(jobs, most)]
    if operations:
        timed = "time per unit" if "time per unit" in operations else "time"
        sound.append(operations.require(*["job"] * (operations is not jobs), "stage", timed))
    elif sound[0] and shape.repeats_jobs(jobs):
        draft.faults.add(
            jobs.grid.source,
            "its jobs have several rows each; if those are operations, say which of"
            f" {listing(jobs.headings.values())} are their stages and times, as in"
            ' --column "HEADING=stage" --column "HEADING=time"',
        )
        sound.append(False)
    if stages:
        sound.append(stages.require("stage", "machines") and _has_rows(stages, limits.MAX_STAGES))
        if sound[-1]:
            _read_stages(draft, stages)
            sound.append(len(draft.stages) > 0)
    if "families" in grids:
        families = draft.table(grids["families"], {"family": (*columns.FAMILY, "name")})
        sound.append(families.require("family") and _has_rows(families, limits.MAX_JOBS))
        for row in families.rows if sound[-1] else ():
            families.read(row, "family", draft.families.add)
        families.finish()
    if not all(sound):
        draft.faults.raise_any()
    return jobs, operations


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
        setup, wait = (draft.optional_time(table, row, key) for key in ("setup", "wait"))
        pauses = table.optional(
            row, "interruptible", lambda cell: bool(flag(cell, table.notation)), True
        )
        if stage is not None:
            draft.interruptible.append(pauses is not False)
            draft.stage_waits.append(wait or 0.0)
            draft.machines.append(count)
            draft.default_setup.append(setup)
    leftovers.finish(table)


def _processing(draft: Draft, source: str) -> NDArray[np.float64]:
    """[job, pass, stage, machine], with one machine standing for all if none is named."""
    passes = max(draft.passes, 1 + max(pass_ for _, pass_, _ in draft.times))
    counts = [count or 1 for count in draft.machines]
    by_machine = any(ANY not in options for options in draft.times.values())
    shape = (len(draft.jobs), passes, len(counts), max(counts) if by_machine else 1)
    with within(source):
        limits.check_size(*shape[:3])
        limits.check_limit("processing times", int(np.prod(shape)), limits.MAX_TIMES)
    array = np.full(shape, np.nan)
    for (job, pass_, stage), options in draft.times.items():
        for machine, time in options.items():
            # Otherwise a fault has been noted.
            if ANY not in (job, stage) and machine < counts[stage]:
                array[job, pass_, stage, slice(counts[stage]) if machine == ANY else machine] = time
    return array
