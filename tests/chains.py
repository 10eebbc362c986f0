"""Run one of `auto`'s searches, and hold its arithmetic against the plain timing of its plans."""

import math

import pytest

from rhfs import _core
from rhfs.methods.auto.booking_rules import BookingRules
from rhfs.methods.auto.rules import Rules, workload_of
from rhfs.methods.decoding import schedule_of
from rhfs.model.objective import Weights


def rules_of(shop, weight=0.5):
    if shop.work.couplings:
        return BookingRules(shop)
    return Rules(shop, workload_of(shop), Weights.of(weight))


def finished(shop, space, evaluations, weight=0.5, seed=1):
    """The first plan, and a search from it."""
    start = shop.timed(rules_of(shop, weight).first_plan())
    setting = {
        "weights": Weights.of(weight),
        "goal": -1,
        "collect": True,
        "seed": seed,
        "number": 1,
    }
    search = space(start, evaluations / _core.SWEEP_EVALUATIONS, setting)
    search.chain.allow(evaluations, math.inf)
    _core.run_chains([search.chain], math.inf)
    return start, search


def feasible(shop, plan):
    assert not schedule_of(shop.instance, plan).check()
    return shop.timed(plan)


def check_space(shop, space, evaluations, weight=0.5, rated=True):
    """Return its best plan. Unless it is `rated`, its costs need not be the real ones."""
    _, search = finished(shop, space, evaluations, weight)
    best = feasible(shop, search.best_plan())
    if not rated:
        return best.plan
    assert search.chain.best_cost == pytest.approx(best.cost(Weights.of(weight)), 1e-4, 1e-3)
    for pair, state in zip(*search.chain.front(), strict=True):
        found = feasible(shop, search.plan(state))
        assert pair == pytest.approx((found.makespan, found.criterion), 1e-4, 1e-3)
    return best.plan
