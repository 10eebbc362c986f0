"""Match the names in cells with those of jobs, stages or families."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from rhfs.errors import InputError
from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import Cell, as_text, folded, is_blank, trimmed


class Names:
    """The jobs, stages or families, in order. Case and spaces matter only where they must."""

    def __init__(self, kind: str, known: Iterable[str] = (), *, trim: bool = True) -> None:
        self.kind, self._trim = kind, trim
        self.index: dict[str, int] = {}
        self._loose: dict[str, list[int]] = defaultdict(list)
        self._alike: dict[str, list[int]] = defaultdict(list)
        self._guessed = False
        for name in known:
            self._append(name)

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
        return self._append(text)

    def _append(self, text: str) -> int:
        self.index[text] = number = len(self.index)
        self._loose[_loosely(text)].append(number)
        self._alike[_likeness(text)].append(number)
        return number

    def get(self, cell: Cell) -> int | None:
        """The position of a name, if it is there."""
        text = self._text(cell)
        return self.index[text] if text in self.index else _only(self._loose.get(_loosely(text)))

    def has(self, cell: Cell) -> bool:
        """Whether any name is like this one."""
        return _likeness(self._text(cell)) in self._alike

    def find(self, cell: Cell) -> int:
        """The position of a name that must be there, so that the only one like it will do."""
        text, number = self._text(cell), self.get(cell)
        if number is None and (number := _only(self._alike.get(_likeness(text)))) is not None:
            if not self._guessed:  # Thousands of names may have lost their zeros.
                self._mention(text, number)
            self._guessed = True
        if number is None:
            known = listing(self.index, 12)
            raise InputError(f"unknown {self.kind} {text!r:.60}; known are {known}")
        return number

    def _mention(self, text: str, number: int) -> None:
        warn(f"the {self.kind} {text!r:.60} was read as {self.name(number)!r:.60}")

    def find_or_add(self, cell: Cell) -> int:
        """The position of a name, which is appended if it is new."""
        number = self.get(cell)
        if number is not None and self._text(cell) not in self.index:
            self._mention(self._text(cell), number)
        return self.add(cell) if number is None else number


def _only(numbers: list[int] | None) -> int | None:
    return numbers[0] if numbers and len(numbers) == 1 else None


def _likeness(text: str) -> str:
    """A spreadsheet turns the name 007 into the number 7."""
    text = text.strip()
    return str(float(text)) if re.fullmatch(r"\d+(\.\d*)?", text) else folded(text)


def _loosely(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
