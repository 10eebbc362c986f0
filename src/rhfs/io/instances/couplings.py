"""The columns and the table for batches, assemblies and crews.

Other shops may have columns of these names that mean something else. So each is read only if the
shop has what it would refer to.
"""

import csv
from collections.abc import Mapping
from functools import partial
from typing import Any

from rhfs.errors import InputError
from rhfs.io.faults import warn
from rhfs.io.grid.cells import Cell, Notation, as_text, trimmed
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances.draft import Draft
from rhfs.io.instances.settings import amount
from rhfs.limits import MAX_JOBS

_CREWS = {"crew": ("crew", "name"), "size": ("size", "crew size", "members")}


def read_crews(draft: Draft, grids: Mapping[str, Grid], stages: Table | None) -> None:
    """The table of crews, if the stages have a column for them."""
    if "crews" not in grids:
        return
    if stages is None or (column := stages.other(["crew"])) is None:
        problem = 'ignored, since there is no table of stages with a column "crew"'
        warn(f"{grids['crews'].source}: {problem}")
        return
    stages.adopt("crew", column)
    table = draft.table(grids["crews"], _CREWS)
    if not table.require(*_CREWS):
        draft.faults.raise_any()
    for row in table.rows:
        size = table.read(row, "size", partial(whole, high=MAX_JOBS))
        if table.read(row, "crew", draft.crews.add) is not None:
            draft.crew_size.append(size)
    table.finish()


def adopt_capacity(stages: Table) -> None:
    """Unless it is in words, or is a time or a rate, as in "Capacity (h)"."""
    column = stages.other(["capacity"])
    if column is not None and stages.has_numbers(column):
        said = stages.said[column]
        if said.mapped or not (said.unit or said.has_unknown_unit or "/" in said.label):
            stages.adopt("capacity", column)


def read_stage(draft: Draft, table: Table, row: int) -> None:
    draft.capacity.append(table.optional(row, "capacity", partial(_capacity, table.notation), None))
    draft.crew.append(table.optional(row, "crew", draft.crews.find, None))
    draft.stage_max_waits.append(draft.optional_time(table, row, "max wait"))


def _capacity(notation: Notation, cell: Cell) -> float:
    if not (capacity := amount(cell, notation)):
        raise InputError("a capacity must be above 0; leave it empty for one job at a time")
    return capacity


def adopt_job_columns(draft: Draft, jobs: Table) -> None:
    """Sizes if a stage has a capacity, and `after` if it names any job."""
    if any(draft.capacity) and (column := jobs.other(["size"])) is not None:
        jobs.adopt("size", column)
    if (column := jobs.other(["after"])) is not None:
        names = draft.names("job")
        for name in {trimmed(as_text(cell)) for cell in jobs.filled("job")} - {""}:
            names.add(name)
        lists = ([cell, *_split(cell)] for cell in jobs.filled(column))
        if jobs.said[column].mapped or any(names.has(name) for each in lists for name in each):
            jobs.adopt("after", column)


def read_parts(draft: Draft, jobs: Table) -> None:
    """Once all jobs are known. Those that are finished hold nothing up."""

    def parts(cell: Cell) -> list[int]:
        is_one = draft.jobs.get(cell) is not None or draft.is_finished(cell)
        names = [cell] if is_one else _split(cell)
        return [draft.jobs.find(name) for name in names if not draft.is_finished(name)]

    given = jobs.column("after", draft.job_rows).given
    for job, row in zip(draft.row_jobs[given].tolist(), draft.job_rows[given], strict=True):
        draft.after += [(job, part) for part in jobs.read(row, "after", parts) or ()]


def _split(cell: Cell) -> list[Cell]:
    """At its commas. A name that has one is in quotes, as in CSV."""
    (names,) = csv.reader(
        [as_text(cell).replace("\r", "").replace("\n", ",")], skipinitialspace=True
    )
    return [name.strip() for name in names if trimmed(name)]


def arguments(draft: Draft) -> dict[str, Any]:
    """Those of `Instance`, but for the sizes."""
    given: dict[str, Any] = {"capacity": draft.capacity or None, "after": draft.after}
    if len(draft.crews):
        given |= {"crew": draft.crew, "crew_size": draft.crew_size, "crew_names": draft.crews.index}
    return given
