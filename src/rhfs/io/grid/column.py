"""A column of cells that knows which are equal, so that each distinct one is looked at once.

Times and keys may all differ. But they have few forms, such as "22.22" or "WO-2222", in which every
digit is a 2. A form tells what its cells cannot be, and where in them the digits are.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import count
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.io.grid.cells import Broken, Cell, Notation, date_parts, is_plain_number
from rhfs.model.columns import first_rows
from rhfs.model.operations import Indices, Times

Mask = NDArray[np.bool_]

_TWOS = str.maketrans("0123456789", "2" * 10)
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Column:
    values: NDArray[Any]  # None, and then the distinct cells
    forms: Indices  # [value]: the first value of its form; of its type, if it is no text
    codes: Indices  # [row]: its value

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> "Column":
        listed = [None, *cells]
        # True equals 1, and a broken cell equals its text.
        is_mixed = not {bool, Broken}.isdisjoint(map(type, listed))
        keys, codes = _coded(zip(listed, map(type, listed), strict=True) if is_mixed else listed)
        values = np.fromiter(map(itemgetter(0), keys) if is_mixed else keys, object, len(keys))
        kinds = np.fromiter(map(type, values.tolist()), object, len(keys))
        texts = values[is_text := np.equal(kinds, np.array(str))].tolist()
        if len(shapes := "\0".join(texts).translate(_TWOS).split("\0")) != len(texts):
            shapes = [text.translate(_TWOS) for text in texts]
        kinds[is_text] = np.fromiter(shapes, object, len(shapes))
        firsts, forms = first_rows(_coded(kinds.tolist())[1])
        return cls(values, firsts[forms], codes[1:])

    def __getitem__(self, rows: Any) -> "Column":
        return Column(self.values, self.forms, self.codes[rows])

    @property
    def given(self) -> Mask:
        return self.codes > 0

    def cells(self) -> list[Any]:
        return list(self.values[self.codes].tolist())

    def distinct(self) -> list[Cell]:
        """In the order of their first rows, and without None."""
        given = self[self.given]
        return given[first_rows(given.codes)[0]].cells()

    def map(self, function: Callable[[Any], object], kind: type = object) -> NDArray[Any]:
        """[row]: what a function makes of its cell."""
        firsts, kinds = first_rows(self.codes)
        cells = self[firsts].cells()
        return np.fromiter(map(function, cells), kind, len(cells))[kinds]

    def samples(self) -> "Column":
        """With one cell in place of all that have its form."""
        return Column(self.values, self.forms, self.forms[self.codes])

    def may(self, test: Callable[[Any], object]) -> Mask:
        """The cells that a test, which any digits pass if twos or zeros do, may hold for."""

        def passes(cell: Cell) -> object:
            if isinstance(cell, date):  # An early one is a duration.
                return test(_EPOCH) or test(_EPOCH.replace(year=1900))
            if type(cell) is not str:
                return isinstance(cell, str) or (cell is not None and test(cell))
            return test(form := cell.translate(_TWOS)) or test(form.replace("2", "0"))

        return self.samples().map(passes, bool)

    def where(self, test: Callable[[Any], object]) -> Mask:
        """The cells that such a test holds for."""
        holds = self.may(test)
        holds[holds] = self[holds].map(test, bool)
        return holds

    def without(self, test: Callable[[Any], object]) -> "Column":
        """With None for the cells that such a test holds for."""
        return Column(self.values, self.forms, self.codes * ~self.where(test))

    def by_form(self) -> Iterator[tuple[Any, Indices]]:
        """Each form, or a cell of each other type; and its rows."""
        order = np.argsort(forms := self.forms[self.codes], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(forms[order], prepend=0)))[1:]:
            cell = self.values[forms[rows[0]]]
            yield cell.translate(_TWOS) if type(cell) is str else cell, rows

    def numbers(self, notation: Notation) -> Times:
        """As `as_number` reads the plain ones. The rest are NaN."""
        numbers = np.full(len(self.codes), np.nan)
        for form, rows in self.by_form():
            if type(form) is float:
                numbers[rows] = self.values[self.codes[rows]]
            elif type(form) is str and is_plain_number(form, notation):
                texts = " ".join(self[rows].cells()).replace(",", ".").split()
                numbers[rows] = list(map(float, texts))
        return np.where(np.abs(numbers) < 1e300, numbers, np.nan)

    def moments(self, notation: Notation) -> NDArray[np.datetime64]:
        """As `as_datetime` reads the plain ones. The rest are NaT."""
        moments = np.full(len(self.codes), "NaT", "M8[us]")
        for form, rows in self.by_form():
            cells = self[rows].cells()
            if type(form) is datetime and not any(each.tzinfo or each.fold for each in cells):
                moments[rows] = [(each - _EPOCH) // timedelta.resolution for each in cells]
            elif type(form) is str and (parts := date_parts(form, notation)):
                digits = np.frombuffer("".join(cells).encode(), "u1").reshape(len(rows), -1) - 48
                moments[rows] = _from_parts(
                    *(digits[:, a:b] @ 10 ** np.arange(b - a)[::-1] for a, b in parts)
                )
        # On its first days, a workbook's dates are durations.
        return np.where(moments >= np.datetime64("1905"), moments, np.datetime64("NaT"))


def _coded(keys: Iterable[Hashable]) -> tuple[Collection[Any], Indices]:
    """The distinct ones in order, and which of them each is."""
    numbers = defaultdict[Hashable, int](count().__next__)
    return numbers.keys(), np.fromiter(map(numbers.__getitem__, keys), np.intp)


def _from_parts(*parts: Indices) -> NDArray[np.datetime64]:
    year, month, day, hour, minute, second = parts
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    valid &= (hour < 24) & (minute < 60) & (second < 60)
    moments = days.astype("M8[s]") + (3600 * hour + 60 * minute + second)
    return np.where(valid, moments, np.datetime64("NaT"))
