"""The front: searches under changing weights feed one archive."""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from copy import copy
from functools import cache, partial
from itertools import cycle, pairwise
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.auto import tuning
from rhfs.methods.auto.engine import Allowance, Engine, Search
from rhfs.methods.auto.scaled import TimedPlan
from rhfs.methods.auto.strategy import AnyStrategy, strategy_for
from rhfs.methods.bounds import lower_bound
from rhfs.methods.decoding import schedule_of
from rhfs.methods.precision import Precision
from rhfs.methods.run import Finished, Run
from rhfs.model.objective import Objective, Weights, non_dominated
from rhfs.model.schedule import Schedule

# A front keeps up to this many schedules, and fewer if they are so large that building them all
# would hold up the answer to Ctrl-C.
_MOST_SCHEDULES = 200
_MOST_OPERATIONS = 250_000

_MOST_COLLECTED = 20_000  # Operations. A chain's archive of larger plans costs too much to keep.

_PUNCTUAL = 0.001  # A weight at which makespan only decides between equally late plans.
# A search's place on the front runs from the least makespan to the least tardiness. Up to the knee
# it says how far a rule heeds due dates, and from there how much the makespan weighs.
_SHORTEST, _KNEE, _MIDDLE, _LEAST_LATE = 0.0, 1.0, 1.4, 2.0
_INSIDE = (0.03, 1.95)  # The places of the searches between the ends.


