"""Operations from a table that has a row for each, or for each machine that can run it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import chain, pairwise

import numpy as np

from rhfs import limits
from rhfs.errors import InputError, within
from rhfs.io.faults import warn
from rhfs.io.grid.cells import (
    OPERATION_NUMBER,
    Cell,
    as_operation_number,
    as_text,
    folded,
    looks_numeric,
)
from rhfs.io.grid.column import Column, Mask
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table
from rhfs.io.instances.changeovers import families_named
from rhfs.io.instances.columns import OWN_FAMILY, ROUTES, STATUS, STEP
from rhfs.io.instances.draft import ANY, Draft, as_entries, as_pass, or_any
from rhfs.io.instances.jobs import BEGUN, Groups
from rhfs.io.instances.machines import machines_by_row
from rhfs.io.instances.order import stage_order
from rhfs.io.instances.settings import amount
from rhfs.model.columns import Rows, first_rows, kinds_of, run_starts
from rhfs.model.operations import Indices, Times
from rhfs.model.provenance import Report

# Rows in the order of their routes; the group that each is in; and its operation's number, or NaN.
Routes = tuple[Indices, Indices, Times]


def continue_jobs(table: Table) -> None:
    """A row without a job, or a product, belongs to the one above."""
    above = _last_where(given := table.column("job").given)
    if (continued := ~given & (above >= 0)).any():
        table.copy_cells("job", table.rows[above[continued]], table.rows[continued])
        lines = table.grid.lines(table.rows[continued].tolist())
        lack = f"a row without a {table.known['job'][0]}"
        warn(f"{table.grid.source}: {lack} was taken to continue the one above: {lines}")


def _last_where(holds: Mask) -> Indices:
    """For each row, the last one before it for which this holds, or -1."""
    return np.maximum.accumulate(np.append(-1, np.where(holds, np.arange(len(holds)), -1)))[:-1]


def routes_of(table: Table, groups: Groups) -> Routes:
    """The operations among each job's rows, by their numbers if they have any."""
    rows, group = groups
    for word in STEP:
        if (column := table.other([word])) is None:
            continue
        cells, is_ours = table.column(column), word == "operation no"
        numbers = (cells.map(_is_number, bool) | (is_ours and cells.where(looks_numeric))).sum()
        # One that never changes numbers something else, such as a routing's alternatives.
        is_constant = len(cells.distinct()) == 1 and cells.given.all() and not is_ours
        is_constant &= run_starts(group).sum() < len(table.rows) and len(table.filled("stage")) > 1
        if 2 * numbers > cells.given.sum() and (table.said[column].mapped or not is_constant):
            sure = "pass" not in table or table.said[column].mapped
            if sure or (numbers == cells.given.sum() and _are_distinct(table, column, groups)):
                table.adopt("operation number", column)
                break
    rows, group = rows[is_step := _are_operations(table, rows)], group[is_step]
    numbered = np.isin(group, group[table.column("operation number", rows).given])
    number = np.full(len(rows), np.nan)
    number[numbered] = table.read_all(rows[numbered], "operation number", as_operation_number)
    order = np.lexsort((np.nan_to_num(number), group))
    if (np.diff(order) < 0).any():
        place = table.place(table.header, "operation number")
        warn(f"{place}: each job's operations were put in the order of this column")
    return rows[order], group, number[order]


def _is_number(cell: Cell) -> bool:
    return bool(OPERATION_NUMBER.fullmatch(as_text(cell)))


def _are_distinct(table: Table, column: int, groups: Groups) -> bool:
    """With passes given, steps may well count from 1 in each, or skip some rows."""
    rows, group = groups
    keys = [group, *(table.column(key, rows).codes for key in (column, "pass", "stage"))]
    keys = [each[np.isin(group, group[keys[1] > 0])] for each in keys]
    return bool(keys[1].all()) and len(kinds_of(*keys[:2])[0]) == len(kinds_of(*keys)[0])


def _are_operations(table: Table, rows: Indices) -> Mask:
    """Not a job's own line in an export, and not skipped by a dash."""
    times = [table.columns[key] for key in ("time", "time per unit") if key in table]
    timed = np.any([table.column(column, rows).given for column in times], axis=0)
    dashed = np.any([table.grid.column(column).given[rows] for column in times], axis=0)
    return np.asarray(timed | (table.column("stage", rows).given & ~dashed))


