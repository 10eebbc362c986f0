"""Each chain's own arithmetic against the plain timing of the plan that it hands over."""

import math
from functools import partial
from itertools import permutations

import numpy as np
import pytest
from chains import check_space, feasible, finished, rules_of
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_plants import FEATURES
from strategies import PLANTS, ROWS, TIMES, instances, random_arguments, random_instance

import rhfs
from rhfs import _core
from rhfs.methods.auto.scaled import ScaledShop
from rhfs.methods.auto.segments import Relaxation, Segments
from rhfs.methods.auto.spaces import (
    LINE,
    MIRRORED,
    PLAIN_LINE,
    SEQUENCES,
    TABU,
    LineOrders,
    cooling,
    layers,
    line,
    mirrored,
    plans,
    sequences,
    tabu,
)
from rhfs.methods.auto.sweeps import LocalSearch
from rhfs.methods.auto.tuning import HOT
from rhfs.model.objective import Weights
from rhfs.model.work import work_of

SEEDS, KINDS = st.integers(0, 10**6), st.sampled_from(list(TIMES))
PLAIN = {"setups": None, "initial_setups": None, "due": False}


def check_general_spaces(instance, evaluations):
    shop, stages = ScaledShop(instance), range(instance.num_stages)
    for space in (rules_of(shop), LocalSearch(shop, breadth=5), partial(plans, shop)):
        check_space(shop, space, evaluations)
    if len(shop.work.lock_start):  # Lanes do not know them.
        shop = ScaledShop(instance.replace(now=max(fact.start for fact in instance.progress)))
    segments = [Segments(shop, cuts, HOT) for cuts in ([], stages[::2], stages)]
    for space in (partial(layers, shop), *segments):
        check_space(shop, space, evaluations)


@settings(max_examples=60)
@given(instances() | instances(rows=ROWS))
def test_chains_report_what_their_plans_achieve(instance):
    check_general_spaces(instance, 1280)


@settings(max_examples=80)
@given(instances(plant=PLANTS, times=st.sampled_from(["ties", "uint8", "float"])))
def test_so_they_do_with_calendars_waits_and_a_starting_state(instance):
    assume(work_of(instance).num_operations)
    check_general_spaces(instance, 640)


@pytest.mark.parametrize("features", [("states",), ("progress",), FEATURES])
def test_a_starting_state_in_more_machines_than_a_lane_has_bytes(features):
    options = {"families": 5, "learning_index": -0.152, "plant": features}
    check_general_spaces(random_instance(1, jobs=40, machines=[9, 12, 5], **options), 192)


@pytest.mark.parametrize("setups", ["uint8", "uint16", "float"])
@pytest.mark.parametrize("jobs", [15, 16, 33, 64, 65, 129, 255, 256])
def test_at_sizes_that_change_how_setups_are_fetched(jobs, setups):
    options = {"setups": setups, "initial_setups": setups, "learning_index": -0.152}
    check_general_spaces(random_instance(jobs, jobs=jobs, machines=[3, 2], **options), 192)


@settings(max_examples=80)
@given(instances() | instances(rows=ROWS) | instances(plant=PLANTS, times="uint8"), st.booleans())
def test_under_a_price_on_change_chains_report_what_their_plans_cost(instance, anneals):
    assume(work_of(instance).num_operations)
    shop, objective = ScaledShop(instance), Weights.of(0.5)
    start = shop.timed(rules_of(shop).first_plan())
    machine, before = np.empty((2, len(start.plan)), np.int32)
    last = {}
    for operation, own in start.plan.tolist():
        place = shop.work.stage[operation], own
        machine[operation], before[operation], last[place] = own, last.get(place, -1), operation
    old = _core.OldOrder(shop.native, machine, before, 0.05 * shop.typical_time, 8)
    setting = {"weights": objective, "goal": -1, "collect": False, "seed": 1, "number": 1}
    if anneals:
        temperatures = cooling(shop, start, 1000, objective, HOT)
        chain = _core.MendChain(
            old, setting, temperatures, shop.typical_time, start.by_start.ravel()
        )
    else:
        chain = LocalSearch(shop, breadth=5).chain(start, 50, setting)
        chain.charge_for(old, 8)
    chain.allow(3200, math.inf)
    _core.run_chains([chain], math.inf)
    best = feasible(shop, chain.plan(chain.best_state()))
    assert old.changes(start.plan) == 0
    assert old.changes(best.plan) <= 8 or best.cost(objective) < 0.9 * start.cost(objective)
    cost = best.cost(objective) + old.charge_of(best.plan)
    assert chain.best_cost == pytest.approx(cost, 1e-4, 1e-3)


