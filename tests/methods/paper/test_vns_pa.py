import itertools

import numpy as np
import pytest
import twin
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import arguments, random_arguments, random_instance, random_permutations

import rhfs
from rhfs import _core

PAPER = {"max_it": 10, "threshold": 4, "provisions": range(1, 8), "angle_band": (35, 55)}


def assert_same_run(drawn, method, seed, weight, *, provisions, **parameters):
    shop = twin.Shop(**drawn)
    initial = random_permutations(seed, 1, shop.jobs)[0]
    order, archive, evaluations = twin.vns_pa(
        shop, initial, seed, weight, counted=provisions, **parameters
    )
    instance = rhfs.Instance(**drawn)
    result = rhfs.solve(instance, method, makespan_weight=weight, seed=seed, initial=initial)
    assert list(map(tuple, result.archive)) == archive

    def rank(placed):
        makespan, tardiness = shop.measure(placed)
        return weight * makespan + (1 - weight) * tardiness, makespan, tardiness

    expected = min(shop.decode(order), shop.decode(initial), key=rank)
    assert twin.placements(result.schedule) == expected
    assert (result.evaluations, result.stop_reason) == (evaluations, "max_it")


@pytest.mark.parametrize("due", [True, False], ids=["tardy", "zero ideal tardiness"])
def test_the_defaults_are_the_papers(due):
    drawn = random_arguments(3, jobs=9, machines=[2, 1], due=due, learning_index=-0.152)
    assert_same_run(drawn, "vns-pa", 2**64 - 1, 0.5, neighbours=9, **PAPER)


@settings(max_examples=60)
@given(
    arguments(max_passes=2, max_machines=2),
    st.integers(0, 99),
    st.sampled_from([0.5, 0.25, 0.75, 0, 1]),
    st.fixed_dictionaries(
        {
            "max_it": st.integers(1, 2),
            "neighbours": st.sampled_from([1, 5, 17]),
            "threshold": st.sampled_from([4, 3, 2]),
            "provisions": st.sampled_from([(1, 2, 3, 4, 5, 6, 7), (2, 3, 5, 7), (1, 3, 4, 6)]),
            "angle_band": st.sampled_from([(35, 55), (44, 47), (0, 90)]),
        }
    ),
)
def test_every_step_agrees_with_the_twin(drawn, seed, weight, parameters):
    assert_same_run(drawn, rhfs.VnsPa(**parameters), seed, weight, **parameters)


def every_move(move, items):
    for first, second in itertools.permutations(range(len(items)), 2):
        moved = list(items)
        if move == "swap":
            moved[first], moved[second] = moved[second], moved[first]
        elif move == "shift":
            moved.insert(second, moved.pop(first))
        elif first < second:
            moved[first : second + 1] = reversed(moved[first : second + 1])
        else:
            continue
        yield tuple(moved)


@pytest.mark.parametrize(("number", "move"), list(enumerate(["swap", "shift", "inversion"])))
def test_a_move_reaches_its_whole_neighbourhood_and_nothing_else(number, move):
    items = np.array([3, 0, 5, 1, 4, 2], dtype=np.int32)
    drawn = set(map(tuple, _core.neighbours(items, bytes([number]), 7, 0, 600)))
    assert drawn == set(every_move(move, items))


def test_the_ts10_pair_does_not_cycle():
    first, second = (424.1367, 513.3294), (425.3997, 511.6717)
    # Two jobs of no length, due at 0: the tardiness is the initial setup plus the makespan.
    instance = rhfs.Instance(
        [1],
        [[0], [0]],
        setup=[[0, 2 * first[0] - first[1]], [2 * second[0] - second[1], 0]],
        initial_setup=[first[1] - first[0], second[1] - second[0]],
        due=[0, 0],
    )
    result = rhfs.solve(instance, "vns-pa", makespan_weight=0.75, max_evaluations=10_000)
    np.testing.assert_allclose(result.archive, [first, second])
    assert result.stop_reason == "max_it"
    assert result.schedule.makespan == pytest.approx(second[0])  # It wins by 5 to 4.


def test_one_job():
    result = rhfs.solve(rhfs.Instance([2, 1], [[3, 4]], due=[5]), "vns-pa")
    assert result.archive.tolist() == [[7, 2]]
    assert result.objective == 4.5


@pytest.mark.parametrize("budget", [1, 2, 20, 21, 22, 333])
def test_a_budget_is_spent_exactly_even_within_a_step(budget):
    result = rhfs.solve(random_instance(4, jobs=20), "vns-pa", max_evaluations=budget)
    assert (result.evaluations, result.stop_reason) == (budget, "max_evaluations")


def test_the_seed_decides_the_run():
    instance = random_instance(4, jobs=20)
    first, again, other = (rhfs.solve(instance, "vns-pa", seed=seed) for seed in (1, 1, 2))
    assert first.schedule == again.schedule != other.schedule


@pytest.mark.parametrize(
    "parameters",
    [
        {"max_it": 0},
        {"neighbours": 0},
        {"neighbours": 10**12},
        {"provisions": (0, 1, 2, 3)},
        {"provisions": (1, 2, 3)},
        {"threshold": 8},
        {"angle_band": (55, 35)},
        {"angle_band": (0, 91)},
    ],
)
def test_a_bad_parameter_is_named(parameters):
    with pytest.raises(rhfs.InputError, match=next(iter(parameters))):
        rhfs.VnsPa(**parameters)
