"""Match the names in cells with those of jobs, stages or families."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import islice

from rhfs.errors import InputError
from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import Cell, as_text, folded, trimmed

Spelling = Callable[[str], str]


class Names:
    """The jobs, stages or families, in order. Case and spaces matter only where they must."""

    def __init__(self, kind: str, known: Iterable[str] = (), *, trim: bool = True) -> None:
        self.kind, self._trim = kind, trim
        self.index = {name: number for number, name in enumerate(known)}
        # How many names have been spelt in each way, and whose each result is; None if shared.
        self._spelt: dict[Spelling, tuple[int, dict[str, int | None]]] = {}
        self._guessed = False

    def __len__(self) -> int:
        return len(self.index)

    def name(self, number: int) -> str:
        """The name at a position."""
        return next(islice(self.index, number, None))

    def _text(self, cell: Cell) -> str:
        if not (bare := trimmed(text := as_text(cell))):
            raise InputError(f"the {self.kind} is missing")
        return bare if self._trim else text

    def add(self, cell: Cell) -> int:
        """Append a name that is not there yet."""
        text = self._text(cell)
        if text in self.index:
            raise InputError(f"the {self.kind} {text!r:.60} is repeated")
        return self.index.setdefault(text, len(self.index))

    def _by(self, spelling: Spelling) -> dict[str, int | None]:
        """It is made on demand, since most tables spell their names exactly."""
        count, spelt = self._spelt.get(spelling, (0, {}))
        for name, number in islice(reversed(self.index.items()), len(self) - count):
            key = spelling(name)
            spelt[key] = None if key in spelt else number
        self._spelt[spelling] = len(self), spelt
        return spelt

    def get(self, cell: Cell) -> int | None:
        """The position of a name, if it is there."""
        text = self._text(cell)
        return self.index[text] if text in self.index else self._by(_loosely).get(_loosely(text))

    def has(self, cell: Cell) -> bool:
        """Whether any name is like this one."""
        return (text := self._text(cell)) in self.index or _likeness(text) in self._by(_likeness)

    def find(self, cell: Cell) -> int:
        """The position of a name that must be there, so that the only one like it will do."""
        if (number := self.get(cell)) is not None:
            return number
        if (number := self._by(_likeness).get(_likeness(text := self._text(cell)))) is None:
            known = listing(self.index, 12)
            raise InputError(f"unknown {self.kind} {text!r:.60}; known are {known}")
        if not self._guessed:  # Thousands of names may have lost their zeros.
            self._mention(text, number)
        self._guessed = True
        return number

    def _mention(self, text: str, number: int) -> None:
        warn(f"the {self.kind} {text!r:.60} was read as {self.name(number)!r:.60}")

    def find_or_add(self, cell: Cell) -> int:
        """The position of a name, which is appended if it is new."""
        number = self.get(cell)
        if number is not None and self._text(cell) not in self.index:
            self._mention(self._text(cell), number)
        return self.add(cell) if number is None else number


def _likeness(text: str) -> str:
    """A spreadsheet turns the name 007 into the number 7."""
    text = text.strip()
    return str(float(text)) if re.fullmatch(r"\d+(\.\d*)?", text) else folded(text)


def _loosely(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
