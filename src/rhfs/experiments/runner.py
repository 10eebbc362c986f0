"""Make the runs that a folder does not hold yet, and store each as it finishes."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.experiments.executors import in_processes, local_workers, on_cluster
from rhfs.experiments.records import Record
from rhfs.experiments.store import Store
from rhfs.experiments.tables import Results
from rhfs.experiments.tasks import Task


@dataclass(frozen=True)
class StudyProgress:
    """What a study's progress callback receives: once at the start, and after each stored run.

    `done` counts the runs that the folder holds, and `total` those that the study is known to
    need so far. `record` is the run that has just finished, or None at the start.
    """

    done: int
    total: int
    record: Record | None


@dataclass(frozen=True, eq=False)
class StudyResult:
    """What a study found. Everything here is also written to `folder`.

    Attributes
    ----------
    runs
        A record for each run, in the study's order, failed ones included.
    made
        How many runs this call made. The others were in the folder already.
    tables
        The rows of each table, by the stem of its file name.
    summary
        The text of summary.md.
    """

    folder: Path
    runs: tuple[Record, ...] = field(repr=False)
    made: int
    tables: dict[str, Results] = field(repr=False)
    summary: str = field(repr=False)

    @property
    def failed(self) -> tuple[Record, ...]:
        return tuple(run for run in self.runs if run.error is not None)


class Runner:
    """A results folder and the place where its runs are made. The options are `run_study`'s."""

    def __init__(
        self,
        folder: str | os.PathLike[str],
        threads: int,
        workers: int | None,
        scheduler: str | None,
        retry_failed: bool,
        progress: Callable[[StudyProgress], object] | None,
    ) -> None:
        if workers is not None:
            workers = valid.as_integer("workers", workers, 1)
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError(f"scheduler must be an address, not {scheduler!r:.60}")
        if scheduler and workers:
            raise InputError("workers counts local processes; leave it out with a scheduler")
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function, not {progress!r:.60}")
        self.threads = threads
        self.workers = 0 if scheduler else local_workers(workers, threads)
        self.scheduler = scheduler
        self.retry_failed = valid.as_flag("retry_failed", retry_failed)
        self.progress = progress
        self.store = Store(folder)
        self.folder = self.store.folder
        self.made = 0
        self._records: dict[str, Record] = {}

    def run(self, tasks: Sequence[Task]) -> list[Record]:
        """A record for each task. Tasks with one key share one run."""
        missing = []
        for task in {task.key: task for task in tasks if task.key not in self._records}.values():
            stored = self.store.load(task.key)
            if stored is None or (self.retry_failed and stored.error is not None):
                missing.append(task)
            else:
                self._records[task.key] = stored
        total = len(self._records) + len(missing)
        self._report(total, None)
        if missing:
            instances = {task.key: task.instance for task in missing}
            if self.scheduler:
                finishing = on_cluster(missing, self.scheduler)
            else:
                finishing = in_processes(missing, self.workers, self.threads)
            with closing(finishing):
                for made in finishing:
                    record = self.store.save(made, instances[made.key])
                    self._records[record.key] = record
                    self.made += 1
                    self._report(total, record)
        return [
            replace(self._records[task.key], instance=task.name, label=task.label) for task in tasks
        ]

    def _report(self, total: int, record: Record | None) -> None:
        if self.progress is not None:
            self.progress(StudyProgress(len(self._records), total, record))
