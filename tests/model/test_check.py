"""The check finds each broken rule of working time and progress."""

from datetime import datetime

import numpy as np
import pytest

import rhfs
from rhfs import Fact, MachineState
from rhfs.model.schedule import OPERATION

DAYS = {"start": datetime(2027, 3, 1), "time_unit": "hours", "shifts": "Mon-Fri 9-17"}


def broken(rows, processing=((4,),), now=None, **options):
    """The rules that these (job, stage, setup start, start, end) rows break."""
    instance = rhfs.Instance([1] * len(processing[0]), processing, **options)
    operations = np.array([(job, 0, stage, 0, *times) for job, stage, *times in rows], OPERATION)
    return [violation.rule for violation in rhfs.Schedule(instance, operations, now).check()]


@pytest.mark.parametrize(
    ("times", "options", "rules"),
    [
        ((15, 15, 35), {}, []),
        ((15, 15, 19), {}, ["duration", "calendar"]),
        ((7, 7, 13), {}, ["calendar"]),
        ((13, 13, 20), {}, ["calendar"]),
        ((15, 15, 35), {"interruptible": False}, ["calendar"]),
        ((16, 34, 38), {"initial_setup": 2}, []),
        ((20, 34, 38), {"initial_setup": 2}, ["setup"]),
        ((9, 9, 13), {"downtime": [(10, 11)]}, ["duration"]),
        ((9, 9, 13), {"machine_states": [MachineState(0, 0, available=10)]}, ["progress"]),
        ((9, 9, 13), {"machine_states": [MachineState(0, 0, family=0)], "setup": 1}, ["setup"]),
        ((2, 2, 3), {"progress": [Fact(0, 0, 0, 2, 3)], "release": 9, "initial_setup": 1}, []),
        ((9, 9, 13), {"progress": [Fact(0, 0, 0, 9, 12)]}, ["progress"]),
        ((15, 15, 19), {"progress": [Fact(0, 0, 0, 15)]}, ["progress"]),
    ],
)
def test_one_operation(times, options, rules):
    assert broken([(0, 0, *times)], **DAYS, **options) == rules


def test_work_of_no_length_is_not_done_at_closing_time():
    assert broken([(0, 0, 17, 17, 17)], [[0]], **DAYS) == ["calendar"]


def test_a_job_waits_but_a_fact_need_not_have():
    rows, shop = [(0, 0, 0, 0, 1), (0, 1, 2, 2, 3)], [[1, 1]]
    assert broken(rows, shop, wait=[1, 0]) == []
    assert broken(rows, shop, wait=[2, 0]) == ["precedence"]
    assert broken(rows, shop, wait=[2, 0], progress=[(0, 0, 0, 0, 1), (0, 1, 0, 2, 3)]) == []


def test_nothing_new_goes_before_now_or_before_what_is_running():
    rows, shop = [(0, 0, 0, 0, 1), (1, 0, 5, 5, 6)], [[1], [1]]
    assert broken(rows, shop, progress=[Fact(1, 0, 0, 5, None)]) == ["progress"]
    assert broken(rows, shop, progress=[Fact(1, 0, 0, 5, 6)]) == []
    schedule = rhfs.decode(rhfs.Instance([1], shop), [0, 1])
    late = rhfs.Schedule(schedule.instance.replace(now=0.5), schedule.operations)
    assert [str(each) for each in late.check()] == [
        "J1 at S1 begins at 0, before now, which is 0.5"
    ]


def test_after_a_replan_what_is_running_must_still_take_its_time():
    rows, shop = [(0, 0, 0, 0, 3), (1, 0, 3, 3, 6)], [[4], [4]]
    assert broken(rows, shop) == ["duration"] * 2
    assert broken(rows, shop, now=4) == ["duration"]
