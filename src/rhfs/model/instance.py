"""The problem data: validated, copied and frozen."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError
from rhfs.model import arguments as given
from rhfs.model import fab_arguments as fab
from rhfs.model import grid
from rhfs.model import plant_arguments as plant
from rhfs.model.clock import as_zone
from rhfs.model.columns import ALL, Rows, are_equal, headings_of, kinds_of, places_in
from rhfs.model.data import InstanceData
from rhfs.model.operations import (
    OPERATION_DEFAULTS,
    as_operations,
    families_of,
    nominal_times,
    single_learning_index,
    within_machines,
)
from rhfs.model.plant import Downtime, Fact, MachineState, Moment, Shift
from rhfs.model.progress import facts_of, with_passes
from rhfs.model.provenance import provenance_of, set_provenance
from rhfs.model.room import check_room
from rhfs.model.setups import NO_FAMILY, as_setups, setups_before
from rhfs.model.stored import arguments_of, digest_of


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance(InstanceData):
    """A shop: stages of parallel machines, and jobs with any routes. All indices count from 0.

    Parameters
    ----------
    machines
        [stage] machine counts.
    processing
        [job, stage], [job, pass, stage] or [job, pass, stage, machine] times. NaN skips the
        operation, or bars the machine. Give this or `operations`.
    operations
        A table with a row for each operation, in route order: a dict of columns, a data frame or a
        structured array. It has job, stage and time, and may have number, family (-1: the job's),
        wait, max_wait, setup, learning_index and pass. It is kept by job, as a structured array.
    modes
        A table of operation (its row in `operations`), machine and time. An operation with such
        rows can use only their machines, and its own time may be NaN.
    num_passes
        With `operations`: at least so many, even if no job has an operation in the last.
    setup, initial_setup
        Times that broadcast to [pass, stage, previous, next] and [pass, stage, next], over
        families; zero by default. Each is kept with length 1 on the axes that it does not vary
        along, in the narrowest exact type. Or tables with a time and any of those columns, where
        -1 is every pass or stage; an operation's own setup then holds wherever no row does.
        Read either kind through `setup_time`.
    due, release, weight, family
        [job] values. A due date of NaN means none, and a negative one is already past.
        By default each job is its own family.
    learning_index
        From -1 to 0: the r-th operation on a machine takes r ** learning_index of its time.
        One number, or an array that broadcasts to [job, pass, stage]. It replaces that column of
        `operations`, and is 0 by default.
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
        before its job goes on. It replaces that column of `operations`.
    machine_names, machine_states
        [stage][machine] names, and a `MachineState` for each machine that does not begin idle.
    progress, now
        A `Fact` for each operation that has run, is running or is locked. Nothing else begins
        before `now`.
    capacity, size
        [stage]: up to which total size its machines run batches, or NaN for one job at a time.
        [job]: what it takes of a capacity; 1 by default.
    max_wait
        Shaped like `wait`: the longest time from an operation's end to the start of its job's next,
        or NaN. It replaces that column of `operations`.
    after
        Pairs of a job and one whose completion it waits for.
    crew, crew_size, crew_names
        [stage]: the crew that does its setups, or -1 for none. [crew]: how many setups it can have
        under way at once, and its name.
    """

    def __init__(
        self,
        machines: ArrayLike,
        processing: ArrayLike | None = None,
        setup: Any = None,
        initial_setup: Any = None,
        due: ArrayLike | None = None,
        release: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        family: ArrayLike | None = None,
        learning_index: ArrayLike | None = None,
        anticipatory: bool = False,
        reset_each_pass: bool = False,
        *,
        operations: Any = None,
        modes: Any = None,
        num_passes: int = 1,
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
        capacity: ArrayLike | None = None,
        size: ArrayLike | None = None,
        max_wait: ArrayLike | None = None,
        after: ArrayLike | None = None,
        crew: ArrayLike | None = None,
        crew_size: ArrayLike | None = None,
        crew_names: Iterable[str] | None = None,
    ) -> None:
        counts = given.as_machines(machines)
        rows, modes, passes = _routes(counts, processing, operations, modes, num_passes)
        jobs, stages = int(rows["job"][-1]) + 1, len(counts)
        shape = jobs, passes, stages
        if wait is not None:
            rows["wait"] = np.nan_to_num(grid.waits_from_grid("wait", wait, rows, shape))
        if max_wait is not None:
            rows["max_wait"] = grid.waits_from_grid("max_wait", max_wait, rows, shape)
        if learning_index is not None:
            rows["learning_index"] = grid.learning_from_grid(learning_index, rows, shape)
        tables = {
            field: table if headings_of(table) else valid.as_numeric(field, _or(table, 0))
            for field, table in {"setup": setup, "initial_setup": initial_setup}.items()
        }
        job_names = given.as_names("job_names", job_names, jobs, "J")
        members, family_names = given.as_families(
            family, family_names, job_names, rows, *tables.values()
        )
        rows["family"][rows["family"] == members[rows["job"]]] = ALL
        sizes = {"pass": passes, "stage": stages}
        sizes |= dict.fromkeys(("previous", "next"), len(family_names))
        time_zone = None if time_zone is None else as_zone(time_zone)
        given.check_clock(start, time_unit, time_zone)
        vars(self).update(
            machines=valid.frozen(counts),
            operations=valid.frozen(rows),
            modes=valid.frozen(modes),
            num_passes=passes,
            **as_setups(tables, sizes, own=bool(rows["setup"].any())),
            due=given.as_per_job("due", _or(due, np.nan), jobs, nan=True, low=-limits.MAX_VALUE),
            release=given.as_per_job("release", _or(release, 0), jobs),
            weight=given.as_per_job("weight", _or(weight, 1), jobs),
            family=valid.frozen(members),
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
        vars(self).update(
            **fab.batches(self, capacity, size),
            **fab.crews(self, crew, crew_size, crew_names),
            after=fab.assemblies(self, after),
        )
        fab.check_operations(self)
        vars(self)["machine_names"] = plant.machine_names(machine_names, self)
        reader = plant.RowReader(self)
        vars(self).update(
            shifts=reader.shifts(shifts),
            downtime=reader.downtime(downtime),
            machine_states=reader.machine_states(machine_states),
            progress=with_passes(self, reader.progress(progress)),
            now=reader.now(now),
        )
        facts_of(self)
        check_room(self)

    @cached_property
    def processing(self) -> NDArray[np.float64]:
        """[job, pass, stage] times, with a machine axis if some time depends on the machine.

        Like `visits` and `wait`, it is made on demand, for up to 2,000,000 jobs x passes x stages.
        """
        return valid.frozen(grid.processing_grid(self))

    @cached_property
    def visits(self) -> NDArray[np.bool_]:
        """[job, pass, stage]: whether the operation exists."""
        return valid.frozen(grid.as_grid(self, True, False))

    @cached_property
    def wait(self) -> NDArray[np.float64]:
        """[job, pass, stage], or a single 0."""
        waits = self.operations["wait"]
        return valid.frozen(grid.as_grid(self, waits, 0.0) if waits.any() else np.zeros((1, 1, 1)))

    @cached_property  # type: ignore[misc]
    def learning_index(self) -> Any:
        """One number; or [job, pass, stage], if the operations differ."""
        if (index := single_learning_index(self)) is not None:
            return index
        return valid.frozen(grid.as_grid(self, self.operations["learning_index"], 0.0))

    def processing_time(
        self, job: ArrayLike, pass_: ArrayLike, stage: ArrayLike, machine: ArrayLike
    ) -> NDArray[np.float64]:
        """Nominal times, NaN where skipped or barred. The indices broadcast."""
        indices = {"job": job, "pass_": pass_, "stage": stage, "machine": machine}
        sizes = (*grid.shape_of(self), self.machines.max())
        at = map(np.mod, valid.as_subscripts(indices, sizes), sizes)
        rows = dict(zip(("job", "pass", "stage", "machine"), at, strict=True))
        lacking = (rows["machine"] >= self.machines[rows["stage"]]) & (len(self.modes) > 0)
        return np.where(lacking, np.nan, nominal_times(self, rows))

    def setup_time(
        self, pass_: ArrayLike, stage: ArrayLike, previous: ArrayLike, job: ArrayLike
    ) -> NDArray[np.float64]:
        """Nominal setups between jobs; `previous` -1 gives the initial one. Indices broadcast.

        Each job has the family of its operation in that pass and stage, or else its own.
        """
        indices = {"pass_": pass_, "stage": stage, "previous": previous, "job": job}
        sizes = (self.num_passes, self.num_stages, self.num_jobs, self.num_jobs)
        pass_, stage, previous, job = valid.as_subscripts(indices, sizes)
        place = {"pass": pass_ % sizes[0], "stage": stage % sizes[1]}
        before = families_of(self, place | {"job": previous % sizes[2]})
        before = np.where(previous < 0, NO_FAMILY, before)
        return setups_before(self, place | {"job": job % sizes[2]}, before)

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some arguments changed.

        With new `processing`, each operation that is still there keeps its other columns. With
        fewer `machines`, the modes on those that are gone go too.
        """
        state = arguments_of(self)
        if "learning_index" in headings_of(changes.get("operations")):
            state.pop("learning_index", None)
        if "operations" in changes and self.operations["pass"].max() + 1 == self.num_passes:
            del state["num_passes"]
        if "machines" in changes and not changes.keys() & {"processing", "operations", "modes"}:
            state |= within_machines(self, given.as_machines(changes["machines"]))
        for name in changes.keys() & {"wait", "max_wait"}:
            changes[name] = _or(changes[name], np.nan)
        if changes.get("crew", ALL) is None:
            state |= {"crew_size": None, "crew_names": None}
        copy = Instance(**(state | changes))
        set_provenance(copy, provenance_of(self))
        return copy

    def __getstate__(self) -> dict[str, Any]:
        return arguments_of(self) | {"provenance": provenance_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Instance.__init__(self, **{name: state[name] for name in state.keys() - {"provenance"}})
        set_provenance(self, state.get("provenance") or provenance_of(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return self is other or not any(differences(self, other))

    def __hash__(self) -> int:
        return hash((digest_of(self), self.name, self.job_names))

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        size = f"jobs={self.num_jobs}, stages={self.num_stages}, passes={self.num_passes}"
        return f"Instance({name}{size})"


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an rhfs.Instance, not {type(instance).__name__}")


def differences(one: Instance, other: Instance) -> Iterator[str]:
    """The arguments that they do not share.

    Operation numbers do not count, so an export equals what an earlier release converted it to.
    """
    indices = [each.operations["learning_index"] for each in (one, other)]
    if not are_equal(*(indices if len(indices[0]) == len(indices[1]) else map(np.unique, indices))):
        yield "learning_index"
    for name, ours in arguments_of(one).items():
        if name == "learning_index":
            continue
        theirs = getattr(other, name)
        if name == "operations":
            columns = [a for a in headings_of(ours) if a not in ("number", "learning_index")]
            ours, theirs = ours[columns], theirs[columns]
        arrays = sum(isinstance(each, np.ndarray) for each in (ours, theirs))
        if arrays == 1 or not (are_equal(ours, theirs) if arrays else ours == theirs):
            yield name


def _routes(
    machines: NDArray[np.int32], processing: Any, operations: Any, modes: Any, passes: object
) -> tuple[Rows, Rows, int]:
    """The operations, their modes and the number of passes, from either form."""
    if processing is None and operations is None:
        raise InputError("give processing, or a table of operations")
    if processing is None:
        rows, modes = as_operations(operations, modes, machines)
        passes = valid.as_integer("num_passes", passes, 1, limits.MAX_PASSES)
        return rows, modes, max(passes, int(rows["pass"].max()) + 1)
    rows, own_modes, passes = grid.from_grid(processing, machines)
    if operations is not None:  # As from `replace`, which may also have changed the machines.
        _carry_over(as_operations(operations, None, np.ones(limits.MAX_STAGES, np.int32))[0], rows)
    elif modes is not None:
        raise InputError("modes go with operations; processing has a machine axis for that")
    return rows, own_modes, passes


def _carry_over(old: Rows, new: Rows) -> None:
    """Give the new rows all that a grid of times does not say. A longer route loses its numbers."""
    shape = limits.MAX_JOBS, limits.MAX_PASSES, limits.MAX_STAGES
    at = places_in(*(np.ravel_multi_index(grid.cells_of(each), shape) for each in (old, new)))
    for name in set(headings_of(old)) - {"time"}:
        new[name][at >= 0] = old[name][at[at >= 0]]
    for name in ("wait", "learning_index", "max_wait"):
        for keys in (["stage"], ["job", "stage"], ["pass", "stage"]):  # As it was given.
            kinds = kinds_of(*(np.append(old[key], new[key][at < 0]) for key in keys))[1]
            values = np.full(kinds.max() + 1, OPERATION_DEFAULTS[name])
            values[kinds[: len(old)]] = old[name]
            if are_equal(values[kinds[: len(old)]], old[name]):
                new[name][at < 0] = values[kinds[len(old) :]]
                break
    new["number"][np.isin(new["job"], new["job"][at < 0])] = np.nan


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value