def derive_stages(draft: Draft, tables: Mapping[Table, Routes]) -> None:
    """The stages that the routes name, where no stages table gives their order."""
    names, paths = draft.names("stage"), list[tuple[int, ...]]()
    for table, (rows, group, _) in tables.items():
        stage = or_any(table.read_all(rows, "stage", names.find_or_add, optional=True))
        # A stage twice running is a choice of machines, or else a pass in any order of stages.
        kept = run_starts(group, stage) & (stage != ANY)
        stages, starts = stage[kept].tolist(), np.flatnonzero(run_starts(group[kept])).tolist()
        paths += (tuple(stages[a:b]) for a, b in pairwise([*starts, None]))
    with within(table.grid.source):
        limits.check_limit("stages", len(names), limits.MAX_STAGES)
    known = list(names.index)
    for at in stage_order(paths, len(known)):
        draft.add_stage(known[at])


def read_operations(draft: Draft, table: Table, routes: Routes, done: Mask) -> None:
    """Those of jobs, or of products.

    Finished operations still count for the passes, so that the others keep theirs.
    """
    machines, shared = machines_by_row(draft, table), table.known is ROUTES
    rows, group, number = routes
    if not shared:
        heads = table.column("job", rows[run_starts(group)])
        is_left = ~heads.map(draft.is_finished, bool)[first_rows(group)[1]]
        rows, group, number = rows[is_left], group[is_left], number[is_left]
    table.ranks[rows], owners = np.arange(len(rows)), draft.products if shared else draft.jobs
    with draft.faults.ranked():
        firsts, group = first_rows(group)
        job = or_any(table.read_all(rows[firsts], "job", owners.find))[group]
        stage = or_any(table.read_all(rows, "stage", draft.stages.find))
        passes = _passes(table, (rows, group, number), stage, machines[rows], owners.kind)
        columns = {"job": job, "pass": passes, "stage": stage, "number": number, "row": rows}
        entries = as_entries(columns)[~done[rows]]
        _read_times(draft, table, entries)
        _read_facts(draft, table, entries)
    if not shared:
        _read_reports(draft, table, rows, job, done, entries)
    choices = machines[entries["row"]]
    entries = entries.repeat(choices.map(len, np.intp))
    entries["machine"] = list(chain.from_iterable(choices.cells()))
    setattr(draft, "routes" if shared else "operations", entries)


def _passes(table: Table, routes: Routes, stage: Indices, machines: Column, kind: str) -> Indices:
    """A row that repeats the stage and number of the one above is a choice of machines."""
    (rows, group, number), own = routes, machines.cells()
    given = or_any(table.read_all(rows, "pass", as_pass)) if "pass" in table else 0 * stage
    before = _last_where(is_sound := (stage != ANY) & (given != ANY))
    has_one = (before >= 0) & (group[before] == group)
    stays, is_same = is_sound & has_one & (stage == stage[before]), number == number[before]
    for row in rows[is_sound & has_one & is_same & ~stays].tolist():
        problem = f"this {kind} has that number at another stage; is it two {kind}s?"
        table.fault(row, "operation number", problem)
    is_choice, named = stays & is_same, set[int]()
    for at in np.flatnonzero(stays & np.isnan(number) & np.isnan(number[before])).tolist():
        named = {*own[before[at]], *(named if is_choice[before[at]] else ())}
        is_choice[at] = not _clash(named, own[at])
    if "pass" in table:
        passes = np.where(is_sound, given - 1, (given[before] - 1) * has_one)
    else:
        count = np.cumsum(is_sound & has_one & (stage <= stage[before]) & ~is_choice)
        passes = count - np.maximum.accumulate(count * run_starts(group))
        if joined := rows[is_choice & np.isnan(number)].tolist():
            warn(
                f"{table.grid.source}: read as another machine for the operation above, and not as"
                f" more work: {table.grid.lines(joined)}; a column of operation numbers would tell"
            )
    visit, seen = kinds_of(group, passes, stage)[1], defaultdict[int, set[int]](set)
    for at in np.flatnonzero(is_sound & (np.bincount(visit)[visit] > 1)).tolist():
        if _clash(seen[visit[at]], own[at]):
            table.fault(rows[at], "stage", "this operation is repeated")
        seen[visit[at]].update(own[at])
    return passes


