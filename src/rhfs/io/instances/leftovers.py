"""Columns that are no part of the shop: what to say of them, and what to hand on to the plan."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import compress

import numpy as np

from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import Broken, Cell, as_text, compact_year, folded, looks_dated
from rhfs.io.grid.column import Column
from rhfs.io.grid.headings import LIMIT, plain
from rhfs.io.grid.table import Table
from rhfs.io.instances import columns
from rhfs.io.instances.draft import Draft
from rhfs.io.instances.jobs import grouped, one_for_each_job
from rhfs.io.instances.shape import Tables
from rhfs.model.columns import kinds_of, run_starts
from rhfs.model.operations import Indices
from rhfs.model.provenance import Provenance

_BY_CONTENT = {"quantity": columns.QUANTITY, "operation number": columns.STEP}
_BY_CONTENT |= {"status": columns.STATUS, "operation family": columns.OWN_FAMILY}
_BY_CONTENT |= {key: (key,) for key in ("capacity", "size", "after", "crew")}
# A hint must not turn a rule into its opposite.
_OPPOSITES = {
    "due": re.compile("earliest|notbefore|avail|arriv|release"),
    "release": re.compile("latest|until|notafter|deadline|deliver|due"),
}
# The shop keeps none of these as it was.
_SHOWN = ("quantity", "operation number", "reversed weight", "product")
_WHOLE = re.compile(r"[1-9]\d{0,8}|0")


def finish(table: Table, used: Collection[int] = ()) -> None:
    """Name the columns that were not read, with the flag for each that looks as if it matters."""
    status = table.other(columns.STATUS)
    used = {*used, *([] if status is None else [status])}
    table.finish(used)
    names = {**table.known, **_BY_CONTENT}
    words = {
        plain(word) for key, each in {**columns.EXPORT, **names}.items() for word in (key, *each)
    }
    for column, said in table.others.items():
        if column not in used and said.mapped and said.word not in words:
            problem = (
                f"no column is called {said.label!r:.40}; there are {listing([*names, 'ignore'])}"
            )
            table.fault(table.header, column, problem)
        elif column not in used and (advice := _advice(table, column)):
            warn(f"{table.grid.source}: {table.headings[column]!r:.60} {advice}")


def _advice(table: Table, column: int) -> str | None:
    said, cells, numeric = table.others[column], table.column(column), table.has_numbers(column)

    def flag(key: str) -> str:
        return f'--column "{as_text(table.headings[column]).strip()}={key}"'

    def lacks(key: str) -> bool:
        return key in table.known and key not in table

    if LIMIT.search(folded(said.name)) and numeric:
        cure = f"; if it limits the wait until the next operation, give {flag('max wait')}"
        return f"looks like an upper limit, which the plan does not keep{cure * lacks('max wait')}"
    dates = [key for key, other in _OPPOSITES.items() if lacks(key) and not other.search(said.word)]
    if dates and 2 * _dated(cells) > cells.given.sum():
        return f"holds dates; to use them, give {' or '.join(map(flag, dates))}"
    if said.measure:
        return (
            f"is a mass; if it is a priority too, give {flag('weight')}"
            if said.word == "weight"
            else None
        )
    if re.search("prio|urgen|rank|importan", said.word) and lacks("weight"):
        if not numeric:
            return f"looks like a priority; to use it, make it numbers, and give {flag('weight')}"
        return (
            f"looks like a priority; give {flag('weight')} if a higher number is more urgent, or"
            f" {flag('reversed weight')} if a lower one is"
        )
    if numeric and re.search("setup|changeover", said.word) and "setup" not in table:
        return f"looks like setups; to use them, give {flag('setup')}"
    if (
        numeric
        and "stage" in table
        and "operation number" not in table
        and _may_order(table, column)
    ):
        return f"may give the order of operations; if so, give {flag('operation number')}"
    if lacks("machine") and said.word in map(plain, columns.MACHINE):
        return f"may name machines; if so, give {flag('machine')}"
    if numeric and (said.unit or "time" in said.word) and lacks("setup"):
        return f"holds times; if they are setups or waits, give {flag('setup')} or {flag('wait')}"
    if numeric and dates and re.search("due|date|deliver", said.word):
        return f"looks like dates; to use them, give {' or '.join(map(flag, dates))}"
    return None


def _dated(cells: Column) -> int:
    compact = cells[cells.may(lambda cell: not isinstance(cell, str) or re.search(r"\d{8}", cell))]
    return int(cells.where(looks_dated).sum() + compact.map(compact_year, bool).sum())


def _may_order(table: Table, column: int) -> bool:
    """Whether it has round numbers that never repeat within a job, and do not always rise."""

    def number(cell: Cell) -> int:
        return int(text) if (text := as_text(cell).strip()).isdecimal() and len(text) <= 9 else -1

    rows, job = grouped(table.rows, table.column("job").codes)
    steps = table.column(column, rows).map(number, np.intp)
    is_round = (steps >= 0) & ((steps % 10 == 0) | (steps <= np.bincount(job)[job]))
    falls = ~run_starts(job) & (steps < np.roll(steps, 1))
    return bool(is_round.all() and falls.any()) and len(kinds_of(job, steps)[0]) == len(rows)


def provenance(draft: Draft, tables: Tables, used: Collection[int]) -> Provenance:
    """In an export, a column that changes within a job is about its operations."""
    jobs, names, stages = tables.jobs, list(draft.jobs.index), list(draft.stages.index)
    by_job, by_operation = {}, defaultdict[str, dict[tuple[str | int, int, str], Cell]](dict)
    for heading, column in _own_columns(jobs, used):
        values = one_for_each_job(draft, _shown(jobs, column, draft.job_rows))
        if values is not None and column != jobs.columns.get("operation number"):
            by_job[heading] = dict(compress(zip(names, values.cells(), strict=True), values.given))
    for table in tables.lists:
        entries = draft.routes if table is tables.routes else draft.operations
        owner, passes, stage = (entries[name] for name in ("job", "pass", "stage"))
        firsts = kinds_of(owner, passes, stage)[0]
        owner = owner if table is tables.routes else np.array(names, object)[owner]
        places = owner, passes, np.array(stages, object)[stage]
        visits = list(zip(*(each[firsts].tolist() for each in places), strict=True))
        for heading, column in _own_columns(table, ()):
            if table is not jobs or heading not in by_job:
                cells = _shown(table, column, entries["row"][firsts]).cells()
                by_operation[heading].update(zip(visits, cells, strict=True))
    routes = {names[job]: product for job, product in draft.product.items()}
    numbers = [_heading(each, each.columns.get("operation number")) for each in tables.lists]
    reports = {names[job]: report for job, report in draft.reports.items()}
    alike = numbers[0] if len(set(numbers)) == 1 else ""
    return Provenance(
        (), by_job, dict(by_operation), routes, alike, reports, draft.settings.unreported
    )


def _own_columns(table: Table, used: Collection[int]) -> Iterator[tuple[str, int]]:
    shown = {table.columns[key] for key in _SHOWN if key in table}
    for column in sorted({*table.others, *shown} - set(used)):
        if table.column(column).given.any():
            yield _heading(table, column), column


def _heading(table: Table, column: int | None) -> str:
    return "" if column is None else " ".join(as_text(table.headings[column]).split())


def _shown(table: Table, column: int, rows: Indices) -> Column:
    """With whole numbers as such, since CSV has only text; and without errors."""
    cells = table.column(column, rows).without(lambda cell: isinstance(cell, Broken))
    whole = cells.where(lambda cell: isinstance(cell, str) and _WHOLE.fullmatch(cell))
    values = cells.values.copy()
    values[cells.codes[whole]] = cells[whole].map(int)
    return Column.of(values)[cells.codes] if whole.any() else cells  # "1" may now equal 1.0.
