"""Each chain's own arithmetic against the plain timing of the plan that it hands over."""

import math
from functools import partial

import pytest
from hypothesis import given, settings
from strategies import instances, random_instance

import rhfs
from rhfs import _core
from rhfs.methods.auto.engine import Engine
from rhfs.methods.auto.rules import RuleBook
from rhfs.methods.auto.spaces import Dispatched, Layered, Legs
from rhfs.methods.decoding import plan_of, schedule_of
from rhfs.methods.run import Run

COOLING = {"temperature": 3, "first_uphill": 0.5, "last_uphill": 0.05, "softness": 0}


def begin(instance):
    engine = Engine(Run(instance, 0.5, None, None, seed=1, threads=1))
    return engine, engine.shop.found(RuleBook(engine).first_plan())


def finished(engine, recipe, evaluations):
    chain = recipe(engine.setting() | {"goal": -1, "collect": True})
    chain.allow(evaluations, math.inf)
    _core.run_chains([chain], math.inf)
    return chain


def sweeper(shop, start, setting):
    widths = 2.8 * shop.typical_time, 0.15 * shop.typical_time
    return _core.SweepChain(shop.native, setting, start.by_start.ravel(), *widths)


def check_every_chain(instance, evaluations):
    engine, start = begin(instance)
    shop, stages = engine.shop, range(instance.num_stages)
    spaces = [Layered(shop), Dispatched(shop, 0), Dispatched(shop, 3), Legs(shop, [])]
    spaces += [Legs(shop, stages[::2]), Legs(shop, stages), Legs(shop, stages, pinned=True)]
    recipes = [partial(space.chain, space.state_of(start), COOLING) for space in spaces]
    for recipe in (*recipes, partial(sweeper, shop, start)):
        chain = finished(engine, recipe, evaluations)
        assert chain.best_cost == pytest.approx(engine.cost(engine.best_of(chain)), 1e-4, 1e-3)
        for pair, state in zip(*chain.front(), strict=True):
            found = shop.found(chain.plan(state))
            assert pair == pytest.approx((found.makespan, found.tardiness), 1e-4, 1e-3)
            assert not schedule_of(instance, found.plan).check()


@settings(max_examples=60)
@given(instances())
def test_chains_report_what_their_plans_achieve(instance):
    check_every_chain(instance, 640)


@pytest.mark.parametrize("setups", ["uint8", "uint16", "float"])
@pytest.mark.parametrize("jobs", [33, 64, 65, 129, 257])
def test_at_sizes_that_change_how_setups_are_fetched(jobs, setups):
    options = {"setups": setups, "initial_setups": setups, "learning_index": -0.152}
    check_every_chain(random_instance(jobs, jobs=jobs, machines=[3, 2], **options), 192)


def test_pinned_legs_hold_a_schedule_as_it_is():
    instance = random_instance(3, jobs=12, per_machine=True, skips=True, learning_index=-0.152)
    engine, _ = begin(instance)
    given = engine.shop.found(plan_of(rhfs.solve(instance, max_evaluations=3000).schedule))
    space = Legs(engine.shop, range(instance.num_stages), pinned=True)
    state = space.state_of(given)
    kept = engine.shop.found(space.chain(state, COOLING, engine.setting()).plan(state))
    assert (kept.makespan, kept.tardiness) == (given.makespan, given.tardiness)


def test_sweeps_improve_a_dispatched_schedule():
    engine, start = begin(rhfs.generate("medium", jobs=30, stages=10, passes=2, seed=1))
    chain = finished(engine, partial(sweeper, engine.shop, start), 200 * 64)
    assert chain.best_cost < 0.98 * engine.cost(start)
