"""The files that a command writes: checked before the work, and kept safe during it."""

import math
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar, cast

from rhfs.cli import signals, terminal
from rhfs.errors import InputError, import_extra
from rhfs.files import AnyPath, as_path, check_writable
from rhfs.io.instances.choice import table_name
from rhfs.io.schedules import schedule_format, write_contents
from rhfs.io.schedules.contents import Contents
from rhfs.methods.front import Front
from rhfs.methods.run import Progress
from rhfs.model.instance import Instance
from rhfs.model.objective import Objective
from rhfs.model.schedule import Schedule
from rhfs.solve import Interrupted, Result

Answer = TypeVar("Answer", Result, Front)

REPORT_SUFFIXES = (".html", ".htm")

_FIRST_SAVE_SECONDS = 0.5
_SAVE_EVERY_SECONDS = 5.0
_LAST_SAVE_SECONDS = 1.5  # before the end; a later one would only overrun the time limit
_SAVING_SHARE = 1 / 20  # of a run, at most
# What a save may take on a slow machine, until one has been timed: once, and for each operation.
_SAVE_SECONDS = {"json": (0.02, 2e-5), "csv": (0.02, 3e-5), "xlsx": (0.15, 2e-4)}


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


def save(contents: Contents, paths: Sequence[Path]) -> None:
    """Write the answer. If a path has since become unwritable, keep the answer elsewhere."""
    try:
        for path in paths:
            write_contents(contents, path)
    except (InputError, OSError) as error:
        spare = Path(tempfile.mkdtemp(prefix="rhfs-")) / "schedule.json"
        write_contents(contents, spare)
        raise InputError(f"{error}\nThe schedule is saved in {spare} instead.") from None


@dataclass
class Checkpoints:
    """A progress callback that saves the best schedule now and then, to the files it can afford."""

    instance: Instance
    paths: Sequence[Path]
    initial: Schedule | None = None
    objective: Objective | float = 0.5
    list_until: float | None = None
    _due: float = _FIRST_SAVE_SECONDS
    _spent: float = 0.0
    _saved: dict[Path, float] = field(default_factory=dict)  # The objective in each file.
    _took: dict[Path, float] = field(default_factory=dict)

    def __call__(self, now: Progress) -> None:
        whole = now.elapsed / now.fraction if now.fraction else now.elapsed
        if now.elapsed < self._due or (now.fraction and whole - now.elapsed < _LAST_SAVE_SECONDS):
            return
        before = self._spent
        for path in sorted(self.paths, key=self._cost):
            affordable = self._spent + self._cost(path) <= _SAVING_SHARE * whole
            if affordable and now.objective < self._saved.get(path, math.inf):
                self._save(now, path)
        if took := self._spent - before:
            self._due = now.elapsed + max(_SAVE_EVERY_SECONDS, took / _SAVING_SHARE)

    def _cost(self, path: Path) -> float:
        once, each = _SAVE_SECONDS[schedule_format(path)]
        return self._took.get(path, once + each * self.instance.num_operations)

    def _save(self, now: Progress, path: Path) -> None:
        began = time.perf_counter()
        try:
            best = now.best()
            # A run may write to the file that it continues from, which must never get worse.
            if self.initial and self.initial.objective(self.objective) < now.objective:
                best = self.initial
            write_contents(Contents(best, list_until=self.list_until), path)
            self._saved[path] = best.objective(self.objective)
        except (InputError, OSError) as error:
            terminal.complain(f"Warning: the search goes on, but could not save: {error}")
        self._took[path] = time.perf_counter() - began
        self._spent += self._took[path]


def searched(
    search: Callable[[Callable[[Progress], object]], Answer], checkpoints: Checkpoints
) -> Answer:
    """Run a search under a progress bar, to its end or to an interruption, and return its answer.

    Call it in `signals.interruptible_once`, and save the answer there: no signal is heeded by then.
    """
    with terminal.progress_bar() as show:

        def progress(now: Progress) -> None:
            name, value = "tardiness", now.total_tardiness
            if math.isnan(value):
                name, value = "objective", now.objective
            makespan = terminal.number(now.makespan)
            show(f"makespan {makespan}, {name} {terminal.number(value)}", now.fraction)
            checkpoints(now)

        try:
            found = search(progress)
        except Interrupted as stop:
            found = cast("Answer", stop.result)
        signals.ignore()
    return found
