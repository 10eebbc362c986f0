import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances

import rhfs
from rhfs.model.schedule import OPERATION

SHOP = rhfs.Instance(
    [2, 1],
    [[[[3, math.nan], [2, math.nan]]], [[[4, 4], [1, math.nan]]]],
    setup=[[0, 2], [2, 0]],
    initial_setup=1,
    due=[5, 9],
    release=[0, 1],
    weight=[2, 0.5],
    job_names=["Frame", "Fork"],
    stage_names=["Weld", "Paint"],
)
# Job, pass, stage, machine, setup start, start, end.
ROWS = [(0, 0, 0, 0, 0, 1, 4), (1, 0, 0, 1, 1, 2, 6), (0, 0, 1, 0, 4, 5, 7), (1, 0, 1, 0, 7, 9, 10)]


def schedule_of(rows, instance=SHOP):
    return rhfs.Schedule(instance, np.array(rows, dtype=OPERATION))


def with_row(number, *row):
    return [*ROWS[:number], row, *ROWS[number + 1 :]]


def rules(schedule, **options):
    return [violation.rule for violation in schedule.check(**options)]


def test_measures_worked_by_hand():
    schedule = schedule_of(ROWS)
    assert sorted(rhfs.decode(SHOP, [0, 1]).operations.tolist()) == sorted(ROWS)
    assert (schedule.completion.tolist(), schedule.tardiness.tolist()) == ([7, 10], [2, 1])
    assert (schedule.makespan, schedule.total_tardiness) == (10, 4.5)
    assert (schedule.objective(), schedule.objective(1)) == (7.25, 10)
    assert schedule.total_setup_time == 5
    assert [shares.tolist() for shares in schedule.utilisation] == [[0.4, 0.5], [0.6]]
    assert schedule.check() == []


def test_a_shop_with_no_work_has_no_utilisation():
    assert rhfs.decode(rhfs.Instance([1], [[0]]), [0]).utilisation[0].tolist() == [0]


def test_operations_are_copied_and_frozen():
    rows = np.array(ROWS, dtype=OPERATION)
    schedule = rhfs.Schedule(SHOP, rows)
    rows["end"] = 0
    assert schedule == schedule_of(ROWS) != rhfs.Schedule(SHOP, rows)
    with pytest.raises(ValueError, match="read-only"):
        schedule.operations["end"] = 0


@pytest.mark.parametrize(
    ("rows", "rule", "message"),
    [
        (
            [*ROWS, (0, 1, 0, 0, 20, 20, 23)],
            "unknown",
            "Frame at Weld (pass 2) is not in the job's",
        ),
        ([*ROWS, (1, 0, 1, 0, 10, 10, 11)], "repeated", "Fork at Paint is scheduled 2 times"),
        (ROWS[:3], "missing", "Fork at Paint is not scheduled"),
        (with_row(3, 1, 0, 1, 1, 7, 9, 10), "machine", "Fork at Paint cannot use machine 2"),
        (with_row(0, 0, 0, 0, 1, 0, 1, 4), "machine", "Frame at Weld cannot use machine 2"),
        (with_row(1, 1, 0, 0, 1, 0, 1, 5), "release", "begins at 0, before its release at 1"),
        (with_row(2, 0, 0, 1, 0, 3, 4, 6), "precedence", "before Frame at Weld ends at 4"),
        (with_row(3, 1, 0, 1, 0, 6, 8, 9), "overlap", "before Frame at Paint ends at 7"),
        (with_row(3, 1, 0, 1, 0, 7, 8, 9), "setup", "has 1 for a setup that takes 2"),
        (with_row(0, 0, 0, 0, 0, 0, 0, 3), "setup", "has 0 for a setup that takes 1"),
        (with_row(3, 1, 0, 1, 0, 7, 9, 9.5), "duration", "runs for 0.5, but takes 1"),
        (with_row(3, 1, 0, 1, 0, 7, 9, 11), "duration", "runs for 2, but takes 1"),
    ],
)
def test_each_broken_rule_is_reported_alone_in_the_shops_names(rows, rule, message):
    (violation,) = schedule_of(rows).check()
    assert violation.rule == rule
    assert message in str(violation)


def test_idle_time_and_the_order_of_rows_break_no_rule():
    assert rules(schedule_of(with_row(3, 1, 0, 1, 0, 20, 22, 23)[::-1])) == []


def test_an_empty_schedule_misses_every_operation():
    assert rules(schedule_of([])) == ["missing"] * 4


def test_an_anticipatory_setup_may_precede_its_job_but_not_time_zero():
    shop = SHOP.replace(anticipatory=True)
    assert rules(schedule_of(with_row(2, 0, 0, 1, 0, 3, 4, 6), shop)) == []
    assert rules(schedule_of(with_row(2, 0, 0, 1, 0, 2, 3, 5), shop)) == ["precedence"]
    assert rules(schedule_of(with_row(0, 0, 0, 0, 0, -1, 0, 3), shop)) == ["overlap"]


def test_a_long_operation_overlaps_every_one_within_it():
    rows = [(0, 0, 0, 0, 0, 0, 9), (1, 0, 0, 0, 1, 1, 2), (2, 0, 0, 0, 3, 3, 4)]
    assert rules(schedule_of(rows, rhfs.Instance([1], [[9], [1], [1]]))) == ["overlap"] * 2


@pytest.mark.parametrize(
    ("reset", "ends"), [(False, [12, 18, 22, 25]), (True, [12, 24, 30, 36])], ids=["real", "paper"]
)
def test_learning_counts_by_the_pass_convention_when_passes_interleave(reset, ends):
    shop = rhfs.Instance([1], [[[12], [12]]] * 2, learning_index=-1, reset_each_pass=reset)
    starts = [0, *ends]
    rows = [(at // 2, at % 2, 0, 0, starts[at], starts[at], ends[at]) for at in range(4)]
    assert rules(schedule_of(rows, shop)) == []
    assert set(rules(schedule_of(rows, shop.replace(reset_each_pass=not reset)))) == {"duration"}


def test_a_tolerance_forgives_rounding_and_no_more():
    schedule = schedule_of(with_row(3, 1, 0, 1, 0, 7, 9, 10.004))
    assert rules(schedule) == rules(schedule, tolerance=0.003) == ["duration"]
    assert rules(schedule, tolerance=0.005) == []


@given(instances(times="float"), st.integers(0, 999))
def test_no_operation_of_a_decoded_schedule_can_move_earlier(instance, number):
    rows = rhfs.decode(instance, range(instance.num_jobs)).operations.copy()
    for field in ("setup_start", "start", "end"):
        rows[field][number % len(rows)] -= 1e-3
    assert rhfs.Schedule(instance, rows).check()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2, 0, 0, 0, 0, 1, 4), r"operations\['job'\]\[1\] is 2"),
        ((1, 0, 2, 0, 0, 1, 4), r"operations\['stage'\]\[1\] is 2"),
        ((1, 0, 0, -1, 0, 1, 4), r"operations\['machine'\]\[1\] is -1"),
        ((1, 0, 0, 0, 0, 1, math.nan), r"operations\['end'\]\[1\] is nan"),
    ],
)
def test_a_row_that_means_nothing_is_refused(row, message):
    with pytest.raises(rhfs.InputError, match=message):
        schedule_of(with_row(1, *row))
