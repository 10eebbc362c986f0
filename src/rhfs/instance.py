"""The problem data: validated, copied and frozen."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs import limits
from rhfs.clock import TIME_UNITS, as_zone, make_clock
from rhfs.errors import InputError
from rhfs.plant import arguments as plant
from rhfs.plant.facts import facts_of, with_passes
from rhfs.plant.room import check_room
from rhfs.plant.rows import Downtime, Fact, MachineState, Moment, Shift

# The arguments that a shop without working time, waits or a starting state leaves alone.
PLANT = (
    *("time_zone", "shifts", "downtime", "interruptible", "wait"),
    *("machine_names", "machine_states", "progress", "now"),
)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance:
    """A re-entrant hybrid flow shop. All indices count from 0.

    Parameters
    ----------
    machines
        [stage] machine counts.
    processing
        [job, stage], [job, pass, stage] or [job, pass, stage, machine] times. NaN skips the
        operation, or bars the machine. It is kept with a pass axis, and with a machine axis only
        if some time depends on the machine.
    setup, initial_setup
        Times that broadcast to [pass, stage, previous, next] and [pass, stage, next], over
        families; zero by default. Each is kept with length 1 on the axes that it does not vary
        along, in the narrowest exact type: read them through `setup_time`.
    due, release, weight, family
        [job] values. A due date of NaN means none, and a negative one is already past.
        By default each job is its own family.
    learning_index
        From -1 to 0: the r-th operation on a machine takes r ** learning_index of its time.
    anticipatory
        Whether a setup may run before its job arrives.
    reset_each_pass
        Whether each pass has its own learning positions and initial setups, as in the paper.
    name, job_names, stage_names, family_names
        What messages, tables and charts call things.
    start, time_unit
        The clock time of time 0, and "seconds", "minutes", "hours" or "days".
    time_zone
        An IANA name such as "Europe/Berlin". Shifts and dates follow its clock; times are elapsed.
    shifts, downtime
        When machines are open, and when they are closed all the same: each `Shift` and `Downtime`.
        A shift for the whole plant may be a line such as "Mon-Fri 06:00-22:00".
    interruptible
        [stage]: whether processing may pause while its machine is closed.
    wait
        [stage], [job, stage] or [job, pass, stage]: clock time after an operation, on no machine,
        before its job goes on. It is kept in full, or as a single 0.
    machine_names, machine_states
        [stage][machine] names, and a `MachineState` for each machine that does not begin idle.
    progress, now
        A `Fact` for each operation that has run, is running or is locked. Nothing else begins
        before `now`.
    """

    machines: NDArray[np.int32]
    processing: NDArray[np.float64]
    setup: NDArray[Any]
    initial_setup: NDArray[Any]
    due: NDArray[np.float64]
    release: NDArray[np.float64]
    weight: NDArray[np.float64]
    family: NDArray[np.int32]
    learning_index: float
    anticipatory: bool
    reset_each_pass: bool
    name: str
    job_names: tuple[str, ...]
    stage_names: tuple[str, ...]
    family_names: tuple[str, ...]
    start: datetime | None
    time_unit: str | None
    time_zone: str | None
    shifts: tuple[Shift, ...]
    downtime: tuple[Downtime, ...]
    interruptible: NDArray[np.bool_]
    wait: NDArray[np.float64]
    machine_names: tuple[tuple[str, ...], ...]
    machine_states: tuple[MachineState, ...]
    progress: tuple[Fact, ...]
    now: float | None

    def __init__(
        self,
        machines: ArrayLike,
        processing: ArrayLike,
        setup: ArrayLike | None = None,
        initial_setup: ArrayLike | None = None,
        due: ArrayLike | None = None,
        release: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        family: ArrayLike | None = None,
        learning_index: float = 0.0,
        anticipatory: bool = False,
        reset_each_pass: bool = False,
        *,
        name: str = "",
        job_names: Iterable[str] | None = None,
        stage_names: Iterable[str] | None = None,
        family_names: Iterable[str] | None = None,
        start: datetime | None = None,
        time_unit: str | None = None,
        time_zone: str | None = None,
        shifts: str | Iterable[Shift | str] = (),
        downtime: Iterable[Downtime] = (),
        interruptible: bool | Iterable[bool] = True,
        wait: ArrayLike | None = None,
        machine_names: Iterable[Iterable[str] | None] = (),
        machine_states: Iterable[MachineState] = (),
        progress: Iterable[Fact] = (),
        now: Moment | None = None,
    ) -> None:
        counts = _machines(machines)
        times = _processing(processing, counts)
        jobs, passes, stages = times.shape[:3]
        setup = valid.as_numeric("setup", 0 if setup is None else setup)
        first = valid.as_numeric("initial_setup", 0 if initial_setup is None else initial_setup)
        job_names = _names("job_names", job_names, jobs, "J")
        if family is None:
            members = np.arange(jobs, dtype=np.int32)
            family_names = _names("family_names", _or(family_names, job_names), jobs, "F")
        else:
            members, family_names = _families(family, family_names, jobs, setup, first)
        families = len(family_names)
        time_zone = None if time_zone is None else as_zone(time_zone)
        _check_clock(start, time_unit, time_zone)
        vars(self).update(
            machines=valid.frozen(counts),
            processing=valid.frozen(times),
            setup=_setups("setup", setup, (passes, stages, families, families)),
            initial_setup=_setups("initial_setup", first, (passes, stages, families)),
            due=_per_job("due", _or(due, np.nan), jobs, nan=True, low=-limits.MAX_VALUE),
            release=_per_job("release", _or(release, 0), jobs),
            weight=_per_job("weight", _or(weight, 1), jobs),
            family=valid.frozen(members),
            learning_index=valid.as_number("learning_index", learning_index, -1, 0),
            anticipatory=valid.as_flag("anticipatory", anticipatory),
            reset_each_pass=valid.as_flag("reset_each_pass", reset_each_pass),
            name=str(name),
            job_names=job_names,
            stage_names=_names("stage_names", stage_names, stages, "S"),
            family_names=family_names,
            start=start,
            time_unit=time_unit,
            time_zone=time_zone,
            interruptible=plant.flags(interruptible, stages),
        )
        vars(self)["machine_names"] = plant.machine_names(machine_names, self)
        rows = plant.Rows(self)
        vars(self).update(
            wait=plant.waits(wait, self.visits),
            shifts=rows.shifts(shifts),
            downtime=rows.downtime(downtime),
            machine_states=rows.machine_states(machine_states),
            progress=with_passes(self, rows.progress(progress)),
            now=rows.now(now),
        )
        facts_of(self)
        check_room(self)

    @property
    def num_jobs(self) -> int:
        return len(self.job_names)

    @property
    def num_passes(self) -> int:
        return int(self.processing.shape[1])

    @property
    def num_stages(self) -> int:
        return len(self.stage_names)

    @property
    def num_families(self) -> int:
        return len(self.family_names)

    @cached_property
    def num_operations(self) -> int:
        """How many operations are not skipped."""
        return int(self.visits.sum())

    @cached_property
    def visits(self) -> NDArray[np.bool_]:
        """[job, pass, stage]: whether the operation exists."""
        return valid.frozen(visits_of(self.processing))

    def processing_time(
        self, job: ArrayLike, pass_: ArrayLike, stage: ArrayLike, machine: ArrayLike
    ) -> NDArray[np.float64]:
        """Nominal times, NaN where skipped or barred. The indices broadcast."""
        shape = (*self.processing.shape[:3], self.machines.max())
        table = np.broadcast_to(self.processing.reshape(*shape[:3], -1), shape)
        indices = {"job": job, "pass_": pass_, "stage": stage, "machine": machine}
        return np.asarray(table[valid.as_subscripts(indices, shape)])

    def setup_time(
        self, pass_: ArrayLike, stage: ArrayLike, previous: ArrayLike, job: ArrayLike
    ) -> NDArray[np.float64]:
        """Nominal setups between jobs; `previous` -1 gives the initial one. Indices broadcast."""
        indices = {"pass_": pass_, "stage": stage, "previous": previous, "job": job}
        sizes = (self.num_passes, self.num_stages, self.num_jobs, self.num_jobs)
        pass_, stage, previous, job = valid.as_subscripts(indices, sizes)
        before = np.where(previous < 0, -1, self.family[previous])
        return setup_between(self, pass_, stage, before, self.family[job])

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some arguments changed."""
        return Instance(**(self.__getstate__() | changes))

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Instance.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or not any(differences(self, other))

    def __hash__(self) -> int:
        return hash((self._digest, self.name, self.job_names))

    @cached_property
    def _digest(self) -> str:
        """Of the numbers and options, which are all that a search sees. Studies store it."""
        digest = hashlib.sha256()
        used = plant_arguments(self)
        if rows := {name: used[name] for name in used.keys() - {"machine_names", "wait"}}:
            digest.update(repr((sorted(rows.items()), self.start, self.time_unit)).encode())
        for name, value in self.__getstate__().items():
            if isinstance(value, np.ndarray | float | bool) and (name in used or name not in PLANT):
                array = np.asarray(value)
                if array.dtype.kind == "f":  # -0.0 equals 0.0, and here all NaNs are equal.
                    array = np.where(np.isnan(array), np.nan, array + 0.0)
                digest.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:32]

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        size = f"jobs={self.num_jobs}, stages={self.num_stages}, passes={self.num_passes}"
        return f"Instance({name}{size})"


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an rhfs.Instance, not {type(instance).__name__}")


