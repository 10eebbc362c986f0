"""Every term of an objective, against values by hand, brute force and the slow twin."""

import itertools
import math
import pickle
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
import strategies
import twin
from brute_force import all_completions, tiny_arguments
from chains import check_space, rules_of
from hypothesis import given, settings
from hypothesis import strategies as st

import rhfs
from rhfs import Objective
from rhfs.methods.auto import segments, spaces, sweeps
from rhfs.methods.auto.scaled import ScaledShop
from rhfs.methods.bounds import lower_bound
from rhfs.model.objective import criterion_of

OTHERS = ("flow_time", "max_lateness", "late_jobs")
ALL = Objective(0.5, 0.25, 0.125, 2, 30)
OBJECTIVES = [*(Objective(**{term: 1}) for term in OTHERS), Objective(1, late_jobs=20), ALL]
ANY_OBJECTIVE = st.sampled_from(OBJECTIVES)
ANY_PLANT = st.just(()) | strategies.PLANTS

# In the order 0, 1, 2 the jobs end at 4, 6 and 7.
SHOP = rhfs.Instance(
    [1], [[3], [2], [1]], release=[1, 0, 2], due=[9, 5, math.nan], weight=[1, 2, 3]
)


def value_of(objective, terms):
    return sum(weight * terms[term] for term, weight in asdict(objective).items())


def test_the_terms_by_hand():
    schedule = rhfs.decode(SHOP, [0, 1, 2])
    assert [getattr(schedule, term) for term in OTHERS] == [3 + 2 * 6 + 3 * 5, 1, 2]
    assert schedule.objective(ALL) == 3.5 + 0.5 + 30 / 8 + 2 + 60
    assert rhfs.decode(SHOP, [1, 0, 2]).max_lateness == -3
    assert rhfs.decode(SHOP.replace(due=None), [0, 1, 2]).max_lateness == 0


def test_rounding_makes_no_job_late():
    shop, objective = rhfs.Instance([1], [[0.1], [0.2]], due=[0.1, 0.3]), Objective(late_jobs=1)
    assert rhfs.evaluate(shop, [[0, 1], [1, 0]], objective=objective)[:, 1].tolist() == [0, 1]
    assert rhfs.solve(shop, objective=objective, max_evaluations=500).objective == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (Objective, "needs a positive weight"),
        (partial(Objective, flow_time=-1), "the weight of flow_time must be 0 or more"),
        (partial(rhfs.solve, SHOP, objective=ALL, makespan_weight=0.5), "not both"),
        (partial(rhfs.solve, SHOP, objective="flow_time"), "must be an rhfs.Objective"),
        (partial(rhfs.solve, SHOP, "mip", objective=ALL), "the MIP takes no flow time"),
        (partial(rhfs.pareto_front, SHOP, against="makespan"), "against must be one of"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rhfs.InputError, match=message):
        call()


@pytest.mark.parametrize("method", ["auto", "vns-pa", "sa", "sampling", "enumerate"])
def test_a_weight_is_short_for_an_objective(method):
    solve = partial(rhfs.solve, strategies.random_instance(1), method, max_evaluations=900)
    short, long = solve(makespan_weight=0.25), solve(objective=Objective(0.25, 0.75))
    assert (short.schedule, short.minimised) == (long.schedule, long.minimised)


@given(strategies.arguments(plant=ANY_PLANT), ANY_OBJECTIVE)
def test_the_decoder_and_the_schedule_agree_with_the_twin(arguments, objective):
    instance, shop = rhfs.Instance(**arguments), twin.Shop(**arguments)
    orders = strategies.random_permutations(0, 5, shop.jobs)
    pairs = rhfs.evaluate(instance, orders, objective=objective)
    ends = rhfs.evaluate(instance, orders, completions=True)
    for order, pair, completions in zip(orders, pairs, ends, strict=True):
        expected = shop.completions(shop.decode(order))
        assert completions == pytest.approx(expected)
        value = pytest.approx(value_of(objective, shop.terms(expected)), abs=1e-6)
        assert objective(*pair) == value
        assert rhfs.decode(instance, order).objective(objective) == value


