import math

import numpy as np
import pytest
import twin
from hypothesis import given, settings
from strategies import arguments, random_instance, random_permutations

import rhfs
from rhfs import _core
from rhfs.methods.decoding import native_grid


def ends(order, *shop, **options):
    schedule = rhfs.decode(rhfs.Instance(*shop, **options), order)
    assert not schedule.check()
    return schedule.completion.tolist()


@settings(max_examples=200)
@given(arguments())
def test_decoder_agrees_with_the_twin_to_the_last_bit(drawn):
    instance, shop = rhfs.Instance(**drawn), twin.Shop(**drawn)
    orders = random_permutations(0, 5, instance.num_jobs)
    expected = [shop.evaluate(order) for order in orders]
    assert list(map(tuple, rhfs.evaluate(instance, orders))) == expected
    schedule = rhfs.decode(instance, orders[0])
    assert twin.placements(schedule) == shop.decode(orders[0])
    assert (schedule.makespan, schedule.total_tardiness) == expected[0]
    assert not schedule.check()


@pytest.mark.parametrize(("anticipatory", "makespan"), [(True, 7), (False, 10)])
def test_a_setup_runs_before_its_job_arrives_only_if_anticipatory(anticipatory, makespan):
    setup = [[[0, 0], [0, 0]], [[0, 3], [0, 0]]]
    assert ends([0, 1], [1, 1], [[1, 1], [5, 1]], setup, anticipatory=anticipatory) == [2, makespan]


def test_setups_run_from_row_to_column():
    shop = ([1], [[1], [1]], [[0, 8], [6, 0]])
    assert ends([0, 1], *shop) == [1, 10]
    assert ends([1, 0], *shop) == [8, 1]


def test_the_diagonal_of_a_family_setup_counts():
    assert ends([0, 1, 2], [1], [[1]] * 3, [[2, 5], [5, 0]], family=[0, 0, 1]) == [1, 4, 10]


def test_learning_shortens_both_setup_and_processing():
    assert ends([0, 1, 2], [1], [[8]] * 3, 4, 4, learning_index=-1) == [12, 18, 22]


@pytest.mark.parametrize(("reset", "end"), [(False, 10 + (4 + 8) / 2), (True, 10 + 2 + 8)])
def test_a_reset_restarts_learning_and_repeats_the_initial_setup(reset, end):
    assert ends([0], [1], [[[8], [8]]], 4, 2, learning_index=-1, reset_each_pass=reset) == [end]


def test_a_skipped_operation_needs_no_machine_but_one_of_no_length_does():
    assert ends([0, 1], [1, 1], [[math.nan, 10], [2, math.nan]]) == [10, 2]
    assert ends([0, 1], [1, 1], [[0, 10], [2, 0]]) == [10, 10]


def test_the_first_job_of_the_list_goes_first_even_if_released_later():
    assert ends([0, 1], [1], [[1], [1]], release=[5, 0]) == [6, 7]


def test_a_job_that_overtakes_leads_at_the_next_stage():
    assert ends([0, 1], [2, 1], [[5, 1], [1, 1]]) == [6, 2]


def test_ties_keep_the_list_order_and_take_the_lowest_machine():
    schedule = rhfs.decode(rhfs.Instance([3, 1], [[2, 1], [2, 1]]), [1, 0])
    assert twin.placements(schedule) == {
        (1, 0, 0): (0, 2),
        (0, 0, 0): (1, 2),
        (1, 0, 1): (0, 3),
        (0, 0, 1): (0, 4),
    }


def test_a_job_takes_the_eligible_machine_where_it_ends_first():
    assert ends([0, 1, 2], [2], [[[[4, 3]]], [[[math.nan, 2]]], [[[9, 1]]]]) == [3, 5, 6]


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 16, 17, 33, 1000])
def test_each_row_is_evaluated_alike_in_any_batch_and_on_any_threads(count):
    instance, orders = random_instance(1, jobs=30), random_permutations(1, 1000, 30)
    backwards = rhfs.evaluate(instance, orders[::-1], threads=1)
    for threads in (1, 2, 5):
        pairs = rhfs.evaluate(instance, orders[:count], threads=threads)
        np.testing.assert_array_equal(pairs, backwards[::-1][:count], strict=True)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i4", ">i4", "u8", ">i8", "f2", ">f8", object])
