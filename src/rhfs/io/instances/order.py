"""An order of the stages in which the routes need few passes.

A route begins a new pass at each step that does not lead to a later stage. To have the fewest such
steps is the feedback arc set problem, so this is a heuristic: a greedy order (Eades, Lin and Smyth,
1993), then single moves, then both again with more weight on the routes that take most passes.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from rhfs.model.columns import sums_by

_WORK = 3_000  # stages x rounds
_ROUNDS = 40


def stage_order(routes: Iterable[tuple[int, ...]], stages: int) -> list[int]:
    """The stages, first to last. Where it makes no difference, they stay as they are numbered."""
    counts = Counter(route for route in routes if len(route) > 1)
    if not counts:
        return list(range(stages))
    owner = np.repeat(np.arange(len(counts)), [len(route) - 1 for route in counts])
    before, after = (
        np.fromiter(chain(*(route[cut] for route in counts)), np.intp) for cut in np.s_[:-1, 1:]
    )
    jobs = np.array(list(counts.values()), float)
    weights, pairs, tried = jobs.copy(), before * stages + after, []
    for _ in range(min(_ROUNDS, _WORK // stages)):
        steps = sums_by(pairs, weights[owner], stages**2).reshape(stages, -1)
        np.fill_diagonal(steps, 0)
        order = _improved(_greedy(steps), steps)
        place = np.argsort(order)
        returns = np.bincount(owner, (place <= place[:, None]).ravel()[pairs])
        tried.append(((returns.max(), (returns * jobs).sum()), order))
        if not returns.any():
            break
        weights[returns == returns.max()] *= 1.5
    return min(tried, key=lambda each: each[0])[1]


def _greedy(steps: NDArray[np.float64]) -> list[int]:
    left, order = np.ones(len(steps), bool), []
    leading_in, leading_out = steps.sum(axis=0), steps.sum(axis=1)
    while left.any():
        sources = left & (leading_in < 1e-3)
        score = sources if sources.any() else np.where(left, leading_out - leading_in, -np.inf)
        order.append(stage := int(np.argmax(score)))
        left[stage] = False
        leading_in, leading_out = leading_in - steps[stage], leading_out - steps[:, stage]
    return order


def _improved(order: list[int], steps: NDArray[np.float64]) -> list[int]:
    for _ in order:
        before = list(order)
        for stage in before:
            at = order.index(stage)
            del order[at]
            # Each stage that it moves behind turns its steps to that one round.
            costs = np.append(0, np.cumsum(steps[stage, order] - steps[order, stage]))
            order.insert(int(costs.argmin()) if costs.min() < costs[at] - 1e-3 else at, stage)
        if order == before:
            break
    return order
