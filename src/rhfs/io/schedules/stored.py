"""The stored form of a schedule. It names its jobs and stages, and does not hold the instance."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError, within
from rhfs.io.envelope import parse, read_json, write_json
from rhfs.io.grid.cells import Cell
from rhfs.io.grid.sheets import Grid
from rhfs.io.schedules.columns import MAX_TIME
from rhfs.io.schedules.contents import CLOCKS, LOCK, NUMBER, PLACES, TARDINESS, TIMES, Contents
from rhfs.io.schedules.reader import read_operations
from rhfs.io.schedules.writer import clock_columns, main_columns, optional_columns
from rhfs.methods.run import STEP
from rhfs.model.instance import Instance
from rhfs.model.objective import TERMS
from rhfs.model.schedule import Schedule

FORMAT = "rhfs-schedule"
VERSION = 1


class _Objects(Grid):
    """A list of JSON objects as a table, so that one reader serves every format."""

    def place(self, row: int, column: int | None = None, heading: Cell = None) -> str:
        entry = f"[{row - 1}]" if row else ""
        key = "" if column is None else f".{self.rows[0][column]}"
        return f"{self.source}, {self.name}{entry}{key}"


def write_contents_json(contents: Contents, path: Path) -> None:
    schedule, instance = contents.schedule, contents.schedule.instance
    fields = {
        "instance": instance.name,
        "makespan": schedule.makespan,
        "total_tardiness": schedule.total_tardiness,
        "flow_time": schedule.flow_time,
        "max_lateness": schedule.max_lateness,
        "time_unit": instance.time_unit,
        "now": schedule.now,
        "search": contents.search or None,
        "operations": _lines(schedule),
    }
    if contents.trace is not None:
        fields["trace"] = {name: contents.trace[name].tolist() for name in STEP}
    if contents.front is not None:
        fields["front"] = dict(
            zip(("makespan", contents.against), contents.front.T.tolist(), strict=True)
        )
    write_json(path, FORMAT, VERSION, {k: v for k, v in fields.items() if v is not None})


def _lines(schedule: Schedule) -> Iterator[bytes]:
    """An operation to a line, for reading, editing and comparing by eye."""
    import msgspec

    columns, opening = main_columns(schedule) | optional_columns(schedule), b"[\n  "
    columns |= clock_columns(schedule)
    for row in zip(*columns.values(), strict=True):
        cells = zip(columns, row, strict=True)
        operation = {key: cell for key, cell in cells if cell is not None or key in CLOCKS}
        yield opening + msgspec.json.encode(operation)
        opening = b",\n  "
    yield b"\n ]" if len(schedule.operations) else b"[]"


def read_contents_json(path: Path, instance: Instance, *, old: bool = False) -> Contents:
    fields = read_json(path, FORMAT, VERSION)
    with within(path):
        kind = list[dict[str, str | float | bool | None]]
        objects = parse(fields.get("operations", b"null"), kind, "operations")
        now = parse(fields.get("now", b"null"), float | None, "now")
        lists = {
            field: parse(fields[field], dict[str, list[float | None]], field)
            for field in fields.keys() & {"trace", "front"}
        }
        others = list(TERMS)[1:]
        against = next((term for term in others if term in lists.get("front", ())), others[0])
        trace, front = (
            _columns(field, names, lists[field]) if field in lists else None
            for field, names in (("trace", STEP), ("front", ("makespan", against)))
        )
    given = set[str]().union(*objects)
    keys = [
        key
        for key in (*PLACES, *TIMES, *CLOCKS, NUMBER, TARDINESS, LOCK)
        if key in given or not objects
    ]
    rows = [(*keys, "now"), *((*map(one.get, keys), now) for one in objects)]
    contents = read_operations([_Objects(str(path), "operations", rows)], instance, old=old)
    steps = (
        None if trace is None else np.rec.fromarrays(list(trace), [(name, float) for name in STEP])
    )
    points = None if front is None else front.T
    return replace(contents, trace=steps, front=points, against=against)


def _columns(
    field: str, names: tuple[str, ...], lists: dict[str, list[float | None]]
) -> NDArray[np.float64]:
    """[name, row] values."""
    lengths = {len(lists.get(name, ())) for name in names}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"{field} must have equally long lists named {', '.join(names)}")
    values = np.array([lists[name] for name in names], np.float64)
    for name in (name for name in names if None in lists[name]):
        if (field, name) != ("trace", "total_tardiness"):  # Other objectives do not trace that.
            raise InputError(f"{field}.{name} must hold only numbers")
    if (np.abs(values) > MAX_TIME**2).any():
        raise InputError(f"{field} has a value that is too large")
    return values
