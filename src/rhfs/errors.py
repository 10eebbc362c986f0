"""The errors that callers are meant to catch."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Bad data or a bad argument. The message names the cause and the place."""


class BadIndexError(InputError, IndexError):
    """An index that the instance does not have."""


class InputWarning(UserWarning):
    """Part of the input was ignored, or was read on an assumption that the message states."""


class LockError(InputError):
    """No plan was found that keeps a lock. `row` has its job, pass and stage."""

    def __init__(self, message: str, row: Any = None) -> None:
        super().__init__(message)
        self.row = row


class RowError(InputError):
    """A fault in one row of an argument. A reader of tables puts the row's own place in front."""

    def __init__(self, field: str, index: int, problem: str) -> None:
        super().__init__(field, index, problem)
        self.field, self.index, self.problem = field, index, problem

    def __str__(self) -> str:
        return f"{self.field}[{self.index}]: {self.problem}"


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message gives the command that installs it."""


@contextmanager
def within(source: object, *kinds: type[Exception]) -> Iterator[None]:
    """Put the name of the file in front of an InputError, or make one of other `kinds`."""
    kinds = kinds or (InputError,)
    try:
        yield
    except kinds as error:
        raise InputError(f"{source}: {error}") from None


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f'this needs {module.partition(".")[0]}; install it with: pip install "rhfs[{extra}]"'
            f' (in a clone: pip install ".[{extra}]")'
        ) from error
