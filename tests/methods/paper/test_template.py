"""Provisions of one's own, the reading of ties, and random sampling."""

from functools import partial

import numpy as np
import pytest
import twin

import rhfs

SHOP = rhfs.generate("small", jobs=12, stages=5, passes=2, seed=2)


def better_in_one(candidates, current, _ideal):
    return (candidates < current).any(axis=1)


def test_a_function_does_what_the_native_provision_does():
    native, own = (
        rhfs.solve(SHOP, rhfs.VnsPa(provisions=(1, 2, third, 4, 5, 6, 7)), seed=3)
        for third in (3, better_in_one)
    )
    assert len(own.archive) > 5
    assert (own.archive.tolist(), own.schedule) == (native.archive.tolist(), native.schedule)


def test_it_is_called_once_for_each_step_with_the_new_ideal_point():
    calls = []

    def never(candidates, current, ideal):
        calls.append(len(candidates))
        assert (ideal <= candidates).all()
        assert (ideal <= current).all()
        return np.zeros(len(candidates), bool)

    method = rhfs.VnsPa(provisions=[never], threshold=1, max_it=2)
    assert len(rhfs.solve(SHOP, method, max_evaluations=66).archive) == 1
    assert calls == [12] * 5 + [5]


def test_it_has_a_say_in_the_final_choice():
    def longer(candidates, current, _ideal):
        return candidates[:, 0] > current[0]

    def differs(candidates, current, _ideal):
        return candidates[:, 0] != current[0]

    method = rhfs.VnsPa(provisions=(differs, longer), threshold=1, neighbours=1)
    result = rhfs.solve(SHOP, method, makespan_weight=1, max_evaluations=400)
    front = twin.non_dominated(map(tuple, result.archive))
    assert len(front) > 1
    assert result.schedule.makespan == front[-1][0]


@pytest.mark.parametrize("answer", [True, np.ones(12), np.ones((12, 2), bool)])
def test_its_answer_is_checked(answer):
    with pytest.raises(rhfs.InputError, match="must return a boolean for each of 12 candidates"):
        rhfs.solve(SHOP, rhfs.VnsPa(provisions=(1, 2, 3, lambda *_: answer)))


def test_its_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        rhfs.solve(SHOP, rhfs.VnsPa(provisions=(1, 2, 3, lambda *_: 1 / 0)))


def test_the_seven_take_arrays():
    pairs = np.random.default_rng(0).integers(5, 9, (4, 6, 2))
    met = rhfs.provisions(pairs, pairs[0], (5, 5))
    assert met.tolist() == [
        [list(twin.provisions(*each, (5, 5))) for each in zip(row, pairs[0], strict=True)]
        for row in pairs
    ]
    with pytest.raises(rhfs.InputError, match="must broadcast"):
        rhfs.provisions(pairs, pairs[:3], (5, 5))


def test_with_ties_equal_solutions_meet_all_but_the_angle_as_in_table_4():
    pair, ideal = (199.2667, 10.768), (199.2667, 5)
    assert [sum(rhfs.provisions(pair, pair, ideal, ties=ties)) for ties in (False, True)] == [1, 6]


def test_with_ties_the_search_moves_among_equals_and_still_ends():
    solve = partial(rhfs.solve, rhfs.Instance([2], np.ones((9, 1))))
    assert len(solve(rhfs.VnsPa(max_it=1)).archive) == 1
    result = solve(rhfs.VnsPa(max_it=1, ties=True))
    assert (len(result.archive), result.stop_reason) == (1 + 3 * 100, "max_it")


def test_sampling_is_the_best_of_its_draws_on_any_number_of_threads():
    one, two = (rhfs.solve(SHOP, "sampling", max_evaluations=777, threads=n) for n in (1, 2))
    assert (one.evaluations, one.stop_reason, one.schedule) == (
        777,
        "max_evaluations",
        two.schedule,
    )
    draws = np.random.default_rng(9).random((20_000, 12)).argsort()
    share = (rhfs.evaluate(SHOP, draws).mean(axis=1) < one.objective).mean()
    assert 0 < share < 0.01


@pytest.mark.parametrize("method", ["vns-pa", "sa", "sampling", "enumerate"])
def test_a_result_has_its_permutation(method):
    result = rhfs.solve(SHOP, method, max_evaluations=300)
    assert rhfs.decode(SHOP, result.permutation) == result.schedule
    better = rhfs.solve(SHOP, max_evaluations=9000)
    assert better.permutation is None
    assert rhfs.solve(SHOP, method, max_evaluations=9, initial=better.schedule).permutation is None
