"""A shop from lists of operations: beside a table of jobs, or alone, as ERP systems export."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from rhfs.errors import InputError
from rhfs.io.grid.cells import Broken, Cell, folded, looks_numeric
from rhfs.io.grid.column import Mask
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table
from rhfs.io.instances import jobs as job_rows
from rhfs.io.instances import leftovers, lots, machines, routes, totals
from rhfs.io.instances.draft import ANY, Draft, or_any
from rhfs.io.instances.plant import PlantTables
from rhfs.io.instances.shape import Tables


def read_lists(
    draft: Draft,
    grids: Mapping[str, Grid],
    tables: Tables,
    counts: machines.Counts | None,
    plant: PlantTables,
) -> dict[str, Any]:
    """The jobs' arguments of `Instance`."""
    jobs, operations = tables.jobs, tables.operations
    done = {table: _tidied(draft, grids, jobs, table) for table in tables.lists}
    paths: dict[Table, routes.Routes] = {}
    if jobs is operations:
        names = or_any(jobs.read_all(jobs.rows, "job", draft.names("job").find_or_add))
        rows, group = groups = job_rows.grouped(jobs.rows, names)
        steps, owner, _ = paths[jobs] = routes.routes_of(jobs, groups)
        # A job's own line has no work.
        done[jobs][rows[np.isin(group, owner) & ~np.isin(group, owner[~done[jobs][steps]])]] = True
    else:
        named = set(map(folded, operations.filled("job") if operations else ()))
        named.update(jobs.column("job")[jobs.column("product").given].map(folded))
        totals.drop_captions(jobs)
        totals.drop_summaries(jobs, list(jobs.others), lambda job: folded(job) in named)
        done[jobs] = job_rows.finished_rows(draft, jobs)
        groups = jobs.rows, np.arange(len(jobs.rows))
        if operations and done[operations].any():
            owners = operations.column("job").map(folded)
            ended = set(owners) - set(owners[~done[operations][operations.rows]])
            done[jobs][jobs.rows] |= jobs.column("job").map(lambda job: folded(job) in ended, bool)
    per_job = job_rows.read_jobs(draft, jobs, groups, done[jobs], grids.keys())
    if operations and jobs is not operations:
        rows_of = _by_owner(operations, draft.jobs.find, draft.is_finished)
        paths[operations] = routes.routes_of(operations, rows_of)
    if tables.routes:
        rows_of = _by_owner(tables.routes, draft.products.find_or_add, lambda _: False)
        paths[tables.routes] = routes.routes_of(tables.routes, rows_of)
    if "stages" not in grids:
        routes.derive_stages(draft, paths)
    if counts is not None:
        machines.apply_counts(draft, counts, tables.lists[0].grid.source)
    if "stages" not in grids or not draft.faults.count:
        machines.count_the_rest(draft, [*plant.machine_tables(), *paths], jobs.grid.source)
    plant.read_machines()
    for table, own in paths.items():
        routes.read_operations(draft, table, own, done[table])
    for table in dict.fromkeys((jobs, *paths)):
        table.rows = table.rows[~done[table][table.rows]]
        leftovers.finish(table)
    return per_job


def _tidied(draft: Draft, grids: Mapping[str, Grid], jobs: Table, table: Table) -> Mask:
    """Settle which rows and columns of a list count, and return the rows that are finished."""
    totals.drop_captions(table)
    if draft.settings.totals:
        totals.drop_subtotals(table, draft.stages.has)
    setups = table.filled("setup")
    if setups and not any(looks_numeric(cell) or isinstance(cell, Broken) for cell in setups):
        table.release("setup")  # It may say yes or no.
    routes.continue_jobs(table)
    routes.adopt_families(draft, table, jobs, grids)
    lots.settle_times(draft, jobs, table)
    return job_rows.finished_rows(draft, table)


def _by_owner(
    table: Table, find: Callable[[Cell], int], is_finished: Callable[[Cell], bool]
) -> job_rows.Groups:
    """The rows of each job or product. Any other row stands alone, and is refused when read."""
    known: dict[int | str, int] = {}

    def owner(cell: Cell) -> int:
        with suppress(InputError):
            return known.setdefault(folded(cell) if is_finished(cell) else find(cell), len(known))
        return ANY

    owners = table.column("job").map(owner, np.intp)
    return job_rows.grouped(table.rows, np.where(owners == ANY, len(known) + table.rows, owners))
