"""The jobs: which are still to do, and each one's dates, weight, family and quantity."""

from collections.abc import Callable, Set
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

import numpy as np

from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import Cell, as_text, folded, looks_numeric
from rhfs.io.grid.column import Column, Mask
from rhfs.io.grid.table import Table
from rhfs.io.instances.columns import STATUS
from rhfs.io.instances.draft import ANY, Draft, or_any
from rhfs.io.instances.moments import dates_of
from rhfs.io.instances.settings import amount, day_alone, due_time
from rhfs.model.columns import first_rows, run_starts
from rhfs.model.operations import Indices, Times

_DONE = {"done", "complete", "completed", "finished", "closed", "shipped", "delivered"}
_DONE |= {"cancelled", "canceled"}
_OPEN = {
    "",
    "open",
    "new",
    "planned",
    "released",
    "waiting",
    "queued",
    "ready",
    "pending",
    "active",
}
BEGUN = {"started", "running", "in progress"}
_OPEN |= {*BEGUN, "scheduled", "firm", "not started"}
_LAST_DAY = date(9999, 12, 30)  # that has a next
_SECOND = timedelta(seconds=1)
_AMOUNTS = {"weight": 1.0, "reversed weight": np.nan, "quantity": np.nan, "size": 1.0}  # by default

Groups = tuple[Indices, Indices]  # rows, and the rising number of the group that each is in


def finished_rows(draft: Draft, table: Table) -> Mask:
    """[row of the grid]: whether its status says that it is finished.

    A status that we do not know counts as finished if a filter hides every row that has it.
    """
    finished = np.zeros(len(table.grid.rows), bool)
    if (column := table.other(STATUS)) is None:
        return finished
    status, hidden = table.column(column), np.isin(table.rows, table.hidden_rows())
    filtered, shown = (set(status[each].map(folded).tolist()) for each in (hidden, ~hidden))
    done = _DONE | set(draft.settings.finished)
    done |= filtered - _OPEN if shown - done and not filtered & shown else set()

    def spelt(words: Set[str]) -> list[str]:
        cells = status[status.map(lambda cell: folded(cell) in words, bool)]
        return list(dict.fromkeys(cells.map(as_text).tolist()))

    finished[table.rows] = status.map(lambda cell: folded(cell) in done, bool)
    if rows := np.flatnonzero(finished).tolist():
        warn(
            f"{table.grid.source}: left out as finished, by the status {listing(spelt(done), 5)}:"
            f" {table.grid.lines(rows)}; to plan all, give"
            f' --column "{table.headings[column]}=ignore"'
        )
    if unknown := spelt((filtered | shown) - done - _OPEN):
        warn(
            f"{table.grid.source}: work with the status {listing(unknown, 8)} was planned; to leave"
            f' some out, give as in --set "finished={unknown[-1]}"'
        )
    return finished


def grouped(rows: Indices, owners: Indices) -> Groups:
    """These rows, but for those of ANY, by owner."""
    group = first_rows(owners[owners != ANY])[1]
    order = np.argsort(group, kind="stable")
    return rows[owners != ANY][order], group[order]


def read_jobs(
    draft: Draft, table: Table, groups: Groups, done: Mask, tables: Set[str]
) -> dict[str, Any]:
    """The arguments of `Instance` that go by job. `tables` names those that the shop has."""
    own = "family" if "family" in table else "job"
    number = partial(amount, notation=table.notation)
    due, release = _due(draft, table), _release(draft, table)
    if "stage" in table and "weight" in table and not table.said[table.columns["weight"]].mapped:
        warn(
            f"{table.place(table.header, 'weight')}: this column was read as what lateness costs;"
            f' if it is a mass, give --column "{table.headings[table.columns["weight"]]}=ignore"'
        )
    if "due" in table and (hours := table.other(["due time"])) is not None:
        table.adopt("due time", hours)
    rows, group = groups
    table.ranks[rows], is_open = group, np.isin(group, group[~done[rows]])
    with draft.faults.ranked():
        table.read_all(rows[run_starts(group) & ~is_open], "job", draft.finished.find_or_add)
        rows, group = grouped(rows[is_open], group[is_open])
        heads = rows[run_starts(group)]
        jobs = np.array([table.read(row, "job", draft.jobs.add) for row in heads.tolist()], float)
        at = table.read_all(
            heads, "due time", lambda cell: due_time(cell, table.notation) / _SECOND, optional=True
        )
        read = {"due": due(rows, at[group]), "release": release(rows)}
        read |= {key: _amounts(table, rows, group, key, number) for key in _AMOUNTS}
        # Each job's first row that names a family; if none does, its first.
        order = np.lexsort((~table.column(own, rows).given, group))
        is_new = ~np.isnan(jobs)
        named = rows[order][run_starts(group)][is_new]
        is_found = "family" in table or "families" in tables
        family = table.read_all(named, own, draft.find_family if is_found else draft.families.add)
        # In an export, each row's index is its operation's.
        indexed = heads[is_new & ("stage" not in table)]
        draft.job_learning = draft.learning_indices(table, indexed)
    draft.family, draft.first_rows = or_any(family).tolist(), heads[is_new].tolist()
    draft.job_rows, draft.row_jobs = grouped(rows, or_any(jobs)[group])
    if tables & {"changeovers", "initial setups"}:  # Those tables may still name a family.
        table.read_all(np.flatnonzero(done), own, draft.families.find_or_add, optional=True)
    values = {}
    for key, default in ({"due": np.nan, "release": 0.0} | _AMOUNTS).items():
        # An export may date each operation, and count what is left of the lot at each.
        best = np.full(len(heads), np.nan)
        (np.fmin if key == "release" else np.fmax).at(best, group, read[key])
        values[key] = np.where(np.isnan(best), default, best)[is_new]
    draft.quantity, ranks = values.pop("quantity"), values.pop("reversed weight")
    if not np.isnan(ranks).all():
        values["weight"] = np.nan_to_num(np.nanmax(ranks) + 1 - ranks, nan=1)
    return {key: each for key, each in values.items() if key != "size" or key in table}


