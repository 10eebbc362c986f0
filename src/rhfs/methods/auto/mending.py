"""The search of a replan: from the old plan, with a price on each operation that changes.

Local search makes many small changes that pay only together, and suits large shops. Annealing makes
one exactly timed move at a time, which suits small ones and shops with breaks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NoReturn

from rhfs import _core
from rhfs.methods.auto import until_finished
from rhfs.methods.auto.engine import Allowance, Engine, Finished, Search
from rhfs.methods.auto.scaled import Ints, TimedPlan
from rhfs.methods.auto.spaces import HOT, LocalSearch, cooling
from rhfs.methods.run import Run

_ROUNDS = 4
_BREADTHS = (3.0, 7.0)  # The price keeps a wide rounding from reshaping the whole plan.
_COOL, _WARM = 0.1, 0.45  # Of the annealer's usual steps uphill: to tidy up, and to search.
_PRICES = 200  # The highest first temperature, whatever the weights of the jobs.
_SWEEPS_TO_ANNEAL = 1.0  # For each operation, below which annealing is left to tidy up.
_AMONG_BREAKS, _WITHOUT = 0.25, 0.75  # The share of the budget for the rounds, if it does more.
_MOST_AIMED = 0.38  # The share of the operations that sweeps set out to change, at most.


@dataclass(frozen=True, eq=False)
class Mending:
    """`method="auto"` in a replan.

    Attributes
    ----------
    plans
        To start from. They differ in where the new operations are.
    machine, before
        [operation]: its machine in the old plan, and what ran before it there; or -1.
    price
        What is added to the objective for each operation that differs in either.
    allowed
        How many more may differ than in the first plans. With none, nothing is searched.
    """

    plans: Sequence[Ints]
    machine: Ints
    before: Ints
    price: float
    allowed: float

    name: ClassVar[str] = "auto"

    def search(self, run: Run) -> str:
        return until_finished(run, lambda: _PricedEngine(run, self).mend())


class _PricedEngine(Engine):
    def __init__(self, run: Run, mending: Mending) -> None:
        super().__init__(run)
        self._mending, shop = mending, self.shop
        order = partial(_core.OldOrder, shop.native, mending.machine, mending.before)
        self._needed = max(map(order(0, 0).changes, mending.plans))
        self._old = order(mending.price / shop.unit, self._needed + mending.allowed)

    def charge(self, plan: Ints) -> float:
        return self._old.charge_of(plan)

    def _is_optimal(self) -> bool:
        """A plan that meets the bound may still have changes that it does not need."""
        return super()._is_optimal() and self._old.changes(self.best.plan) <= self._needed

    def mend(self) -> NoReturn:
        starts = [self.shop.timed(plan) for plan in self._mending.plans]
        self.begin(lambda: min(starts, key=self.cost).plan)
        if not self._mending.allowed:
            raise Finished("kept")
        work, budgets = self.shop.work, self.epochs()
        has_breaks = work.calendars or work.shared_hours or len(work.lock_start)
        sweeping = _AMONG_BREAKS if has_breaks else _WITHOUT
        while True:
            budget = next(budgets)
            anneals = budget.sweeps > _SWEEPS_TO_ANNEAL * work.num_operations
            self._rounds(starts, budget.part(sweeping if anneals else 1))
            if anneals:
                self._anneal(self.best, budget, _WARM)

    def _rounds(self, starts: list[TimedPlan], budget: Allowance) -> None:
        """Sweeps that may change more and more, each tidied up by annealing.

        A new job that goes first spoils much that can be mended, so the first round has that plan
        beside the cheapest.
        """
        size = self.shop.work.num_operations
        more = min(0.95 * self._mending.allowed, _MOST_AIMED * size)
        for done in range(_ROUNDS):
            share, aim = (
                budget.part(1 / (_ROUNDS - done)),
                self._needed + more * (done + 1) / _ROUNDS,
            )
            plans = (self.best, self.best if done else starts[-1])
            sweeping = share.part(0.8)
            recipes = [
                partial(self._sweeps, plan, breadth, aim, sweeping.sweeps)
                for plan, breadth in zip(plans, _BREADTHS, strict=True)
            ]
            self._anneal(min(self.search(recipes, sweeping), key=self.cost), share, _COOL)

    def _sweeps(
        self, start: TimedPlan, breadth: float, aim: float, sweeps: float, setting: _core.Setting
    ) -> Search:
        chain = LocalSearch(self.shop, breadth, noise=0).chain(start, sweeps, setting)
        chain.charge_for(self._old, aim)
        return Search(chain, chain.plan)

    def _anneal(self, start: TimedPlan, budget: Allowance, heat: float) -> None:
        temperatures = cooling(self.shop, start, budget.sweeps, self.objective, HOT)
        hottest = _PRICES * self._mending.price / self.shop.unit
        temperatures["temperature"] = heat * min(temperatures["temperature"], hottest)
        temperatures["first_uphill"] *= heat
        temperatures["last_uphill"] *= heat

        def recipe(setting: _core.Setting) -> Search:
            typical, state = self.shop.typical_time, start.by_start.ravel()
            chain = _core.MendChain(self._old, setting, temperatures, typical, state)
            return Search(chain, chain.plan)

        self.search([recipe], budget)