def setup_between(
    shop: Any, pass_: Any, stage: Any, before: Any, after: Any
) -> NDArray[np.float64]:
    """Nominal setups between families, in an `Instance` or a `Work`; -1 is no family before."""
    shape = (shop.num_passes, shop.num_stages, shop.num_families, shop.num_families)
    between = np.broadcast_to(shop.setup, shape)[pass_, stage, before, after]
    first = np.broadcast_to(shop.initial_setup, shape[:3])[pass_, stage, after]
    return np.asarray(np.where(before < 0, first, between), dtype=np.float64)


def plant_arguments(instance: Instance) -> dict[str, Any]:
    """Those of PLANT that differ from their defaults."""
    used = {"interruptible": not instance.interruptible.all(), "wait": instance.wait.any()}
    used["now"] = instance.now is not None
    values = {name: getattr(instance, name) for name in PLANT}
    return {name: value for name, value in values.items() if used.get(name, value)}


def differences(one: Instance, other: Instance) -> Iterator[str]:
    """The arguments that they do not share."""
    for name, ours in one.__getstate__().items():
        theirs, is_array = getattr(other, name), isinstance(ours, np.ndarray)
        if not (np.array_equal(ours, theirs, equal_nan=True) if is_array else ours == theirs):
            yield name


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value


