"""Run native chains within a budget, and keep the best that they find."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.scaled import Ints, ScaledShop, TimedPlan
from rhfs.methods.decoding import native_shop, schedule_of
from rhfs.methods.run import SLICE_SECONDS, Finished, Run
from rhfs.model.objective import Objective

# About what it takes to sweep a plan, or to time it and hand it back.
SECONDS_PER_OPERATION = 2e-7

_FLOAT_ERROR = 1e-6


@dataclass(frozen=True)
class Search:
    """A chain, and the plan that each of its states stands for."""

    chain: _core.Chain
    plan: Callable[[Ints], Ints]
    is_exact: bool = True  # Whether a state that the chain rates better is a better plan.

    def best_plan(self) -> Ints:
        return self.plan(self.chain.best_state())


# There is one call for each thread, each with another random stream.
Recipe = Callable[[_core.Setting], Search]


class Allowance:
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

    @property
    def sweeps(self) -> float:
        """About how many sweeps each thread could make."""
        run = self._run
        timed = self.seconds / (SECONDS_PER_OPERATION * run.work.num_operations)
        return min(self.evaluations / (_core.SWEEP_EVALUATIONS * run.threads), timed)

    def part(self, share: float) -> "Allowance":
        """A share of what is left. What it does not use stays in this budget."""
        return Allowance(self._run, math.ceil(self.evaluations * share), self.seconds * share)


class Engine:
    def __init__(self, run: Run, guide: Objective | None = None) -> None:
        """It searches by the run's criterion, or else by the `guide`. The run judges the plans."""
        self.run, self._is_guided = run, guide is not None
        self.shop = ScaledShop(run.instance, guide or run.criterion)
        self.weights = run.weights
        self.collects = False  # Whether chains keep every non-dominated state.
        self._best: TimedPlan
        self._held: tuple[float, ...] = (math.inf,)
        self._settled: tuple[float, ...] = self._held
        self._next_peek = 0.0
        self._streams = 0

    @property
    def best(self) -> TimedPlan:
        """The cheapest plan so far."""
        return self._best

    def begin(self, make: Callable[[], Ints]) -> None:
        """Hold a first plan, whatever the budget."""
        with self.run.reserving():
            self._best = self.shop.timed(make())
            self.run.evaluations += 1
            self._harvest([], [self._best])
        self.check()

    def go_on_from(self, other: "Engine") -> None:
        """In place of `begin`, for a second engine of the same run."""
        self._best = self.shop.timed(other.best.plan)
        self._held, self._settled, self._streams = other._held, other._settled, other._streams

    def adopt(self, other: "Engine") -> TimedPlan:
        """Take over from it, and return the best plan of both."""
        self._held, self._settled, self._streams = other._held, other._settled, other._streams
        self._harvest([], [self.shop.timed(other.best.plan)])
        return self.best

    def epochs(self, scale: float = 1) -> Iterator[Allowance]:
        """Growing budgets. A small shop gains more from a new start than from a long search."""
        run = self.run
        sweeps = tuning.EPOCH_SWEEPS * run.work.num_operations**tuning.EPOCH_POWER
        sweeps = scale * max(sweeps, tuning.LEAST_EPOCH)
        while True:
            left = Allowance(run, run.evaluations_left, run.seconds_left - self._reserve())
            is_last = left.sweeps < tuning.LAST_EPOCH * sweeps
            yield left if is_last else left.part(sweeps / left.sweeps)
            sweeps *= tuning.EPOCH_GROWTH

    def cost(self, found: TimedPlan) -> float:
        return found.cost(self.weights) + self.charge(found.plan)

    def charge(self, plan: Ints) -> float:
        """What a plan costs beside its objective, in the search's unit."""
        return 0.0

    def waves(self, recipes: int) -> int:
        return math.ceil(recipes / self.run.threads)

    def search(self, recipes: Sequence[Recipe], budget: Allowance) -> list[TimedPlan]:
        """Run the recipes, repeated to fill the threads, and return each one's best plan."""
        threads, waves = self.run.threads, self.waves(len(recipes))
        results: list[TimedPlan] = []
        for done in range(waves):
            share, group = budget.part(1 / (waves - done)), recipes[done * threads :][:threads]
            wave = [group[thread % len(group)](self.setting()) for thread in range(threads)]
            self._run(wave, share, len(group))
            leaders = [_leader(wave[first :: len(group)]) for first in range(len(group))]
            plans = [self.shop.timed(leader.best_plan()) for leader in leaders]
            self._harvest(wave, plans)
            self.check()
            results += plans
        return results

    def search_together(self, recipe: Recipe, budget: Allowance) -> TimedPlan:
        """Run a recipe whose one chain has work for all threads."""
        self._run(wave := [recipe(self.setting())], budget)
        plan = self.shop.timed(wave[0].best_plan())
        self._harvest(wave, [plan])
        self.check()
        return plan

    def best_of(self, plans: Iterator[Ints], budget: Allowance) -> list[TimedPlan]:
        """The best of as many plans as there is time for, if any. Each is one evaluation."""
        best: list[TimedPlan] = []
        while budget.evaluations and budget.seconds and (plan := next(plans, None)) is not None:
            best = [min([*best, self.shop.timed(plan)], key=self.cost)]
            self.run.evaluations += 1
            self.run.tick()
        if best:
            self._harvest([], best)
            self.check()
        return best

    def offer(self, plan: Ints, *, settled: bool = True) -> None:
        """Make the plan the run's answer if it is the best so far when timed exactly.

        A plan from mid-search is not `settled`: which ones are seen depends on the clock, so they
        must not stand in the way of one that is just as good. Without a time limit that includes
        what the search's floats cannot tell apart, so that the run can be repeated.
        """
        run = self.run
        shop = native_shop(run.instance, run.criterion)
        _, makespan, criterion, excess, fine, _ = _core.time_plan(shop, plan)
        cost = run.weights(makespan + fine, criterion + fine) + self.charge(plan) * self.shop.unit
        rank = (cost, makespan, criterion)
        as_good = cost - self._held[0] <= abs(cost) * _FLOAT_ERROR * (run.time_limit is None)
        if rank < self._held or (settled and as_good and rank < self._settled):
            schedule = partial(schedule_of, run.instance, plan)
            run.hold(makespan, criterion, schedule, has_excess=excess > 0)
            self._held = rank
        self._settled = min(rank, self._settled) if settled else self._settled

    def check(self) -> None:
        """Report progress, and end the search if it is over."""
        run = self.run
        if self._is_optimal():
            raise Finished("optimal")
        if run.evaluations_left < _core.SWEEP_EVALUATIONS:
            raise Finished("max_evaluations")
        if run.incumbent is not None and run.seconds_left <= self._reserve():
            raise Finished("time_limit")
        run.tick()

    def _is_optimal(self) -> bool:
        return self.run.is_optimal()

    def _reserve(self) -> float:
        """Beside the last step, the answer must fall within the time limit too."""
        return 2 * SECONDS_PER_OPERATION * self.run.work.num_operations

    def _goal(self) -> float:
        """The lower bound as a cost in the search's unit, with room for its rounding."""
        if self._is_guided:
            return 0.0
        bound = self.run.lower_bound - self.weights(self.shop.origin, self.shop.least_criterion)
        return float(bound / self.shop.unit * (1 + 1e-7))

    def setting(self) -> _core.Setting:
        self._streams += 1
        return {
            "weights": self.weights,
            "goal": self._goal(),
            "collect": self.collects,
            "seed": self.run.seed,
            "number": self._streams,
        }

    def _run(self, wave: list[Search], budget: Allowance, recipes: int = 1) -> None:
        run, chains = self.run, [search.chain for search in wave]
        meetings = _meetings(chains, recipes, budget)
        left, seconds = run.evaluations_left, budget.seconds
        for chain in chains:
            # A share too small for a single step would let a small budget go unused.
            allowed = min(max(budget.evaluations // len(chains), chain.step_evaluations), left)
            chain.allow(allowed, seconds)
            left -= allowed
        others = run.evaluations
        while True:
            _core.parallel(_core.run_chains, chains, SLICE_SECONDS, min(meetings, default=1))
            run.evaluations = others + sum(chain.evaluations for chain in chains)
            if all(chain.finished for chain in chains):
                return
            if meetings and all(chain.progress >= meetings[0] for chain in chains):
                _core.parallel(_core.meet, chains, recipes)
                del meetings[0]
            # Without a time limit, the result must not depend on where the slices fall.
            self._peek(wave)
            run.tick()
            if run.time_limit is not None and self._is_optimal():
                return

    def _peek(self, wave: list[Search]) -> None:
        """Keep the answer up to date in mid-search, for Ctrl-C and for progress reports."""
        leader, began = _leader(wave), self.run.elapsed
        repeats = leader.is_exact or self.run.time_limit is not None
        if repeats and began >= self._next_peek and leader.chain.best_cost < self.cost(self.best):
            self.offer(leader.best_plan(), settled=False)
            self._next_peek = began + 50 * (self.run.elapsed - began)  # The threads stand idle.

    def _harvest(self, wave: list[Search], plans: list[TimedPlan]) -> None:
        leader = min(plans, key=self.cost)
        self._best = min(self._best, leader, key=self.cost)
        self.offer(leader.plan)


def _meetings(chains: list[_core.Chain], recipes: int, budget: Allowance) -> list[float]:
    """The shares of the budget at which the worse chains of one recipe join the better.

    That pays only for rules, and for a mere pair only if they book. Other chains would lose their
    variety, and in mid-search their cost does not tell which will end best.
    """
    fewest = {_core.RuleChain: 3, _core.BookingChain: 2}
    kind, *others = set(map(type, chains))
    if others or len(chains) // recipes < fewest.get(kind, math.inf):
        return []
    spans = min(int(budget.sweeps / tuning.STEPS_BETWEEN_MEETINGS), tuning.MOST_MEETINGS) + 1
    return [number / spans for number in range(1, spans)]


def _leader(searches: list[Search]) -> Search:
    return min(searches, key=lambda search: search.chain.best_cost)
