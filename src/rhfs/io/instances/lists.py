"""A shop from a list of operations: beside a table of jobs, or alone, as ERP systems export it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from rhfs.errors import InputError
from rhfs.io.grid.cells import Broken, Cell, folded, looks_numeric
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table
from rhfs.io.instances import jobs as job_rows
from rhfs.io.instances import leftovers, lots, machines, routes, totals
from rhfs.io.instances.draft import ANY, Draft
from rhfs.io.instances.plant import PlantTables


def read_lists(
    draft: Draft,
    grids: Mapping[str, Grid],
    jobs: Table,
    operations: Table,
    counts: machines.Counts | None,
    plant: PlantTables,
) -> dict[str, Any]:
    """The jobs' arguments of `Instance`. `jobs` and `operations` may be one table."""
    totals.drop_captions(operations)
    if draft.settings.totals:
        totals.drop_subtotals(operations, draft.stages.has)
    setups = operations.filled("setup")
    if setups and not any(looks_numeric(cell) or isinstance(cell, Broken) for cell in setups):
        operations.release("setup")  # It may say yes or no.
    routes.continue_jobs(operations)
    lots.settle_times(draft, jobs, operations)
    done = job_rows.finished_rows(draft, operations)
    if jobs is operations:
        groups, finished = job_rows.grouped(draft, jobs), done
    else:
        named = set(map(folded, operations.filled("job")))
        totals.drop_captions(jobs)
        totals.drop_summaries(jobs, list(jobs.others), lambda job: folded(job) in named)
        finished = job_rows.finished_rows(draft, jobs) | _with_nothing_left(jobs, operations, done)
        groups = [[row] for row in jobs.rows]
    paths = routes.routes_of(operations, groups) if jobs is operations else []
    for rows, route in zip(groups, paths, strict=False):  # A job's own line has no work.
        finished |= set(rows) if route and done.issuperset(row for row, _ in route) else set()
    per_job = job_rows.read_jobs(draft, jobs, groups, finished, grids.keys())
    if jobs is not operations:
        paths = routes.routes_of(operations, _by_job(draft, operations))
    if "stages" not in grids:
        routes.derive_stages(draft, operations, paths)
        if counts is not None:
            machines.apply_counts(draft, counts, operations.grid.source)
        machines.count_the_rest(draft, [*plant.machine_tables(), operations], jobs.grid.source)
    plant.read_machines()
    routes.read_operations(draft, operations, paths, done)
    for table, rows_done in {jobs: finished, operations: done}.items():
        table.rows = [row for row in table.rows if row not in rows_done]
        leftovers.finish(table)
    return per_job


def _with_nothing_left(jobs: Table, operations: Table, done: set[int]) -> set[int]:
    names = {row: folded(operations.cell(row, "job")) for row in operations.rows if done}
    ended = set(names.values()) - {name for row, name in names.items() if row not in done}
    return {row for row in jobs.rows if ended and folded(jobs.cell(row, "job")) in ended}


def _by_job(draft: Draft, table: Table) -> list[list[int]]:
    """The rows of each job. A row of no known job stands alone, and is refused when it is read."""
    groups: dict[tuple[int, Cell], list[int]] = defaultdict(list)
    for row in table.rows:
        cell = table.cell(row, "job")
        if draft.is_finished(cell):
            groups[ANY, folded(cell)].append(row)
            continue
        try:
            groups[draft.jobs.find(cell), None].append(row)
        except InputError:
            groups[ANY, row].append(row)
    return list(groups.values())
