"""How readers speak: faults are gathered and raised together, and what is assumed is warned of."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from pathlib import Path

from rhfs.errors import InputError
from rhfs.errors import InputWarning as InputWarning

MAX_FAULTS = 200  # listed in one message; the rest are counted
_MAX_ALIKE = 5  # of those, in the same words

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def warn(message: str) -> None:
    """Issue an InputWarning."""
    if (notes := _notes.get()) is not None:
        notes.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def collected() -> Iterator[list[str]]:
    """A list of what this thread warns of in the block. The warnings are issued all the same."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def without_folder(notes: Iterable[str], *paths: Path) -> list[str]:
    """For those who receive a plan, and have no use for where its planner keeps files."""
    folders = [f"{path.parent}{os.sep}" for path in paths if path.parent != Path()]
    return [
        next((note.removeprefix(folder) for folder in folders if note.startswith(folder)), note)
        for note in notes
    ]


def listing(names: Iterable[object], most: int = 30) -> str:
    """The first few names, quoted, for a message."""
    shown = [f"{name!r:.60}" for name in islice(names, most + 1)]
    return ", ".join(shown[:most] + ["..."] * (len(shown) > most))


class Faults:
    """The faults of one input, so that its author can mend them all in one go."""

    def __init__(self) -> None:
        self.count = 0
        self._lines: list[str] = []
        self._alike = Counter[str]()
        self._held: list[tuple[int, str, object]] | None = None

    def add(self, place: str, problem: object, rank: int = 0) -> None:
        """Note one fault."""
        if self._held is not None:
            self._held.append((rank, place, problem))
            return
        if f"{place}: {problem}" in self._lines:  # A cell may be read twice.
            return
        self.count += 1
        if len(self._lines) < MAX_FAULTS and self._alike[str(problem)] < _MAX_ALIKE:
            self._alike[str(problem)] += 1
            self._lines.append(f"{place}: {problem}")

    @contextmanager
    def ranked(self) -> Iterator[None]:
        """Note the faults of the block by rank: they are found by column, but listed by row."""
        self._held = []
        yield
        held, self._held = self._held, None
        for _, place, problem in sorted(held, key=lambda fault: fault[0]):
            self.add(place, problem)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note an InputError in the block as a fault."""
        try:
            yield
        except InputError as error:
            self.add(place, error)

    def raise_any(self) -> None:
        """Raise one InputError with a line for each fault, if there is any."""
        if self.count == 1:
            raise InputError(self._lines[0])
        if self.count:
            unlisted = self.count - len(self._lines)
            more = [f"and {unlisted:,} more"] * bool(unlisted)
            raise InputError("\n  ".join([f"{self.count:,} faults:", *self._lines, *more]))
