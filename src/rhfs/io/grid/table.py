"""A grid seen as a table: a row of headings, and cells whose faults are noted with their place."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar, cast

import numpy as np

from rhfs.errors import InputError, within
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import (
    DASHES,
    Broken,
    Cell,
    Notation,
    as_number,
    as_text,
    is_blank,
    is_dash,
    looks_numeric,
    tells_by_digits,
)
from rhfs.io.grid.column import Column
from rhfs.io.grid.headings import IGNORE, Heading, Renames, plain, unit_alone
from rhfs.io.grid.sheets import Grid, column_letters
from rhfs.io.grid.workbooks import MAX_CELLS
from rhfs.limits import check_limit
from rhfs.model.columns import first_rows, kinds_of
from rhfs.model.operations import Indices, Times

Value = TypeVar("Value")
Columns = Mapping[str, Sequence[str]]  # each known column's headings, the preferred first

TITLE_ROWS = 50
_OPTIONAL = ("due", "release", "setup", "quantity")
# They hold no numbers.
_NAMES = ("job", "product", "stage", "machine", "family", "from", "to", "after", "crew")


class Table:
    """A method that finds a fault notes it in `faults` and returns None.

    Attributes
    ----------
    headings, said
        By column: each heading as typed, and what it says.
    columns, others
        The known columns by key; and the rest, but for those that the user says to ignore.
    rows, ranks
        The grid's rows that count; and for each row of the grid, its place in `Faults.ranked`.
    """

    def __init__(
        self,
        grid: Grid,
        columns: Columns,
        faults: Faults,
        *,
        header: int | None = None,
        renames: Renames | None = None,
        day_first: bool | None = None,
    ) -> None:
        if grid.unread:
            raise InputError(grid.unread)
        self.grid, self.faults, self.known, self._day_first = grid, faults, columns, day_first
        self.row_units: dict[int, int] = {}  # for a column of times, one that has each row's unit
        self._renames, self._can_rename = renames or Renames(), renames is not None
        words = {key: [*map(plain, each), plain(key)] for key, each in columns.items()}
        if header is None:
            keys = {plain(word): key for key, each in columns.items() for word in each}
            header = max(grid.filled[:TITLE_ROWS], key=lambda row: self._promise(row, keys))
        self.header = header
        self.headings = self._cells(header)
        self.said = {column: self._renames.heading(cell) for column, cell in self.headings.items()}
        last = header + self._join_rows()
        # Exports and pasted lists repeat their headings.
        repeat = grid.rows[header] if len(self.headings) > 1 else None
        rows = [row for row in grid.filled if row > last and grid.rows[row] != repeat]
        self.rows: Indices = np.array(rows, np.intp)
        self.ranks = np.arange(len(grid.rows))
        self._read: dict[tuple[int | None, bool], Column] = {}
        self.columns: dict[str, int] = {}
        self.others = {
            column: said
            for column, said in self.said.items()
            if not (said.mapped and said.word == IGNORE)
        }
        for key, each in words.items():
            self._find(key, each)
        self._names = {self.columns.get(key) for key in _NAMES}

    def _cells(self, row: int) -> dict[int, Cell]:
        cells = self.grid.rows[row] if row < len(self.grid.rows) else ()
        return {column: cell for column, cell in enumerate(cells) if not is_blank(cell)}

    def _promise(self, row: int, keys: Mapping[str, str]) -> tuple[int, int]:
        """The headings are the first row with the most known words; titles have few cells."""
        cells = self._cells(row).values()
        texts = (self._renames.heading(cell) for cell in cells if isinstance(cell, str))
        return len({keys.get(said.word) for said in texts} - {None}), min(len(cells), 3)

    def _join_rows(self) -> bool:
        """Take in a second row of headings or units, if there is one, and the units of groups."""
        top, merged = self.header, self.grid.marks.merged
        below = {at: cell for at, cell in self._cells(top + 1).items() if cell not in DASHES}
        words = all(isinstance(cell, str) and not cell[:1].isdigit() for cell in below.values())
        units = {column: unit_alone(cell) for column, cell in below.items()} if words else {}
        joined = bool(units) and min(self.headings, default=0) not in below
        joined &= all(units.values()) or any(top in rows for rows, _ in merged)
        uses = Counter(below.values())
        for _, columns in (area for area in merged if joined and area[0].stop == top + 1):
            # Under "Saw" and under "Mill" there may be the same "Setup".
            for column in [each for each in below if each in columns and uses[below[each]] > 1]:
                below[column] = f"{as_text(self.grid.cell(top, columns.start))} {below[column]}"
        for column, unit in units.items() if joined else ():
            if unit is None:
                self.headings[column] = below[column]
                self.said[column] = self._renames.heading(below[column])
            elif column in self.said:
                self.said[column] = _in_unit(self.said[column], unit)
        groups = (area for area in merged if area[0].stop in (top, top + joined))
        for rows, columns in groups:
            text = as_text(self.grid.cell(rows.start, columns.start)).rstrip()
            if (group := self._renames.heading(text)).unit and (text[-1] in ")]" or " in " in text):
                for column in (each for each in self.said if each in columns):
                    self.said[column] = _in_unit(self.said[column], group)
        self.headings = dict(sorted(self.headings.items()))
        self.said = dict(sorted(self.said.items()))
        return joined

    def _find(self, key: str, words: Sequence[str]) -> None:
        # The user's word wins, then the earlier word, and then the heading that has no remark.
        ranks = {
            column: (not said.mapped, words.index(said.word), said.remark, said.name != said.label)
            for column, said in self.others.items()
            if said.word in (words if said.mapped else words[:-1])
            and (key == "quantity" or not said.measure)
        }
        if not ranks:
            return
        column, *repeats = (column for column, rank in ranks.items() if rank == min(ranks.values()))
        self.columns[key] = column
        del self.others[column]
        for again in repeats:
            del self.others[again]
            self.fault(self.header, again, f"the column {key!r} is repeated")

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def adopt(self, key: str, column: int) -> None:
        """Take one of the other columns as a known one, for what it holds."""
        self.others.pop(column, None)
        self.columns[key] = column
        self._names = {self.columns.get(key) for key in _NAMES}

    def release(self, key: str) -> None:
        """Put a known column among the others, since it does not hold what its heading suggests."""
        column = self.columns.pop(key)
        self.others = dict(sorted((self.others | {column: self.said[column]}).items()))

    def other(self, words: Iterable[str]) -> int | None:
        """One of the other columns, by the first of these headings that is there."""
        found = {said.word: column for column, said in reversed(self.others.items())}
        return next((found[word] for word in map(plain, words) if word in found), None)

    def require(self, *keys: str) -> bool:
        """Whether these columns are there."""
        missing = [self.known[key][0] for key in keys if key not in self]
        if missing:
            flags = " ".join(f'--column "HEADING={word}"' for word in missing)
            cure = f"; to say which, give {flags}" * self._can_rename
            self.faults.add(
                self.grid.place(self.header),
                f"no column is headed {' or '.join(map(repr, missing))}; the headings are"
                f" {listing(self.headings.values())}{cure}",
            )
        return not missing

    def finish(self, used: Collection[int] = ()) -> None:
        """Name the columns that nobody read, apart from the known ones and those `used`."""
        ignored = [repr(as_text(self.headings[each])) for each in self.others if each not in used]
        width, known = len(self.grid.rows[self.header]), {*self.headings, *self.columns.values()}
        unheaded = {
            column
            for column in set(range(width)) - known
            if self.grid.column(column).given[self.rows].any()
        }
        for row, cells in self._tails():
            beyond = [at for at, cell in enumerate(cells, width) if not is_blank(cell)]
            if (beyond := [at for at in beyond if at not in known]) and self.grid.delimiter:
                problem = "this row is longer than the headings; is a decimal comma unquoted?"
                self.fault(row, beyond[0], problem)
            else:
                unheaded.update(beyond)
        ignored += [f"{column_letters(column)} (no heading)" for column in sorted(unheaded)]
        for key, column in self.columns.items():
            if column in self.said and self.said[column].remark:
                heading = f"{self.headings[column]!r:.60}"
                warn(f"{self.grid.source}: the column {heading} was read as {key}, unconverted")
        if not len(self.rows):
            warn(f"{self.grid.source}: there are no rows below the headings")
        if ignored:
            warn(f"{self.grid.source}: ignored columns: {', '.join(ignored)}")
        self._mention_hidden([*self.columns.values(), *used])
        self._mention_doubts([*self.columns.values(), *used])

    def _tails(self) -> Iterator[tuple[int, Sequence[Cell]]]:
        """The rows that are longer than the headings, and their cells beyond those."""
        width = len(self.grid.rows[self.header])
        for row in self.rows[self.grid.widths[self.rows] > width].tolist():
            yield row, self.grid.rows[row][width:]

    def _mention_doubts(self, read: Sequence[int]) -> None:
        source = self.grid.source
        if above := [row for row in range(self.header) if self._looks_like_data(row)]:
            warn(f"{source}: not read, as they are above the headings: {self.grid.lines(above)}")
        if self.notation.doubtful and (text := self._notation_of(read).doubtful):
            warn(
                f"{source}: {text} and the like were read as fractions; if they are thousands,"
                f" write them as {text[:-4]}{text[-3:]}"
            )

    def _looks_like_data(self, row: int) -> bool:
        cells = self._cells(row).values()
        return len(cells) >= max(len(self.headings) - 1, 2) and any(map(looks_numeric, cells))

    def _mention_hidden(self, read: Sequence[int]) -> None:
        hidden = [self.grid.lines(rows)] if (rows := self.hidden_rows()) else []
        columns = (c for c in read if any(c in each for each in self.grid.marks.hidden_columns))
        hidden += [repr(as_text(self.headings.get(column))) for column in columns]
        if self.grid.hidden:
            warn(f"{self.grid.source}: this sheet is hidden, and was read all the same")
        elif hidden:
            warn(f"{self.grid.source}: hidden, and read all the same: {' and '.join(hidden)}")

    def hidden_rows(self) -> list[int]:
        return sorted({row for rows in self.grid.marks.hidden_rows for row in self._among(rows)})

    def _among(self, rows: range) -> list[int]:
        return list(self.rows[slice(*self.rows.searchsorted([rows.start, rows.stop]))].tolist())

    def index(self, column: str | int) -> int | None:
        return self.columns.get(column) if isinstance(column, str) else column

    def place(self, row: int, column: str | int) -> str:
        """Where a cell is, with its heading; only its row if the table has no such column."""
        index = self.index(column)
        return self.grid.place(row, index, None if index is None else self.headings.get(index))

    def fault(self, row: int, column: str | int, problem: object) -> None:
        """Note a fault in a cell."""
        self.faults.add(self.place(row, column), problem, self.ranks[row])

    def unit(self, column: str | int) -> str | None:
        """The unit of time in its heading."""
        index = self.index(column)
        return self.said[index].unit if index in self.said else None

    def _whole(self, key: str | int) -> Column:
        """For every row of the grid."""
        index = self.index(key)
        if (known := (index, index in self._names)) not in self._read:
            if index is None:
                return self._read.setdefault(known, replace(Column.of([]), codes=0 * self.ranks))
            column = self.grid.column(index)
            if merged := self._merged.get(index):
                cells = enumerate(column.cells())
                column = Column.of(merged.get(row) if own is None else own for row, own in cells)
            self._read[known] = column if known[1] else column.without(is_dash)
        return self._read[known]

    def cell(self, row: int, column: str | int) -> Cell:
        """A cell's value; None if it is blank, a dash for a number, or of a missing column."""
        whole = self._whole(column)
        return cast(Cell, whole.values[whole.codes.item(row)])

    def column(self, column: str | int, rows: Indices | None = None) -> Column:
        """As `cell` gives them; by default, of all the rows that count."""
        return self._whole(column)[self.rows if rows is None else rows]

    def filled(self, column: str | int) -> list[Cell]:
        """The distinct values in a column."""
        return self.column(column).distinct()

    def has_numbers(self, column: str | int) -> bool:
        cells = self.column(column)
        return any(map(looks_numeric, cells[cells.may(looks_numeric)].distinct()))

    def copy_cells(self, column: str, sources: Indices, rows: Indices) -> None:
        codes = (whole := self._whole(column)).codes.copy()
        codes[rows], index = codes[sources], self.columns[column]
        self._read[index, index in self._names] = replace(whole, codes=codes)

    @cached_property
    def _merged(self) -> dict[int, dict[int, Cell]]:
        """By column and row. A merged cell holds in all its rows, and a number across too."""
        values: dict[int, dict[int, Cell]] = {}
        headed, spent = sorted(self.headings), 0
        for rows, columns in self.grid.marks.merged:
            if self.header < rows.start < len(self.grid.rows):
                value = self.grid.cell(rows.start, columns.start)
                stop = columns.start + 1 if isinstance(value, str) else columns.stop
                across = headed[bisect_left(headed, columns.start) : bisect_left(headed, stop)]
                spent += len(down := self._among(rows)) * len(across)
                with within(self.grid.source):
                    check_limit("merged cells", spent, MAX_CELLS)
                for column in across:
                    values.setdefault(column, {}).update(dict.fromkeys(down, value))
        return values

    @cached_property
    def notation(self) -> Notation:
        """How numbers and dates are written. A job called "1.1" is no evidence of that."""
        tails = (cell for _, cells in self._tails() for cell in cells)
        shown = self._notation_of(range(len(self.grid.rows[self.header])), tails)
        return shown if self._day_first is None else replace(shown, day_first=self._day_first)

    def _notation_of(self, columns: Iterable[int], more: Iterable[Cell] = ()) -> Notation:
        cells = list(more)
        for column in (self.column(at) for at in columns if at not in self._names):
            telling = column.may(tells_by_digits)
            cells += column[telling].distinct() + column[~telling].samples().distinct()
        return Notation.of(cells, self.grid.delimiter)

    def read(self, row: int, column: str | int, parse: Callable[[Cell], Value]) -> Value | None:
        """A cell through `parse`, whose InputError becomes a fault."""
        try:
            if isinstance(cell := self.cell(row, column), Broken):
                raise InputError(cell.problem)
            return parse(cell)
        except InputError as error:
            self.fault(row, column, f"{error}{self._way_out(column)}")
            return None

    def _way_out(self, key: str | int) -> str:
        """For a column that may be left out, and that was known by another heading than its key."""
        column = self.columns.get(key) if key in _OPTIONAL and isinstance(key, str) else None
        if column is None or not self._can_rename or self.said[column].word == key:
            return ""
        return f'; --column "{self.headings[column]}=ignore" leaves this column out'

    def optional(
        self, row: int, column: str | int, parse: Callable[[Cell], Value], default: Value
    ) -> Value | None:
        """As `read`, but a blank cell or a missing column gives the default."""
        return default if self.cell(row, column) is None else self.read(row, column, parse)

    def once(
        self,
        rows: Indices,
        read: Callable[[int], float | None],
        *keys: str | int | Indices,
        known: Times | None = None,
    ) -> Times:
        """What `read` gives for each row, with NaN for None.

        It is called once for all rows that agree in these columns or numbers, and again for each of
        them if it notes a fault. It is not called where the answer is `known`, that is not NaN.
        """
        values = np.full(len(rows), np.nan) if known is None else known
        if not len(open_ := np.flatnonzero(np.isnan(values))):
            return values
        codes = [k if isinstance(k, np.ndarray) else self.column(k, rows).codes for k in keys]
        codes, rows = [each[open_] for each in codes], rows[open_]
        firsts, kinds = first_rows(kinds_of(*codes)[1] if codes[1:] else codes[0])
        faults, self.faults = self.faults, Faults()
        found = [(read(row), self.faults.count) for row in rows[firsts].tolist()]
        self.faults, (answers, counts) = faults, np.array(found, np.float64).T
        for row in rows[np.diff(counts, prepend=0)[kinds] > 0].tolist():
            read(row)
        values[open_] = answers[kinds]
        return values

    def read_all(
        self,
        rows: Indices,
        column: str | int,
        parse: Callable[[Cell], float],
        known: Times | None = None,
        *,
        optional: bool = False,
    ) -> Times:
        """`read` for each row, but for the blank cells of an `optional` column."""
        read = partial(self.optional, default=None) if optional else self.read
        return self.once(rows, lambda row: read(row, column, parse), column, known=known)


def _in_unit(heading: Heading, unit: Heading) -> Heading:
    if heading.unit or heading.measure:
        return heading
    return replace(
        heading, unit=unit.unit, per_unit=unit.per_unit, pieces=unit.pieces, measure=unit.measure
    )


def whole(cell: Cell, high: int) -> int:
    """A whole number from 1 to `high`."""
    number = as_number(cell)
    if number != math.floor(number) or not 1 <= number <= high:
        raise InputError(f"expected a whole number from 1 to {high:,}, not {as_text(cell):.40}")
    return int(number)
