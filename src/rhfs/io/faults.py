"""How readers speak: faults are gathered and raised together, and what is assumed is warned of."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from rhfs.errors import InputError

MAX_FAULTS = 200  # listed in one message; the rest are counted


class InputWarning(UserWarning):
    """Part of the input was ignored, or was read on an assumption that the message states."""


def warn(message: str) -> None:
    """Issue an InputWarning."""
    warnings.warn(message, InputWarning, stacklevel=2)


def listing(names: Iterable[object], most: int = 30) -> str:
    """The first few names, quoted, for a message."""
    shown = [f"{name!r:.60}" for name in islice(names, most + 1)]
    return ", ".join(shown[:most] + ["..."] * (len(shown) > most))


@contextmanager
def within(source: object, *kinds: type[Exception]) -> Iterator[None]:
    """Put the name of the file in front of an InputError, or make one of other `kinds`."""
    kinds = kinds or (InputError,)
    try:
        yield
    except kinds as error:
        raise InputError(f"{source}: {error}") from None


class Faults:
    """The faults of one input, so that its author can mend them all in one go."""

    def __init__(self) -> None:
        self.count = 0
        self._lines: list[str] = []

    def add(self, place: str, problem: object) -> None:
        """Note one fault."""
        self.count += 1
        if self.count <= MAX_FAULTS:
            self._lines.append(f"{place}: {problem}")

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
            more = [f"and {self.count - MAX_FAULTS:,} more"] * (self.count > MAX_FAULTS)
            raise InputError("\n  ".join([f"{self.count:,} faults:", *self._lines, *more]))
