"""Plans from whole orders of the jobs, which a rule that picks one job at a time can miss."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.methods.auto.giving_up import deadlines_with_fewer_late
from rhfs.methods.auto.scaled import Ints, ScaledShop
from rhfs.methods.auto.segments import SEGMENTS, Segments
from rhfs.model.columns import sums_by
from rhfs.model.objective import Weights
from rhfs.model.setups import looked_up
from rhfs.model.work import Work

_MOST_TOURED = 1000  # Families.
_MOST_SUMMED = 4_000_000  # Setups. Beyond that, those of the busiest stages stand for all.


def sorted_plans(shop: ScaledShop, passes: Segments, weights: Weights) -> Iterator[Ints]:
    """For each order: every stage keeps to it; and only the first does, as in the paper."""
    work = shop.work
    if not SEGMENTS.covers(work):
        return
    job, first_step = passes.table[:, :2].T
    for order in _orders(shop, weights):
        yield passes.plan(np.lexsort((np.argsort(order)[job], first_step)).astype(np.int32))
        if work.machines.max() > 1 and work.num_operations > work.num_jobs:
            yield _core.plan_layers(shop.grid, order.astype(np.int32))


def _orders(shop: ScaledShop, weights: Weights) -> Iterator[NDArray[np.intp]]:
    work = shop.work
    route = sums_by(work.job, work.time + work.wait, work.num_jobs)
    keys = [-work.tail - route]  # The longest first.
    if not shop.has_only_makespan(weights):
        due = np.fmin(work.deadline, np.inf)
        keys = [due, *keys, due - route, route / np.maximum(work.weight, 1e-9)]
    keys[:0] = deadlines_with_fewer_late(shop)
    if (place := _places_in_tour(shop)) is not None:
        yield np.lexsort((keys[0], place))
    if work.release.any():
        yield np.lexsort((keys[0], work.release))
    if work.tail.any():
        keys.append(-work.tail)
    if work.num_stages > 1:
        keys.append(_johnson(work))
    yield from (np.argsort(key, kind="stable") for key in keys)


def _johnson(work: Work) -> NDArray[np.float64]:
    """Johnson's rule (1954), with each half of the stages as one machine."""
    time, is_early = work.time / work.machines[work.stage], work.stage < work.num_stages // 2
    early, late = (sums_by(work.job, time * each, work.num_jobs) for each in (is_early, ~is_early))
    return np.where(early < late, -1 / (early + 1), 1 / (late + 1))


def _places_in_tour(shop: ScaledShop) -> NDArray[np.intp] | None:
    """[job]: the place of its first family in a cheap tour. None if no tour can spare a setup."""
    work = shop.work
    at = np.minimum(work.first_operations[:-1], work.num_operations - 1)
    _, first, family = np.unique(work.column[at], return_index=True, return_inverse=True)
    if 1 in work.setup.shape[2:] or not 1 < len(first) <= _MOST_TOURED:
        return None
    busiest = np.argsort(-shop.load)[: min(_MOST_SUMMED // len(first) ** 2, work.setup.shape[1])]
    setups = looked_up(
        work.setup, np.ix_(np.arange(1), busiest, work.row[at[first]], work.column[at[first]])
    )
    return np.argsort(tour(setups.sum(axis=(0, 1), dtype=np.float64)))[family]


def tour(setups: NDArray[Any]) -> NDArray[np.intp]:
    """A cheap path through all families, from their [previous, next] setups.

    Always taking the cheapest next one leads into dead ends where setups are cheap one way only.
    So those that are easier to leave than to reach come first, and each goes where it adds least.
    """
    count = len(setups)
    cost = np.pad(setups, (0, 1))  # The path begins and ends at one more, which is free.
    path = np.full(count + 2, count)
    for size, family in enumerate(np.argsort(setups.sum(axis=1) - setups.sum(axis=0)), 2):
        before, after = path[: size - 1], path[1:size]
        added = cost[before, family] + cost[family, after] - cost[before, after]
        place = size - 1 - added[::-1].argmin()
        path[place + 1 : size + 1], path[place] = path[place:size].copy(), family
    return path[1:-1]
