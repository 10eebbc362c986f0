"""Check an instance's arrays and names, and bring each into the form that is kept."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError
from rhfs.model.clock import TIME_UNITS, make_clock
from rhfs.model.data import visits_of


def as_machines(machines: ArrayLike) -> NDArray[np.int32]:
    counts = valid.as_numeric("machines", machines)
    if counts.ndim != 1 or not counts.size:
        raise InputError(f"machines must list a count for each stage; its shape is {counts.shape}")
    limits.check_limit("stages", len(counts), limits.MAX_STAGES)
    return valid.as_indices("machines", counts, 1, limits.MAX_MACHINES)


def as_processing(processing: ArrayLike, machines: NDArray[np.int32]) -> NDArray[np.float64]:
    given = valid.as_numeric("processing", processing)
    times = given[:, None] if given.ndim == 2 else given
    if times.ndim not in (3, 4) or times.shape[2] != len(machines) or not times.size:
        raise InputError(
            "processing must be [job, stage], [job, pass, stage] or [job, pass, stage, machine]"
            f" with at least one job and {len(machines)} stages; its shape is {given.shape}"
        )
    limits.check_size(*times.shape[:3])
    limits.check_limit("processing times", times.size, limits.MAX_TIMES)
    valid.check_times("processing", given, nan=True)
    times = times.astype(np.float64)
    if times.ndim == 4:
        times = _per_machine(times, machines)
    idle = np.flatnonzero(~visits_of(times).any(axis=(1, 2)))
    if idle.size:
        raise InputError(f"processing[{idle[0]}] is all NaN: job {idle[0]} has no operation")
    return times


def _per_machine(times: NDArray[np.float64], machines: NDArray[np.int32]) -> NDArray[np.float64]:
    """Blank the padding of stages with fewer machines; drop the machine axis if nothing uses it."""
    widest = int(machines.max())
    if times.shape[3] < widest:
        raise InputError(
            f"processing has times for {times.shape[3]} machines,"
            f" but stage {machines.argmax()} has {widest}"
        )
    exists = np.arange(times.shape[3]) < machines[:, None]
    real = np.where(exists, times, np.nan)
    stranded = exists.size > machines.sum() and ~visits_of(real)[..., None] & ~np.isnan(times)
    valid.reject("processing", times, np.asarray(stranded), "that stage has no such machine")
    alike = np.array_equal(real, np.where(exists, real[..., :1], np.nan), equal_nan=True)
    return real[..., 0] if alike else real[..., :widest]


def as_families(
    family: ArrayLike, names: Iterable[str] | None, jobs: int, *tables: NDArray[Any]
) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    """Each job's family, and the families' names. Some families may have no job."""
    sizes = [*tables[0].shape[-2:], *tables[1].shape[-1:]]
    if names is not None:
        names = as_names("family_names", names, None, "F")
    count = len(names) if names else next((size for size in sizes if size > 1), None)
    limits.check_limit("families", count or 0, limits.MAX_JOBS)
    members = valid.as_indices("family", family, 0, (count or limits.MAX_JOBS) - 1)
    if members.shape != (jobs,):
        raise InputError(f"family must have one value for each of {jobs} jobs, not {members.shape}")
    return members, as_names("family_names", names, count or int(members.max()) + 1, "F")


def as_setups(field: str, table: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    sizes = zip(reversed(table.shape), reversed(shape), strict=False)
    if table.ndim > len(shape) or any(size not in (1, full) for size, full in sizes):
        axes = "pass, stage, previous, next" if len(shape) == 4 else "pass, stage, next"
        raise InputError(f"{field} must broadcast to [{axes}] = {shape}, not be {table.shape}")
    stored = table[tuple(slice(None if stride else 1) for stride in table.strides)]
    limits.check_limit(f"entries in {field}", stored.size, limits.MAX_SETUPS)
    valid.check_times(field, stored)
    padded = stored.reshape((1,) * (len(shape) - table.ndim) + stored.shape)
    return valid.frozen(valid.narrowest(valid.without_repeats(padded)))


def as_per_job(
    field: str, value: ArrayLike, jobs: int, *, nan: bool = False, low: float = 0.0
) -> NDArray[np.float64]:
    array = valid.as_numeric(field, value)
    if array.shape not in ((), (jobs,)):
        raise InputError(f"{field} must have one value for each of {jobs} jobs, not {array.shape}")
    valid.check_times(field, array, nan=nan, low=low)
    return valid.frozen(np.broadcast_to(array, jobs).astype(np.float64))


def as_names(field: str, given: object, count: int | None, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{number + 1}" for number in range(count or 0))
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise InputError(f"{field} must be a list of names, not {given!r:.60}")
    names = tuple(map(str, given))
    if count is not None and len(names) != count:
        raise InputError(f"{field} must have {count} names, not {len(names)}")
    for name, uses in Counter(names).items():
        if uses > 1 or not name.strip():
            fault = "repeated" if uses > 1 else "blank"
            raise InputError(f"{field}[{names.index(name)}] is {fault}: {name!r}")
    return names


def check_clock(start: Any, time_unit: Any, time_zone: str | None) -> None:
    if time_unit is not None:
        valid.as_choice("time_unit", time_unit, TIME_UNITS)
    if start is not None and (not isinstance(start, datetime) or start.tzinfo is not None):
        raise InputError(f"start must be a datetime without a time zone, not {start!r}")
    if start is not None and time_unit is None:
        raise InputError("start needs a time_unit, to turn times into clock times")
    if start is None and time_zone is not None:
        raise InputError("time_zone needs a start")
    if clock := make_clock(start, time_unit, time_zone):
        clock.time(clock.start)
