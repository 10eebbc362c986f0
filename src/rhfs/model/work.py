"""What is left to do in a shop, as the plain arrays that the methods and the kernels read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.limits import MAX_VALUE
from rhfs.model.cache import kept
from rhfs.model.calendar import Calendar, Times, union
from rhfs.model.data import visits_of
from rhfs.model.hours import calendars_of, first_machines
from rhfs.model.instance import Instance
from rhfs.model.progress import facts_of
from rhfs.model.timetable import codes, machine_order, waits_after


@dataclass(frozen=True, eq=False)
class Start:
    """The state of each machine, through the whole shop, before its first new operation."""

    free: Times
    family: NDArray[np.int32]  # That it last ran, or -1.
    tag: NDArray[np.int32]  # The pass of that, if each pass starts afresh; else 0.
    done: NDArray[np.int32]  # [pass or 1, machine]: operations that count for learning.

    @classmethod
    def idle(cls, machines: int, counters: int = 1) -> "Start":
        family, tag = np.full(machines, -1, np.int32), np.zeros(machines, np.int32)
        return cls(np.zeros(machines), family, tag, np.zeros((counters, machines), np.int32))


@dataclass(frozen=True, eq=False)
class Work:
    """An instance without its facts, which count as skipped. Fields of like name mean the same.

    A job that is done has no operation, a release of 0, and its completion as its `tail`.

    Attributes
    ----------
    wait, tail
        The waits between operations, and [job] the one after the last.
    calendars
        [machine, through the whole shop]; None for one that never closes. Nothing if all are.
    shared_hours
        If given, times count only while this is open; but due dates, waits and tails do not.
    """

    machines: NDArray[np.int32]
    processing: Times
    setup: NDArray[Any]
    initial_setup: NDArray[Any]
    due: Times
    release: Times
    weight: Times
    family: NDArray[np.int32]
    num_families: int
    learning_index: float
    anticipatory: bool
    reset_each_pass: bool
    wait: Times
    tail: Times
    interruptible: NDArray[np.bool_]
    start: Start
    calendars: tuple[Calendar | None, ...] = ()
    shared_hours: Calendar | None = None

    @property
    def num_jobs(self) -> int:
        return len(self.processing)

    @property
    def num_passes(self) -> int:
        return int(self.processing.shape[1])

    @property
    def num_stages(self) -> int:
        return len(self.machines)

    @cached_property
    def num_operations(self) -> int:
        return int(self.visits.sum())

    @cached_property
    def visits(self) -> NDArray[np.bool_]:
        return visits_of(self.processing)

    @cached_property
    def unfinished(self) -> NDArray[np.bool_]:
        return np.asarray(self.visits.any(axis=(1, 2)))

    @property
    def deadline(self) -> Times:
        """[job]: by when its last operation must end, for it to be on time."""
        return (
            self.shared_hours.worked(self.due - self.tail)
            if self.shared_hours
            else self.due - self.tail
        )

    @property
    def has_plain_floor(self) -> bool:
        """Whether all machines begin idle and keep the same hours, and no job has to wait."""
        start = self.start
        uneven = (start.free, start.family >= 0, self.wait, self.tail, ~self.unfinished)
        return not any(self.calendars) and not any(np.any(each) for each in uneven)

    @property
    def may_strand(self) -> bool:
        """Whether an operation could come too late for every stretch that would hold it."""
        unbroken = np.repeat(~self.interruptible, self.machines)
        return any(a and a.repeats and b for a, b in zip(self.calendars, unbroken, strict=False))

    def least_by_stage(self, values: NDArray[Any]) -> NDArray[Any]:
        """[..., machine] as [..., stage]."""
        return np.asarray(np.minimum.reduceat(values, first_machines(self.machines), axis=-1))

    @cached_property
    def origin(self) -> float:
        """A time before which nothing runs: the first release, less any setup ahead of it."""
        if not self.num_operations:
            return 0.0
        ahead = float(self.initial_setup.max())
        if (self.start.family >= 0).any():
            ahead = max(ahead, float(self.setup.max()))
        if ahead and self.calendars:
            ahead = np.inf
        first = self.release.min(where=self.unfinished, initial=self.release.max())
        return float(max(first - (ahead if self.anticipatory else 0), self.start.free.min()))

    def from_origin(self) -> "Work":
        """The same work with its origin at 0. Releases such as Unix times would swamp the rest."""
        if not (origin := self.origin):
            return self
        return replace(
            self,
            due=np.maximum(self.due - origin, -MAX_VALUE),
            release=np.maximum(self.release - origin, 0.0),
            tail=self.tail - origin * ~self.unfinished,
            start=replace(self.start, free=np.maximum(self.start.free - origin, 0.0)),
            calendars=self.mapped_calendars(lambda each: each.moved(origin)),
        )

    def mapped_calendars(
        self, change: Callable[[Calendar], Calendar]
    ) -> tuple[Calendar | None, ...]:
        changed = {each: each and change(each) for each in set(self.calendars)}
        return tuple(changed[each] for each in self.calendars)

    @cached_property
    def plant_hours(self) -> Calendar | None:
        """When any machine is open; None if that is always."""
        calendars = [each for each in self.calendars if each]
        if not calendars or len(calendars) < len(self.calendars):
            return None
        hours = union(calendars)
        return None if hours.never_closes else hours

    def in_open_time(self) -> "Work":
        """The same work in a time that stands still while the whole plant is closed.

        Machines that keep the plant's hours then have no calendar, and cost nothing to time. That
        time cannot tell an evening from the next morning, which matters to work of no length.
        """
        if (hours := self.plant_hours) is None:
            return self
        least = np.nanmin(self.processing, initial=np.inf)
        if least * self.visits.size**self.learning_index <= 4 * hours.slack:
            return self
        kinds = list(
            zip(self.calendars, np.repeat(~self.interruptible, self.machines), strict=True)
        )
        inner = {(a, b): a and a.within(hours, unbroken=bool(b)) for a, b in set(kinds)}
        return replace(
            self,
            release=hours.worked(self.release),
            start=replace(self.start, free=hours.worked(self.start.free)),
            calendars=tuple(inner[kind] for kind in kinds) if any(inner.values()) else (),
            shared_hours=hours,
        )


@kept
def work_of(instance: Instance) -> Work:
    return work_from(instance, instance.now or 0.0)


def work_from(instance: Instance, now: float) -> Work:
    """The work that is left, if nothing more begins before `now`."""
    facts, processing, release = facts_of(instance), instance.processing, instance.release
    wait, tail = instance.wait, np.zeros(instance.num_jobs)
    if len(facts) or wait.any():
        facts = facts[np.argsort(codes(instance, facts))]
        processing, release = processing.copy(), release.copy()
        processing[facts["job"], facts["pass"], facts["stage"]] = np.nan
        release[facts["job"]] = np.maximum(facts["end"] + waits_after(instance, facts), 0.0)
        visits = visits_of(processing).reshape(instance.num_jobs, -1)
        is_last = visits & (visits[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
        waits = np.broadcast_to(wait, instance.visits.shape).reshape(visits.shape)
        done = ~visits.any(axis=1)
        tail, release[done] = np.where(done, release, (waits * is_last).sum(axis=1)), 0.0
        wait = (waits * (visits & ~is_last)).reshape(instance.visits.shape)
    alike = ("machines", "setup", "initial_setup", "due", "weight", "family", "num_families")
    rules = ("learning_index", "anticipatory", "reset_each_pass")
    return Work(
        **{name: getattr(instance, name) for name in (*alike, *rules)},
        processing=processing,
        release=release,
        wait=wait if wait.any() else np.zeros((1, 1, 1)),
        tail=tail,
        interruptible=np.broadcast_to(instance.interruptible, instance.num_stages),
        start=_start(instance, now),
        calendars=calendars_of(instance),
    )


def _start(instance: Instance, now: float) -> Start:
    by_pass = instance.reset_each_pass and bool(instance.learning_index)
    start = Start.idle(int(instance.machines.sum()), instance.num_passes if by_pass else 1)
    first, facts = first_machines(instance.machines), facts_of(instance)
    states: Any = instance.machine_states
    for stage, machine, available, family in states:
        start.free[first[stage] + machine] = available
        start.family[first[stage] + machine] = -1 if family is None else family
    facts = facts[machine_order(facts)]
    machine = first[facts["stage"]] + facts["machine"]
    np.maximum.at(start.free, machine, facts["end"])
    np.maximum(start.free, now, out=start.free)
    np.add.at(start.done, (facts["pass"] * by_pass, machine), 1)
    start.family[machine] = instance.family[facts["job"]]  # Of repeated indices, the last wins.
    start.tag[machine] = facts["pass"] * instance.reset_each_pass
    return start
