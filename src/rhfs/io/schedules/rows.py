"""The rows of a schedule, which may lie in several sheets, read a column at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from rhfs.errors import InputError
from rhfs.io.faults import Faults
from rhfs.io.grid.cells import STANDARD, Cell, as_number, as_text
from rhfs.io.grid.table import Table
from rhfs.io.schedules.copies import Row, one_of_each
from rhfs.model.operations import Indices, Times


class PlanRows:
    """One for each operation, by id. Those that were added without one come last."""

    def __init__(self, tables: Sequence[Table], machines: int, faults: Faults) -> None:
        self.faults, self._tables = faults, tables
        self._owners = np.repeat(np.arange(len(tables)), [len(each.rows) for each in tables])
        self._rows = np.concatenate([each.rows for each in tables])
        if (chosen := one_of_each(tables, machines)) is not None:
            owners = {table: at for at, table in enumerate(tables)}
            pairs = [(owners[table], row) for table, row in chosen]
            self._owners, self._rows = np.array(pairs, np.intp).reshape(-1, 2).T
        ids = np.empty(len(self))
        for table, rows, at in self.parts():
            cells = table.column("id", rows)
            rest = np.isnan(own := cells.numbers(STANDARD))
            own[rest] = cells[rest].map(_position, float)
            ids[at] = own
        order = np.argsort(ids, kind="stable")
        self._owners, self._rows = self._owners[order], self._rows[order]
        for table, rows, at in self.parts():
            table.ranks[rows] = at

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, at: int | np.intp) -> Row:
        return self._tables[self._owners[at]], self._rows[at]

    def parts(self) -> Iterator[tuple[Table, Indices, Indices]]:
        """Each table that has any, its rows, and their places among all."""
        for owner in np.flatnonzero(np.bincount(self._owners)).tolist():
            at = np.flatnonzero(self._owners == owner)
            yield self._tables[owner], self._rows[at], at

    def read(self, read: Callable[[Table, Indices, Indices], object]) -> Times:
        """What a function makes of each of the `parts`, in one array."""
        values = np.full(len(self), np.nan)
        with self.faults.ranked():
            for table, rows, at in self.parts():
                values[at] = read(table, rows, at)
        return values

    def texts(self, key: str) -> list[str]:
        """The distinct ones of a column, in order."""
        texts = np.empty(len(self), object)
        for table, rows, at in self.parts():
            texts[at] = table.column(key, rows).map(as_text)
        return list(dict.fromkeys(texts.tolist()))


def _position(cell: Cell) -> float:
    with suppress(InputError):
        return as_number(cell)
    return np.inf