def visits_of(processing: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan(processing).reshape(*processing.shape[:3], -1).all(axis=3))


def _machines(machines: ArrayLike) -> NDArray[np.int32]:
    counts = valid.as_numeric("machines", machines)
    if counts.ndim != 1 or not counts.size:
        raise InputError(f"machines must list a count for each stage; its shape is {counts.shape}")
    limits.check_limit("stages", len(counts), limits.MAX_STAGES)
    return valid.as_indices("machines", counts, 1, limits.MAX_MACHINES)


def _processing(processing: ArrayLike, machines: NDArray[np.int32]) -> NDArray[np.float64]:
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


def _families(
    family: ArrayLike, names: Iterable[str] | None, jobs: int, *tables: NDArray[Any]
) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    """Each job's family, and the families' names. Some families may have no job."""
    sizes = [*tables[0].shape[-2:], *tables[1].shape[-1:]]
    if names is not None:
        names = _names("family_names", names, None, "F")
    count = len(names) if names else next((size for size in sizes if size > 1), None)
    limits.check_limit("families", count or 0, limits.MAX_JOBS)
    members = valid.as_indices("family", family, 0, (count or limits.MAX_JOBS) - 1)
    if members.shape != (jobs,):
        raise InputError(f"family must have one value for each of {jobs} jobs, not {members.shape}")
    return members, _names("family_names", names, count or int(members.max()) + 1, "F")


def _setups(field: str, table: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    sizes = zip(reversed(table.shape), reversed(shape), strict=False)
    if table.ndim > len(shape) or any(size not in (1, full) for size, full in sizes):
        axes = "pass, stage, previous, next" if len(shape) == 4 else "pass, stage, next"
        raise InputError(f"{field} must broadcast to [{axes}] = {shape}, not be {table.shape}")
    stored = table[tuple(slice(None if stride else 1) for stride in table.strides)]
    limits.check_limit(f"entries in {field}", stored.size, limits.MAX_SETUPS)
    valid.check_times(field, stored)
    padded = stored.reshape((1,) * (len(shape) - table.ndim) + stored.shape)
    return valid.frozen(valid.narrowest(valid.without_repeats(padded)))


def _per_job(
    field: str, value: ArrayLike, jobs: int, *, nan: bool = False, low: float = 0.0
) -> NDArray[np.float64]:
    array = valid.as_numeric(field, value)
    if array.shape not in ((), (jobs,)):
        raise InputError(f"{field} must have one value for each of {jobs} jobs, not {array.shape}")
    valid.check_times(field, array, nan=nan, low=low)
    return valid.frozen(np.broadcast_to(array, jobs).astype(np.float64))


def _names(field: str, given: object, count: int | None, prefix: str) -> tuple[str, ...]:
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


def _check_clock(start: Any, time_unit: Any, time_zone: str | None) -> None:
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
