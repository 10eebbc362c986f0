import itertools
import math

import pytest
import twin
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import arguments, random_instance

import rhfs


@settings(max_examples=40)
@given(arguments(max_jobs=5, max_passes=2, due=True), st.sampled_from([0.25, 0.5, 1]))
def test_the_front_and_the_choice_are_the_twins(drawn, weight):
    instance, shop = rhfs.Instance(**drawn), twin.Shop(**drawn)
    points = [shop.evaluate(order) for order in itertools.permutations(range(shop.jobs))]
    front = rhfs.pareto_front(instance, "enumerate")
    assert list(map(tuple, front.points)) == twin.non_dominated(points)
    result = rhfs.solve(instance, "enumerate", makespan_weight=weight)
    chosen = twin.choose(points, twin.lowest(points), weight)
    assert (result.schedule.makespan, result.schedule.total_tardiness) == chosen
    assert result.schedule == front.by_provisions(weight)
    assert (result.evaluations, result.stop_reason) == (math.factorial(shop.jobs), "complete")


@pytest.mark.parametrize("threads", [1, 3])
def test_no_permutation_is_lost_between_blocks_or_threads(threads):
    instance = random_instance(1, times="float", weight=True, machines=[3, 2, 3], passes=1)
    pairs = rhfs.evaluate(instance, list(itertools.permutations(range(8))))
    expected = []
    for pair in sorted(pairs.tolist()):
        if not expected or pair[1] < expected[-1][1]:
            expected.append(pair)
    assert len(expected) > 2
    assert rhfs.pareto_front(instance, "enumerate", threads=threads).points.tolist() == expected


def test_a_budget_cuts_it_short_and_says_so():
    result = rhfs.solve(random_instance(0), "enumerate", max_evaluations=1001)
    assert (result.evaluations, result.stop_reason) == (1001, "max_evaluations")


@pytest.mark.parametrize("search", [rhfs.solve, rhfs.pareto_front])
@pytest.mark.parametrize(("jobs", "count"), [(13, "6,227,020,800"), (1000, "4.0e2567")])
def test_too_many_jobs_are_refused_with_the_count(search, jobs, count):
    with pytest.raises(rhfs.InputError, match=count):
        search(rhfs.Instance([1], [[1]] * jobs), "enumerate")
