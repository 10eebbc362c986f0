"""Whether each operation that cannot pause has a stretch that holds it."""

import numpy as np

from rhfs.errors import InputError
from rhfs.model.calendar import Calendar
from rhfs.model.data import InstanceData
from rhfs.model.hours import calendars_of, first_machines
from rhfs.model.progress import operations_left
from rhfs.model.timetable import label


def check_room(instance: InstanceData) -> None:
    """Refuse an operation that is too long on each of its machines, even with all its learning."""
    if instance.interruptible.all() or not (calendars := calendars_of(instance)):
        return
    operations, modes, left = instance.operations, instance.modes, operations_left(instance)
    stage, first = operations["stage"], first_machines(instance.machines)
    longest = {each: _longest(each, instance.now or 0.0) for each in set(calendars)}
    room = np.array([longest[each] for each in calendars])
    most = np.where(instance.interruptible, np.inf, np.maximum.reduceat(room, first))
    factor = np.bincount(stage)[stage].astype(np.float64) ** operations["learning_index"]
    fits = operations["time"] * factor <= most[stage]
    own = modes["operation"]
    fits[own] = instance.interruptible[stage[own]]
    fits[own[modes["time"] * factor[own] <= room[first[stage[own]] + modes["machine"]]]] = True
    for row in operations[left[~fits[left]]]:
        raise InputError(
            f"{label(instance, row)} takes {row['time']:g} and cannot pause, but the longest"
            f" stretch of open time there is {most[row['stage']]:.6g}; lengthen a shift, or make"
            " the stage interruptible"
        )


def _longest(calendar: Calendar | None, now: float) -> float:
    if calendar is None:
        return np.inf
    lengths = calendar.closes - np.maximum(calendar.opens, min(now, calendar.repeats_from))
    return float(lengths.max() + calendar.slack)
