"""Every method against the slow twin and brute force, on random shops that mix all the rules."""

import numpy as np
import pytest
import twin
from brute_force import all_pairs, tiny_arguments
from hypothesis import given, settings
from hypothesis import strategies as st
from random_plants import FEATURES
from strategies import PLANTS, arguments, random_arguments, random_permutations

import rhfs
from rhfs.methods.bounds import lower_bounds

WHOLE = st.sampled_from(["ties", "uint8", "uint16"])
NO_CALENDAR = st.sets(st.sampled_from(["wait", "states", "progress"]), min_size=1)
WEIGHTS = st.sampled_from([0, 0.5, 1])


def least(drawn, weight, gaps=None):
    return min(twin.weighted(pair, weight) for pair in all_pairs(drawn, gaps))


@settings(max_examples=120)
@given(arguments(plant=PLANTS, times=WHOLE, setups=WHOLE, initial_setups=WHOLE, learning_index=0.0))
def test_in_whole_numbers_the_decoder_is_its_twin(drawn):
    instance, shop = rhfs.Instance(**drawn), twin.Shop(**drawn)
    for order in random_permutations(0, 2, instance.num_jobs):
        assert twin.placements(rhfs.decode(instance, order)) == shop.decode(order)


def check_timing(drawn, count):
    instance, shop = rhfs.Instance(**drawn), twin.Shop(**drawn)
    orders = random_permutations(0, count, instance.num_jobs)
    schedules = [rhfs.decode(instance, order) for order in orders]
    pairs = [[each.makespan, each.total_tardiness] for each in schedules]
    np.testing.assert_allclose(rhfs.evaluate(instance, orders, threads=1), pairs, 1e-12, 1e-9)
    assert not schedules[0].check()
    placed = twin.placements(schedules[0])
    followed = shop.follow(schedules[0].operations[["job", "pass", "stage", "machine"]].tolist())
    assert [placed[key][1] for key in placed] == pytest.approx([followed[key][1] for key in placed])
    assert (np.array(lower_bounds(instance)) <= np.min(pairs, axis=0) * (1 + 1e-9) + 1e-9).all()


@settings(max_examples=120)
@given(arguments(plant=PLANTS))
def test_lanes_schedules_and_the_twin_agree(drawn):
    check_timing(drawn, 9)


@pytest.mark.parametrize("features", [("shifts",), ("shifts", "downtime"), FEATURES[3:], FEATURES])
@pytest.mark.parametrize("reset", [False, True])
def test_with_more_machines_than_a_lane_has_bytes(features, reset):
    options = {"families": 5, "learning_index": -0.152, "reset_each_pass": reset}
    check_timing(random_arguments(3, jobs=40, machines=[9, 12, 5], plant=features, **options), 5)


@settings(max_examples=60)
@given(tiny_arguments(plant=PLANTS), WEIGHTS)
def test_auto_reaches_the_optimum_and_the_bound_is_below_it(drawn, weight):
    instance, best = rhfs.Instance(**drawn), least(drawn, weight)
    result = rhfs.solve(instance, makespan_weight=weight, max_evaluations=200_000, threads=1)
    assert not result.schedule.check()
    assert result.objective == pytest.approx(least(drawn, weight, gaps=1), rel=1e-6, abs=1e-9)
    assert twin.weighted(lower_bounds(instance), weight) <= best * (1 + 1e-9) + 1e-9


@settings(max_examples=25)
@given(
    tiny_arguments(plant=NO_CALENDAR, times=st.sampled_from(["ties", "uint8", "float"])), WEIGHTS
)
def test_the_mip_takes_waits_and_the_starting_state(drawn, weight):
    result = rhfs.solve(rhfs.Instance(**drawn), rhfs.Mip(warm_start=0), makespan_weight=weight)
    assert not result.schedule.check()
    best, behind_locks = least(drawn, weight), least(drawn, weight, gaps=0)
    assert result.lower_bound - 1e-6 <= best * (1 + 1e-5)
    assert best - 1e-6 <= result.objective <= behind_locks * (1 + 1e-5) + 1e-6


@settings(max_examples=30)
@given(arguments(plant=PLANTS, max_jobs=5), st.sampled_from(["vns-pa", "sa", "enumerate"]))
def test_the_paper_s_methods_and_fronts_keep_the_rules(drawn, method):
    instance = rhfs.Instance(**drawn)
    first = rhfs.solve(instance, max_evaluations=500, threads=1)
    again = rhfs.solve(instance, method, max_evaluations=200, threads=1, initial=first.schedule)
    assert again.objective <= first.objective
    front = rhfs.pareto_front(instance, max_evaluations=3000, threads=1)
    assert not any(schedule.check() for schedule in (first.schedule, again.schedule, *front))
