"""Ctrl-C, and the SIGTERM of a batch system: both end a search, and neither cuts a save short."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

Handler = Callable[[int, FrameType | None], object]

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def interruptible_once() -> AbstractContextManager[None]:
    """Raise KeyboardInterrupt on the first signal only.

    `timeout` and impatient hands send two, and the second would lose what the first is saving.
    """

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        ignore()
        raise KeyboardInterrupt

    return interruptible(interrupt)


def ignore() -> None:
    """Ignore both signals, until the enclosing `interruptible_once` ends."""
    for number in _SIGNALS:
        signal.signal(number, lambda *_: None)


@contextmanager
def interruptible(handler: Handler = signal.default_int_handler) -> Iterator[None]:
    """By default, raise KeyboardInterrupt on either signal."""
    before = {number: signal.signal(number, handler) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