def _amounts(
    table: Table, rows: Indices, group: Indices, key: str, parse: Callable[[Cell], float]
) -> Times:
    values = table.read_all(rows, key, parse, optional=True)
    given = np.flatnonzero(table.column(key, rows).given)
    firsts, kinds = first_rows(group[given])
    first = given[firsts[kinds]]
    for at in np.flatnonzero((np.abs(values[given] - values[first]) > 0) & (key != "quantity")):
        problem = f"this job has another {key} in {table.grid.lines([rows[first[at]]])}"
        table.fault(rows[given[at]], key, problem)
    return values


def _plain_dates(draft: Draft, table: Table, rows: Indices, key: str) -> Times:
    """The times of those that have a time of day. The rest are NaN."""
    if (clock := draft.settings.clock) is None:
        return np.full(len(rows), np.nan)
    moments = table.column(key, rows).moments(table.notation)
    return np.where(moments == moments.astype("M8[D]"), np.nan, clock.steady_times(moments))


def _release(draft: Draft, table: Table) -> Callable[[Indices], Times]:
    dated = dates_of(draft, table, "release")

    def release(cell: Cell) -> float:
        if (cell := dated(cell)) is None:
            return 0.0
        return draft.settings.moment(cell, table.notation, draft.unit(table, "release"), past=False)

    return lambda rows: table.read_all(
        rows,
        "release",
        release,
        np.maximum(_plain_dates(draft, table, rows, "release"), 0),
        optional=True,
    )


def _due(draft: Draft, table: Table) -> Callable[[Indices, Times], Times]:
    """It takes rows, and for each the seconds after midnight at which a date alone is due."""
    dated, settings, told = dates_of(draft, table, "due"), draft.settings, list[bool]()

    def due(cell: Cell, seconds: float) -> float:
        at = settings.due_time if np.isnan(seconds) else seconds * _SECOND
        if (cell := dated(cell)) is None:
            return np.nan
        if (day := day_alone(cell, table.notation)) and at is not None:
            cell = datetime.combine(min(day, _LAST_DAY), time()) + at
        elif day and not told:
            told.append(True)
            warn(
                f"{table.place(table.header, 'due')}: a date alone is due at 00:00, as that day"
                ' begins; for another time, give --set "due time=17:00" or the setting due time'
            )
        return settings.moment(cell, table.notation, draft.unit(table, "due"), past=True)

    def dues(rows: Indices, seconds: Times) -> Times:
        by_row = np.zeros(len(table.grid.rows))
        by_row[rows], kinds = seconds, np.unique(seconds, return_inverse=True)[1]

        def read(row: int) -> float | None:
            return table.optional(row, "due", partial(due, seconds=by_row[row]), None)

        return table.once(rows, read, "due", kinds, known=_plain_dates(draft, table, rows, "due"))

    return dues


def one_for_each_job(draft: Draft, cells: Column) -> Column | None:
    """[job]: the value that it has in these cells of `draft.job_rows`. None if any has two."""
    codes = np.zeros(len(draft.jobs), np.intp)
    np.maximum.at(codes, draft.row_jobs, cells.codes)
    agrees = (codes[draft.row_jobs] == cells.codes) | ~cells.given
    return replace(cells, codes=codes) if agrees.all() else None


def mention_dates(draft: Draft, table: Table, *, has_shifts: bool) -> None:
    if one_for_each_job(draft, table.column("due", draft.job_rows)) is None:
        warn(f"{table.place(table.header, 'due')}: a job with several is due at the last of them")
    dates = {key: table.column(key) for key in ("due", "release")}
    numeric = {
        key: set(each.where(looks_numeric)[each.given].tolist()) for key, each in dates.items()
    }
    for key in numeric if {True} in numeric.values() and {False} in numeric.values() else ():
        if numeric[key] == {True} and not table.unit(key):
            heading = table.headings[table.columns[key]]
            warn(
                f"{table.place(table.header, key)}: these numbers were read as times since the"
                f' start, beside dates; if they are not, give --column "{heading}=ignore"'
            )
    if draft.settings.start and not has_shifts and any(False in each for each in numeric.values()):
        warn(
            f"{table.grid.source}: time runs round the clock from {draft.settings.start}, with no"
            " shifts table to close nights or weekends"
        )
