"""Rows that sum up other rows. They are told by their values, since labels have many languages."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError
from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import Broken, Cell, as_duration, as_number, as_text, trimmed
from rhfs.io.grid.headings import parse
from rhfs.io.grid.table import Table

_LABELS = re.compile(
    r"(grand|sub)?totals?(time|load)?|sum|average|mean|utili[sz]ation|(available)?capacity|available"
)
_SUM = re.compile(r"=(SUM|SUBTOTAL)\(", re.I)

Values = NDArray[np.float64]


def shape_of(name: str) -> str | None:
    """What codes such as WO-1001 and WO-1002 have in common. A word has none."""
    name = trimmed(name)
    if len(name) > 2 and not re.search(r"\d", name):
        return None
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", name))


def drop_summaries(
    table: Table, columns: Sequence[int], is_job: Callable[[Cell], bool] | None = None
) -> None:
    """From a table with a row for each job, drop the totals of these columns and what follows.

    `is_job` tells, from another table, which names are those of jobs.
    """
    rows = _JobRows(table, columns, is_known=is_job is not None)
    doubtful = [
        at
        for at, row in enumerate(table.rows)
        if not (is_job and is_job(table.cell(row, "job")))
        and (rows.labelled(at) or not (rows.coded(at) or rows.described(at)))
    ]
    totals = list(rows.totals(doubtful))
    below = [at for at in doubtful if totals and at > totals[-1] > 0]
    if any(not rows.odd(at) and rows.is_typical(at, totals) for at in below):
        # Jobs follow, so a sum may be chance.
        for at in totals:
            if not rows.odd(at):
                warn(
                    f"{table.place(table.rows[at], 'job')}: this row is the sum of those above,"
                    " but was read as a job; if it is a total, delete it"
                )
        totals = [at for at in totals if rows.odd(at)]
        below = [at for at in below if rows.odd(at) or not rows.is_typical(at, totals)] * bool(
            totals
        )
    _drop(table, sorted(table.rows[at] for at in {*totals, *below}), "job")


def drop_subtotals(table: Table) -> None:
    """From a table with a row for each operation, drop those that only sum up its times."""
    key = "time" if "time" in table else "time per unit"
    stages = [table.cell(row, "stage") for row in table.rows]
    labels = {None, *filter(_is_label, set(stages))}
    if not stages or (labels.isdisjoint(stages) and table.cell(table.rows[-1], "job") is not None):
        return
    dropped, jobs = list[int](), set[Cell]()
    sums = np.zeros(3)  # of all rows, of those since the last total, and since the last new job
    for row, stage in zip(table.rows, stages, strict=True):
        job, value = table.cell(row, "job"), _value(table, row, key)
        if stage in labels:
            is_total = bool((_equal(value, sums) & (sums > 0)).any()) or _is_formula(
                table, row, key
            )
            is_total |= stage is None and _is_label(job)
        else:
            is_last = row == table.rows[-1] and job is None and len(jobs) > 1
            is_total = is_last and bool(_equal(value, sums[0]))
        if is_total:
            dropped.append(row)
            sums[1] = 0
            continue
        if job is not None and job not in jobs:
            jobs.add(job)
            sums[2] = 0
        sums += value if value == value else 0
    _drop(table, dropped, "job", "stage")


class _JobRows:
    """The evidence on each row, by its place among the table's rows."""

    def __init__(self, table: Table, columns: Sequence[int], *, is_known: bool) -> None:
        self._table, self._columns = table, columns
        self._chance = 0 if is_known else 2  # So many additions in a column may match by chance.
        self._names = [table.cell(row, "job") for row in table.rows]
        self._shapes = [shape_of(as_text(name)) for name in self._names]
        (usual, count), *_ = Counter(self._shapes).most_common(1) or [(None, 0)]
        self._usual = usual if count > 1 else None

    def labelled(self, at: int) -> bool:
        return _is_label(self._names[at])

    def coded(self, at: int) -> bool:
        return bool(self._usual) and self._shapes[at] == self._usual

    def odd(self, at: int) -> bool:
        return self._names[at] is None or self.labelled(at) or bool(self._usual)

    def described(self, at: int) -> bool:
        """Whether it has a due date or the like, other than the sum of those above."""
        table = self._table
        for key in table.columns.keys() - {"job"}:
            if table.grid.cell(table.rows[at], table.columns[key]) is not None:
                own, sums = self._facts[key][0][at], self._facts[key][1]
                if not (at > 1 and sums[at - 1] and _equal(own, sums[at - 1])):
                    return not _is_formula(table, table.rows[at], key)
        return False

    @cached_property
    def _facts(self) -> dict[str, tuple[Values, Values]]:
        table = self._table
        keys = table.columns.keys() - {"job"}
        values = {key: np.array([_value(table, row, key) for row in table.rows]) for key in keys}
        return {key: (column, np.nancumsum(column)) for key, column in values.items()}

    @cached_property
    def _values(self) -> Values:
        table = self._table
        cells = [[_value(table, row, column) for column in self._columns] for row in table.rows]
        return np.array(cells, float).reshape(len(table.rows), -1)

    @cached_property
    def _running(self) -> Values:
        """[row + 1, 2, column]: the sums of the rows before, and how many terms they have."""
        each = np.stack([np.nan_to_num(self._values), self._values > 0], axis=1)
        return np.concatenate([np.zeros_like(each[:1]), each.cumsum(axis=0)])

    def totals(self, candidates: Sequence[int]) -> Iterator[int]:
        """Those that sum the rows since the last total, all rows above, or all rows below."""
        since, counted = 0, 0.0
        for at in candidates:
            above = self._running[at]
            ranges = [above - self._running[since], above - counted]
            ranges += [self._running[-1] - self._running[1]] * (at == 0)
            if any(self._sums(at, *each) for each in ranges) or (
                self.labelled(at) and not self.described(at)
            ):
                since, counted = at + 1, counted + self._running[at + 1] - above
                yield at

    def _sums(self, at: int, sums: Values, terms: Values) -> bool:
        table, values = self._table, self._values[at]
        if any(_is_formula(table, table.rows[at], column) for column in self._columns):
            return bool(np.isnan(values).all())
        given = ~np.isnan(values)
        if not _equal(values, sums)[given].all():
            return False
        evidence = np.maximum(terms[given] - 1, 0)
        return bool(
            (evidence > 0).sum() > 1 or evidence.sum() > max(self._chance - self.odd(at), 0)
        )

    def is_typical(self, at: int, totals: Sequence[int]) -> bool:
        """Whether its values could be a job's. A capacity is far above, and a share far below."""
        jobs = np.delete(self._values, [*totals, *range(at, len(self._values))], axis=0)
        low, high = (
            np.fmin.reduce(jobs, None, initial=np.inf),
            np.fmax.reduce(jobs, None, initial=0),
        )
        own = self._values[at][~np.isnan(self._values[at])]
        return bool(((own >= low / 3) & (own <= 3 * high)).any())


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_LABELS.fullmatch(parse(cell).word))


def _is_formula(table: Table, row: int, column: str | int) -> bool:
    return isinstance(cell := table.cell(row, column), Broken) and bool(_SUM.match(cell))


def _value(table: Table, row: int, column: str | int) -> float:
    if (cell := table.cell(row, column)) is not None:
        with suppress(InputError):
            return min(as_number(cell, table.notation), 1e200)
        if (length := as_duration(cell)) is not None:
            return length.total_seconds()
    return np.nan


def _equal(value: Values | float, total: Values | float) -> NDArray[np.bool_]:
    """An export may have rounded fractions, though it summed the exact ones."""
    slack = np.where(np.mod(total, 1) + np.mod(value, 1) > 0, 2e-3, 1e-9) * np.abs(total)
    return np.asarray(np.abs(value - total) <= slack)


def _drop(table: Table, rows: Sequence[int], *keys: str) -> None:
    if rows:
        labels = [as_text(cell) for row in rows for key in keys if (cell := table.cell(row, key))]
        named = f" ({listing(labels, 12)})" * bool(labels)
        warn(f"{table.grid.source}: left out as totals, not work: {table.grid.lines(rows)}{named}")
        table.rows = sorted(set(table.rows) - set(rows))
