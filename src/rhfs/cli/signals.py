"""Ctrl-C, and the SIGTERM of a batch system: both end a search, and neither cuts a save short."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def interruptible() -> AbstractContextManager[None]:
    """Raise KeyboardInterrupt on either signal."""
    return _handled_by(signal.default_int_handler)


def interruptible_once() -> AbstractContextManager[None]:
    """Raise KeyboardInterrupt on the first signal only.

    `timeout` and impatient hands send two, and the second would lose what the first is saving.
    """

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        ignore()
        raise KeyboardInterrupt

    return _handled_by(interrupt)


def ignore() -> None:
    """Ignore both signals, until the enclosing `interruptible_once` ends."""
    for number in _SIGNALS:
        signal.signal(number, lambda *_: None)


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