class FrontEngine(Engine):
    """An engine that keeps every non-dominated plan, by rising makespan."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.collects = run.work.num_operations <= _MOST_COLLECTED
        self.members: list[TimedPlan] = []
        self.recent: dict[TimedPlan, float] = {}  # Searches' best plans, with their places.
        self.place = _LEAST_LATE  # Of the search that is running,
        self.places: dict[TimedPlan, float] = {}  # and of the one that found each member.
        self._builders: dict[TimedPlan, Callable[[], Schedule]] = {}
        room = _MOST_OPERATIONS // run.work.num_operations
        self._capacity = min(_MOST_SCHEDULES, max(room, 5))
        ends = Objective(makespan=1), run.criterion
        self._ideal = [lower_bound(run.instance, each) for each in ends]
        self._precisions = [Precision(run.instance, each) for each in ends]
        slope = self.shop.typical_slope if self.shop.work.has_other_terms else 1.0
        self.punctual = Weights.of(_PUNCTUAL * min(slope, 1.0))

    @property
    def best(self) -> TimedPlan:
        return min(self.members, key=self.cost)

    @property
    def points(self) -> NDArray[np.float64]:
        return _points(self.members)

    @contextmanager
    def seeking_least_late(self, budget: Allowance) -> Iterator[Allowance]:
        """Meanwhile, half of the threads seek that end of the front. It yields the others' budget.

        That end takes long to find, and more threads would hardly find it sooner.
        """
        run, other = self.run, copy(self)
        threads, most, spent = run.threads, run.max_evaluations, run.evaluations
        lent = budget.evaluations * (threads // 2) // threads
        other.run, other._streams = copy(run), self._streams + 2**32
        vars(other.run).update(threads=threads // 2, max_evaluations=spent + lent)
        other.run.trace, other.run.progress = [], None
        run.threads, run.max_evaluations = threads - threads // 2, most and most - lent

        def stop(_: object) -> NoReturn:
            raise Finished("interrupted")

        pool, own = ThreadPoolExecutor(1), Allowance(other.run, lent, budget.seconds)
        search = pool.submit(lambda: _search_at(other, strategy_for(other), _LEAST_LATE, own))
        try:
            with suppress(Finished):
                yield Allowance(run, budget.evaluations - lent, budget.seconds)
            with suppress(Finished):
                search.result()
        finally:
            other.run.progress = stop  # After Ctrl-C, its next report ends it.
            pool.shutdown()
            run.threads, run.max_evaluations, self.place = threads, most, _LEAST_LATE
            run.evaluations += other.run.evaluations - spent
            self._add(other.members)
        self.check()

    def _add(self, newcomers: list[TimedPlan]) -> None:
        pool = self.members + newcomers
        self.members = [pool[index] for index in _select(_points(pool), self._capacity)]
        self.places = {each: self.places.get(each, self.place) for each in self.members}
        instance = self.run.instance
        self._builders = {
            each: self._builders.get(each) or cache(partial(schedule_of, instance, each.plan))
            for each in self.members
        }
        self.run.front = list(self._builders.values())
        self.offer(min(self.members, key=lambda each: each.cost(self.run.weights)).plan)

    def _harvest(self, wave: list[Search], plans: list[TimedPlan]) -> None:
        """Of the states that the chains collected, decode only those that will get a place."""
        self.recent = dict([*self.recent.items()][-2 * self._capacity :])
        self.recent |= dict.fromkeys(plans, self.place)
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
        if best is None or best.has_excess:
            return False
        ends = zip(self._precisions, self._ideal, (best.makespan, best.criterion), strict=True)
        return all(each.proves(least, value, best.makespan) for each, least, value in ends)

    def _reserve(self) -> float:
        """Time to decode a last harvest and to build every schedule."""
        return min(
            2 * self._capacity * (super()._reserve() + 1e-4), 0.1 * (self.run.time_limit or 0)
        )


def trade_off(engine: FrontEngine) -> NoReturn:
    """Improve the front until the engine ends the search."""
    strategy = strategy_for(engine)
    engine.begin(strategy.rules().first_plan)
    budgets, gaps = engine.epochs(scale=3), _Gaps(engine, strategy)
    while True:
        budget = next(budgets)
        engine.weights = engine.punctual
        races = any(strategy.rivals(engine.best, budget))
        shares = tuning.RACING_FRONT if races else tuning.SWEEPING_FRONT
        if engine.run.threads == 1 or budget.sweeps < tuning.GAP_SWEEPS:
            _ends(engine, strategy, shares, budget)
        else:
            with engine.seeking_least_late(budget.part(tuning.DIVIDED)) as divided:
                _ends(engine, strategy, tuning.DIVIDED_FRONT, divided)
                gaps.fill(divided)
        gaps.fill(budget)


def _ends(
    engine: FrontEngine, strategy: AnyStrategy, shares: tuple[float, ...], budget: Allowance
) -> None:
    for place, share in zip((_SHORTEST, _LEAST_LATE, _MIDDLE), shares, strict=True):
        _search_at(engine, strategy, place, budget.part(share))


def _search_at(engine: FrontEngine, strategy: AnyStrategy, place: float, budget: Allowance) -> None:
    """From a new start, since local search stays close to where it begins."""
    ends, engine.place = (engine.members[0], engine.members[-1]), place
    weight = (
        _level_weight(*ends, tuning.WEIGHT_FALLS ** (_MIDDLE - place)) if place > _KNEE else 1.0
    )
    engine.weights = engine.punctual if place == _LEAST_LATE else Weights.of(weight)
    if _SHORTEST < place <= _KNEE:
        strategy.compromise(place, budget, engine.best)
    else:
        strategy.epoch(budget)


class _Gaps:
    """Searches between neighbouring points."""

    def __init__(self, engine: FrontEngine, strategy: AnyStrategy) -> None:
        self._engine, self._strategy = engine, strategy
        self._tries: Counter[tuple[TimedPlan, TimedPlan]] = Counter()
        self._turns, self._probes = cycle((0, 1)), cycle(tuning.PROBES)
        self._branches, self._polishes = cycle(tuning.BRANCHES), cycle((True, False))

    def fill(self, budget: Allowance) -> None:
        steps = min(int(budget.sweeps / tuning.GAP_SWEEPS) + 1, tuning.MOST_GAPS)
        for left in range(steps, 0, -1):
            self._fill_widest(budget.part(1 / left))

    def _fill_widest(self, budget: Allowance) -> None:
        """A narrow gap has its sides polished. A wide one gets new starts and branches in turn.

        Those are short, and often just fail. So between them a runner-up is polished, if any.
        """
        engine = self._engine
        if len(engine.members) == 1:
            self._strategy.polish(engine.best, budget)
            return
        pairs, points = list(pairwise(engine.members)), engine.points
        steps = np.abs(np.diff(points, axis=0)) / np.ptp(points, axis=0)
        patience = [tuning.GAP_PATIENCE ** self._tries[pair] for pair in pairs]
        at = int(np.argmax(steps.max(axis=1) / patience))
        self._tries[pair := pairs[at]] += 1
        left, right = (engine.places[each] for each in pair)
        engine.weights, engine.place = Weights.of(_level_weight(*pair)), (left + right) / 2
        axis = int(steps[at].argmax())
        if steps[at, axis] <= tuning.WIDE_GAP:
            self._strategy.polish(pair[next(self._turns)], budget)
        elif next(self._polishes) and (runner_up := self._runner_up(at, axis)):
            lean = tuning.RUNNER_UP_LEAN ** (1 if axis else -1)
            engine.weights = Weights.of(_level_weight(*pair, lean))
            engine.place = engine.recent.pop(runner_up, engine.place)
            self._strategy.polish(runner_up, budget)
        elif next(self._turns):
            self._branch(*pair, budget)
        else:
            share, nudge = next(self._probes)
            place = np.clip(left + share * (right - left) + nudge, *_INSIDE)
            _search_at(engine, self._strategy, float(place), budget)

    def _runner_up(self, at: int, axis: int) -> TimedPlan | None:
        """A plan that would divide a gap on that axis, if it were a little better on the other."""
        engine, other = self._engine, 1 - axis
        plans, sides = list(engine.recent), engine.points[at : at + 2]
        pairs, (width, depth) = _points(plans), np.ptp(sides, axis=0)[[axis, other]]
        behind = pairs[:, other] - sides[:, other].max()
        aside = np.abs(pairs[:, axis] - sides[:, axis].mean())
        behind[aside > tuning.RUNNER_UP_ASIDE * width] = np.inf
        if at == (0 if axis else len(engine.members) - 2):
            # The inner side may come to dominate the end. It has been polished, so that is harder.
            plans, behind = [*plans, engine.members[at + axis]], np.append(behind, 2 * depth)
        most = tuning.RUNNER_UP_BEHIND * np.ptp(engine.points[:, other])
        return plans[int(behind.argmin())] if behind.min(initial=np.inf) < most else None

    def _branch(self, left: TimedPlan, right: TimedPlan, budget: Allowance) -> None:
        """Keep the beginning of one side, and let the other side's kind of rule finish it."""
        is_right, kept = next(self._branches)
        weight = 1.0 if is_right else _level_weight(left, right, tuning.BRANCH_LEAN)
        self._engine.weights = Weights.of(weight)
        self._strategy.compromise(1 - is_right, budget, right if is_right else left, kept)


def _points(plans: list[TimedPlan]) -> NDArray[np.float64]:
    return np.array([(each.makespan, each.criterion) for each in plans]).reshape(-1, 2)


def _level_weight(left: TimedPlan, right: TimedPlan, factor: float = 1) -> float:
    """At which the two cost the same, if the makespan counted only 1 / `factor` of it."""
    longer, later = right.makespan - left.makespan, factor * (left.criterion - right.criterion)
    return later / (longer + later) if longer + later else 0.5


def _select(points: NDArray[np.float64], most: int) -> list[int]:
    """The non-dominated rows by rising makespan, less those that add least to the hypervolume."""
    order = non_dominated(points)
    while len(order) > most:
        gaps = np.abs(np.diff(points[order], axis=0))
        order = np.delete(order, np.argmin(gaps[1:, 0] * gaps[:-1, 1]) + 1)
    return [int(index) for index in order]
