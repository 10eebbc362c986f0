"""The front: searches under changing weights feed one archive."""

from collections.abc import Callable
from functools import cache, partial
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.auto.engine import Allowance, Engine, Search
from rhfs.methods.auto.scaled import TimedPlan
from rhfs.methods.auto.strategy import Strategy
from rhfs.methods.bounds import lower_bounds
from rhfs.methods.decoding import schedule_of
from rhfs.methods.front import non_dominated
from rhfs.methods.precision import Precision
from rhfs.methods.run import Run
from rhfs.model.objective import Objective
from rhfs.model.schedule import Schedule

# A front keeps up to this many schedules, and fewer if they are so large that building them all
# would hold up the answer to Ctrl-C.
_MOST_SCHEDULES = 200
_MOST_OPERATIONS = 250_000

_MOST_COLLECTED = 10_000  # Operations. A chain's archive of larger plans costs too much to keep.

_PUNCTUAL = 0.001  # A weight at which makespan only decides between equally late plans.
_GAPS = 8  # Searches that an epoch aims at the widest gap.
# Shares of what is left, for the least makespan, the least tardiness and the middle. Where all
# depends on sweeps, tardiness takes by far the longest, and a short polish of a gap gains nothing.
_RACING, _SWEEPING = (0.15, 0.68, 0.55), (0.06, 0.92, 0.85)


class FrontEngine(Engine):
    """An engine that keeps every non-dominated plan, by rising makespan."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.collects = run.work.num_operations <= _MOST_COLLECTED
        self.members: list[TimedPlan] = []
        self._builders: dict[TimedPlan, Callable[[], Schedule]] = {}
        room = _MOST_OPERATIONS // run.work.num_operations
        self._capacity = min(_MOST_SCHEDULES, max(room, 5))
        self._ideal = lower_bounds(run.instance)
        self._precisions = [Precision(run.instance, Objective.of(weight)) for weight in (1, 0)]

    @property
    def best(self) -> TimedPlan:
        return min(self.members, key=self.cost)

    @property
    def points(self) -> NDArray[np.float64]:
        return np.array([(each.makespan, each.tardiness) for each in self.members]).reshape(-1, 2)

    def _add(self, newcomers: list[TimedPlan]) -> None:
        pool = self.members + newcomers
        points = np.array([(each.makespan, each.tardiness) for each in pool])
        self.members = [pool[index] for index in _select(points, self._capacity)]
        instance = self.run.instance
        self._builders = {
            each: self._builders.get(each) or cache(partial(schedule_of, instance, each.plan))
            for each in self.members
        }
        self.run.front = list(self._builders.values())
        self.offer(min(self.members, key=lambda each: each.cost(self.run.objective)).plan)

    def _harvest(self, wave: list[Search], plans: list[TimedPlan]) -> None:
        """Of the states that the chains collected, decode only those that will get a place."""
        fronts = [search.chain.front() for search in wave]
        points = np.concatenate([self.points, *(pairs for pairs, _ in fronts)])
        states = [(each, row) for each, (_, rows) in zip(wave, fronts, strict=True) for row in rows]
        known = len(self.members)
        chosen = [
            states[index - known] for index in _select(points, self._capacity) if index >= known
        ]
        self._add(plans + [self.shop.timed(search.plan(state)) for search, state in chosen])

    def _peek(self, wave: list[Search]) -> None:
        """Nothing: the archive steers the search, so it must not depend on the clock."""

    def _goal(self) -> float:
        return -1.0

    def _is_optimal(self) -> bool:
        best = self.run.incumbent
        if best is None:
            return False
        ends = zip(
            self._precisions, self._ideal, (best.makespan, best.total_tardiness), strict=True
        )
        return all(each.proves(least, value, best.makespan) for each, least, value in ends)

    def _reserve(self) -> float:
        """Time to decode a last harvest and to build every schedule."""
        return min(
            2 * self._capacity * (super()._reserve() + 1e-4), 0.1 * (self.run.time_limit or 0)
        )


def trade_off(engine: FrontEngine) -> NoReturn:
    """Improve the front until the engine ends the search."""
    strategy = Strategy(engine)
    engine.begin(strategy.rules().first_plan)
    budgets = engine.epochs(scale=3)
    while True:
        budget = next(budgets)
        engine.objective = Objective.of(_PUNCTUAL)
        shares = _RACING if any(strategy.rivals(engine.best, budget)) else _SWEEPING
        for weight, share in zip((1.0, _PUNCTUAL, None), shares, strict=True):
            ends = engine.members[0], engine.members[-1]
            engine.objective = Objective.of(weight or _level_weight(*ends))
            strategy.epoch(budget.part(share))
        tries: dict[tuple[TimedPlan, TimedPlan], int] = {}
        for left in range(_GAPS, 0, -1):
            _fill_widest_gap(engine, strategy, tries, left % 2, budget.part(1 / left))


def _fill_widest_gap(
    engine: FrontEngine,
    strategy: Strategy,
    tries: dict[tuple[TimedPlan, TimedPlan], int],
    side: int,
    budget: Allowance,
) -> None:
    """Search from one side of a gap, under the weight at which its two sides cost the same."""
    sides = list(zip(engine.members, engine.members[1:], strict=False))
    if not sides:
        strategy.polish(engine.best, budget)
        return
    areas = -np.diff(engine.points, axis=0).prod(axis=1)
    pair = sides[np.argmax(areas / [4.0 ** tries.get(pair, 0) for pair in sides])]
    tries[pair] = tries.get(pair, 0) + 1
    engine.objective = Objective.of(_level_weight(*pair))
    strategy.polish(pair[side], budget)


def _level_weight(left: TimedPlan, right: TimedPlan) -> float:
    longer, later = right.makespan - left.makespan, left.tardiness - right.tardiness
    return later / (longer + later) if longer + later else 0.5


def _select(points: NDArray[np.float64], most: int) -> list[int]:
    """The non-dominated rows by rising makespan, less those that add least to the hypervolume."""
    order = non_dominated(points)
    while len(order) > most:
        gaps = np.abs(np.diff(points[order], axis=0))
        order = np.delete(order, np.argmin(gaps[1:, 0] * gaps[:-1, 1]) + 1)
    return [int(index) for index in order]