def test_at_a_meeting_the_worse_rule_chains_take_over_from_the_better():
    shop = ScaledShop(rhfs.generate("plant", jobs=40, seed=1))
    rules = rules_of(shop)
    start = shop.timed(rules.first_plan())
    setting = {"weights": Weights.of(0.5), "goal": -1, "collect": False, "seed": 1}
    chains = [rules(start, 40, setting | {"number": n}).chain for n in range(5)]
    for chain in chains:
        chain.allow(40 * _core.SWEEP_EVALUATIONS, math.inf)
    _core.run_chains(chains, math.inf, 0.25)
    assert {(chain.progress, chain.finished) for chain in chains} == {(0.25, False)}
    first, second, *_ = sorted(chain.best_cost for chain in chains)
    _core.meet(chains)
    assert sorted(chain.best_cost for chain in chains) == [first] * 3 + [second] * 2
    _core.run_chains(chains, math.inf)
    for chain in chains:
        best = feasible(shop, chain.plan(chain.best_state()))
        assert chain.best_cost == pytest.approx(best.cost(Weights.of(0.5)), 1e-4)


def test_with_more_stages_machines_and_waiting_jobs_than_a_vector_holds():
    options = {"families": 2, "per_machine": True, "skips": True, "release": True}
    check_general_spaces(random_instance(1, jobs=200, machines=[33, *[2] * 17], **options), 192)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([1, 2, 3, 9, 17, 150]), KINDS, st.sampled_from([None, 3]))
def test_sequences_on_one_machine(seed, jobs, kind, families):
    options = {"times": kind, "setups": kind, "families": families, "weight": True}
    shop = ScaledShop(random_instance(seed, jobs=jobs, machines=[1], passes=1, **options))
    assert SEQUENCES.covers(shop.work)
    check_space(shop, partial(sequences, shop), 16_000)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([1, 2, 4, 5, 16, 17, 40]), st.integers(1, 6), KINDS)
def test_flow_lines(seed, jobs, stages, kind):
    shape = {"jobs": jobs, "machines": [1] * stages, "passes": 1}
    shop = ScaledShop(random_instance(seed, times=kind, **shape, **PLAIN))
    assert LINE.covers(shop.work)
    check_space(shop, partial(line, shop), 3_200, weight=1)


@settings(max_examples=40)
@given(
    SEEDS,
    st.sampled_from([1, 2, 5, 16, 17, 40, 500]),
    st.lists(st.sampled_from([1, 1, 2, 5]), min_size=1, max_size=4),
    KINDS,
    st.booleans(),
)
def test_lines_with_late_jobs(seed, jobs, machines, kind, release):
    options = {"setups": None, "initial_setups": None, "weight": True, "release": release}
    instance = random_instance(seed, jobs=jobs, machines=machines, passes=1, times=kind, **options)
    shop = ScaledShop(instance)
    assert PLAIN_LINE.covers(shop.work)
    for by_beams in (True, False):
        check_space(shop, LineOrders(shop, by_beams), 3_200)


@pytest.mark.parametrize("by_beams", [True, False])
def test_they_find_the_best_order_of_a_short_line(by_beams):
    rng = np.random.default_rng(0)
    instance = rhfs.Instance([1] * 6, rng.integers(1, 99, (8, 6)), due=rng.integers(200, 600, 8))
    shop, orders = ScaledShop(instance), list(permutations(range(8)))
    best = shop.timed(check_space(shop, LineOrders(shop, by_beams), 50_000, weight=0))
    assert best.criterion == rhfs.evaluate(instance, orders)[:, 1].min()


@settings(max_examples=60)
@given(SEEDS, KINDS, st.booleans())
def test_the_tabu_search_never_closes_a_cycle(seed, kind, per_machine):
    options = {"times": kind, "per_machine": per_machine, "skips": True, "passes": 3}
    shop = ScaledShop(random_instance(seed, **options, **PLAIN))
    assert TABU.covers(shop.work)
    check_space(shop, partial(tabu, shop), 48_000, weight=1)


def test_it_finds_the_optimum_of_a_small_job_shop():
    rng = np.random.default_rng(0)
    times = np.full((6, 5, 5), np.nan)
    for job in times:
        job[range(5), rng.permutation(5)] = rng.integers(1, 30, 5)
    shop = ScaledShop(instance := rhfs.Instance([1] * 5, times))
    proven = rhfs.solve(instance, "mip", makespan_weight=1, time_limit=60)
    start, search = finished(shop, partial(tabu, shop), 16_000, weight=1)
    assert proven.stop_reason == "optimal"
    assert start.makespan > shop.timed(search.best_plan()).makespan == proven.objective


@settings(max_examples=30)
@given(SEEDS, KINDS, st.booleans())
def test_a_plan_of_the_mirror_image_has_the_same_makespan_run_backwards(seed, kind, per_machine):
    options = {"times": kind, "per_machine": per_machine, "skips": True}
    shop = ScaledShop(random_instance(seed, **options, **PLAIN))
    check_space(shop, partial(mirrored, shop, partial(layers, shop.mirror_image)), 320, weight=1)


