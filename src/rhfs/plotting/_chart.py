"""What the figures and the report share: the rows, colours and words of a chart."""

import math
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs._operations import Times, machine_name
from rhfs.clock import clock_time
from rhfs.errors import InputError
from rhfs.front import Front
from rhfs.instance import Instance
from rhfs.plotting._breaks import Pieces, closed_times, cut, foldable
from rhfs.schedule import Schedule, now_of
from rhfs.solve import Result

# From Paul Tol's "light" scheme, made for colour-blind readers and for black labels. Setups and
# lateness are darker than any fill and have shapes of their own, so they survive a grey print.
FILLS = ("#77AADD", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#EE8866", "#BBCC33", "#AAAA00")
SETUP = "#6B7280"
LATE = "#A50F15"
LINE = "#0B63A5"
INK = "#1F2933"
GRID = "#DDE1E6"
BAND = "#F3F5F7"
CLOSED = "#C9CED6"

# The top and bottom of each shape, in rows from the middle of its machine's row.
SHAPES = {"work": (-0.4, 0.4), "setup": (-0.18, 0.18), "late": (0.28, 0.4), "pause": (-0.04, 0.04)}

# In a shop with more machines than this, idle ones get no row, except the first of a stage.
_MAX_IDLE_ROWS = 500


@dataclass(frozen=True)
class Chart:
    """A schedule laid out in rows, one for each machine, and in groups, one for each fill."""

    row: NDArray[np.intp]  # [operation]
    group: NDArray[np.intp]  # [operation]
    row_names: list[str]
    group_names: list[str]
    bands: list[tuple[str, int, int]]  # a stage's name, its first row, and the row after its last
    span: tuple[float, float]  # the times in view
    start: datetime | None  # None also where the calendar cannot hold the span
    violations: list[str]
    closed: list[Times]  # [row]: its [k, 2] breaks
    work: Pieces
    setups: Pieces
    folds: Times  # [k, 2]: what may be folded away
    now: float | None


def lay_out(schedule: Schedule) -> Chart:
    """Place every operation, even one on a machine or in a pass that the shop lacks."""
    instance, operations = schedule.instance, schedule.operations
    places = np.column_stack([operations["stage"], operations["machine"]])
    counts = instance.machines
    if counts.sum() > _MAX_IDLE_ROWS:
        counts = np.ones_like(counts)
    shown = np.argwhere(np.arange(counts.max()) < counts[:, None])
    rows, row = np.unique(np.vstack([places, shown]), axis=0, return_inverse=True)
    edges = np.searchsorted(rows[:, 0], np.arange(instance.num_stages + 1)).tolist()
    group, group_names = _groups(schedule)
    times = np.concatenate([operations[field] for field in ("setup_start", "start", "end")])
    now = now_of(schedule)
    times = times if now is None else np.append(times, now)
    first, last = (float(times.min()), float(times.max())) if times.size else (0.0, 0.0)
    margin = max(0.01 * (last - first) or 0.5, 1e-12 * abs(last))
    span = (first - margin, last + margin)
    row, closed = row.ravel()[: len(operations)], closed_times(instance, rows.tolist(), span)
    work = cut(closed, row, operations["start"], operations["end"])
    return Chart(
        row,
        group,
        [_machine_name(instance, stage, machine) for stage, machine in rows.tolist()],
        group_names,
        list(zip(map(printable, instance.stage_names), edges, edges[1:], strict=False)),
        span,
        instance.start if all(clock_time(instance, time) for time in span) else None,
        [str(violation) for violation in schedule.check()],
        closed,
        work,
        cut(closed, row, operations["setup_start"], operations["start"]),
        foldable(instance, work, span),
        now,
    )


def _machine_name(instance: Instance, stage: int, machine: int) -> str:
    name, count = printable(instance.stage_names[stage]), instance.machines[stage]
    if machine >= count:
        return f"{name} #{machine + 1} (no such machine)"
    if isinstance(own := machine_name(instance, stage, machine), str):
        return printable(own if name.casefold() in own.casefold() else f"{name}: {own}")
    return name if count == 1 else f"{name} #{machine + 1}"


def _groups(schedule: Schedule) -> tuple[NDArray[np.intp], list[str]]:
    """Fills tell passes apart; with only one pass they tell jobs apart, if there are few."""
    instance, operations = schedule.instance, schedule.operations
    passes = max(instance.num_passes, int(operations["pass"].max(initial=0)) + 1)
    if passes == 1 and instance.num_jobs <= len(FILLS):
        return operations["job"].astype(np.intp), list(map(printable, instance.job_names))
    size = math.ceil(passes / len(FILLS))
    spans = [(first + 1, min(first + size, passes)) for first in range(0, passes, size)]
    names = [f"Pass {low}" if low == high else f"Passes {low} to {high}" for low, high in spans]
    return operations["pass"].astype(np.intp) // size, names if passes > 1 else ["Processing"]


def printable(name: str) -> str:
    """A name on one line, without the control codes that no font or SVG file can hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", name)


def number(value: float) -> str:
    """A measure as people read it: 1,234.5, 95.93 or 0.00125."""
    if value and not 1 <= abs(value) < 1e12:
        return f"{value:.3g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def duration(instance: Instance, value: float) -> str:
    """A length of time, with its unit if the instance has one."""
    text, unit = number(value), instance.time_unit or ""
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}".rstrip()


def with_unit(label: str, unit: str | None) -> str:
    """The title of an axis."""
    return f"{label} ({unit})" if unit else label


def as_schedule(field: str, given: object) -> Schedule:
    """A schedule, or that of a result."""
    schedule = given.schedule if isinstance(given, Result) else given
    if not isinstance(schedule, Schedule):
        raise InputError(f"{field} must be a Schedule or a Result, not {type(given).__name__}")
    return schedule


def as_points(front: Front | ArrayLike) -> NDArray[np.float64]:
    """[k, 2] makespan and total tardiness, by rising makespan and without repeats."""
    points = front.points if isinstance(front, Front) else valid.as_numeric("front", front)
    if points.ndim != 2 or points.shape[1] != 2 or not points.size:
        raise InputError(
            "front must be a Front, or [k, 2] makespan and tardiness with at least one row;"
            f" its shape is {points.shape}"
        )
    valid.reject("front", points, ~np.isfinite(points), "it must be finite")
    return np.unique(points.astype(np.float64), axis=0)
