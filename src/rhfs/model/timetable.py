"""Arrays of timed operations, and what the check, the facts and the files ask of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.model.data import InstanceData

Rows = NDArray[np.void]
Times = NDArray[np.float64]

OPERATION = np.dtype(
    [(name, np.int32) for name in ("job", "pass", "stage", "machine")]
    + [(name, np.float64) for name in ("setup_start", "start", "end")]
)


def float_error(rows: Rows, times: Times, roundings: int = 4) -> Times:
    """How far arithmetic in doubles may have put off these times of a schedule.

    The work is allowed a few thousand roundings, as a spreadsheet's 15 digits need. The clock's
    reading is allowed only a few, or Unix times would hide real faults.
    """
    work, size = np.abs(rows["end"] - rows["setup_start"]).sum(), np.abs(times)
    return np.asarray(1e-12 * np.minimum(size, work) + roundings * np.spacing(size))


def label(instance: InstanceData, row: Any) -> str:
    visit = f" (pass {row['pass'] + 1})" if instance.num_passes > 1 or row["pass"] else ""
    return f"{instance.job_names[row['job']]} at {instance.stage_names[row['stage']]}{visit}"


def machine_name(instance: InstanceData, stage: int, machine: int) -> str | int:
    """Its name if it has one, or else its number from 1."""
    names = instance.machine_names[stage] if instance.machine_names else ()
    named = machine < len(names) and names[machine] != str(machine + 1)
    return names[machine] if named else machine + 1


def codes(instance: InstanceData, rows: Rows) -> NDArray[np.intp]:
    """A number for each operation, which rises along each job's route."""
    steps = rows["pass"].astype(np.intp) * instance.num_stages + rows["stage"]
    return np.asarray(rows["job"].astype(np.intp) << 32 | steps)


def continues(rows: Rows, *fields: str) -> NDArray[np.bool_]:
    """Whether each row has the same `fields` as the row before it."""
    same = np.arange(len(rows)) > 0
    for field in fields:
        same &= rows[field] == np.roll(rows[field], 1)
    return same


def machine_order(rows: Rows) -> NDArray[np.intp]:
    return np.lexsort((rows["end"], rows["start"], rows["machine"], rows["stage"]))


def time_order(instance: InstanceData, rows: Rows) -> NDArray[np.intp]:
    """The rows by start time, with each job's own in the order of its route."""
    order = np.lexsort((rows["end"], rows["start"]))
    # Rounding, or operations of no length, can leave those out of order.
    slots = np.argsort(rows["job"][order], kind="stable")
    order[slots] = np.argsort(codes(instance, rows), kind="stable")
    return order


def counted_by(instance: InstanceData) -> tuple[str, ...]:
    """The fields of operations that share learning positions and setups."""
    return ("stage", "machine", "pass") if instance.reset_each_pass else ("stage", "machine")


def positions(instance: InstanceData, rows: Rows) -> Times:
    """The learning position, from 1, of each of the rows in machine order."""
    order = np.lexsort([rows[field] for field in counted_by(instance)])
    index = np.arange(len(rows))
    first = np.maximum.accumulate(np.where(continues(rows[order], *counted_by(instance)), 0, index))
    places = np.empty(len(rows))
    places[order] = index - first + 1
    return places


def waits_after(instance: InstanceData, rows: Rows) -> Times:
    passes = np.minimum(rows["pass"], instance.num_passes - 1)
    waits = np.broadcast_to(instance.wait, instance.visits.shape)
    return np.asarray(waits[rows["job"], passes, rows["stage"]])
