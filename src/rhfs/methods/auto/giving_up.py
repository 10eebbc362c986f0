"""Which jobs to give up, so that fewer are late. Rules and sorts then leave those to the last."""

import heapq
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.auto import tuning
from rhfs.methods.auto.scaled import ScaledShop
from rhfs.model.columns import sums_by


def deadlines_with_fewer_late(shop: ScaledShop) -> Iterator[NDArray[np.float64]]:
    """[job] deadlines, infinite for those that are given up. Nothing, unless late jobs count.

    It is the rule of Moore and Hodgson (1968) at the busiest stage, for a few guesses at how much
    longer than its processing times that stage takes.
    """
    work = shop.work
    if not work.criterion.late_jobs:
        return
    stage, deadline = int(shop.load.argmax()), np.fmin(work.deadline, np.inf)
    route = sums_by(work.job, work.time + work.wait, work.num_jobs)
    own = sums_by(work.job, work.time * (work.stage == stage), work.num_jobs)
    own /= work.machines[stage]
    is_hopeless = work.release + route > deadline
    for stretch in tuning.STRETCHES:
        due = deadline - stretch * (route - own)
        given_up = is_hopeless.copy()
        given_up[_dropped(stretch * own * ~is_hopeless, due, work.weight)] = True
        given_up[work.feeders] = False
        yield np.where(given_up, np.inf, deadline)


def _dropped(
    time: NDArray[np.float64], due: NDArray[np.float64], weight: NDArray[np.float64]
) -> list[int]:
    """On one machine, by due date. Whenever a job is late, the longest for its weight goes."""
    times, dates, keys = time.tolist(), due.tolist(), (weight / (time + 1e-9)).tolist()
    kept, dropped, end = list[tuple[float, int]](), list[int](), 0.0
    for job in np.argsort(due, kind="stable").tolist():
        heapq.heappush(kept, (keys[job], job))
        end += times[job]
        while times[job] and end > dates[job] and job not in dropped[-1:]:
            dropped.append(heapq.heappop(kept)[1])
            end -= times[dropped[-1]]
    return dropped
