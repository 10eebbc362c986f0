"""What the default method does in a shop with batches, maximum waits, assemblies or crews.

It tunes a dispatch rule that books into gaps, and then anneals that rule's plan. The smaller the
shop, the more of the time goes to annealing.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.booking_rules import BookingRules
from rhfs.methods.auto.engine import Allowance, Engine, Search
from rhfs.methods.auto.fluid import fluid_starts
from rhfs.methods.auto.scaled import Ints, ScaledShop, TimedPlan
from rhfs.methods.auto.spaces import Space, sequences
from rhfs.model.features import Feature, Support
from rhfs.model.instance import Instance

NO_WAIT_LINE = Support(
    "the search of a no-wait line",
    frozenset({Feature.STAGES, Feature.MAX_WAITS, Feature.DUE_DATES}),
)


class CoupledStrategy:
    """It does for such a shop what `Strategy` does for the others."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._shop = engine, engine.shop
        self._rules, self._line = BookingRules(engine.shop), _as_one_machine(engine.shop)

    def rules(self) -> BookingRules:
        self._rules.heed = float(not self._shop.has_only_makespan(self._engine.weights))
        self._rules.is_fixed = False
        return self._rules

    def rivals(self, _start: TimedPlan, _budget: Allowance) -> Iterator[Space]:
        return iter(())

    def epoch(self, budget: Allowance, given: TimedPlan | None = None) -> None:
        """Anneal a tuned dispatch rule's plan, or the one given if that is no worse."""
        if self._line:
            self._search(partial(no_wait_orders, self._shop, self._line), self._engine.best, budget)
        else:
            self._tune(self._guided(self.rules(), budget), budget, [given] if given else [])

    def compromise(self, heed: float, budget: Allowance, _: TimedPlan, _kept: float = 0) -> None:
        self._rules.heed, self._rules.is_fixed = heed, True
        self._tune(self._rules, budget, [])

    def polish(self, best: TimedPlan, budget: Allowance) -> TimedPlan:
        return self._search(partial(loads, self._shop), best, budget)

    def _guided(self, rules: BookingRules, budget: Allowance) -> BookingRules:
        """Rules that follow the fluid relaxation, if there is time for it and they do better."""
        engine, work = self._engine, self._shop.work
        suits = rules.heed and tuning.FLUID_LEAST_JOBS <= work.num_jobs <= tuning.FLUID_MOST_JOBS
        if not suits or budget.sweeps * work.num_operations < tuning.FLUID_LEAST_WORK:
            return rules
        guided = rules.ranking_by(tuning.FLUID_RANK * fluid_starts(work, engine.check))
        plans = [engine.best_of(iter([each.first_plan()]), budget) for each in (rules, guided)]
        return guided if all(plans) and engine.cost(*plans[1]) < engine.cost(*plans[0]) else rules

    def _tune(self, rules: BookingRules, budget: Allowance, given: list[TimedPlan]) -> None:
        size = self._shop.work.num_operations
        share = tuning.BOOKING_RULES - tuning.BOOKING_RULES_FALL * math.log1p(budget.sweeps / size)
        share = 1 if size > tuning.MOST_ANNEALED else max(share, tuning.LEAST_BOOKING_RULES)
        tuned = self._search(rules, self._engine.best, budget.part(share))
        if share < 1:
            self.polish(min([*given, tuned], key=self._engine.cost), budget)

    def _search(self, space: Space, start: TimedPlan, budget: Allowance) -> TimedPlan:
        return self._engine.search([partial(space, start, budget.sweeps)], budget)[0]


def loads(
    shop: ScaledShop,
    start: TimedPlan,
    sweeps: float,
    setting: _core.Setting,
    old: _core.OldOrder | None = None,
) -> Search:
    """Any machines, batches and order, each timed in full. With time for few moves, it is cold."""
    rate = setting["weights"](1, shop.typical_slope)
    uphill = tuning.LOADS_UPHILL * math.log1p(sweeps / shop.work.num_operations)
    uphill = min(max(uphill, 1e-4), tuning.LOADS_HOTTEST)
    cooling: _core.Cooling = {
        "temperature": shop.typical_time * rate * (2 * uphill) ** 2,
        "first_uphill": uphill,
        "last_uphill": uphill / 8,
        "softness": 0,
    }
    plan = start.plan.ravel()
    chain = _core.LoadChain(shop.native, setting, cooling, shop.typical_time, rate, plan, old)
    return Search(chain, chain.plan)


def _as_one_machine(shop: ScaledShop) -> ScaledShop | None:
    """In a no-wait line, a job ends a fixed time after the one before it (Wismer, 1972).

    That is one machine with setups. None for any other shop.
    """
    work, coupled = shop.work, shop.work.couplings
    assert coupled
    if not NO_WAIT_LINE.covers(work) or work.num_jobs > tuning.MOST_IN_NO_WAIT_LINE:
        return None
    limits, times = (each.reshape(work.num_jobs, -1) for each in (coupled.max_wait, work.time))
    if limits[:, :-1].any() or coupled.latest.min() < np.inf:
        return None
    after = np.cumsum(times[:, ::-1], axis=1)[:, ::-1] - times  # Each job's work behind each stage.
    gap = np.zeros((work.num_jobs, work.num_jobs))
    for ahead, behind in zip(after.T, (after + times).T, strict=True):
        np.maximum(gap, behind - ahead[:, None], out=gap)
    last = times[:, -1:]
    first = times[:, :-1].sum(axis=1)
    setups = np.maximum(gap - last.T, 0)
    return ScaledShop(Instance([1], last, setups, first, work.due, weight=work.weight))


def no_wait_orders(
    shop: ScaledShop, line: ScaledShop, start: TimedPlan, sweeps: float, setting: _core.Setting
) -> Search:
    def plan(jobs: Ints, stages: int) -> Ints:
        operations = (jobs[:, None] * stages + np.arange(stages)).ravel()
        return np.column_stack((operations, 0 * operations)).astype(np.int32)

    first = line.timed(plan(start.job_order(shop.work), 1))
    inner = sequences(line, first, sweeps, {**setting, "goal": -1, "collect": False})
    stages, is_exact = shop.work.num_stages, line.unit == 1
    return Search(inner.chain, lambda state: plan(inner.plan(state)[:, 0], stages), is_exact)