@given(strategies.arguments(plant=st.sets(st.sampled_from(["shifts", "wait"]))), ANY_OBJECTIVE)
def test_a_partial_sequence_leaves_the_other_jobs_out(arguments, objective):
    instance, shop = rhfs.Instance(**arguments), twin.Shop(**arguments)
    orders = strategies.random_permutations(0, 9, shop.jobs)[:, : (shop.jobs + 1) // 2]
    pairs = rhfs.evaluate(instance, orders, objective=objective, partial=True)
    ends = rhfs.evaluate(instance, orders, partial=True, completions=True)
    for order, pair, completions in zip(orders, pairs, ends, strict=True):
        every = enumerate(shop.completions(shop.decode(order)))
        expected = [end if job in order else None for job, end in every]
        assert completions == pytest.approx(np.array(expected, float), nan_ok=True)
        assert objective(*pair) == pytest.approx(
            value_of(objective, shop.terms(expected)), abs=1e-6
        )


@settings(max_examples=60)
@given(tiny_arguments(plant=ANY_PLANT), ANY_OBJECTIVE)
def test_auto_equals_brute_force_and_every_bound_is_below_it(arguments, objective):
    instance, shop = rhfs.Instance(**arguments), twin.Shop(**arguments)
    every = [shop.terms(each) for each in all_completions(arguments)]
    for term in OTHERS:
        least = min(terms[term] for terms in every)
        assert lower_bound(instance, Objective(**{term: 1})) <= least + 1e-6 * (1 + abs(least))
    result = rhfs.solve(instance, objective=objective, max_evaluations=60_000, threads=1)
    assert not result.schedule.check()
    best = min(value_of(objective, terms) for terms in every)
    assert result.objective == pytest.approx(best, rel=1e-5, abs=1e-4)


@settings(max_examples=40)
@given(strategies.arguments(max_jobs=4, plant=ANY_PLANT), ANY_OBJECTIVE)
def test_the_searches_of_permutations_find_the_best_one(arguments, objective):
    instance, shop = rhfs.Instance(**arguments), twin.Shop(**arguments)
    orders = itertools.permutations(range(shop.jobs))
    best = min(value_of(objective, shop.terms(shop.completions(shop.decode(a)))) for a in orders)
    for method in ("enumerate", "sampling", rhfs.Annealing(temperature=9, cooling=1)):
        result = rhfs.solve(instance, method, objective=objective, max_evaluations=600)
        assert result.objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
def test_each_search_that_takes_other_terms_rates_its_plans_rightly(objective):
    plant = strategies.random_instance(2, jobs=12, release=True, weight=True, learning_index="own")
    line = strategies.random_instance(
        3, jobs=20, passes=1, setups=None, initial_setups=None, release=True, weight=True
    )
    for instance in (plant, line):
        shop = ScaledShop(instance, criterion_of(objective))
        searches = [rules_of(shop), sweeps.LocalSearch(shop), segments.Segments(shop, [], 0.5)]
        searches += [partial(space, shop) for space in (spaces.plans, spaces.layers)]
        searches += [spaces.LineOrders(shop, by_beams=False)] * (instance is line)
        for search in searches:
            plan = check_space(shop, search, 640)
            exact = rhfs.methods.decoding.schedule_of(instance, plan)
            found = shop.timed(plan).criterion * shop.unit + shop.least_criterion
            assert found == pytest.approx(exact.objective(criterion_of(objective)), 1e-4)


@pytest.mark.parametrize("term", OTHERS)
def test_the_search_itself_goes_by_the_term(term):
    """It beats the plan that a search for the default objective finds, and a sort."""
    shop, objective = rhfs.generate("plant", jobs=80, seed=3), Objective(**{term: 1})
    solve = partial(rhfs.solve, shop, max_evaluations=20_000, threads=1)
    rivals = solve().schedule, rhfs.decode(shop, np.argsort(shop.due))
    result = solve(objective=objective)
    assert result.objective < 0.97 * min(each.objective(objective) for each in rivals)
    assert result.trace["objective"][-1] == pytest.approx(result.objective)
    assert np.isnan(result.trace["total_tardiness"]).all()


def test_no_job_is_late_where_none_need_be():
    rng = np.random.default_rng(0)
    shop = rhfs.Instance([2, 3, 1, 2], rng.integers(1, 99, (150, 4)) * [2, 3, 1, 2])
    shop = shop.replace(due=rhfs.decode(shop, rng.permutation(150)).completion + 60)
    result = rhfs.solve(shop, objective=Objective(late_jobs=1), max_evaluations=99_000, threads=1)
    assert (result.objective, result.stop_reason) == (0, "optimal")


@pytest.mark.parametrize("term", OTHERS)
def test_fronts_and_vns_pa_trade_the_makespan_against_it(term):
    shop = strategies.random_instance(4, jobs=6, weight=True)
    shop = shop.replace(due=shop.due + 2500 * (term == "max_lateness"))  # Then it is negative.
    objective = Objective(0.5, **{term: 0.5})
    pairs = rhfs.evaluate(shop, list(itertools.permutations(range(6))), objective=objective)
    exact = rhfs.pareto_front(shop, "enumerate", against=term)
    assert list(map(tuple, exact.points)) == twin.non_dominated(map(tuple, pairs))
    assert pickle.loads(pickle.dumps(exact)).against == term
    assert exact.by_cap(other=exact.points[0, 1]) is exact.by_weight(1) is exact[0]
    assert exact.by_provisions() in exact
    found = rhfs.pareto_front(shop, against=term, max_evaluations=60_000, threads=1).points
    assert all((found <= point).all(axis=1).any() for point in exact.points)
    result = rhfs.solve(shop, rhfs.VnsPa(neighbours=30), objective=objective)
    assert set(map(tuple, result.archive)) <= set(map(tuple, pairs))
    assert result.objective < objective(*result.archive[0])
    assert [result.schedule.makespan, getattr(result.schedule, term)] in result.archive.tolist()


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
@pytest.mark.parametrize("price", [None, 0])
def test_a_replan_minimises_it(price):
    shop, objective = rhfs.generate("plant", jobs=30, seed=1), Objective(flow_time=1, late_jobs=500)
    old = rhfs.solve(shop, max_evaluations=3000, threads=1).schedule
    today = shop.replace(downtime=[(200, 900, 0, 0)])
    replan = partial(rhfs.replan, today, old, now=200, change_price=price, max_evaluations=9000)
    result = replan(objective=objective, threads=1)
    assert not result.schedule.check()
    assert (result.minimised, result.objective) == (objective, result.schedule.objective(objective))
    other = replan(makespan_weight=1, threads=1).schedule
    assert result.lower_bound < result.objective < other.objective(objective)
