"""How a table holds its shop: a row for each operation, or a row or column for each job."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

from rhfs.errors import within
from rhfs.io.faults import Faults, warn
from rhfs.io.grid.cells import as_text, folded, looks_numeric
from rhfs.io.grid.headings import parse, plain
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Columns, Table
from rhfs.io.instances import columns
from rhfs.io.instances.draft import Draft
from rhfs.io.instances.totals import shape_of

TURN = '--set "jobs in=columns"'

_STAGE_WORDS = set(map(plain, (*columns.STAGE, *columns.MACHINE, *columns.STEP_NAME)))
_JOB_FACTS = {plain(word) for key in ("due", "release") for word in columns.JOBS[key]}
_JOB_FACTS |= set(map(plain, ("weight", "priority", *columns.FAMILY, *columns.QUANTITY)))
_MACHINES = set(map(plain, columns.COUNT))
_OF_ROUTED_JOBS = {"product": columns.PRODUCT, "next operation": columns.NEXT_OPERATION}
_JOB_NAME = re.compile(r"(j|job|order|wo|lot) ?\d[\d ]*")


@dataclass(frozen=True)
class Tables:
    """In an export, `jobs` is `operations` too. Without a list, it has a column for each stage."""

    jobs: Table
    operations: Table | None = None
    routes: Table | None = None

    @property
    def lists(self) -> list[Table]:
        return [table for table in (self.operations, self.routes) if table]


def open_tables(draft: Draft, grids: Mapping[str, Grid]) -> Tables:
    has_routes = "routes" in grids and _follows_routes(draft, grids)
    if "jobs" in grids and ("operations" in grids or has_routes):
        jobs = draft.table(grids["jobs"], columns.JOBS)
        operations, routes = (
            _with_stages(draft.table(grids[name], known)) if is_used else None
            for name, known, is_used in (
                ("operations", columns.OPERATIONS, "operations" in grids),
                ("routes", columns.ROUTES, has_routes),
            )
        )
        for key, words in _OF_ROUTED_JOBS.items() if has_routes else ():
            jobs.known = {**jobs.known, key: words}
            if (column := jobs.other(words)) is not None:
                jobs.adopt(key, column)
        _adopt_jobs(jobs)
        return Tables(jobs, operations, routes)
    grid = grids.get("jobs") or grids["operations"]
    if "operations" in grids or _lists_operations(_trial(draft, grid, columns.EXPORT)):
        export = _with_stages(draft.table(grid, columns.EXPORT))
        _adopt_jobs(export)
        return Tables(export, export)
    trial = _trial(draft, grid, columns.JOBS)
    first = _first_column(trial)
    stages = grids.get("stages")
    if draft.settings.jobs_in == "columns" or (
        draft.settings.jobs_in is None and _stages_in_rows(trial, first, stages)
    ):
        if draft.settings.jobs_in is None:
            warn(f'{grid.source}: each column was read as a job; if not, give --set "jobs in=rows"')
        with within(grid.source):
            jobs = draft.table(grid.turned(trial.header), columns.JOBS, first)
        jobs.adopt("job", trial.header)
        return Tables(jobs)
    jobs = draft.table(grid, columns.JOBS)
    _adopt_jobs(jobs)
    if draft.settings.jobs_in is None and stages is None:
        _mention_doubt(jobs)
    return Tables(jobs)


def _follows_routes(draft: Draft, grids: Mapping[str, Grid]) -> bool:
    """Whether both tables name products, or the jobs can have no operations but from the routes."""
    jobs = _trial(draft, grids["jobs"], {**columns.JOBS, **_OF_ROUTED_JOBS})
    is_export = "operations" not in grids and _lists_operations(
        _trial(draft, jobs.grid, columns.EXPORT)
    )
    if "operations" not in grids and not any(map(jobs.has_numbers, jobs.others)):
        return True
    routes = None if grids["routes"].unread else _trial(draft, grids["routes"], columns.ROUTES)
    if "operations" in grids:
        own = _trial(draft, grids["operations"], columns.OPERATIONS).filled("job")
        if own and set(map(folded, own)) >= set(map(folded, jobs.filled("job"))) != set():
            warn(f"{grids['routes'].source}: ignored, since every job has its own operations")
            return False
    if routes and "job" in routes and "product" in jobs and not is_export:
        return True
    cure = 'it and the jobs need a column "product", which --column "HEADING=product" can name'
    reason = "the jobs' own table lists their operations" if is_export else cure
    warn(f"{grids['routes'].source}: ignored, since {reason}")
    return False


def _trial(draft: Draft, grid: Grid, known: Columns) -> Table:
    return Table(grid, known, Faults(), renames=draft.renames)


def _first_column(table: Table) -> int:
    row = table.rows[0] if len(table.rows) else table.header
    cells = range(len(table.grid.rows[row]))
    filled = (column for column in cells if table.grid.cell(row, column) is not None)
    return table.columns.get("job", next(filled))


def _in_words(table: Table, column: int | None) -> bool:
    return column is not None and not table.has_numbers(column)


def _with_stages(table: Table) -> Table:
    """Without work centres, the operations' names or else their machines are the stages."""
    if "stage" not in table:
        column = table.other(columns.STEP_NAME)
        column = column if _in_words(table, column) else table.columns.pop("machine", None)
        if column is not None:
            table.adopt("stage", column)
            warn(f"{table.place(table.header, column)}: this column was read as the stages")
    return table


