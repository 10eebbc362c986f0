"""The problem data: validated, copied and frozen."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError
from rhfs.model import arguments as given
from rhfs.model import plant_arguments as plant
from rhfs.model.clock import as_zone
from rhfs.model.data import InstanceData
from rhfs.model.plant import Downtime, Fact, MachineState, Moment, Shift
from rhfs.model.progress import facts_of, with_passes
from rhfs.model.provenance import provenance_of, set_provenance
from rhfs.model.room import check_room

# The arguments that a shop without working time, waits or a starting state leaves alone.
PLANT = (
    *("time_zone", "shifts", "downtime", "interruptible", "wait"),
    *("machine_names", "machine_states", "progress", "now"),
)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance(InstanceData):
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
        counts = given.as_machines(machines)
        times = given.as_processing(processing, counts)
        jobs, passes, stages = times.shape[:3]
        setup = valid.as_numeric("setup", 0 if setup is None else setup)
        first = valid.as_numeric("initial_setup", 0 if initial_setup is None else initial_setup)
        job_names = given.as_names("job_names", job_names, jobs, "J")
        if family is None:
            members = np.arange(jobs, dtype=np.int32)
            family_names = given.as_names("family_names", _or(family_names, job_names), jobs, "F")
        else:
            members, family_names = given.as_families(family, family_names, jobs, setup, first)
        families = len(family_names)
        time_zone = None if time_zone is None else as_zone(time_zone)
        given.check_clock(start, time_unit, time_zone)
        vars(self).update(
            machines=valid.frozen(counts),
            processing=valid.frozen(times),
            setup=given.as_setups("setup", setup, (passes, stages, families, families)),
            initial_setup=given.as_setups("initial_setup", first, (passes, stages, families)),
            due=given.as_per_job("due", _or(due, np.nan), jobs, nan=True, low=-limits.MAX_VALUE),
            release=given.as_per_job("release", _or(release, 0), jobs),
            weight=given.as_per_job("weight", _or(weight, 1), jobs),
            family=valid.frozen(members),
            learning_index=valid.as_number("learning_index", learning_index, -1, 0),
            anticipatory=valid.as_flag("anticipatory", anticipatory),
            reset_each_pass=valid.as_flag("reset_each_pass", reset_each_pass),
            name=str(name),
            job_names=job_names,
            stage_names=given.as_names("stage_names", stage_names, stages, "S"),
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

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some arguments changed."""
        copy = Instance(**(self.__getstate__() | changes))
        set_provenance(copy, provenance_of(self))
        return copy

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
