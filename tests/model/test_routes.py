"""Shops whose operations have families and setups of their own, against the twin."""

import numpy as np
import pytest
import twin
from brute_force import all_pairs, tiny_arguments
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import PLANTS, ROWS, arguments, instances, random_permutations

import rhfs
from rhfs.methods.bounds import lower_bounds

# In whole numbers, the twin's calendar agrees to the last bit.
WHOLE = {"times": "uint8", "setups": "uint8", "initial_setups": "uint8", "learning_index": 0.0}
SHOPS = arguments(rows=ROWS) | arguments(rows=ROWS, plant=PLANTS, **WHOLE)


@settings(max_examples=150)
@given(SHOPS)
def test_the_papers_decoder_is_the_twins(drawn):
    instance, shop = rhfs.Instance(**drawn), twin.Shop(**drawn)
    orders = random_permutations(0, 5, shop.jobs)
    assert rhfs.evaluate(instance, orders).tolist() == [list(shop.evaluate(o)) for o in orders]
    schedule = rhfs.decode(instance, orders[0])
    assert twin.placements(schedule) == shop.decode(orders[0])
    assert not schedule.check()


@settings(max_examples=60)
@given(SHOPS)
def test_autos_plan_is_timed_as_the_twin_times_it(drawn):
    schedule = rhfs.solve(rhfs.Instance(**drawn), max_evaluations=1000, threads=1).schedule
    rows = schedule.operations[["job", "pass", "stage", "machine"]].tolist()
    assert twin.placements(schedule) == twin.Shop(**drawn).follow(rows, gaps=True)
    assert not schedule.check()


@settings(max_examples=100)
@given(tiny_arguments(rows=ROWS) | tiny_arguments(rows=ROWS, plant={"states", "progress"}))
def test_no_schedule_is_below_the_bounds(drawn):
    least = np.min(list(all_pairs(drawn)), axis=0)
    assert (lower_bounds(rhfs.Instance(**drawn)) <= least + 1e-11 * least[0]).all()


@settings(max_examples=8)
@given(tiny_arguments(rows=ROWS, times="uint8", setups="uint8", initial_setups="uint8"))
def test_the_mip_finds_the_optimum(drawn):
    result = rhfs.solve(rhfs.Instance(**drawn), rhfs.Mip(warm_start=0))
    assert result.objective == pytest.approx(min(map(sum, all_pairs(drawn))) / 2)


@settings(max_examples=40)
@given(instances(rows=ROWS, anticipatory=False), st.data())
def test_the_check_finds_each_setup_that_is_cut_short(instance, data):
    rows = rhfs.decode(instance, range(instance.num_jobs)).operations.copy()
    at = data.draw(st.integers(0, len(rows) - 1))
    had_setup, rows["setup_start"][at] = (
        rows["start"][at] > rows["setup_start"][at],
        rows["start"][at],
    )
    assert [each.rule for each in rhfs.Schedule(instance, rows).check()] == ["setup"] * bool(
        had_setup
    )


def test_a_changeover_runs_between_the_families_of_operations():
    # Each job comes twice, with another mask each time. Taking turns needs only one change.
    rows = {"job": [0, 0, 1, 1], "stage": 0, "time": 1, "family": [0, 1, 0, 1]}
    shop = rhfs.Instance([1], operations=rows, setup=[[0, 10], [10, 0]])
    schedule = rhfs.solve(shop, max_evaluations=1000).schedule
    assert (schedule.makespan, schedule.total_setup_time) == (14, 10)
    assert shop.setup_time([0, 1], 0, 0, 1).tolist() == [0, 0]
