"""Rows of progress that lie in the future: other work uses the gaps, and their jobs are in time."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import PLANTS, instances

import rhfs
from rhfs import Fact

QUICK = {"max_evaluations": 3000, "threads": 1}


def spans(schedule):
    return np.sort(schedule.operations)[["setup_start", "start", "end"]].tolist()


def test_work_fills_the_gap_before_a_lock():
    shop = rhfs.Instance([1], [[2], [3], [2]], due=[8, 8, np.nan], progress=[Fact(2, 0, 0, 74, 76)])
    result = rhfs.solve(shop, **QUICK)
    assert (result.schedule.makespan, result.schedule.total_tardiness, result.gap) == (76, 0, 0)


@pytest.mark.parametrize(("start", "first"), [(5, (0, 0, 3)), (4.5, (5.5, 5.5, 8.5))])
def test_only_if_that_leaves_room_for_its_setup(start, first):
    lock = Fact(1, 0, 0, start, start + 1)
    shop = rhfs.Instance([1], [[3], [1]], setup=[[0, 2], [0, 0]], progress=[lock])
    schedule = rhfs.solve(shop, **QUICK).schedule
    assert spans(schedule) == [first, (3 if start == 5 else start, start, start + 1)]
    assert not schedule.check()


def test_the_check_finds_a_setup_without_room_and_a_job_that_is_not_there():
    shop = rhfs.Instance([1, 1], [[3, 1], [np.nan, 3]], setup=2, progress=[Fact(0, 1, 0, 5, 6)])
    rows = np.sort(rhfs.solve(shop, **QUICK).schedule.operations)
    squeezed, late = rows.copy(), rows.copy()
    squeezed[["setup_start", "start", "end"]][2] = 1, 1, 4
    squeezed["setup_start"][1] = 5
    late[["setup_start", "start", "end"]][0] = 3, 3, 6
    assert [each.rule for each in rhfs.Schedule(shop, squeezed).check()] == ["setup"]
    assert [each.rule for each in rhfs.Schedule(shop, late).check()] == ["precedence"]


def test_the_earlier_operations_go_ahead_of_urgent_work():
    options = {"due": [99, 0], "weight": [1, 100], "progress": [Fact(0, 1, 0, 3, 4)]}
    shop = rhfs.Instance([1, 1, 1], [[2, 1, 1], [2, np.nan, np.nan]], **options)
    for weight in (0, 1):
        schedule = rhfs.solve(shop, makespan_weight=weight, **QUICK).schedule
        assert [row[1:] for row in spans(schedule)] == [(0, 2), (3, 4), (4, 5), (2, 4)]


def test_a_lock_that_its_job_cannot_reach_is_an_error_that_names_the_operations():
    clock = {"start": datetime(2027, 3, 1, 8), "time_unit": "hours", "now": 0}
    shop = rhfs.Instance([1, 1, 1], [[2, 3, 1]], progress=[Fact(0, 2, 0, 4)], **clock)
    message = "J1 at S3 is locked at 2027-03-01 12:00:00, .* J1 at S1, J1 at S2 .* 1 h late"
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.solve(shop, **QUICK)
    with pytest.raises(rhfs.InputError, match="decoder takes no locks that have operations"):
        rhfs.decode(shop, [0])


def test_the_mip_proves_nothing_where_it_leaves_gaps_empty():
    shop = rhfs.Instance([1], [[2], [3], [2]], due=2, setup=1, progress=[Fact(2, 0, 0, 20, 22)])
    result = rhfs.solve(shop, rhfs.Mip(warm_start=0))
    assert result.stop_reason == "locks"
    assert result.lower_bound <= rhfs.solve(shop, **QUICK).objective <= result.objective


@settings(max_examples=80)
@given(instances(plant=PLANTS, times=st.sampled_from(["ties", "uint8"])), st.data())
def test_any_rows_of_a_plan_can_be_locked(instance, data):
    instance = instance.replace(progress=(), now=0)
    old = rhfs.solve(instance, max_evaluations=200, threads=1).schedule
    rows = [row for row in old.operations.tolist() if 0 < row[-2] < row[-1]]
    chosen = data.draw(st.lists(st.sampled_from(rows), max_size=3, unique=True)) if rows else []
    locks = [Fact(job, stage, own, start, end, at) for job, at, stage, own, _, start, end in chosen]
    shop = instance.replace(progress=locks)
    result = rhfs.solve(shop, max_evaluations=50_000, threads=1)
    assert not result.schedule.check()
    assert result.lower_bound <= old.objective() * (1 + 1e-9) + 1e-9


def test_a_replan_searches_if_only_a_new_lock_is_missed():
    shop = rhfs.Instance([1, 1], [[2, np.nan], [2, 1]])
    today = shop.replace(progress=[Fact(1, 1, 0, 2.5, 3.5)])
    new = rhfs.replan(today, rhfs.decode(shop, [0, 1]), now=0, **QUICK).schedule
    assert [row[1:] for row in spans(new)] == [(2, 4), (0, 2), (2.5, 3.5)]
