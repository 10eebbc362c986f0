"""A results folder: a JSON file for each run, written whole or not at all."""

import os
from pathlib import Path

from rhfs.errors import InputError
from rhfs.experiments.records import Made, Record
from rhfs.files import as_path, check_writable, os_errors
from rhfs.io import write
from rhfs.io.envelope import parse, read_json, write_json
from rhfs.model.instance import Instance
from rhfs.model.schedule import Schedule

FORMAT = "rhfs-run"
VERSION = 1


class Store:
    """The runs of a folder, by key. A file has a run's whole record, so none depends on another."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = as_path(folder)
        with os_errors(self.folder, "make a results folder of"):
            (self.folder / "runs").mkdir(parents=True, exist_ok=True)
        check_writable(self.folder / "summary.md")
        check_writable(self._path("any"))

    def load(self, key: str) -> Record | None:
        """The stored run, or None. A file that is damaged counts as a run yet to be made."""
        try:
            record = _read(self._path(key))
        except InputError:
            return None
        return record if record.key == key else None

    def save(self, made: Made, instance: Instance) -> Record:
        """Its schedules come first, since the record says that the run is done."""
        values, folder = dict(vars(made)), self.folder / "schedules"
        for number, rows in enumerate(values.pop("schedules"), 1):
            with os_errors(folder, "make"):
                folder.mkdir(exist_ok=True)
            suffix = f"-{number}" * bool(made.front)
            write(Schedule(instance, rows), folder / f"{made.key}{suffix}.json")
        write_json(self._path(made.key), FORMAT, VERSION, {"run": (record := Record(**values))})
        return record

    def _path(self, key: str) -> Path:
        return self.folder / "runs" / f"{key}.json"


def read_runs(folder: str | os.PathLike[str]) -> list[Record]:
    """Every run that a results folder holds, oldest first, whichever study or release made it."""
    runs = as_path(folder) / "runs"
    if not runs.is_dir():
        raise InputError(f"{folder} is not a results folder: it has no folder 'runs'")
    # A name that starts with a dot is a write that was cut short.
    return sorted(map(_read, runs.glob("[!.]*.json")), key=lambda run: (run.finished, run.key))


def _read(path: Path) -> Record:
    record: Record = parse(read_json(path, FORMAT, VERSION).get("run", b"null"), Record, str(path))
    return record
