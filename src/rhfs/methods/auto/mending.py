"""The search of a replan: from the old plan, with a price on each operation that changes.

Local search makes many small changes that pay only together, and suits large shops. Annealing makes
one exactly timed move at a time, which suits small ones and shops with breaks. Neither finds which
whole jobs should change places, since that costs much before it gains. A short free search does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NoReturn

import numpy as np

from rhfs import _core
from rhfs.methods.auto import tuning, until_finished
from rhfs.methods.auto.coupled import loads
from rhfs.methods.auto.engine import Allowance, Engine, Search
from rhfs.methods.auto.scaled import Ints, TimedPlan
from rhfs.methods.auto.spaces import cooling
from rhfs.methods.auto.strategy import strategy_for
from rhfs.methods.auto.sweeps import LocalSearch
from rhfs.methods.run import Finished, Run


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


class _FreeEngine(Engine):
    """A search without a price, whose plans are never the answer."""

    def offer(self, plan: Ints, *, settled: bool = True) -> None:
        pass

    def _is_optimal(self) -> bool:
        return False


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
        while work.couplings:
            self._coupled(next(budgets))
        has_breaks = work.calendars or work.shared_hours or len(work.lock_start)
        sweeping = tuning.REPLAN_AMONG_BREAKS if has_breaks else tuning.REPLAN_WITHOUT_BREAKS
        while True:
            budget = next(budgets)
            anneals = budget.sweeps > tuning.REPLAN_SWEEPS_TO_ANNEAL * work.num_operations
            self._rounds(starts, budget.part(sweeping if anneals else 1))
            if anneals:
                self._anneal(self.best, budget, tuning.REPLAN_WARM)

    def _coupled(self, budget: Allowance) -> None:
        may_change = (self._needed + self._mending.allowed) / self.shop.work.num_operations
        if may_change >= tuning.REPLAN_AFRESH:
            self._harvest([], [self._free_plan(budget.part(0.5))])
        sweeps = budget.sweeps * tuning.REPLAN_LOADS
        self.search([partial(loads, self.shop, self.best, sweeps, old=self._old)], budget)

    def _rounds(self, starts: list[TimedPlan], budget: Allowance) -> None:
        """Sweeps that may change more and more, each tidied up by annealing.

        A new job that goes first spoils much that can be mended, so the first round has that plan
        beside the cheapest. The others have a graft from a free search, for as long as that wins.
        """
        work, rounds = self.shop.work, len(tuning.REPLAN_GRAFTS)
        more = min(0.95 * self._mending.allowed, tuning.REPLAN_MOST_AIMED * work.num_operations)
        is_roomy = more * max(tuning.REPLAN_GRAFTS) > work.num_operations / work.unfinished.sum()
        free = self._free_plan(budget.part(tuning.REPLAN_FREE)) if is_roomy else None
        for done, grafted in enumerate(tuning.REPLAN_GRAFTS):
            share, aim = budget.part(1 / (rounds - done)), self._needed + more * (done + 1) / rounds
            plans = [self.best, self.best if done else starts[-1]]
            if free and grafted:
                plans[1] = self._graft(free, grafted * more)
                aim = max(aim, self._old.changes(plans[1].plan) + tuning.REPLAN_TO_MEND * more)
            sweeping = share.part(0.8)
            recipes = [
                partial(self._sweeps, plan, breadth, aim, sweeping.sweeps)
                for plan, breadth in zip(plans, tuning.REPLAN_BREADTHS, strict=True)
            ]
            own, other = ends = self.search(recipes, sweeping)
            if grafted and self.cost(other) > tuning.REPLAN_GRAFT_LEAD * self.cost(own):
                free = None
            self._anneal(min(ends, key=self.cost), share, tuning.REPLAN_COOL)

    def _free_plan(self, budget: Allowance) -> TimedPlan:
        engine = _FreeEngine(self.run)
        engine.go_on_from(self)
        strategy_for(engine).epoch(budget)
        return engine.best

    def _graft(self, free: TimedPlan, most: float) -> TimedPlan:
        """The best plan, but with the jobs that end farthest from there as the free plan has them.

        Those have up to so many operations.
        """
        work = self.shop.work
        (machine, start), (free_machine, free_start) = self.best.by_operation, free.by_operation
        distance = np.abs(free_start - start)[work.first_operations[1:] - 1]
        jobs = np.argsort(-distance, kind="stable")
        taken = np.isin(work.job, jobs[np.cumsum(np.diff(work.first_operations)[jobs]) <= most])
        order = np.argsort(np.where(taken, free_start, start), kind="stable")
        plan = np.column_stack((order, np.where(taken, free_machine, machine)[order]))
        return self.shop.timed(plan.astype(np.int32))

    def _sweeps(
        self, start: TimedPlan, breadth: float, aim: float, sweeps: float, setting: _core.Setting
    ) -> Search:
        chain = LocalSearch(self.shop, breadth, noise=0).chain(start, sweeps, setting)
        chain.charge_for(self._old, aim)
        return Search(chain, chain.plan)

    def _anneal(self, start: TimedPlan, budget: Allowance, share: float) -> None:
        """With that share of the usual temperature and steps uphill."""
        temperatures = cooling(self.shop, start, budget.sweeps, self.weights, tuning.HOT)
        hottest = tuning.REPLAN_PRICES * self._mending.price / self.shop.unit
        temperatures["temperature"] = share * min(temperatures["temperature"], hottest)
        temperatures["first_uphill"] *= share
        temperatures["last_uphill"] *= share

        def recipe(setting: _core.Setting) -> Search:
            typical, state = self.shop.typical_time, start.by_start.ravel()
            chain = _core.MendChain(self._old, setting, temperatures, typical, state)
            return Search(chain, chain.plan)

        self.search([recipe], budget)