def _read_reports(
    draft: Draft, table: Table, rows: Indices, job: Indices, done: Mask, entries: Rows
) -> None:
    """For the jobs with a status in any of their `rows`. `entries` are those not finished."""
    if (column := table.other(STATUS)) is None:
        return
    owner, begun = entries["job"], np.full(len(draft.jobs) + 1, -1)
    firsts, visit = kinds_of(owner, entries["pass"], entries["stage"])
    has_begun = table.column(column, entries["row"]).map(lambda cell: folded(cell) in BEGUN, bool)
    np.maximum.at(begun, owner[has_begun], visit[has_begun])
    passed = Counter(owner[firsts][np.arange(len(firsts)) < begun[owner[firsts]]].tolist())
    last_open = _last_where(~done[rows])
    leading = done[rows] & ((last_open < 0) | (job[last_open] != job))
    finished = dict(zip(job[leading].tolist(), rows[leading].tolist(), strict=True))
    reported = job[table.column(column, rows).map(folded) != ""]
    report = cache(Report)
    for at in dict.fromkeys(reported[reported != ANY].tolist()):
        wait = max_wait = None
        if at in finished:
            with suppress(InputError):  # A finished row may hold anything.
                wait = _wait_after(draft, table, finished[at], "wait", draft.stage_waits)
                max_wait = _wait_after(
                    draft, table, finished[at], "max wait", draft.stage_max_waits
                )
        draft.reports[at] = report(passed.get(at, 0), wait, max_wait)


def _wait_after(
    draft: Draft, table: Table, row: int, key: str, by_stage: Sequence[float | None]
) -> float | None:
    if (cell := table.cell(row, key)) is not None:
        return draft.settings.time(cell, table.notation, draft.unit(table, key))
    return by_stage[draft.stages.find(table.cell(row, "stage"))] if by_stage else None


def _clash(named: set[int], machines: Sequence[int]) -> bool:
    return bool(named) and (ANY in (*named, *machines) or not named.isdisjoint(machines))


def _read_times(draft: Draft, table: Table, entries: Rows) -> None:
    """time + quantity x time per unit, of which one term may be absent.

    Without a quantity, as for a product, the time per unit is kept beside the rest.
    """
    rows = entries["row"]
    by_unit = table.column("time per unit", rows).given
    time = draft.times(table, rows, "time", ~by_unit & ("time" in table))
    each = draft.times(table, rows, "time per unit", ~by_unit & ("time" not in table))
    quantity, each = np.full(len(rows), np.nan), np.nan_to_num(each)
    read = partial(amount, notation=table.notation)
    quantity[by_unit] = table.read_all(rows[by_unit], "quantity", read, optional=True)
    if table.known is not ROUTES:
        blank = ~table.column("quantity", rows).given
        quantity[blank] = np.append(draft.quantity, 0)[entries["job"][blank]]
        for row in rows[blank & np.isnan(quantity) & (each > 0)].tolist():
            table.fault(row, "time per unit", "this needs the job's quantity")
        quantity[blank & np.isnan(quantity)] = 0
    entries["time"] = np.nan_to_num(time) + np.nan_to_num(quantity) * each
    entries["each"] = each * np.isnan(quantity)
    entries["setup"] = draft.times(table, rows, "setup")


def _read_facts(draft: Draft, table: Table, entries: Rows) -> None:
    """What holds for an operation on all its machines, and any of its rows may give."""
    rows, visit = entries["row"], kinds_of(entries["job"], entries["pass"], entries["stage"])[1]
    facts = {key: draft.times(table, rows, key) for key in ("wait", "max wait")}
    facts["family"] = table.read_all(rows, "family", draft.find_family, optional=True)
    facts["learning index"] = draft.learning_indices(table, rows)
    for key, values in facts.items():
        given, first = np.flatnonzero(~np.isnan(values)), np.full(len(rows), np.nan)
        given = given[first_rows(visit[given])[0]]
        first[visit[given]] = values[given]
        for row in rows[np.abs(values - first[visit]) > 0].tolist():
            table.fault(row, key, f"this operation has another {key} on another machine")
        entries[key.replace(" ", "_")] = (or_any(first) if key == "family" else first)[visit]


def adopt_families(draft: Draft, table: Table, jobs: Table, grids: Mapping[str, Grid]) -> None:
    """Read a column of families, unless it could be any remark and nothing goes by it."""
    if "family" in table or (column := table.other(OWN_FAMILY)) is None:
        return
    said = table.said[column]
    if (
        table.known is not ROUTES
        and said.word == "family"
        and not (said.mapped or any(draft.capacity))
    ):
        if families_named(grids).isdisjoint(map(folded, table.filled(column))):
            return
        if "family" in jobs:
            warn(
                f"{table.place(table.header, column)}: setups go by this column, and not by the"
                ' jobs\' families; if that is meant, head it "operation family"'
            )
    table.adopt("family", column)
