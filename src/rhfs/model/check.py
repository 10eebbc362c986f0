"""The feasibility check. It reads the rules off a finished schedule and never calls a decoder."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.model import check_couplings as coupled
from rhfs.model.batches import batches_of, longest_in_batch, opens_batch
from rhfs.model.clock import length_text, time_text
from rhfs.model.columns import spans
from rhfs.model.hours import by_calendar, calendars_of, first_machines, open_between
from rhfs.model.instance import Instance
from rhfs.model.operations import (
    codes,
    families_of,
    find,
    has_learning,
    has_max_waits,
    nominal_times,
)
from rhfs.model.progress import facts_of, has_begun, implied, reported_done, running_ends
from rhfs.model.setups import setups_before
from rhfs.model.timetable import (
    Rows,
    Times,
    continues,
    counted_by,
    float_error,
    label,
    learning_factors,
    machine_name,
    machine_order,
    waits_after,
)

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Violation:
    """A broken rule, in the instance's names; passes and machines count from 1.

    `rule` is "unknown", "repeated", "missing", "machine", "release", "precedence", "overlap",
    "setup", "duration", "calendar", "progress", "batch", "max wait", "assembly" or "crew".
    """

    rule: str
    message: str

    def __str__(self) -> str:
        return self.message


def violation(rule: str, instance: Instance, row: Any, fault: str) -> Violation:
    return Violation(rule, f"{label(instance, row)} {fault}")


def find_violations(
    instance: Instance, rows: Rows, tolerance: float, now: float | None, locked: Mask
) -> list[Violation]:
    """Every rule that the operations break. What has happened by `now` is a fact."""
    known = find(instance, rows) >= 0
    violations = [
        violation("unknown", instance, row, "is not in the job's route") for row in rows[~known]
    ]
    rows, check = rows[known], _Check(instance, tolerance, now, codes(instance, rows[locked]))
    violations += _coverage(instance, rows)
    violations += check.routes(rows)
    violations += check.open_work(rows)
    allowed = rows["machine"] < instance.machines[rows["stage"]]
    allowed &= ~np.isnan(nominal_times(instance, rows)) | check.is_fact(rows, "end")
    violations += (
        violation("machine", instance, row, f"cannot use machine {_machine(instance, row)}")
        for row in rows[~allowed]
    )
    violations += check.machines(rows[allowed])
    return violations


def total_excess(instance: Instance, rows: Rows, now: float | None) -> float:
    """Over the maximum waits."""
    if not has_max_waits(instance):
        return 0.0
    rows = rows[np.argsort(codes(instance, rows), kind="stable")]
    check = _Check(instance, 0.0, now, np.zeros(0, np.int64))
    return float(coupled.excesses(instance, rows, check.is_past(rows), check.slack(rows)).sum())


def setups_and_factors(instance: Instance, rows: Rows) -> tuple[Times, Times]:
    """The setup that each row in machine order needs, and its learning factor."""
    factor = learning_factors(instance, rows)
    family = families_of(instance, rows)
    previous = np.where(continues(rows, *counted_by(instance)), np.roll(family, 1), -1)
    opens = ~continues(rows, "stage", "machine") & (rows["pass"] * instance.reset_each_pass == 0)
    last = {state[:2]: state.family for state in instance.machine_states}
    for at in np.flatnonzero(opens):
        if (known := last.get((rows["stage"][at], rows["machine"][at]))) is not None:
            previous[at] = known
    setup = setups_before(instance, rows, previous)
    if instance.capacity is not None:
        setup = _batch_setups(instance, rows, previous)
    return longest_in_batch(instance, rows, factor * setup), factor


def _batch_setups(instance: Instance, rows: Rows, previous: NDArray[Any]) -> Times:
    """Each row's own, after whichever member of the batch before it makes that shortest."""
    firsts, batch = batches_of(instance, rows)
    first, family = firsts[batch], families_of(instance, rows)
    follows = continues(rows, *counted_by(instance))[first]
    count = np.where(follows, np.bincount(batch)[batch[first - 1]], 1)
    own = np.repeat(np.arange(len(rows)), count)
    before = np.where(follows[own], family[spans(first - count, count)], previous[first[own]])
    setups = setups_before(instance, rows[own], before)
    return np.minimum.reduceat(setups, np.cumsum(count) - count) if len(rows) else setups


