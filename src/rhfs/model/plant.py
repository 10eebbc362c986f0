"""The rows that describe a plant's working time and its state.

A job, stage, machine or family is its name, or its index from 0. A moment is a time since the
start or, if the instance has a start, a local `datetime`, a `date` or either as ISO text. An
instance keeps indices and times.
"""

from datetime import date, time
from typing import NamedTuple

Key = int | str
Moment = float | date | str


class Shift(NamedTuple):
    """When machines are open. Without a stage or a machine, it is for all of them.

    `days` is "Mon", "Mon-Fri", a list such as "Mon, Wed-Fri", or a date for overtime. `start` and
    `end` are times of day such as "06:00" or 6; an end that is not after the start is on the next
    day. A machine has its own weekday rows if there are any, else its stage's, else the plant's.
    """

    days: str | date
    start: str | int | time
    end: str | int | time
    stage: Key | None = None
    machine: Key | None = None


class Downtime(NamedTuple):
    """When machines are closed whatever their shifts. An end that is a date includes that day."""

    start: Moment
    end: Moment
    stage: Key | None = None
    machine: Key | None = None


class MachineState(NamedTuple):
    """The moment from which a machine is free, and the family that it last ran."""

    stage: Key
    machine: Key
    available: Moment = 0.0
    family: Key | None = None


class Fact(NamedTuple):
    """An operation that has run, is running (it has no end), or is locked in the future.

    `start` is that of processing. Without `pass_`, a job's visits to a stage are taken in order.
    """

    job: Key
    stage: Key
    machine: Key
    start: Moment
    end: Moment | None = None
    pass_: int | None = None
