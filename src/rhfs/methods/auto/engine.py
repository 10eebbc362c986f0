"""Run native chains within a budget, and keep the best that they find."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle, islice

import numpy as np

from rhfs import _core
from rhfs.methods.auto.scaled import Found, Ints, ScaledShop
from rhfs.methods.decoding import native_shop, schedule_of
from rhfs.methods.run import SLICE_SECONDS, Run

# Builds a chain. There is one call for each thread, each with another random stream.
Recipe = Callable[[_core.Setting], _core.Chain]

# What it takes to hand back a schedule, which must happen within the time limit too.
SECONDS_PER_OPERATION = 3e-7


class Finished(Exception):
    """The budget is spent or the bound is met. It ends the search from wherever it is."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Budget:
    """A span of the run, in evaluations and in seconds, whichever ends first."""

    def __init__(self, run: Run, evaluations: float, seconds: float) -> None:
        self._run = run
        self._last_evaluation = run.evaluations + evaluations
        self._deadline = run.elapsed + seconds

    @property
    def evaluations(self) -> int:
        return max(int(self._last_evaluation) - self._run.evaluations, 0)

    @property
    def seconds(self) -> float:
        return max(self._deadline - self._run.elapsed, 0.0)

    def __bool__(self) -> bool:
        return bool(self.evaluations and self.seconds)

    def part(self, share: float) -> "Budget":
        """A share of what is left. What it does not use stays in this budget."""
        return Budget(self._run, math.ceil(self.evaluations * share), self.seconds * share)


class Engine:
    collects = False  # Whether chains keep every non-dominated state.

    def __init__(self, run: Run) -> None:
        self.run = run
        self.shop = ScaledShop(run.instance)
        self.random = np.random.default_rng(run.seed)
        self.weight = run.makespan_weight
        self._settled: tuple[float, ...] = (math.inf,)
        self._peeked = math.inf
        self._streams = 0

    def budget(self, most_evaluations: float = math.inf) -> Budget:
        """What is left of the whole run."""
        seconds = self.run.seconds_left - self._reserve()
        return Budget(self.run, min(self.run.evaluations_left, most_evaluations), seconds)

    def cost(self, found: Found) -> float:
        return found.cost(self.weight)

    def search(self, recipes: Sequence[Recipe], budget: Budget) -> list[_core.Chain]:
        """Run the recipes, repeated to fill the threads, and return each one's best chain."""
        threads = self.run.threads
        waves = math.ceil(len(recipes) / threads)
        queue = cycle(recipes)
        chains: list[_core.Chain] = []
        for left in range(waves, 0, -1):
            wave = [recipe(self.setting()) for recipe in islice(queue, threads)]
            self._run(wave, budget.part(1 / left))
            self._harvest(wave)
            self.check()
            chains += wave
        return [_leader(chains[first :: len(recipes)]) for first in range(len(recipes))]

    def best_of(self, chain: _core.Chain) -> Found:
        return self.shop.found(chain.plan(chain.best_state()))

    def offer(self, plan: Ints, *, settled: bool = True) -> None:
        """Make the plan the run's answer if it is the best so far when timed exactly.

        A plan from mid-search is not `settled`: which ones are seen depends on the clock, so they
        must not stand in the way of one that is just as good.
        """
        run = self.run
        _, makespan, tardiness = _core.time_plan(native_shop(run.instance), plan)
        rank = (run.objective(makespan, tardiness), makespan, tardiness)
        if rank < self._settled and (settled or run.improves(makespan, tardiness)):
            run.hold(makespan, tardiness, partial(schedule_of, run.instance, plan))
            self._settled = rank if settled else self._settled

    def check(self) -> None:
        """Report progress, and end the search if it is over."""
        run = self.run
        if self._is_optimal():
            raise Finished("optimal")
        if not run.evaluations_left:
            raise Finished("max_evaluations")
        if run.incumbent is not None and run.seconds_left <= self._reserve():
            raise Finished("time_limit")
        run.tick()

    def _is_optimal(self) -> bool:
        return self.run.best_objective <= self.run.lower_bound * (1 + 1e-9)

    def _reserve(self) -> float:
        return SECONDS_PER_OPERATION * self.run.instance.num_operations

    def _goal(self) -> float:
        """The lower bound as a cost in the search's unit, with room for its rounding."""
        bound = self.run.lower_bound - self.weight * self.shop.origin
        return bound / self.shop.unit * (1 + 1e-7)

    def setting(self) -> _core.Setting:
        self._streams += 1
        return {
            "makespan_weight": self.weight,
            "goal": self._goal(),
            "collect": self.collects,
            "seed": self.run.seed,
            "number": self._streams,
        }

    def _run(self, chains: list[_core.Chain], budget: Budget) -> None:
        run = self.run
        each, spare = divmod(budget.evaluations, len(chains))
        for number, chain in enumerate(chains):
            chain.allow(each + (number < spare), budget.seconds)
        others = run.evaluations - sum(chain.evaluations for chain in chains)
        while True:
            _core.parallel(_core.run_chains, chains, SLICE_SECONDS)
            run.evaluations = others + sum(chain.evaluations for chain in chains)
            if all(chain.finished for chain in chains):
                return
            # Without a time limit, the result must not depend on where the slices fall.
            self._peek(chains)
            run.tick()
            if run.time_limit is not None and self._is_optimal():
                return

    def _peek(self, chains: list[_core.Chain]) -> None:
        """Keep the answer up to date in mid-search, for Ctrl-C and for progress reports."""
        leader = _leader(chains)
        if leader.best_cost < self._peeked:
            self._peeked = leader.best_cost
            self.offer(leader.plan(leader.best_state()), settled=False)

    def _harvest(self, chains: list[_core.Chain]) -> None:
        leader = _leader(chains)
        self.offer(leader.plan(leader.best_state()))


def _leader(chains: list[_core.Chain]) -> _core.Chain:
    return min(chains, key=lambda chain: chain.best_cost)
