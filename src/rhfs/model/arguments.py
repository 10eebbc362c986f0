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
from rhfs.model.columns import ALL, Rows, headings_of, run_starts


def as_machines(machines: ArrayLike) -> NDArray[np.int32]:
    counts = valid.as_numeric("machines", machines)
    if counts.ndim != 1 or not counts.size:
        raise InputError(f"machines must list a count for each stage; its shape is {counts.shape}")
    limits.check_limit("stages", len(counts), limits.MAX_STAGES)
    return valid.as_indices("machines", counts, 1, limits.MAX_MACHINES)


def as_families(
    family: ArrayLike | None,
    names: Iterable[str] | None,
    job_names: tuple[str, ...],
    operations: Rows,
    *tables: Any,
) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    """Each job's family, and the families' names. Some families may have no job.

    `tables` are the two of setups. Without `family`, a job has that of its first operation.
    """
    own, firsts = operations["family"], operations["family"][run_starts(operations["job"])]
    jobs, shapes = len(job_names), [() if headings_of(each) else each.shape for each in tables]
    if family is None and (own == ALL).all():
        names = as_names("family_names", job_names if names is None else names, jobs, "F")
        return np.arange(jobs, dtype=np.int32), names
    if family is None:
        valid.reject("operations['family']", own, own == ALL, "its job has no family; give one")
        family = firsts
    if names is not None:
        names = as_names("family_names", names, None, "F")
    sizes = [*shapes[0][-2:], *shapes[1][-1:]]
    count = len(names) if names else next((size for size in sizes if size > 1), None)
    limits.check_limit("families", count or 0, limits.MAX_JOBS)
    members = valid.as_indices("family", family, 0, (count or limits.MAX_JOBS) - 1)
    valid.as_indices("operations['family']", own, ALL, (count or limits.MAX_JOBS) - 1)
    if members.shape != (jobs,):
        raise InputError(f"family must have one value for each of {jobs} jobs, not {members.shape}")
    count = count or int(max(members.max(), own.max())) + 1
    return members, as_names("family_names", names, count, "F")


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