def repeats_jobs(table: Table) -> bool:
    """Whether most jobs have several rows."""
    names = set(map(folded, table.filled("job")))
    return len(table.rows) > 2 and 0 < 3 * len(names) <= 2 * len(table.rows)


def _lists_operations(table: Table) -> bool:
    if any(said.machines for said in table.said.values()):
        return False
    timed = "time" in table or "time per unit" in table
    names = table.filled("job")
    repeats = 0 < len(names) < len(table.rows)
    if "stage" in table and table.said[table.columns["stage"]].mapped:
        return True
    if "stage" in table:
        is_named = _in_words(table, table.columns["stage"])
        return (timed and (repeats or is_named)) or repeats_jobs(table)
    if (machine := table.columns.get("machine")) is not None:
        # Numbers under the bare word "Machine" may be the times of a stage of that name.
        is_bare = not table.said[machine].mapped and table.said[machine].word == "machine"
        return timed and (repeats or _in_words(table, machine) or not is_bare)
    return timed and repeats and _in_words(table, table.other(columns.STEP_NAME))


def _stages_in_rows(table: Table, first: int, stages: Grid | None) -> bool:
    across = [said for column, said in table.said.items() if column != first]
    down = [*map(parse, table.filled(first))]
    if not across or not down or any(said.machines or said.word in _JOB_FACTS for said in across):
        return False
    listed = set(map(folded, chain(*stages.rows))) if stages else set()
    if any(folded(said.name) in listed for said in across if said.word not in _MACHINES):
        return False
    return (
        (first in table.said and table.said[first].word in _STAGE_WORDS)
        or any(said.machines or said.word in _JOB_FACTS for said in down)
        or all(folded(said.name) in listed for said in down)
        or (
            all(_JOB_NAME.fullmatch(folded(said.name)) for said in across)
            and not any(_JOB_NAME.fullmatch(folded(said.name)) for said in down)
        )
    )


def _mention_doubt(table: Table) -> None:
    """Jobs more often have codes than stages do, and stages words."""
    across = [shape_of(said.name) for said in table.others.values() if not said.machines]
    down = {shape_of(as_text(cell)) for cell in table.filled("job")}
    coded = len(across) > 1 and len(set(across)) == 1 and across[0]
    if coded and down == {None} and len(table.columns) == 1 and len(table.rows) > 1:
        warn(f"{table.grid.source}: each row was read as a job; if each column is one, give {TURN}")


def _adopt_jobs(table: Table) -> None:
    """Take a first column of words as the jobs, where no heading says which column they are."""
    if "job" in table or not len(table.rows):
        return
    column = _first_column(table)
    headed = not any(map(looks_numeric, table.headings.values()))
    if headed and _in_words(table, column) and column not in table.columns.values():
        table.adopt("job", column)
        table.headings.setdefault(column, "job")
        warn(f"{table.grid.place(table.header, column)}: this column was read as the jobs' names")
