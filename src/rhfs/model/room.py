"""Whether each operation that cannot pause has a stretch that holds it."""

import numpy as np

from rhfs.errors import InputError
from rhfs.model.calendar import Calendar
from rhfs.model.data import InstanceData
from rhfs.model.hours import calendars_of, first_machines
from rhfs.model.progress import facts_of
from rhfs.model.timetable import label


def check_room(instance: InstanceData) -> None:
    """Refuse an operation that is too long on each of its machines, even with all its learning."""
    if instance.interruptible.all() or not (calendars := calendars_of(instance)):
        return
    left, facts = instance.visits.copy(), facts_of(instance)
    left[facts["job"], facts["pass"], facts["stage"]] = False
    longest = {each: _longest(each, instance.now or 0.0) for each in set(calendars)}
    for stage in np.flatnonzero(~instance.interruptible):
        first, count = first_machines(instance.machines)[stage], instance.machines[stage]
        room = np.array([longest[each] for each in calendars[first : first + count]])
        times = instance.processing[:, :, stage].reshape(*left.shape[:2], -1)[..., :count]
        factor = max(instance.visits[:, :, stage].sum(), 1) ** instance.learning_index
        for job, pass_ in np.argwhere(left[:, :, stage] & ~(times * factor <= room).any(axis=2)):
            name = label(instance, {"job": job, "pass": pass_, "stage": stage})
            raise InputError(
                f"{name} takes {np.nanmin(times[job, pass_]):g} and cannot pause, but the longest"
                f" stretch of open time there is {room.max():.6g}; lengthen a shift, or make the"
                " stage interruptible"
            )


def _longest(calendar: Calendar | None, now: float) -> float:
    if calendar is None:
        return np.inf
    lengths = calendar.closes - np.maximum(calendar.opens, min(now, calendar.repeats_from))
    return float(lengths.max() + calendar.slack)
