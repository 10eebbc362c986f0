"""A grid seen as a table: a row of headings, and cells whose faults are noted with their place."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

from rhfs.errors import InputError
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import Cell, Notation, as_number, as_text, folded, is_blank
from rhfs.io.grid.sheets import Grid, column_letters

Value = TypeVar("Value")

TITLE_ROWS = 50
_TOTALS = ("total", "totals", "total:", "grand total", "sum")
_REMARK = re.compile(r"(.+?) ?[(\[](?!\d+ machines?\))[^()\[\]]*[)\]]")  # as in "due (hours)"


class Table:
    """`columns` maps each known column to the headings that it may have, the preferred first.

    A method that finds a fault notes it in `faults` and returns None.
    """

    def __init__(
        self,
        grid: Grid,
        columns: Mapping[str, Sequence[str]],
        faults: Faults,
        *,
        header: int | None = None,
    ) -> None:
        self.grid, self.faults, self._words = grid, faults, columns
        known = {word: key for key, words in columns.items() for word in words}
        filled = [row for row, cells in enumerate(grid.rows) if not all(map(is_blank, cells))]
        if header is None:
            header = max(filled[:TITLE_ROWS], key=lambda row: self._promise(row, known))
        self.header = header
        self.rows = [row for row in filled if row > self.header]
        self.headings = {
            column: cell for column, cell in enumerate(grid.rows[self.header]) if not is_blank(cell)
        }
        self.columns: dict[str, int] = {}
        self.others = dict(self.headings)
        for key, words in columns.items():
            self._find(key, words)

    def _promise(self, row: int, known: Mapping[str, str]) -> tuple[int, int]:
        """The headings are the first row with the most known words; titles have few cells."""
        cells = [cell for cell in self.grid.rows[row] if not is_blank(cell)]
        words = {known.get(heading_word(cell)) for cell in cells if isinstance(cell, str)} - {None}
        return len(words), min(len(cells), 3)

    def _find(self, key: str, words: Sequence[str]) -> None:
        # The earlier word wins, and then the heading that has no remark.
        ranks = {
            column: (words.index(word), folded(cell) != word)
            for column, cell in self.others.items()
            if (word := heading_word(cell)) in words
        }
        if not ranks:
            return
        column, *repeats = (column for column, rank in ranks.items() if rank == min(ranks.values()))
        self.columns[key], heading = column, self.others.pop(column)
        if ranks[column][1]:
            warn(f"{self.grid.source}: the column {heading!r:.60} was read as {key}, unconverted")
        for again in repeats:
            del self.others[again]
            self.fault(self.header, again, f"the column {key!r} is repeated")

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def require(self, *keys: str) -> bool:
        """Whether these columns are there."""
        missing = [key for key in keys if key not in self]
        if missing:
            self.faults.add(
                self.grid.place(self.header),
                f"no column is headed {' or '.join(repr(self._words[key][0]) for key in missing)};"
                f" the headings are {listing(self.headings.values())}",
            )
        return not missing

    def finish(self, used: Iterable[int] = ()) -> None:
        """Name the columns that nobody read, apart from the known ones and those `used`."""
        taken = set(used)
        ignored = [repr(as_text(cell)) for key, cell in self.others.items() if key not in taken]
        width, unheaded = len(self.grid.rows[self.header]), set()
        for row in self.rows:
            for column, cell in enumerate(self.grid.rows[row]):
                if column in self.headings or column in taken or is_blank(cell):
                    continue
                if self.grid.delimiter and column >= width:
                    problem = "this row is longer than the headings; is a decimal comma unquoted?"
                    self.fault(row, column, problem)
                    break
                unheaded.add(column)
        ignored += [f"{column_letters(column)} (no heading)" for column in sorted(unheaded)]
        if not self.rows:
            warn(f"{self.grid.source}: there are no rows below the headings")
        elif folded(last := self.cell(self.rows[-1], min(self.headings))) in _TOTALS:
            warn(f"{self.grid.place(self.rows[-1])}: the row {last!r} was read like any other")
        if ignored:
            warn(f"{self.grid.source}: ignored columns: {', '.join(ignored)}")

    def place(self, row: int, column: str | int) -> str:
        """Where a cell is, with its heading; only its row if the table has no such column."""
        index = self.columns.get(column) if isinstance(column, str) else column
        return self.grid.place(row, index, None if index is None else self.headings.get(index))

    def fault(self, row: int, column: str | int, problem: object) -> None:
        """Note a fault in a cell."""
        self.faults.add(self.place(row, column), problem)

    def cell(self, row: int, column: str | int) -> Cell:
        """A cell as stored; None if it is blank or the table has no such column."""
        index = self.columns.get(column) if isinstance(column, str) else column
        return None if index is None else self.grid.cell(row, index)

    @cached_property
    def notation(self) -> Notation:
        """How numbers and dates are written. A job called "1.1" is no evidence of that."""
        names = {
            self.columns.get(key) for key in ("job", "stage", "machine", "family", "from", "to")
        }
        rows = (enumerate(self.grid.rows[row]) for row in self.rows)
        cells = (cell for row in rows for column, cell in row if column not in names)
        return Notation.of(cells, self.grid.delimiter)

    def read(self, row: int, column: str | int, parse: Callable[[Cell], Value]) -> Value | None:
        """A cell through `parse`, whose InputError becomes a fault."""
        try:
            return parse(self.cell(row, column))
        except InputError as error:
            self.fault(row, column, error)
            return None

    def optional(
        self, row: int, column: str | int, parse: Callable[[Cell], Value], default: Value
    ) -> Value | None:
        """As `read`, but a blank cell or a missing column gives the default."""
        return default if self.cell(row, column) is None else self.read(row, column, parse)


def heading_word(cell: Cell) -> str:
    """A heading without its letter case and any remark in brackets."""
    text = folded(cell)[:100].rstrip(":.*")
    return match[1] if (match := _REMARK.fullmatch(text)) else text


def whole(cell: Cell, high: int) -> int:
    """A whole number from 1 to `high`."""
    number = as_number(cell)
    if number != math.floor(number) or not 1 <= number <= high:
        raise InputError(f"expected a whole number from 1 to {high:,}, not {as_text(cell):.40}")
    return int(number)
