"""The feasibility check. It reads the rules off a finished schedule and never calls a decoder."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.instance import Instance

Rows = NDArray[np.void]
Times = NDArray[np.float64]


@dataclass(frozen=True)
class Violation:
    """A broken rule, in the instance's names; passes and machines count from 1.

    `rule` is "unknown", "repeated", "missing", "machine", "release", "precedence", "overlap",
    "setup" or "duration".
    """

    rule: str
    message: str

    def __str__(self) -> str:
        return self.message


def float_error(rows: Rows, times: Times, roundings: int = 4) -> Times:
    """How far arithmetic in doubles may have put off these times of a schedule.

    The work is allowed a few thousand roundings, as a spreadsheet's 15 digits need. The clock's
    reading is allowed only a few, or Unix times would hide real faults.
    """
    work, size = np.abs(rows["end"] - rows["setup_start"]).sum(), np.abs(times)
    return np.asarray(1e-12 * np.minimum(size, work) + roundings * np.spacing(size))


def find_violations(instance: Instance, rows: Rows, tolerance: float) -> list[Violation]:
    """Every rule that the operations break."""
    last_pass = instance.num_passes - 1
    known = instance.visits[rows["job"], np.minimum(rows["pass"], last_pass), rows["stage"]]
    known &= rows["pass"] <= last_pass
    violations = [
        violation("unknown", instance, row, "is not in the job's route") for row in rows[~known]
    ]
    rows = rows[known]
    violations += _coverage(instance, rows)
    violations += _routes(instance, rows, tolerance)
    machine = np.minimum(rows["machine"], instance.machines.max() - 1)
    nominal = instance.processing_time(rows["job"], rows["pass"], rows["stage"], machine)
    allowed = (rows["machine"] < instance.machines[rows["stage"]]) & ~np.isnan(nominal)
    violations += (
        violation("machine", instance, row, f"cannot use machine {row['machine'] + 1}")
        for row in rows[~allowed]
    )
    violations += _machines(instance, rows[allowed], tolerance)
    return violations


def _label(instance: Instance, row: Any) -> str:
    visit = f" (pass {row['pass'] + 1})" if instance.num_passes > 1 or row["pass"] else ""
    return f"{instance.job_names[row['job']]} at {instance.stage_names[row['stage']]}{visit}"


def violation(rule: str, instance: Instance, row: Any, fault: str) -> Violation:
    return Violation(rule, f"{_label(instance, row)} {fault}")


def continues(rows: Rows, *fields: str) -> NDArray[np.bool_]:
    """Whether each row has the same `fields` as the row before it."""
    same = np.arange(len(rows)) > 0
    for field in fields:
        same &= rows[field] == np.roll(rows[field], 1)
    return same


def _coverage(instance: Instance, rows: Rows) -> Iterator[Violation]:
    """Each operation runs exactly once."""
    count = np.zeros(instance.visits.shape, dtype=np.intp)
    np.add.at(count, (rows["job"], rows["pass"], rows["stage"]), 1)
    for place in np.argwhere(count != instance.visits):
        row = dict(zip(("job", "pass", "stage"), place, strict=True))
        if times := count[tuple(place)]:
            yield violation("repeated", instance, row, f"is scheduled {times} times")
        else:
            yield violation("missing", instance, row, "is not scheduled")


def _routes(instance: Instance, rows: Rows, tolerance: float) -> Iterator[Violation]:
    """ready <= setup_start, or with anticipatory setups ready <= start."""
    rows = rows[np.lexsort((rows["start"], rows["stage"], rows["pass"], rows["job"]))]
    follows = continues(rows, "job")
    ready = np.where(follows, np.roll(rows["end"], 1), instance.release[rows["job"]])
    begins = rows["start"] if instance.anticipatory else rows["setup_start"]
    for at in np.flatnonzero(begins < ready - tolerance - float_error(rows, rows["end"])):
        cause = f"{_label(instance, rows[at - 1])} ends" if follows[at] else "its release"
        fault = f"begins at {begins[at]:.15g}, before {cause} at {ready[at]:.15g}"
        yield violation("precedence" if follows[at] else "release", instance, rows[at], fault)


def _machines(instance: Instance, rows: Rows, tolerance: float) -> Iterator[Violation]:
    """free <= setup_start, setup_start + S * f <= start, and start + P * f = end."""
    rows = rows[machine_order(rows)]
    setup, factor = setups_and_factors(instance, rows)
    time = factor * instance.processing_time(
        *(rows[f] for f in ("job", "pass", "stage", "machine"))
    )

    slack = tolerance + float_error(rows, rows["end"])
    yield from _overlaps(instance, rows, slack)
    allowed = rows["start"] - rows["setup_start"]
    for at in np.flatnonzero(allowed < setup - slack):
        fault = f"has {allowed[at]:.10g} for a setup that takes {setup[at]:.10g}"
        yield violation("setup", instance, rows[at], fault)
    taken = rows["end"] - rows["start"]
    for at in np.flatnonzero(np.abs(taken - time) > slack):
        fault = f"runs for {taken[at]:.10g}, but takes {time[at]:.10g}"
        yield violation("duration", instance, rows[at], fault)


def machine_order(rows: Rows) -> NDArray[np.intp]:
    return np.lexsort((rows["end"], rows["start"], rows["machine"], rows["stage"]))


def setups_and_factors(instance: Instance, rows: Rows) -> tuple[Times, Times]:
    """The setup that each row in machine order needs, and its learning factor."""
    counted_by = ("stage", "machine", "pass") if instance.reset_each_pass else ("stage", "machine")
    factor = _positions(rows, counted_by) ** instance.learning_index
    previous = np.where(continues(rows, *counted_by), np.roll(rows["job"], 1), -1)
    passes = np.minimum(rows["pass"], instance.num_passes - 1)
    return factor * instance.setup_time(passes, rows["stage"], previous, rows["job"]), factor


def _positions(rows: Rows, counted_by: tuple[str, ...]) -> NDArray[np.float64]:
    """Each row's place, from 1, among the rows that share its `counted_by` fields."""
    order = np.lexsort([rows[field] for field in counted_by])
    index = np.arange(len(rows))
    first = np.maximum.accumulate(np.where(continues(rows[order], *counted_by), 0, index))
    positions = np.empty(len(rows))
    positions[order] = index - first + 1
    return positions


def _overlaps(instance: Instance, rows: Rows, slack: Times) -> Iterator[Violation]:
    """Compare each operation with the one before it that holds the machine longest."""
    begins, ends = rows["setup_start"].tolist(), rows["end"].tolist()
    holder = 0
    for at, used in enumerate(continues(rows, "stage", "machine").tolist()):
        if begins[at] < (ends[holder] if used else 0.0) - slack[at]:
            cause = f"{_label(instance, rows[holder])} ends at {ends[holder]:.15g}"
            place = f"on machine {rows[at]['machine'] + 1} at {begins[at]:.15g}"
            fault = f"begins {place}, before {cause if used else 'time 0'}"
            yield violation("overlap", instance, rows[at], fault)
        if not used or ends[at] > ends[holder]:
            holder = at
