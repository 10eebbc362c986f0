"""The files that a command writes: checked before the work, and kept safe during it."""

import math
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar, cast

from rhfs.cli import signals, terminal
from rhfs.errors import InputError, import_extra
from rhfs.io.files import AnyPath, as_path, check_writable
from rhfs.io.schedule_record import Record
from rhfs.io.schedules import schedule_format, write_record
from rhfs.io.tables import table_name
from rhfs.methods.front import Front
from rhfs.methods.run import Progress
from rhfs.schedule import Schedule
from rhfs.solve import Interrupted, Result

Found = TypeVar("Found", Result, Front)

REPORT_SUFFIXES = (".html", ".htm")

_FIRST_SAVE_SECONDS = 0.5
_SAVE_EVERY_SECONDS = 5.0
_LAST_SAVE_SECONDS = 1.5  # before the end; a later one would only overrun the time limit
# Saving a huge workbook is slow: search for this many times as long as a save took.
_SEARCH_PER_SAVE = 20


def check_not_input(path: AnyPath, inputs: Sequence[Path]) -> None:
    """Refuse to write over an input, or over one of the tables in an input folder."""
    target = Path(os.path.realpath(as_path(path)))
    taken = [target, target.parent] if table_name(target.stem) else [target]
    for source in map(as_path, inputs):
        if source.exists() and any(place.exists() and place.samefile(source) for place in taken):
            raise InputError(f"{path} would overwrite the input {source}; choose another name")


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse a path that cannot be written, that is given twice, or that would replace an input."""
    for at, path in enumerate(outputs):
        check_not_input(path, inputs)
        check_writable(path)
        if os.path.realpath(path) in map(os.path.realpath, outputs[:at]):
            raise InputError(f"{path} is named for two outputs")


def check_search_outputs(
    instance: Path, schedules: Sequence[Path], report: Path | None, *others: Path | None
) -> None:
    """Refuse now what would otherwise fail after the search."""
    check_outputs([*schedules, *filter(None, (report, *others))], [instance])
    for path in schedules:
        schedule_format(path)
    if report is not None:
        if report.suffix.lower() not in REPORT_SUFFIXES:
            raise InputError(f"{report}: the report is a web page, so its name must end in .html")
        import_extra("plotly", "plot")


def save(record: Record, paths: Sequence[Path]) -> None:
    """Write the answer. If a path has since become unwritable, keep the answer elsewhere."""
    try:
        for path in paths:
            write_record(record, path)
    except (InputError, OSError) as error:
        spare = Path(tempfile.mkdtemp(prefix="rhfs-")) / "schedule.json"
        write_record(record, spare)
        raise InputError(f"{error}\nThe schedule is saved in {spare} instead.") from None


@dataclass
class Checkpoints:
    """A progress callback that saves the best schedule now and then."""

    paths: Sequence[Path]
    initial: Schedule | None
    makespan_weight: float
    _due: float = _FIRST_SAVE_SECONDS
    _saved: float = math.inf

    def __call__(self, now: Progress) -> None:
        if not self.paths or now.elapsed < self._due or now.objective >= self._saved:
            return
        if now.fraction and now.elapsed / now.fraction - now.elapsed < _LAST_SAVE_SECONDS:
            return
        began = time.perf_counter()
        best = now.best()
        # A run may write to the file that it continues from, which must never get worse.
        if self.initial and self.initial.objective(self.makespan_weight) < now.objective:
            best = self.initial
        try:
            for path in self.paths:
                write_record(Record(best), path)
            self._saved = best.objective(self.makespan_weight)
        except (InputError, OSError) as error:
            terminal.complain(f"Warning: the search goes on, but could not save: {error}")
        pause = max(_SAVE_EVERY_SECONDS, _SEARCH_PER_SAVE * (time.perf_counter() - began))
        self._due = now.elapsed + pause


def searched(
    search: Callable[[Callable[[Progress], object]], Found], checkpoints: Checkpoints
) -> Found:
    """Run a search under a progress bar, to its end or to an interruption, and return its answer.

    Call it in `signals.interruptible_once`, and save the answer there: no signal is heeded by then.
    """
    with terminal.progress_bar() as show:

        def progress(now: Progress) -> None:
            show(now)
            checkpoints(now)

        try:
            found = search(progress)
        except Interrupted as stop:
            found = cast("Found", stop.result)
        signals.ignore()
    return found
