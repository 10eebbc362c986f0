"""Rows that are no work: totals, told by their values in any language, and captions.

A real job may equal a sum by chance. So a row is a total only if its label or a formula says so, or
if its sums agree against long odds.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError
from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import Broken, Cell, as_duration, as_number, as_text, folded, trimmed
from rhfs.io.grid.column import Column
from rhfs.io.grid.headings import parse
from rhfs.io.grid.table import Table

_LABELS = re.compile(
    r"(grand|sub)?totals?(time|load)?|sum|average|mean|utili[sz]ation|(available)?capacity|available"
)
_HINTS = re.compile(r"\b((sub)?totals?|capacity)\b")
_SUM = re.compile(r"=(SUM|SUBTOTAL)\(", re.I)
_LIKELY, _SURE = 2, 4  # additions that agree
_LONG_ODDS = 150
# Each makes a row a total if its sums agree.
_IN_OTHER_LANGUAGES = re.compile(
    r"^(in)?(s?gesamt|summ[ae]?|suma|som(a|me|ma)?|tota[al]?l[ei]?t?|totaux|razem|ogółem|celkem"
    r"|spolu|yhteensä|kokku|kopā|iš viso|i alt|samtals|összesen|toplam|ukupno|skupaj|jumlah|tổng)\b"
    r"|gesamt|summe\b|σύνολο|итог|всего|усього|разом|общо"
    r"|[合总總小][計计]|합계|총계|مجموع|إجمالي|جمع|סה.כ|कुल|รวม"
)

Values = NDArray[np.float64]


def shape_of(name: str) -> str | None:
    """What codes such as WO-1001 and WO-1002, or A and B, have in common. A word has none."""
    name = folded(name)
    if len(name) > 2 and not re.search(r"\d", name):
        return None
    return re.sub(r"\d+", "9", re.sub(r"(?<![^\W\d])[^\W\d]{1,2}(?![^\W\d])", "a", name))


def drop_captions(table: Table) -> None:
    """Drop each row that has only a sentence, or a text merged across, unless rows continue it."""
    column = table.columns["job"]
    banners = {rows.start for rows, columns in table.grid.marks.merged if len(columns) > 2}
    is_alone = np.append(table.column(column).given, True)[1:]
    for other in table.headings.keys() - {column}:
        is_alone &= ~table.column(other).given
    captions = [
        row
        for row in table.rows[is_alone].tolist()
        if isinstance(text := table.cell(row, column), str)
        and (row in banners or len(text.split()) > 2)
    ]
    _drop(table, captions, "captions")


def drop_summaries(
    table: Table, columns: Sequence[int], is_job: Callable[[Cell], bool] | None = None
) -> None:
    """From a table with a row for each job, drop the totals of these columns and what follows.

    `is_job` tells, from another table, which names are those of jobs.
    """
    rows = _JobRows(table, columns)
    names = enumerate(rows.names)
    doubtful = [at for at, name in names if not (is_job(name) if is_job else rows.is_coded(at))]
    sums = rows.sums(doubtful, least=1 if is_job else _LIKELY)
    last = max(sums, default=len(table.rows))
    after = range(last + 1, len(table.rows)) if last else range(0)
    footers = [at for at in after if at in doubtful and rows.is_footer(at, sums)]
    closes = last > 0 and len(footers) == len(after)
    placed = (at for at, agree in sums.items() if closes or agree >= _SURE)
    totals = list(sums) if is_job else [at for at in placed if at in rows.beyond_chance]
    dropped = {*totals, *(footers if last in totals else ())}
    for at in doubtful if not is_job else ():
        if at not in dropped and (at in sums or rows.stands_out(at)):
            warn(
                f"{table.place(table.rows[at], 'job')}: {as_text(rows.names[at])!r:.60} was read as"
                " a job; if it is a total, a capacity or the like, call it Total or delete its row"
            )
    _drop(table, sorted(table.rows[at] for at in dropped), "totals")


class _JobRows:
    """The evidence on each row, by its place among the table's rows."""

    def __init__(self, table: Table, columns: Sequence[int]) -> None:
        self._table, self._columns = table, columns
        self.names = table.column("job").cells()
        self._shapes = [shape_of(as_text(name)) for name in self.names]
        (usual, count), *_ = Counter(self._shapes).most_common(1) or [(None, 0)]
        self._usual = usual if count > 1 else None
        self.beyond_chance: set[int] = set()  # Of the rows that `sums` has found.

    def is_coded(self, at: int) -> bool:
        return bool(self._usual) and self._shapes[at] == self._usual

    def _is_described(self, at: int) -> bool:
        """Whether it has a due date or the like, other than a sum or a maximum of those above."""
        table, row = self._table, self._table.rows[at]
        for key in table.columns.keys() - {"job"}:
            if table.grid.cell(row, table.columns[key]) is not None:
                own, *above = self._facts[key][:, at]
                if not (at > 1 and _equal(own, np.array(above)).any()) and not _is_sum(
                    table, row, key
                ):
                    return True
        return False

    @cached_property
    def _facts(self) -> dict[str, Values]:
        """[3, row]: its value, and the sum and the maximum of those above."""
        facts = {}
        for key in self._table.columns.keys() - {"job"}:
            own = _values_in(self._table, key)
            above = np.roll([np.nancumsum(own), np.fmax.accumulate(own)], 1, axis=1)
            facts[key] = np.vstack([own, np.where(above[0] != above[1], above, np.nan)])
        return facts

    @cached_property
    def _values(self) -> Values:
        values = [_values_in(self._table, column) for column in self._columns]
        return np.reshape(values, (len(values), len(self.names))).T

    @cached_property
    def _running(self) -> Values:
        """[row + 1, 2, column]: the sums of the rows before, and how many terms they have."""
        each = np.stack([np.nan_to_num(self._values), self._values > 0], axis=1)
        return np.concatenate([np.zeros_like(each[:1]), each.cumsum(axis=0)])

    def sums(self, candidates: Iterable[int], least: int) -> dict[int, int]:
        """The rows that sum those since the last total, all above or all below; and how surely."""
        found, since, counted = dict[int, int](), 0, 0.0
        for at in candidates:
            above, name = self._running[at], self.names[at]
            ranges = [above - self._running[since], above - counted]
            ranges += [self._running[-1] - self._running[1]] * (at == 0)
            agree = max(self._additions(at, *each) for each in ranges)
            hinted, described = _HINTS.search(folded(name)), self._is_described(at)
            is_called_so = _is_label(name) or (hinted and self.stands_out(at))
            is_named = name is None or _is_hint(name) or _IN_OTHER_LANGUAGES.search(folded(name))
            cells = [(self._table.rows[at], column) for column in self._columns]
            has_formula = not self._table.grid.marks.sums.isdisjoint(cells) or (
                np.isnan(self._values[at]).all() and any(_is_sum(self._table, *c) for c in cells)
            )
            if (agree and is_named) or (is_called_so and not described) or has_formula:
                agree = _SURE
                self.beyond_chance.add(at)
            elif agree and self._odds(at, found) >= _LONG_ODDS:
                self.beyond_chance.add(at)
            if agree >= (_SURE if described or self._shapes[at] else least):
                found[at] = agree
                since, counted = at + 1, counted + self._running[at + 1] - above
        return found

    def _additions(self, at: int, sums: Values, terms: Values) -> int:
        """How many agree, if all do."""
        values = self._values[at]
        given = ~np.isnan(values)
        if not _equal(values, sums)[given].all():
            return 0
        return int(np.maximum(terms[given] - 1, 0).sum())

    def _odds(self, at: int, totals: Iterable[int]) -> float:
        """Against a job's times being such sums. Few, small or round terms make that likely, and
        columns that are in proportion are one coincidence.
        """
        terms = np.delete(self._values[:at] if at else self._values[1:], list(totals), axis=0)
        terms = np.round(np.nan_to_num(terms).clip(0, 1e12) * 1000).astype(np.int64)
        terms = terms[:, (self._values[at] > 0) & ((terms > 0).sum(axis=0) > 1)]
        steps = np.unique(terms // np.gcd.reduce(terms, axis=0), axis=1)
        return math.prod(map(float, steps.sum(axis=0) * ((steps > 0).sum(axis=0) - 1) ** 2))

    def _is_typical(self, at: int, jobs: Values) -> bool:
        """Whether its values could be a job's. A capacity is far above, and a share far below."""
        low = np.fmin.reduce(jobs, None, initial=np.inf)
        high = np.fmax.reduce(jobs, None, initial=0)
        return bool(((self._values[at] >= low / 3) & (self._values[at] <= 3 * high)).any())

    def is_footer(self, at: int, totals: Iterable[int]) -> bool:
        """Whether a row after the last total is no job."""
        if self._shapes[at] or self._is_described(at):
            return False
        jobs = np.delete(self._values[: max(totals) + 1], list(totals), axis=0)
        return bool(self._usual) or not self._is_typical(at, jobs)

    def stands_out(self, at: int) -> bool:
        """Whether a row at either end is a word among codes, or has values like no other."""
        if 0 < at < len(self.names) - 3 or self._shapes[at] or self._is_described(at):
            return False
        others = np.delete(self._values, at, axis=0)
        return bool(self._usual) or (len(others) > 1 and not self._is_typical(at, others))


def drop_subtotals(table: Table, is_stage: Callable[[Cell], bool]) -> None:
    """From a table with a row for each operation, drop those that only sum up its times."""
    key = "time" if "time" in table else "time per unit"
    stages = table.column("stage").cells()
    if not (unknown := {stage for stage in set(stages) if stage is None or not is_stage(stage)}):
        return
    jobs, values = table.column("job").cells(), np.nan_to_num(_values_in(table, key))
    labels = {stage for stage in unknown if stage is None or _is_hint(stage)}
    labels |= _summing(table.column("stage"), jobs, values) & unknown
    # Only a row with a label may be a total, and the last.
    doubtful = table.column("stage").map(labels.__contains__, bool)
    doubtful[-1] |= len(jobs) > 3 and stages.count(stages[-1]) == 1
    dropped, seen, begin = list[int](), set[Cell](), 0
    total = since = own = 0.0  # of all rows, of those since the last total, and of the last job's
    for at in np.flatnonzero(doubtful).tolist():
        for job, value in zip(jobs[begin:at], values[begin:at].tolist(), strict=True):
            if job is not None and job not in seen:
                seen.add(job)
                own = 0.0
            total, since, own = total + value, since + value, own + value
        row, stage, begin = table.rows[at], stages[at], at
        sums = np.array([total, since, own] if stage in labels else [total])
        is_total = (_equal(values[at], sums) & (sums > 0)).any() or _is_sum(table, row, key)
        if (stage in labels or len(seen) > 1) and (
            is_total or (stage is None and _is_label(jobs[at]))
        ):
            dropped.append(row)
            since, begin = 0.0, at + 1
    _drop(table, dropped, "totals")


def _summing(stages: Column, jobs: Sequence[Cell], values: Values) -> set[Cell]:
    """The "stages" whose every row sums the rows since their last, and not always to one value."""
    order = np.argsort(stages.codes, kind="stable")
    before, found = np.append(0, values.cumsum()), set()
    for own in np.split(order, np.flatnonzero(np.diff(stages.codes[order])) + 1):
        stage = stages.values[stages.codes[own[0]]]
        own = own[:-1] if len(own) > 2 and own[-1] == own[-2] + 1 else own  # A grand total follows.
        firsts = np.append(0, own[:-1] + 1)
        if (own - firsts).max() > 1 and _equal(values[own], before[own] - before[firsts]).all():
            unnamed = all(jobs[at] is None and jobs[at - 1] is not None for at in own)
            found |= {stage} if unnamed or len(set(values[own])) > 1 else set()
    return found


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_LABELS.fullmatch(parse(cell).word))


