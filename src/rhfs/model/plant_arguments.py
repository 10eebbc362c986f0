"""Check an instance's arguments about the plant, and bring each into the form that is kept."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _validation as valid
from rhfs.errors import InputError, RowError
from rhfs.limits import MAX_OPERATIONS, MAX_VALUE, MAX_YEARS, check_limit
from rhfs.model import days
from rhfs.model.clock import Clock, clock_of
from rhfs.model.data import InstanceData
from rhfs.model.plant import Downtime, Fact, MachineState, Shift


def as_time(field: str, moment: object, clock: Clock | None, *, whole_day: bool = False) -> float:
    """The time of a moment. With `whole_day`, a date alone means the end of that day."""
    if isinstance(moment, np.datetime64):
        moment = moment.astype("M8[us]").item()
    if isinstance(moment, str):
        try:
            moment = (date if len(moment) <= 10 else datetime).fromisoformat(moment)
        except ValueError:
            raise InputError(
                f"{field} must be a number or a date such as 2027-03-01 14:30, not {moment!r:.60}"
            ) from None
    if not isinstance(moment, date):
        return valid.as_number(field, moment, -MAX_VALUE)
    if clock is None:
        raise InputError(f"{field} is a date, which needs a start and a time unit")
    if not isinstance(moment, datetime):
        day = datetime(moment.year, moment.month, moment.day)
        return clock.midnight(day + timedelta(days=whole_day and moment < date.max))
    if moment.tzinfo is not None and clock.zone is None:
        raise InputError(f"{field} has a time zone, but the shop has none; give its local time")
    return clock.time(
        moment.astimezone(clock.zone).replace(tzinfo=None) if moment.tzinfo else moment
    )


def flags(interruptible: object, stages: int) -> NDArray[np.bool_]:
    """[stage], or a single True."""
    given = np.atleast_1d(np.asarray(interruptible, dtype=object))
    if given.shape not in ((1,), (stages,)):
        raise InputError(f"interruptible must be one flag, or one for each of {stages} stages")
    each = np.array([valid.as_flag("interruptible", flag) for flag in given])
    return valid.frozen(each[:1] if each.all() else np.broadcast_to(each, stages))


def machine_names(given: Any, instance: InstanceData) -> tuple[tuple[str, ...], ...]:
    """[stage][machine], where one without a name has its number; or nothing."""
    if given is None:
        return ()
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"machine_names must have a list for each stage, not {given!r:.60}")
    lists = list(given)
    if lists and len(lists) != instance.num_stages:
        raise InputError(f"machine_names must have a list for each of {instance.num_stages} stages")
    stages, numbered = [], []
    for stage, (names, count) in enumerate(zip(lists, instance.machines.tolist(), strict=False)):
        numbers = tuple(str(number + 1) for number in range(count))
        names = numbers if names is None else names
        if isinstance(names, str) or not np.iterable(names) or len(names := list(names)) != count:
            raise RowError("machine_names", stage, f"it must list {count} names")
        own = tuple(str(a or "").strip() or b for a, b in zip(names, numbers, strict=True))
        uses = Counter(name.casefold() for name in own)
        for name, number in zip(own, numbers, strict=True):
            misleads = name != number and name in numbers
            if misleads or uses[name.casefold()] > 1:
                raise RowError("machine_names", stage, f"{name!r} could mean two machines")
        stages.append(own)
        numbered.append(numbers)
    return () if stages == numbered else tuple(stages)


class RowReader:
    """Reads rows against an instance's names and clock."""

    def __init__(self, instance: InstanceData) -> None:
        self._instance, self._clock = instance, clock_of(instance)
        self._known: dict[int, dict[str, int]] = {}
        self._has_shifts = False

    def shifts(self, given: object) -> tuple[Shift, ...]:
        rows = _rows("shifts", given, Shift, self._shift)
        self._has_shifts = bool(rows)
        return rows

    def downtime(self, given: object) -> tuple[Downtime, ...]:
        return _rows("downtime", given, Downtime, self._downtime)

    def machine_states(self, given: object) -> tuple[MachineState, ...]:
        """Only those that say something, by stage and machine."""
        rows, seen = _rows("machine_states", given, MachineState, self._state), set()
        for index, row in enumerate(rows):
            if row[:2] in seen:
                raise RowError("machine_states", index, "this machine was given before")
            seen.add(row[:2])
        return tuple(sorted(row for row in rows if row.available or row.family is not None))

    def progress(self, given: object) -> tuple[Fact, ...]:
        return _rows("progress", given, Fact, self._fact)

    def now(self, given: object) -> float | None:
        return None if given is None else max(as_time("now", given, self._clock), 0.0)

    def _shift(self, row: Shift) -> Shift:
        if self._clock is None:
            raise InputError("shifts need a start and a time unit, to tell which day it is")
        when = days.days_of(row.days)
        start, end = days.seconds_of(row.start), days.seconds_of(row.end)
        if isinstance(when, date):
            self._near("days", when)
            day = datetime(when.year, when.month, when.day)
            for edge in (timedelta(seconds=start), timedelta(days=end <= start, seconds=end)):
                if edge.seconds:  # A day begins even where the clocks skip its midnight.
                    self._clock.time(day + edge)
        text = days.days_text(when), days.hour_text(start), days.hour_text(end)
        return Shift(*text, *self._scope(row.stage, row.machine))

    def _downtime(self, row: Downtime) -> Downtime:
        if row.end is None or row.end == np.inf:
            raise InputError("without an end, the machine never opens again; give one")
        start, end = self._near("start", row.start), self._near("end", row.end, whole_day=True)
        if end <= start:
            raise InputError("it must end after it starts")
        return Downtime(start, end, *self._scope(row.stage, row.machine))

    def _state(self, row: MachineState) -> MachineState:
        stage = self._index("stage", row.stage, self._instance.stage_names)
        names = self._instance.family_names
        return MachineState(
            stage,
            self._machine(stage, row.machine),
            max(as_time("available", row.available or 0, self._clock), 0.0),
            None if row.family is None else self._index("family", row.family, names),
        )

    def _fact(self, row: Fact) -> Fact:
        instance = self._instance
        job = self._index("job", row.job, instance.job_names)
        stage = self._index("stage", row.stage, instance.stage_names)
        start = self._near("start", row.start)
        end = None if row.end is None else self._near("end", row.end)
        if end is not None and end < start:
            raise InputError("it ends before it starts")
        last = instance.num_passes - 1
        pass_ = None if row.pass_ is None else valid.as_integer("pass_", row.pass_, 0, last)
        return Fact(job, stage, self._machine(stage, row.machine), start, end, pass_)

    def _near(self, field: str, moment: object, *, whole_day: bool = False) -> float:
        """A time up to which the weeks can be laid out."""
        time = as_time(field, moment, self._clock, whole_day=whole_day)
        weekly = self._has_shifts or field == "days"
        if weekly and self._clock and abs(time) > timedelta(365 * MAX_YEARS) / self._clock.unit:
            cure = "; a machine that never opens is better left out" * whole_day
            raise InputError(f"its {field} is over {MAX_YEARS} years from the shop's start{cure}")
        return time

    def _scope(self, stage: object, machine: object) -> tuple[int | None, int | None]:
        if stage is None and machine is not None:
            raise InputError("a machine needs its stage")
        if stage is None:
            return None, None
        number = self._index("stage", stage, self._instance.stage_names)
        return number, None if machine is None else self._machine(number, machine)

    def _machine(self, stage: int, machine: object) -> int:
        instance = self._instance
        if isinstance(machine, str) and not instance.machine_names:
            raise InputError(f"unknown machine {machine!r:.60}; without names, give its index")
        if isinstance(machine, str):
            return self._index("machine", machine, instance.machine_names[stage])
        return valid.as_integer("machine", machine, 0, int(instance.machines[stage]) - 1)

    def _index(self, kind: str, key: object, names: Sequence[str]) -> int:
        if not isinstance(key, str):
            return valid.as_integer(kind, key, 0, len(names) - 1)
        if id(names) not in self._known:
            self._known[id(names)] = {name: number for number, name in enumerate(names)}
        if key not in self._known[id(names)]:
            raise InputError(f"unknown {kind} {key!r:.60}; known are {', '.join(names[:12]):.200}")
        return self._known[id(names)][key]


def _rows(field: str, given: Any, kind: Any, check: Callable[[Any], Any]) -> tuple[Any, ...]:
    """A row is a `kind`, or its values in a tuple or a dict. One row may stand alone."""
    if given is None:
        return ()
    if isinstance(given, kind | str | Mapping) or not np.iterable(given):
        given = [given]
    rows: list[Any] = []
    for index, row in enumerate(given):
        check_limit(f"rows of {field}", index, MAX_OPERATIONS)
        try:
            rows.append(check(_row(row, kind)))
        except InputError as error:
            raise RowError(field, index, str(error)) from None
    return tuple(rows)


def _row(row: Any, kind: Any) -> Any:
    if isinstance(row, str) and kind is Shift:
        return Shift(*days.split_shift(row))
    try:
        if isinstance(row, str):
            raise TypeError
        return kind(**row) if isinstance(row, Mapping) else kind(*row)
    except TypeError:
        wanted = f"{kind.__name__}({', '.join(kind._fields)})"
        raise InputError(f"expected {wanted}, not {row!r:.60}") from None
