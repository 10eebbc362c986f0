"""Threads that sweep the spans of one plan."""

import math
from dataclasses import replace

import numpy as np
import pytest
from chains import check_space, finished, rules_of
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import ROWS, instances, random_instance

import rhfs
from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.engine import Engine, Search
from rhfs.methods.auto.scaled import ScaledShop
from rhfs.methods.auto.sweeps import SPANS, LocalSearch, TeamSearch
from rhfs.model.objective import Weights


def team_of(shop, spans, copies=1, threads=2):
    """However short that makes the spans."""

    def space(start, sweeps, setting):
        sweeping = LocalSearch(shop).sweeping(start, sweeps, setting, 1, bold=True)
        team = {"threads": threads, "spans": spans, "sweeps": 3, "slack": 0.5, "meetings": 3}
        team["first_meeting"], states = 0.2, start.by_start.reshape(1, -1)
        chain = _core.SpanChain(shop.native, setting, [sweeping] * copies, team, states)
        return Search(chain, chain.plan)

    return space


@settings(max_examples=80)
@given(instances() | instances(rows=ROWS), st.integers(1, 5), st.integers(1, 3))
def test_joined_spans_make_a_feasible_plan_that_costs_what_is_reported(instance, spans, copies):
    shop = ScaledShop(instance)
    check_space(shop, team_of(shop, spans, copies), 3000 * copies)


@pytest.mark.parametrize(
    "options",
    [
        {"families": 4},
        {"families": 4, "per_machine": True, "skips": True, "release": True},
        {"setups": None},
        {"families": 4, "plant": ("waits", "states")},
    ],
    ids=["equal machines", "unequal machines", "no setups", "waits"],
)
def test_spans_gain_most_of_what_whole_sweeps_do(options):
    shop = ScaledShop(random_instance(1, jobs=150, machines=[3, 1, 4], passes=2, **options))
    assert SPANS.covers(shop.work)
    start, alone = finished(shop, LocalSearch(shop), 20_000)
    best = shop.timed(check_space(shop, team_of(shop, 3, copies=2), 40_000))
    first, last = (each.cost(Weights.of(0.5)) for each in (start, best))
    assert first - last > 0.6 * (first - alone.chain.best_cost) > 0


def test_the_plan_does_not_depend_on_which_thread_sweeps_a_span():
    shop, plans = ScaledShop(rhfs.generate("plant", jobs=100, seed=1)), []
    start = shop.timed(rules_of(shop).first_plan())
    setting = {"weights": Weights.of(0.5), "goal": -1, "collect": False, "seed": 1, "number": 1}
    for threads in (1, 2, 5):
        chain = team_of(shop, 4, 2, threads)(start, 50, setting).chain
        chain.allow(12 * chain.step_evaluations, math.inf)
        _core.run_chains([chain], math.inf)
        plans.append(chain.plan(chain.best_state()))
    assert not np.array_equal(plans[0], start.by_start)
    assert all(np.array_equal(plans[0], other) for other in plans)


def test_a_team_gets_further_than_threads_that_each_sweep_a_copy():
    shop = ScaledShop(rhfs.generate("plant", jobs=400, seed=1))
    team, each = TeamSearch(shop, threads=4), 60 * _core.SWEEP_EVALUATIONS
    assert (team.spans, team.copies) == (4, 1)
    alone = [finished(shop, LocalSearch(shop, breadth), each)[1] for breadth in (0.5, 0.75, 1, 2)]
    together = finished(shop, team, 4 * each)[1].chain
    assert together.evaluations <= 4 * each
    assert together.best_cost < min(search.chain.best_cost for search in alone)


def test_threads_beyond_the_spans_of_a_shop_sweep_copies():
    shop = ScaledShop(rhfs.generate("plant", jobs=1000, seed=1))
    team = TeamSearch(shop, threads=64)
    assert team.copies > 1
    assert 56 <= team.copies * team.spans <= 64


@pytest.mark.parametrize(
    ("jobs", "weight", "sweeps", "suits"),
    [(400, 0.5, 100, True), (40, 0.5, 100, False), (400, 1, 100, False), (400, 0.5, 5, False)],
)
def test_a_team_needs_a_large_shop_late_jobs_and_time(jobs, weight, sweeps, suits):
    shop = ScaledShop(rhfs.generate("plant", jobs=jobs, seed=1))
    start = shop.timed(rules_of(shop).first_plan())
    assert TeamSearch(shop, 4).suits(start, Weights.of(weight), sweeps) == suits


def test_a_run_with_a_team_is_repeatable_and_within_its_budget(monkeypatch):
    teams, search = [], Engine.search_together
    monkeypatch.setattr(Engine, "search_together", lambda *given: teams.append(1) or search(*given))
    shop = rhfs.generate("plant", jobs=300, seed=1)
    first, second = (rhfs.solve(shop, max_evaluations=12_000, threads=3, seed=1) for _ in range(2))
    assert teams
    assert not first.schedule.check()
    assert 12_000 - _core.SWEEP_EVALUATIONS < first.evaluations <= 12_000
    np.testing.assert_array_equal(first.schedule.operations, second.schedule.operations)


def test_threads_that_meet_tune_a_better_rule_for_a_fab(monkeypatch):
    fab = rhfs.generate("fab", jobs=100, passes=4, seed=1)

    def total():
        runs = (rhfs.solve(fab, max_evaluations=48_000, threads=8, seed=n) for n in range(3))
        return sum(run.objective for run in runs)

    together = total()
    monkeypatch.setattr(tuning, "MOST_MEETINGS", 0)
    assert together < total()


def test_each_copy_of_a_team_begins_with_a_rule_of_its_own(monkeypatch):
    teams, call = [], TeamSearch.__call__
    monkeypatch.setattr(TeamSearch, "__call__", lambda *given: teams.append(given) or call(*given))
    shop = rhfs.generate("plant", jobs=400, seed=1)
    assert not rhfs.solve(shop, max_evaluations=48_000, threads=24).schedule.check()
    team, start, *_ = teams[-1]
    assert len({each.plan.tobytes() for each in (start, *team.others)}) == 3


def test_a_team_goes_on_from_the_best_of_its_starts():
    shop = ScaledShop(rhfs.generate("plant", jobs=100, seed=1))
    search = finished(shop, LocalSearch(shop), 500 * _core.SWEEP_EVALUATIONS)[1]
    good, team = shop.timed(search.best_plan()), TeamSearch(shop, threads=2, breadth=0.1)
    assert team.copies == 2
    alone, helped = (
        finished(shop, each, 2000)[1].chain.best_cost
        for each in (team, replace(team, others=[good]))
    )
    assert helped < 0.95 * alone