def _is_hint(cell: Cell) -> bool:
    return _is_label(cell) or bool(_HINTS.search(folded(cell)))


def _is_sum(table: Table, row: int, column: str | int) -> bool:
    """Whether it is a formula that adds up its column, or such a formula with no result."""
    is_blank_sum = isinstance(cell := table.cell(row, column), Broken) and bool(_SUM.match(cell))
    return is_blank_sum or (row, table.index(column)) in table.grid.marks.sums


def _values_in(table: Table, column: str | int) -> Values:
    def value(cell: Cell) -> float:
        with suppress(InputError):
            return as_number(cell, table.notation)
        return np.nan if (length := as_duration(cell)) is None else length.total_seconds()

    cells = table.column(column)
    rest = np.isnan(values := cells.numbers(table.notation))
    values[rest] = cells[rest].map(value, float)
    return values.clip(-1e200, 1e200)


def _equal(value: Values | float, total: Values | float) -> NDArray[np.bool_]:
    """An export may have rounded fractions, though it summed the exact ones."""
    slack = np.where(np.mod(total, 1) + np.mod(value, 1) > 0, 2e-3, 1e-9) * np.abs(total)
    return np.asarray(np.abs(value - total) <= slack)


def _drop(table: Table, rows: Sequence[int], kind: str) -> None:
    if rows:
        cells = (table.cell(row, key) for row in rows for key in ("job", "stage"))
        labels = [trimmed(as_text(cell)) for cell in cells if cell is not None]
        named = f" ({listing(labels, 12)})" * bool(labels)
        cure = '; if they are work, give --set "totals=no"' * (kind == "totals")
        warn(f"{table.grid.source}: left out as {kind}: {table.grid.lines(rows)}{named}{cure}")
        table.rows = np.setdiff1d(table.rows, rows)
