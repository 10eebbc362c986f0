"""What each operation takes at the least, in any schedule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.model.cache import kept
from rhfs.model.columns import kinds_of
from rhfs.model.hours import first_machines
from rhfs.model.setups import looked_up
from rhfs.model.work import Work

Times = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Least:
    """All but `completion` are by operation."""

    counter: Indices  # which operations share learning positions and setups, if on one machine
    done: Indices  # the most that one of its machines has to its credit at the start
    setup: Times  # nominal, after another operation
    change: Times  # what more that setup takes after another family
    initial: Times  # nominal, on an unused machine
    factor: Times  # the learning factor of the last position
    ready: Times  # the job's arrival
    start: Times  # of processing
    end: Times
    tail: Times  # from the end to the job's completion
    completion: Times  # [job]


@kept
def least_times(work: Work) -> Least:
    """Time each job as if it never waited, and always had the best machine, setup and position."""
    job, wait = work.job, work.wait
    counter = _compact(work.step if work.reset_each_pass else work.stage)
    done = looked_up(-work.least_by_stage(-work.done), (work.pass_, work.stage)).astype(np.intp)
    setup, change, initial = _least_setups(work, counter)
    factor = np.ones(len(job))
    if work.learning_index:
        places = np.bincount(counter)[counter] + done
        factor = places**work.learning
    either = np.minimum(setup, initial) * factor
    free = work.least_by_stage(work.free)[work.stage]

    route = work.time * factor + (0 if work.anticipatory else either) + wait
    so_far, begins = _core.running(route, job), work.release[job]
    if work.anticipatory or free.any():  # Even a setup that runs ahead needs its machine.
        delay = free + either * work.anticipatory - (so_far - route)
        begins = _core.running(np.maximum(begins, delay), job, maximum=True)
    leaves, left = begins + so_far, work.unfinished
    ready, last = np.roll(leaves, 1), work.first_operations[1:] - 1
    ready[work.first_operations[:-1][left]] = work.release[left]
    start = (
        np.maximum(ready, free + either) if work.anticipatory else np.maximum(ready, free) + either
    )
    tail, completion = so_far[last[job]] - so_far + wait + work.tail[job], work.tail.copy()
    completion[left] += leaves[last[left]]
    times = ready, start, leaves - wait, tail, completion
    return Least(counter, done, setup, change, initial, factor, *times)


def _compact(keys: NDArray[Any]) -> Indices:
    """Keys that are small enough to count by, in place of these."""
    return kinds_of(keys)[1] if keys.max() > 4 * len(keys) else keys.astype(np.intp)


def _least_setups(work: Work, counter: Indices) -> tuple[Times, Times, Times]:
    """`Least.setup`, `change` and `initial`."""

    def own(table: NDArray[Any]) -> Times:
        return looked_up(table, (work.pass_, work.stage, work.column))

    table, initial = work.setup, own(work.initial_setup)
    for stage in np.flatnonzero(work.least_by_stage(-work.last_row) <= 0):
        # A machine's first setup may be from what it last ran.
        at, first = np.flatnonzero(work.stage == stage), first_machines(work.machines)[stage]
        for row in np.unique(work.last_row[first : first + work.machines[stage]]):
            initial[at] = np.minimum(initial[at], work.setups_before(at, row))
    if 1 in table.shape[2:]:
        setup = other = own(table.min(axis=2))
    else:
        own_row = np.full(table.shape[3], -1, np.int32)
        own_row[work.column] = work.row
        other = own(_core.least_from_others(table, np.flatnonzero(np.bincount(work.row)), own_row))
        kinds = _compact(counter * table.shape[2] + work.row)
        again = looked_up(table, (work.pass_, work.stage, work.row, work.column))
        setup = np.where(np.bincount(kinds)[kinds] > 1, np.minimum(other, again), other)
    if work.reset_each_pass and work.num_passes > 1:  # Another pass may come in between.
        setup, other = np.minimum(setup, initial), np.minimum(other, initial)
    return setup, other - setup, initial
