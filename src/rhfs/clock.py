"""Times on the clock, and the time before which nothing happens."""

from datetime import datetime, timedelta

import numpy as np

from rhfs.instance import TIME_UNITS, Instance
from rhfs.limits import MAX_VALUE


def clock_time(instance: Instance, time: float) -> datetime | None:
    """A time on the clock, to the second; None without a start, or outside the calendar."""
    if instance.start is None or instance.time_unit is None or time != time:
        return None
    try:
        exact = instance.start + float(time) * TIME_UNITS[instance.time_unit]
        return (exact + timedelta(seconds=0.5)).replace(microsecond=0)
    except OverflowError:
        return None


def origin_of(instance: Instance) -> float:
    """The first release, less the longest setup that may run ahead of it."""
    ahead = float(instance.initial_setup.max()) * instance.anticipatory
    return max(float(instance.release.min()) - ahead, 0.0)


def from_origin(instance: Instance) -> Instance:
    """The same shop, with its origin at 0. Releases such as Unix times would swamp the rest."""
    if not (origin := origin_of(instance)):
        return instance
    due = np.maximum(instance.due - origin, -MAX_VALUE)
    return instance.replace(release=instance.release - origin, due=due)