@pytest.mark.parametrize("order", ["C", "F"])
def test_permutations_may_have_any_type_and_layout_and_stay_unchanged(dtype, order):
    instance, plain = random_instance(2), random_permutations(2, 20, 8)
    orders = np.array(plain, dtype=dtype, order=order)
    expected = rhfs.evaluate(instance, plain.tolist())
    np.testing.assert_array_equal(rhfs.evaluate(instance, orders), expected)
    np.testing.assert_array_equal(orders, plain)
    orders.flags.writeable = False
    np.testing.assert_array_equal(rhfs.evaluate(instance, orders[::-2]), expected[::-2])
    assert rhfs.decode(instance, orders[3]).makespan == expected[3, 0]


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([0, 0, 2], r"permutations\[40\] is not a permutation: job 0 is repeated and job 1 is"),
        ([0, 3, 2], r"permutations\[40, 1\] is 3"),
        ([0, 1, -1], r"permutations\[40, 2\] is -1"),
        ([0, 1, 2**31 - 1], r"permutations\[40, 2\] is 2147483647"),
    ],
)
def test_a_bad_row_is_named(row, message, dtype):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.evaluate(random_instance(0, jobs=3), np.array([[0, 1, 2]] * 40 + [row], dtype))


@pytest.mark.parametrize("order", [[0, 1], [[0, 1, 2]], [0, 1, 1.5], [0, 1, 2 + 2**32], [1, 1, 1]])
def test_decode_refuses_what_is_not_a_permutation(order):
    with pytest.raises(rhfs.InputError, match="permutation"):
        rhfs.decode(random_instance(0, jobs=3), order)


@pytest.mark.parametrize(("count", "threads"), [(9, 1), (75, 1), (150, 2)])
def test_batches_that_take_turns_give_what_each_order_gives_alone(count, threads):
    options = {"setups": "uint8", "learning_index": -0.152, "passes": 2}
    instance = random_instance(1, jobs=300, machines=[3, 2], **options)
    assert _core.Evaluator(native_grid(instance), threads).turns > 1
    orders = random_permutations(0, count, instance.num_jobs)
    for part, asked in ((orders, {}), (orders[:, :70], {"partial": True, "completions": True})):
        alone = [rhfs.evaluate(instance, [order], **asked)[0] for order in part]
        np.testing.assert_array_equal(rhfs.evaluate(instance, part, threads, **asked), alone)


@pytest.mark.parametrize("learning_index", [0, -0.152])
@pytest.mark.parametrize("options", [{}, {"skips": True, "reset_each_pass": True}])
def test_gathers_change_no_result(learning_index, options):
    instance = random_instance(
        2, jobs=300, machines=[3, 1, 11], passes=2, setups="uint8", learning_index=learning_index,
        **options,
    )  # fmt: skip
    orders = np.asarray(random_permutations(0, 20, instance.num_jobs), np.int32)
    evaluator, pairs = _core.Evaluator(native_grid(instance), 1), []
    for evaluator.gathers in (False, True):
        pairs.append([evaluator.evaluate(orders[:, :size].copy()) for size in (300, 70, 1)])
    np.testing.assert_array_equal(*pairs)
    assert pairs[1][0][0, 0] == rhfs.decode(instance, orders[0]).makespan


def test_turns_do_not_change_what_vns_pa_finds():
    instance = random_instance(1, jobs=300, machines=[3, 2], setups="uint8")
    few, many = (rhfs.solve(instance, "vns-pa", max_evaluations=2000, threads=n) for n in (1, 30))
    np.testing.assert_array_equal(few.archive, many.archive)
    assert len(few.archive) > 1