@pytest.mark.parametrize(
    "change", [{"setup": 1}, {"initial_setup": 1}, {"release": [0, 1]}, {"learning_index": -0.1}]
)
def test_a_shop_that_differs_when_run_backwards_is_no_plain_line(change):
    shop = ScaledShop(rhfs.Instance([1, 1], [[1, 2], [3, 4]], **change))
    assert not MIRRORED.covers(shop.work)
    assert not LINE.covers(shop.work)


@settings(max_examples=40)
@given(instances(), SEEDS)
def test_a_relaxation_of_any_stages_gives_a_feasible_plan(instance, seed):
    shop, busy = ScaledShop(instance), np.random.default_rng(seed).random(instance.num_stages) < 0.5
    _, search = finished(shop, Relaxation(Segments(shop, [], HOT), busy), 320)
    feasible(shop, search.best_plan())


def test_jobs_do_not_queue_at_the_stages_that_a_relaxation_leaves_out():
    shop = ScaledShop(rhfs.Instance([1, 1, 1], [[50, 1, 50]] * 3))
    _, search = finished(
        shop, Relaxation(Segments(shop, [], HOT), np.array([False, True, False])), 16, 1
    )
    assert search.chain.best_cost == pytest.approx(2 * 50 * 1.03 + 3)


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ("medium", {"jobs": 30, "stages": 10, "passes": 2, "learning_index": -0.514}),
        ("plant", {"jobs": 100, "stages": 4}),
    ],
)
@pytest.mark.parametrize("space", [LocalSearch, rules_of])
def test_sweeps_and_tuning_each_improve_the_first_plan(space, size, options):
    shop = ScaledShop(rhfs.generate(size, seed=1, **options))
    runs = [finished(shop, space(shop), 300 * _core.SWEEP_EVALUATIONS, seed=n) for n in range(3)]
    shares = [search.chain.best_cost / start.cost(Weights.of(0.5)) for start, search in runs]
    assert max(shares) < 1
    assert np.mean(shares) < 0.97


@pytest.mark.parametrize("plant", [(), FEATURES])
@pytest.mark.parametrize(("machines", "choices"), [(3, 1), (12, 2), (70, 3), (200, 1)])
def test_where_each_operation_can_use_few_of_many_machines(machines, choices, plant):
    options = {"jobs": 30, "machines": [machines, 2], "per_machine": True, "families": 3}
    drawn = random_arguments(1, **options, plant=set(plant) - {"progress"})
    times, rng = drawn["processing"], np.random.default_rng(0)
    ranks = (rng.random((30, 2, machines)) + np.isnan(times[:, :, 0])).argsort().argsort()
    times[:, :, 0][ranks >= choices] = np.nan
    check_general_spaces(rhfs.Instance(**drawn), 320)


def test_a_job_shop_is_solved_as_well_in_many_stages_as_in_one_stage():
    rng = np.random.default_rng(0)
    machine, time = rng.integers(80, size=2000), rng.integers(1, 99, 2000)
    rows = {"job": np.arange(2000) // 5, "stage": machine, "time": time}
    modes = {"operation": range(2000), "machine": machine, "time": time}
    shops = (
        rhfs.Instance([1] * 80, operations=rows),
        rhfs.Instance([80], operations=rows | {"stage": 0}, modes=modes),
    )
    stages, one = (rhfs.solve(shop, max_evaluations=640, threads=1) for shop in shops)
    assert stages.lower_bound == one.lower_bound
    assert max(stages.gap, one.gap) < 0.02


def first_jobs(*shop, **options):
    return rules_of(ScaledShop(rhfs.Instance(*shop, **options))).first_plan()[:, 0].tolist()


def test_a_machine_keeps_to_its_family_unless_another_job_is_far_more_pressing():
    shop = [1], [[10]] * 4, [[0, 10], [10, 0]]
    assert first_jobs(*shop, family=[0, 1, 0, 1], due=[100, 110, 120, 130]) == [0, 2, 1, 3]
    assert first_jobs(*shop, family=[0, 1, 0, 1], due=[10, 30, 9000, 9010]) == [0, 1, 3, 2]


def test_of_two_late_jobs_the_heavier_goes_first():
    assert first_jobs([1], [[10], [10]], due=0, weight=[1, 3]) == [1, 0]


def test_a_rule_that_counts_on_sweeps_is_judged_by_earlier_completions():
    shop = ScaledShop(rhfs.Instance([1], [[100]], due=[50]))
    rules = rules_of(shop, weight=0)
    rules.speed_up = 0.1
    _, search = finished(shop, rules, 128, weight=0)
    assert not search.is_exact
    assert search.chain.best_cost * shop.unit == pytest.approx(0.2 * 50 + 0.8 * 40)
    assert search.chain.front()[0] * shop.unit == pytest.approx(np.array([[100, 50]]))
