import numpy as np
import pytest
import strategies
from brute_force import all_pairs, tiny_arguments
from hypothesis import given, settings

import rhfs
from rhfs.methods.bounds import lower_bounds


def assert_below(bounds, pairs):
    least = np.min(list(pairs), axis=0)
    assert (np.array(bounds) <= least + 1e-11 * least[0]).all()


@settings(max_examples=150)
@given(tiny_arguments())
def test_no_schedule_is_below_the_bounds(arguments):
    assert_below(lower_bounds(rhfs.Instance(**arguments)), all_pairs(arguments))


@given(strategies.instances())
def test_no_permutation_of_a_larger_shop_is_below_the_bounds(instance):
    orders = strategies.random_permutations(0, 200, instance.num_jobs)
    assert_below(lower_bounds(instance), rhfs.evaluate(instance, orders, threads=1))


ONES = [[1]] * 4
TIGHT = {
    "route": ({"machines": [2, 2], "processing": [[3, 4], [1, 1]], "release": [2, 0]}, (9, 0)),
    "heads and tails": ({"machines": [2, 2, 2], "processing": [[1, 9, 2]] * 4}, (21, 0)),
    "rounded up": ({"machines": [2], "processing": [[0.1]] * 5}, (0.3, 0)),
    "release off the grain": ({"machines": [1], "processing": ONES, "release": 0.5}, (4.5, 0)),
    "late arrivals": ({"machines": [1], "processing": ONES, "release": [0, 9, 9, 9]}, (12, 0)),
    "initial setups": ({"machines": [2], "processing": ONES, "initial_setup": 9}, (11, 0)),
    "a change of family": (
        {"machines": [1], "processing": ONES, "family": [0, 1, 0, 1], "setup": [[0, 5], [5, 0]]},
        (9, 0),
    ),
    "an unused diagonal": (
        {"machines": [1], "processing": ONES, "setup": 2 - 2 * np.eye(4)},
        (10, 0),
    ),
    "learning": ({"machines": [1], "processing": [[6], [2], [4]], "learning_index": -1}, (6, 0)),
    "a queue": ({"machines": [1], "processing": ONES, "due": 1, "weight": 2}, (4, 12)),
    "past due": ({"machines": [4], "processing": ONES, "due": [-2, np.nan, 5, 0]}, (1, 4)),
    "one long job": ({"machines": [1], "processing": [[5], [5], [1]], "due": [5, 5, 99]}, (11, 5)),
}


@pytest.mark.parametrize(("arguments", "optima"), TIGHT.values(), ids=TIGHT)
def test_bounds_that_are_met(arguments, optima):
    assert lower_bounds(rhfs.Instance(**arguments)) == pytest.approx(optima)


@pytest.mark.parametrize("huge", [1e9, 1e17, 1e100])
def test_a_forbidden_change_does_not_swamp_the_bounds(huge):
    arguments = {"machines": [2], "processing": [[3], [7]], "setup": huge, "due": 4}
    assert lower_bounds(rhfs.Instance(**arguments)) == (7, 3)


@pytest.mark.parametrize("scale", [0.1, 1 / 3600, 1e12])
def test_the_unit_of_time_does_not_matter(scale):
    arguments = strategies.random_arguments(1, release=True)
    times = ("processing", "setup", "initial_setup", "due", "release")
    scaled = arguments | {name: arguments[name] * scale for name in times}
    expected = np.multiply(lower_bounds(rhfs.Instance(**arguments)), scale)
    assert lower_bounds(rhfs.Instance(**scaled)) == pytest.approx(expected)
