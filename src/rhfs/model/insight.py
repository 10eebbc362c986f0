"""Why a schedule is as it is: where its jobs wait, and which stage is the busiest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rhfs.model.cache import kept
from rhfs.model.columns import kinds_of, sums_by
from rhfs.model.hours import open_between
from rhfs.model.instance import Instance
from rhfs.model.operations import codes
from rhfs.model.schedule import Schedule, flow_times, late_jobs
from rhfs.model.timetable import Times, continues, waits_after
from rhfs.words import duration


@dataclass(frozen=True)
class Waiting:
    """By job: the time for which it was ready while its next machine was open, but not for it.

    `share` is of that plus its setups, processing and planned waits; closed time is in neither.
    """

    time: Times
    share: Times
    stage: NDArray[np.intp]  # where it waited most

    def matters(self, job: int | slice = slice(None)) -> NDArray[np.bool_]:
        """Whether the share is enough to mention: it does not round to 0%."""
        return np.asarray(self.share[job] >= 0.005)


def shown_tardiness(schedule: Schedule) -> float:
    """The total tardiness; 0 if no job is late, whatever the rounding of doubles has left."""
    return schedule.total_tardiness if len(late_jobs(schedule)) else 0.0


def is_weighted(instance: Instance) -> bool:
    """Whether the total tardiness can be other than the sum of the jobs' times late."""
    return bool((instance.weight != 1).any())


@kept
def waiting(schedule: Schedule) -> Waiting:
    instance, jobs = schedule.instance, schedule.instance.num_jobs
    rows = schedule.operations[np.argsort(codes(instance, schedule.operations), kind="stable")]
    job, waits = rows["job"], waits_after(instance, rows)
    # A replan does not know what held a job up until then, or until its first row.
    now = schedule.now or 0.0
    release = np.maximum(instance.release[job], np.minimum(now, rows["setup_start"]))
    ready = np.where(continues(rows, "job"), np.roll(rows["end"] + waits, 1), release)
    queue = rows.copy()  # From `start` to `end` it waits, and from `end` it is served.
    queue["start"] = np.minimum(ready, rows["start"])
    queue["end"] = rows["setup_start"] = np.maximum(queue["start"], rows["setup_start"])
    visits, visit = kinds_of(job, rows["stage"])
    by_stage = np.bincount(visit, open_between(instance, queue, "start", "end"))
    served = np.bincount(job, open_between(instance, rows, "setup_start", "end") + waits, jobs)
    time, stage = sums_by(job[visits], by_stage, jobs), np.zeros(jobs, np.intp)
    worst = rows[visits[np.lexsort((-by_stage, job[visits]))]]
    worst = worst[~continues(worst, "job")]
    stage[worst["job"]] = worst["stage"]
    share = np.divide(time, time + served, out=np.zeros(jobs), where=time + served > 0)
    return Waiting(time, share.clip(0, 1), stage)


def why_late(schedule: Schedule, job: int) -> str:
    """As in "late by 2 h; it waited 5 h (40% of its time), most at Welding"."""
    instance, waits = schedule.instance, waiting(schedule)
    late = f"late by {duration(schedule.tardiness[job], instance.time_unit)}"
    if not waits.matters(job):
        return f"{late}; it did not wait for a machine"
    return (
        f"{late}; it waited {duration(waits.time[job], instance.time_unit)}"
        f" ({waits.share[job]:.0%} of its time), most at {instance.stage_names[waits.stage[job]]}"
    )


def flow_in_words(schedule: Schedule) -> str:
    """The means over the jobs, without weights."""
    times = flow_times(schedule), waiting(schedule).time
    flow, waited = (duration(each.mean(), schedule.instance.time_unit) for each in times)
    return f"{flow} for an average job, of which it waits {waited} for machines"


def bottleneck(schedule: Schedule) -> tuple[str, float]:
    """The stage whose machines are busy for most of their open time, and that share."""
    shares = [each.mean() for each in schedule.utilisation]
    return schedule.instance.stage_names[int(np.argmax(shares))], float(max(shares))
