"""What the default method does with its budget.

No one representation suits every shop, so an epoch races them, gives most of its budget to the
winner, and polishes the result operation by operation. Small shops get many epochs. The shares and
temperatures come from trials on shops of the paper's classes and on plain makespan instances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import NoReturn

import numpy as np

from rhfs import _core
from rhfs.methods.auto.engine import Budget, Engine
from rhfs.methods.auto.rules import RuleBook
from rhfs.methods.auto.scaled import Found, Ints
from rhfs.methods.auto.spaces import Dispatched, Layered, Legs, Space
from rhfs.methods.decoding import decode, plan_of
from rhfs.schedule import Schedule


@dataclass(frozen=True)
class Heat:
    """A first temperature, in typical times, and the share of steps that go uphill."""

    temperature: float
    first_uphill: float
    last_uphill: float


HOT = Heat(1.0, 0.4, 0.025)
MILD = Heat(1.0, 0.22, 0.015)  # For makespan alone, where most steps uphill are tiny.
WARM = Heat(0.1, 0.15, 0.01)
COLD = Heat(0.0, 1.0, 1.0)

# How widely a sweep rounds off maxima at first and at last, in typical times. A wide one reshapes
# the schedule, and a narrow one only tightens it.
WIDE, NARROW = (2.8, 0.15), (0.6, 0.1)


@dataclass(frozen=True)
class Split:
    """The race's and the main search's shares of what is left, and the rounds of polish."""

    race: float
    main: float
    rounds: int


BROAD, FINE = Split(0.33, 0.6, 3), Split(0.12, 0.1, 9)


@dataclass(frozen=True)
class Runner:
    """A state in a space."""

    space: Space
    state: Ints


class Strategy:
    def __init__(self, engine: Engine) -> None:
        shop = engine.shop
        busiest = np.argsort(-shop.load, kind="stable").tolist()
        self.engine = engine
        self.rules = RuleBook(engine)
        self.passes = Legs(shop, [])
        self.long_legs = Legs(shop, busiest[:2])
        self.short_legs = Legs(shop, busiest[:5])
        self.operations = Legs(shop, busiest)
        self.pinned = Legs(shop, busiest, pinned=True)
        self.winner: Space = self.passes
        # Beyond this many evaluations, a new start gains more than a longer epoch.
        self.enough = engine.run.threads * max(1.2 * shop.instance.num_operations**2.5, 100_000)
        self._fine_spaces = cycle((self.short_legs, self.pinned, self.operations))
        self._widths = cycle((WIDE, NARROW, NARROW, WIDE))

    def epoch(self, budget: Budget, elite: Found | None, split: Split = BROAD) -> None:
        """Search from a constructive start, or from `elite` if that is better."""
        engine = self.engine
        heat = MILD if self._makespan_rules() else HOT
        start = self.rules.start(budget.part(0.05))
        origin = min(filter(None, (elite, start.found)), key=engine.cost)

        race = budget.part(split.race)
        dispatched = Dispatched(engine.shop, start.thrift)
        runners = [_runner(self.passes, origin), _runner(self.long_legs, origin)]
        runners += [Runner(space, start.order) for space in (Layered(engine.shop), dispatched)]
        runners, ends = self._anneal(runners, heat, race.part(0.8))
        ends = self._sweep(ends, race)
        best = min(ends, key=engine.cost)
        leader = runners[ends.index(best)]
        if leader.space is dispatched:  # It is scalar, so it does not repay a longer search.
            leader = _runner(self.short_legs, best)
        self.winner = leader.space

        main = budget.part(split.main)
        _, ends = self._anneal([leader], heat, main.part(0.9))
        best = min(origin, best, *self._sweep(ends, main), key=engine.cost)
        self._polish(best, budget, split.rounds)

    def improve(self, plans: Sequence[Found], budget: Budget) -> None:
        """A short search from each plan, in the space that last won the race."""
        runners = [_runner(self.winner, found) for found in plans]
        _, ends = self._anneal(runners, WARM, budget.part(0.6))
        self._polish(min(*plans, *ends, key=self.engine.cost), budget, rounds=1)

    def descend(self, plans: Sequence[Found], budget: Budget) -> None:
        """Move single operations in each plan, never for the worse."""
        self._anneal([_runner(self.pinned, found) for found in plans], COLD, budget)

    def _polish(self, best: Found, budget: Budget, rounds: int) -> None:
        for left in range(rounds, 0, -1):
            share = budget.part(1 / left)
            spaces = islice(self._fine_spaces, min(self.engine.run.threads, 3))
            _, ends = self._anneal(
                [_runner(space, best) for space in spaces], WARM, share.part(0.7)
            )
            best = min(best, *self._sweep(ends, share), key=self.engine.cost)

    def _makespan_rules(self) -> bool:
        return self.engine.weight > 0.9

    def _anneal(
        self, runners: Sequence[Runner], heat: Heat, budget: Budget
    ) -> tuple[list[Runner], list[Found]]:
        """Where each runner got to, as a state and as a plan."""
        engine, shop = self.engine, self.engine.shop
        rate = engine.weight + (1 - engine.weight) * float(shop.instance.weight.mean())
        cooling: _core.Cooling = {
            "temperature": heat.temperature * shop.typical_time * rate,
            "first_uphill": heat.first_uphill,
            "last_uphill": heat.last_uphill,
            "softness": 0.2 * shop.typical_time * self._makespan_rules(),
        }
        recipes = [partial(runner.space.chain, runner.state, cooling) for runner in runners]
        chains = engine.search(recipes, budget)
        pairs = zip(runners, chains, strict=True)
        ends = [Runner(runner.space, chain.best_state()) for runner, chain in pairs]
        return ends, [engine.best_of(chain) for chain in chains]

    def _sweep(self, plans: Sequence[Found], budget: Budget) -> list[Found]:
        shop = self.engine.shop

        def sweeper(found: Found, setting: _core.Setting) -> _core.Chain:
            first, last = (width * shop.typical_time for width in next(self._widths))
            return _core.SweepChain(shop.native, setting, found.by_start.ravel(), first, last)

        chains = self.engine.search([partial(sweeper, found) for found in plans], budget)
        return [self.engine.best_of(chain) for chain in chains]


def _runner(space: Space, found: Found) -> Runner:
    return Runner(space, space.state_of(found))


def minimise(engine: Engine) -> NoReturn:
    """Lower the weighted objective until the engine ends the search."""
    run, strategy = engine.run, Strategy(engine)
    given, elite = run.initial, None
    if given is not None:
        schedule = given if isinstance(given, Schedule) else decode(run.instance, given)
        elite = engine.shop.found(plan_of(schedule))
    engine.offer(elite.plan if elite else strategy.rules.first_plan())
    run.evaluations += 1
    engine.check()
    # A shop that gets several epochs has a small coarse space, which is soon exhausted.
    splits = cycle((BROAD, FINE, FINE, FINE))
    while True:
        strategy.epoch(engine.budget(strategy.enough), elite, next(splits))
        elite = None