def _allow_any_forerunner(instance: Instance, rows: Rows, setup: Times, factor: Times) -> None:
    """Lower each machine's first setup, in place: what it ran before may have left the shop."""
    named = {state[:2] for state in instance.machine_states if state.family is not None}
    opens = longest_in_batch(instance, rows, ~continues(rows, "stage", "machine") * 1.0)
    for at in np.flatnonzero(opens * setup):
        if (rows["stage"][at], rows["machine"][at]) not in named:
            least = setups_before(instance, rows[at], np.arange(instance.num_families)).min()
            setup[at] = min(setup[at], factor[at] * least)


def _machine(instance: Instance, row: Any) -> str | int:
    return machine_name(instance, row["stage"], row["machine"])


def _coverage(instance: Instance, rows: Rows) -> Iterator[Violation]:
    """Each operation runs exactly once. One that a later fact implies may be left out."""
    count = np.bincount(find(instance, rows), minlength=instance.num_operations)
    count[implied(instance) & (count == 0)] = 1
    for row, times in zip(instance.operations[count != 1], count[count != 1], strict=True):
        if times:
            yield violation("repeated", instance, row, f"is scheduled {times} times")
        else:
            yield violation("missing", instance, row, "is not scheduled")


@dataclass(frozen=True)
class _Check:
    """The rules about times. A fact only has to keep clear of other operations."""

    instance: Instance
    tolerance: float
    now: float | None
    locked: NDArray[np.int64]  # The codes of the operations that the plan itself locks.

    def is_fact(self, rows: Rows, by: str = "start") -> Mask:
        """Whether its start is a fact; or `by` its end, that too."""
        listed = np.isin(codes(self.instance, rows), codes(self.instance, facts_of(self.instance)))
        if self.now is None:
            return listed
        return listed | (rows["end"] <= self.now) | (rows[by] < self.now)

    def is_lock(self, rows: Rows) -> Mask:
        now = self.instance.now if self.now is None else self.now
        locks = facts_of(self.instance)[~has_begun(self.instance, now)]
        known = np.append(codes(self.instance, locks), self.locked)
        return np.isin(codes(self.instance, rows), known)

    def is_past(self, rows: Rows) -> Mask:
        return self.is_fact(rows) & ~self.is_lock(rows)

    def routes(self, rows: Rows) -> Iterator[Violation]:
        """ready <= setup_start, or with anticipatory setups ready <= start."""
        instance = self.instance
        rows = rows[np.lexsort((rows["start"], rows["stage"], rows["pass"], rows["job"]))]
        follows, fact = continues(rows, "job"), self.is_fact(rows) | self.is_lock(rows)
        fact &= ~(follows & np.roll(~fact, 1) & self.is_lock(rows))  # Its job must be in time.
        wait = np.roll(waits_after(instance, rows), 1) * ~fact
        release = np.where(fact, -np.inf, instance.release[rows["job"]])
        ready = np.where(follows, np.roll(rows["end"], 1) + wait, release)
        begins = np.where(fact | instance.anticipatory, rows["start"], rows["setup_start"])
        for at in np.flatnonzero(begins < ready - self.slack(rows)):
            before = f"{'the wait after ' * bool(wait[at])}{label(instance, rows[at - 1])} ends"
            cause = before if follows[at] else "its release"
            fault = f"begins at {self._at(begins[at])}, before {cause} at {self._at(ready[at])}"
            yield violation("precedence" if follows[at] else "release", instance, rows[at], fault)
        past = self.is_past(rows)
        begins = np.where(past, np.inf, begins + self.slack(rows))
        yield from self._of("assembly", coupled.assembly_faults(instance, rows, begins))
        if has_max_waits(instance):
            faults = coupled.max_wait_faults(instance, rows, past, self.slack(rows))
            yield from self._of("max wait", faults)

    def _of(self, rule: str, faults: coupled.Faults) -> Iterator[Violation]:
        return (violation(rule, self.instance, *each) for each in faults)

    def open_work(self, rows: Rows) -> Iterator[Violation]:
        """A replan's past holds nothing that the floor reports as still to do."""
        instance = self.instance
        if self.now is None:
            return
        at, first_open = find(instance, rows), reported_done(instance, self.now)[rows["job"]]
        is_listed = np.isin(at, find(instance, facts_of(instance)))
        is_open = (first_open >= 0) & (at >= first_open) & ~is_listed
        for row in rows[is_open & (rows["end"] < self.now - self.slack(rows))]:
            ends, now = self._at(row["end"]), self._at(self.now)
            fault = f"is still open, but ends at {ends}, before now, which is {now}"
            yield violation("progress", instance, row, fault)

    def machines(self, rows: Rows) -> Iterator[Violation]:
        """free <= setup_start; in open time, setup_start + S * f <= start = end - P * f."""
        instance = self.instance
        rows = rows[machine_order(rows)]
        setup, factor = setups_and_factors(instance, rows)
        nominal = nominal_times(instance, rows)
        if self.now is not None:
            _allow_any_forerunner(instance, rows, setup, factor)
        slack, timed = self.slack(rows), ~self.is_fact(rows, "end")
        new = ~self.is_fact(rows) & ~self.is_lock(rows)
        opens = opens_batch(instance, rows)
        yield from self._overlaps(rows[opens], slack[opens], new[opens])
        yield from self._of("batch", coupled.batch_faults(instance, rows, slack, new))
        yield from self._of("crew", coupled.crew_faults(instance, rows, setup, slack, new))
        # New work before a lock must leave room for its setup, wherever the row shows that.
        squeezed = (
            self.is_lock(rows) & continues(rows, "stage", "machine") & np.roll(new, 1) & opens
        )
        room = rows.copy()
        room["setup_start"][squeezed] = np.minimum(np.roll(rows["end"], 1), rows["start"])[squeezed]
        allowed = open_between(instance, room, "setup_start", "start")
        for at in np.flatnonzero((new | squeezed) & (allowed < setup - slack)):
            fault = f"has {self._long(allowed[at])} for a setup that takes {self._long(setup[at])}"
            yield violation("setup", instance, rows[at], fault)
        taken = open_between(instance, rows, "start", "end")
        time = longest_in_batch(instance, rows, factor * nominal)
        if has_learning(instance):  # A lock keeps its length, whatever comes to run before it.
            time = np.where(np.isin(codes(instance, rows), self.locked), taken, time)
        for at in np.flatnonzero(timed & (np.abs(taken - time) > slack)):
            closed = taken[at] < rows["end"][at] - rows["start"][at] - slack[at]
            length = f"{self._long(taken[at])}{' of open time' * bool(closed)}"
            fault = f"runs for {length}, but takes {self._long(time[at])}"
            yield violation("duration", instance, rows[at], fault)
        yield from self._hours(rows[timed], slack[timed], time[timed])
        yield from self._start(rows[new], slack[new])
        yield from self._listed(rows, slack, factor)

    def _at(self, time: float) -> str:
        return time_text(self.instance, time)

    def _long(self, length: float) -> str:
        return length_text(self.instance, length)

    def slack(self, rows: Rows) -> Times:
        slack = self.tolerance + float_error(rows, rows["end"])
        calendar = next(filter(None, calendars_of(self.instance)), None)
        return slack + 4 * calendar.slack_at(rows["end"]) if calendar else slack

    def _overlaps(self, rows: Rows, slack: Times, new: Mask) -> Iterator[Violation]:
        """Compare each operation with the one before it that holds the machine longest."""
        begins = np.where(new, rows["setup_start"], rows["start"]).tolist()
        ends = rows["end"].tolist()
        holder, zero = 0, np.where(new, 0.0, -np.inf)
        for at, used in enumerate(continues(rows, "stage", "machine").tolist()):
            if begins[at] < (ends[holder] if used else zero[at]) - slack[at]:
                cause = f"{label(self.instance, rows[holder])} ends at {self._at(ends[holder])}"
                place = f"on machine {_machine(self.instance, rows[at])} at {self._at(begins[at])}"
                fault = f"begins {place}, before {cause if used else 'time 0'}"
                yield violation("overlap", self.instance, rows[at], fault)
            if not used or ends[at] > ends[holder]:
                holder = at

    def _hours(self, rows: Rows, slack: Times, time: Times) -> Iterator[Violation]:
        """Processing starts and ends while its machine is open, and pauses only where it may."""
        instance = self.instance
        unbroken = ~np.broadcast_to(instance.interruptible, instance.num_stages)[rows["stage"]]
        for calendar, own in by_calendar(instance, rows):
            start, end, near = rows["start"][own], rows["end"][own], slack[own]
            # Work of no length is not done as a machine closes, but as it opens.
            instant = (time[own] == 0) & (self.tolerance == 0)
            late = calendar.moment(calendar.worked(start), late=True) > start + near
            paused = end - start - (calendar.worked(end) - calendar.worked(start))
            faults = {
                "starts at {0}, while machine {2} is closed": np.where(
                    instant, late, calendar.worked(start + near) <= calendar.worked(start - near)
                ),
                "ends at {1}, while machine {2} is closed": (
                    calendar.worked(end + near) <= calendar.worked(end - near)
                ),
                "cannot pause, but machine {2} closes between {0} and {1}": (
                    unbroken[own] & (paused > 2 * near)
                ),
            }
            for at in np.flatnonzero(np.any(list(faults.values()), axis=0)):
                fault = next(text for text, broken in faults.items() if broken[at])
                fault = fault.format(
                    self._at(start[at]), self._at(end[at]), _machine(instance, rows[own[at]])
                )
                yield violation("calendar", instance, rows[own[at]], fault)

    def _start(self, rows: Rows, slack: Times) -> Iterator[Violation]:
        """New work begins after `now`, after its machine is available, and after what has begun.

        Work that a replan has kept may have begun before now.
        """
        instance, first = self.instance, first_machines(self.instance.machines)
        facts = facts_of(instance)[~self.is_lock(facts_of(instance))]
        available, last = np.zeros((2, instance.machines.sum()))
        states: Any = instance.machine_states
        for stage, machine, free, _ in states:
            available[first[stage] + machine] = free
        np.maximum.at(last, first[facts["stage"]] + facts["machine"], facts["start"])
        machine, now = first[rows["stage"]] + rows["machine"], instance.now or 0.0
        limits = {
            "now, which is": np.full(len(rows), now if self.now is None or self.now < now else 0),
            "its machine is available at": available[machine],
            "its machine's last fact, at": last[machine],
        }
        for cause, limit in limits.items():
            for at in np.flatnonzero((limit > 0) & (rows["setup_start"] < limit - slack)):
                begins = self._at(rows["setup_start"][at])
                fault = f"begins at {begins}, before {cause} {self._at(limit[at])}"
                yield violation("progress", instance, rows[at], fault)

    def _listed(self, rows: Rows, slack: Times, factor: Times) -> Iterator[Violation]:
        """The rows of `progress` are as it gives them."""
        instance, facts = self.instance, facts_of(self.instance)
        _, own, listed = np.intersect1d(
            codes(instance, rows), codes(instance, facts), return_indices=True
        )
        rows, facts = rows[own], facts[listed]
        running = np.array([instance.progress[index].end is None for index in listed], dtype=bool)
        running &= ~self.is_lock(facts)
        now = max(instance.now or 0.0, self.now or 0.0)
        facts["end"][running] = running_ends(instance, facts[running], factor[own][running], now)
        errors = np.maximum(*(np.abs(rows[name] - facts[name]) for name in ("start", "end")))
        for at in np.flatnonzero((errors > slack[own]) | (rows["machine"] != facts["machine"])):
            span = f"from {self._at(facts['start'][at])} to {self._at(facts['end'][at])}"
            fault = f"is a fact, which runs {span} on machine {_machine(instance, facts[at])}"
            yield violation("progress", instance, rows[at], fault)
