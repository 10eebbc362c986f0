"""Where a job's time goes: to its own work, and behind which jobs, downtime or closed hours."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.model.cache import kept
from rhfs.model.hours import open_between
from rhfs.model.instance import Instance
from rhfs.model.operations import codes
from rhfs.model.schedule import Schedule, check_schedule
from rhfs.model.timetable import Rows, Times, float_error, waits_after


@dataclass(frozen=True)
class Delay:
    """Time that a job spends at a stage, for one cause.

    `cause` is "processing", "setup", "wait" (planned, as for drying), "job" (its machine is busy
    with the job that is named in `behind`), "downtime", "closed" (no shift) or "idle" (its machine
    is free, but is kept for other work, is not available yet, closes too soon for it, or
    has run work that has since left the shop).
    """

    stage: str
    cause: str
    time: float
    behind: str | None = None


def explain(schedule: Schedule, job: str | int) -> list[Delay]:
    """Where a job's time goes, the longest first. `job` is a name, or an index from 0.

    The times add up to the span from its release to its completion. A replan no longer has the
    work that has left the shop, so there the span begins at `now`, or with the job's first setup.
    """
    check_schedule("schedule", schedule)
    instance, rows = schedule.instance, schedule.operations
    job = job_named(instance, "job", job)
    own = rows[rows["job"] == job]
    own = own[np.argsort(codes(instance, own))]
    if not len(own):
        return []
    now, waits = schedule.now or 0.0, waits_after(instance, own)
    release = max(instance.release[job], min(now, own["setup_start"][0]))
    readies = np.minimum(np.append(release, (own["end"] + waits)[:-1]), own["start"])
    waits[:-1] = readies[1:] - own["end"][:-1]  # A fact need not have waited.
    totals = Counter[Any]()
    for row, ready, wait in zip(own, readies, waits, strict=True):
        stage = instance.stage_names[row["stage"]]
        for cause, behind, time in (*_causes(schedule, row, ready), ("wait", None, wait)):
            totals[stage, cause, behind] += time
    least = float(float_error(rows, schedule.completion[job], roundings=64))
    found = (each for each in totals.most_common() if each[1] > least)
    return [Delay(stage, cause, float(time), behind) for (stage, cause, behind), time in found]


def job_named(instance: Instance, argument: str, job: object) -> int:
    if not isinstance(job, str):
        return valid.as_integer(argument, job, 0, instance.num_jobs - 1)
    if job not in instance.job_names:
        hints = (f"; did you mean {each!r}?" for each in get_close_matches(job, instance.job_names))
        raise InputError(f"{argument}: the shop has no job {job!r:.60}{next(hints, '')}")
    return instance.job_names.index(job)


def _causes(schedule: Schedule, row: Any, ready: float) -> Iterator[tuple[str, str | None, Any]]:
    """From when the job is ready for an operation until its end."""
    instance, rows = schedule.instance, schedule.operations
    begin = max(ready, row["setup_start"])
    others = rows[(rows["stage"] == row["stage"]) & (rows["machine"] == row["machine"])]
    others = others[(others["setup_start"] < begin) & (others["end"] > ready)]
    busy = _open(instance, row, *np.clip((others["setup_start"], others["end"]), ready, begin))
    for job, time in zip(others["job"].tolist(), busy, strict=True):
        yield "job", instance.job_names[job], time
    edges = np.array([ready, begin, row["start"], row["end"]])
    queued, setup, processing = opened = _open(instance, row, edges[:-1], edges[1:])
    shifts = _open(_without_downtime(instance), row, edges[:1], edges[-1:])[0]
    yield from (("idle", None, queued - busy.sum()), ("setup", None, setup))
    yield from (("processing", None, processing), ("downtime", None, shifts - opened.sum()))
    yield "closed", None, row["end"] - ready - shifts


def _open(instance: Instance, row: Any, starts: Times, ends: Times) -> Times:
    """For how long the row's machine is open in each span."""
    spans: Rows = np.repeat(row, len(starts))
    spans["start"], spans["end"] = starts, ends
    return open_between(instance, spans, "start", "end")


@kept
def _without_downtime(instance: Instance) -> Instance:
    return instance.replace(downtime=(), progress=()) if instance.downtime else instance
