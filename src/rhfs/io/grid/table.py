"""A grid seen as a table: a row of headings, and cells whose faults are noted with their place."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import TypeVar

from rhfs.errors import InputError
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import Cell, Notation, as_number, as_text, folded, is_blank, trimmed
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
        self.grid, self.faults = grid, faults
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
        found = [(heading_word(cell), column) for column, cell in self.others.items()]
        found = [(word, column) for word, column in found if word in words]
        if not found:
            return
        best, column = min(found, key=lambda pair: words.index(pair[0]))
        self.columns[key] = column
        if folded(heading := self.others.pop(column)) != best:
            warn(f"{self.grid.source}: the column {heading!r:.60} was read as {key}, unconverted")
        for again in (other for word, other in found if word == best and other != column):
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
                f"no column is headed {' or '.join(map(repr, missing))};"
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

    def fault(self, row: int, column: str | int, problem: object) -> None:
        """Note a fault in a cell."""
        index = self.columns[column] if isinstance(column, str) else column
        heading = (
            f" ({trimmed(as_text(self.headings[index])):.40})" if index in self.headings else ""
        )
        self.faults.add(self.grid.place(row, index) + heading, problem)

    def cell(self, row: int, column: str | int) -> Cell:
        """A cell as stored; None if it is blank or the table has no such column."""
        index = self.columns.get(column) if isinstance(column, str) else column
        return None if index is None else self.grid.cell(row, index)

    @cached_property
    def notation(self) -> Notation:
        """How numbers and dates are written. A job called "1.1" is no evidence of that."""
        names = {self.columns.get(key) for key in ("job", "stage", "family", "from", "to")}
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


class Names:
    """The jobs, stages or families, in order. Case and spaces matter only where they must."""

    def __init__(self, kind: str, *, trim: bool = True) -> None:
        self.kind, self._trim = kind, trim
        self.index: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        self._uses: Counter[str] = Counter()

    def __len__(self) -> int:
        return len(self.index)

    def name(self, number: int) -> str:
        """The name at a position."""
        return next(islice(self.index, number, None))

    def _text(self, cell: Cell) -> str:
        if is_blank(cell):
            raise InputError(f"the {self.kind} is missing")
        return trimmed(as_text(cell)) if self._trim else as_text(cell)

    def add(self, cell: Cell) -> int:
        """Append a name that is not there yet."""
        text = self._text(cell)
        if text in self.index:
            raise InputError(f"the {self.kind} {text!r:.60} is repeated")
        self.index[text] = self._loose[_loosely(text)] = len(self.index)
        self._uses[_loosely(text)] += 1
        return self.index[text]

    def get(self, cell: Cell) -> int | None:
        """The position of a name, if it is there."""
        text = self._text(cell)
        if text in self.index:
            return self.index[text]
        return self._loose[_loosely(text)] if self._uses[_loosely(text)] == 1 else None

    def find(self, cell: Cell) -> int:
        """The position of a name that must be there."""
        number = self.get(cell)
        if number is None:
            raise InputError(
                f"unknown {self.kind} {self._text(cell)!r:.60}; known are {listing(self.index, 12)}"
            )
        return number

    def find_or_add(self, cell: Cell) -> int:
        """The position of a name, which is appended if it is new."""
        number = self.get(cell)
        if number is not None and self._text(cell) not in self.index:
            warn(f"the {self.kind} {self._text(cell)!r:.60} was read as {self.name(number)!r:.60}")
        return self.add(cell) if number is None else number


def _loosely(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
