"""Results to standard output, and messages and progress to standard error."""

import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TextIO

FAILED_CHECK = 1
BAD_INPUT = 2
INTERRUPTED = 130

# A name that holds one of these could move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def accept_any_script() -> None:
    """Print an escape, rather than fail, for a character that the terminal's encoding lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    _write(sys.stdout, text)


def complain(text: str) -> None:
    _write(sys.stderr, text)


def say_json(values: Mapping[str, object]) -> None:
    say(json.dumps(values, indent=2))


def say_fields(fields: Iterable[tuple[str, object]]) -> None:
    for label, value in fields:
        say(f"{label:<17}{value}")


def number(value: float) -> str:
    """Two decimals, or as many more as five significant digits need."""
    return f"{round(value, 2):.15g}" if abs(value) >= 100 else f"{value:.5g}"


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """A function that shows a text and the share done, on standard error if that is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich import console, progress

    columns = (
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "{task.description}",
    )
    screen = console.Console(stderr=True)
    with progress.Progress(*columns, console=screen, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda text, done: bar.update(
            task, description=text, completed=done, total=None if done is None else 1
        )


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        print(_CONTROL.sub(lambda found: repr(found[0])[1:-1], text), file=stream, flush=True)
    except OSError as error:
        # Python flushes the stream again on exit, and would print a traceback.
        with open(os.devnull, "wb") as sink:  # noqa: PTH123
            os.dup2(sink.fileno(), stream.fileno())
        # A reader that has seen enough, as in `| head`, changes neither files nor exit code.
        if not isinstance(error, BrokenPipeError):
            raise
