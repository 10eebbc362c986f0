"""Small shops whose times are worked by hand. Monday 1 March 2027 is day 1, and units are hours."""

from datetime import UTC, date, datetime, time

import numpy as np
import pytest

import rhfs
from rhfs import Downtime, Fact, MachineState, Shift
from rhfs.methods.bounds import lower_bounds
from rhfs.model.clock import clock_time
from rhfs.model.stored import digest_of

MONDAY = {"start": datetime(2027, 3, 1), "time_unit": "hours"}
DAYS = MONDAY | {"shifts": "Mon-Fri 09:00-17:00"}
BERLIN = {"time_unit": "hours", "time_zone": "Europe/Berlin"}


def times(*shop, **options):
    """Setup start, start and end of each operation, with the jobs in their own order."""
    instance = rhfs.Instance(*shop, **options)
    schedule = rhfs.decode(instance, range(instance.num_jobs))
    assert not schedule.check()
    return schedule.operations[["setup_start", "start", "end"]].tolist()


def test_work_and_setups_pause_overnight():
    assert times([1], [[7], [10]], setup=2, **DAYS) == [(9, 9, 16), (16, 34, 60)]


def test_a_setup_that_ends_at_closing_time_leaves_the_start_to_the_morning():
    assert times([1], [[6], [1]], setup=2, **DAYS)[1] == (15, 33, 34)


def test_an_operation_of_no_length_waits_for_the_morning():
    assert times([1], [[8], [0]], **DAYS) == [(9, 9, 17), (33, 33, 33)]


def test_work_that_cannot_pause_takes_the_first_stretch_with_room():
    shop = {"shifts": ["Mon-Tue 9-13", "Wed 9-17"], "interruptible": False}
    assert times([1], [[2], [5]], setup=1, **MONDAY, **shop)[1] == (36, 57, 62)


@pytest.mark.parametrize("interruptible", [True, False])
@pytest.mark.parametrize(("length", "count"), [(0.1, 80), (1 / 3, 24), (0.8, 10)])
def test_rounding_pushes_no_work_past_closing_time(length, count, interruptible):
    rows = times([1], np.full((5 * count, 1), length), interruptible=interruptible, **DAYS)
    assert rows[count][1] == pytest.approx(33)
    assert rows[-1][2] == pytest.approx(4 * 24 + 17)


def test_a_machine_has_its_own_week_or_its_stage_s_or_the_plant_s():
    shifts = ["Mon 1-9", Shift("Mon", 2, 9, stage=1), Shift("Mon", 3, 9, stage=2, machine=0)]
    alone = np.where(np.eye(3), 1, np.nan)
    assert [row[1] for row in times([1, 1, 1], alone, shifts=shifts, **MONDAY)] == [1, 2, 3]


def test_overtime_adds_to_the_week_and_downtime_comes_off_both():
    extra = ["Mon 9-17", Shift(date(2027, 3, 3), time(22), "02:00")]
    down = [Downtime("2027-03-01", "2027-03-01"), Downtime(datetime(2027, 3, 3, 23), 72)]
    assert times([1], [[4]], shifts=extra, downtime=down, **MONDAY) == [(70, 70, 178)]


def test_a_wait_goes_on_over_the_weekend_and_counts_towards_the_completion():
    shop = rhfs.Instance([1, 1], [[40, 1]], wait=[30, 20], due=100, **DAYS)
    schedule = rhfs.decode(shop, [0])
    assert schedule.operations["end"].tolist() == [113, 178]
    assert (schedule.makespan, schedule.total_tardiness) == (198, 98)
    assert lower_bounds(shop) == (198, 98)


@pytest.mark.parametrize(("day", "night"), [((3, 27), 7), ((10, 30), 9), ((6, 5), 8)])
def test_a_night_is_as_long_as_the_clocks_make_it(day, night):
    shop = BERLIN | {"start": datetime(2027, *day, 22), "shifts": "Sat 22:00-06:00"}
    assert times([1], [[night]], **shop)[0][2] == night
    assert clock_time(rhfs.Instance([1], [[1]], **shop), night).hour == 6


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_a_schedule_runs_for_decades_without_a_horizon(zone):
    shop = rhfs.Instance([1], [[40 * 1044], [40 * 30_000]], time_zone=zone, **DAYS)
    schedule = rhfs.decode(shop, [0, 1])
    assert not schedule.check()
    assert clock_time(shop, schedule.completion[0]) == datetime(2047, 3, 1, 17)
    assert schedule.makespan == pytest.approx(168 * 31_043 + 113, abs=bool(zone))
    assert rhfs.solve(shop, max_evaluations=500).schedule.makespan == schedule.makespan


def test_utilisation_and_setup_time_count_open_time():
    schedule = rhfs.decode(rhfs.Instance([2], [[11]], initial_setup=9, **DAYS), [0])
    assert schedule.total_setup_time == 9
    assert schedule.utilisation[0].tolist() == [1, 0]


def test_a_machine_goes_on_from_its_facts_with_their_family_and_learning():
    shop = {"setup": [[0, 6], [6, 0]], "family": [0, 0, 1], "learning_index": -1, "now": 4}
    facts = [Fact(0, 0, 0, start=-3, end=1), Fact(1, 0, 0, start=2)]
    assert times([1], [[5], [8], [9]], progress=facts, **shop) == [
        (-3, -3, 1),
        (2, 2, 6),
        (6, 8, 11),
    ]


def test_a_running_operation_does_not_end_before_now():
    assert times([1], [[2], [1]], progress=[Fact(0, 0, 0, 0)], now=9) == [(0, 0, 9), (9, 9, 10)]


def test_not_even_an_anticipatory_setup_begins_before_now_or_its_machine():
    shop = {"setup": 3, "anticipatory": True, "release": 6, "now": 5}
    states = [MachineState("S1", "Old", available=20), MachineState(0, 1, family="J1")]
    assert times([2], [[1]], machine_names=[["Old", "New"]], machine_states=states, **shop) == [
        (5, 8, 9)
    ]


@pytest.mark.parametrize("method", ["auto", "vns-pa", "sa", "enumerate", "mip"])
def test_with_nothing_left_the_facts_are_the_answer(method):
    shop = rhfs.Instance([1], [[2]], progress=[Fact(0, 0, 0, 1, 4)], now=9)
    result = rhfs.solve(shop, method)
    assert (result.schedule.makespan, result.stop_reason, result.gap) == (4, "optimal", 0)
    assert rhfs.pareto_front(shop).points.tolist() == rhfs.evaluate(shop, [[0]]).tolist()


def test_an_operation_that_only_one_stretch_holds_is_put_there():
    shifts = ["Mon-Fri 9-17", Shift("2027-03-01", 17, 21)]
    shop = rhfs.Instance(
        [1], [[3], [12]], due=[0, np.nan], shifts=shifts, interruptible=False, **MONDAY
    )
    assert rhfs.solve(shop, makespan_weight=0, max_evaluations=2000).schedule.makespan == 36
    assert rhfs.pareto_front(shop, max_evaluations=5000).points.tolist() == [[36, 36]]
    assert rhfs.evaluate(shop, [[0, 1], [1, 0]]).tolist() == [[np.inf, np.inf], [36, 36]]
    with pytest.raises(rhfs.InputError, match="J2 at S1 cannot pause, and no order"):
        rhfs.decode(shop, [0, 1])


def test_the_search_fits_work_to_the_shifts():
    """Without them every order is as good. With them, only 5 + 3, 6 + 2 and 4 + 4 fill each day."""
    shop = rhfs.Instance([1], np.c_[[5, 6, 4, 2, 4, 3]], interruptible=False, **DAYS)
    result = rhfs.solve(shop, makespan_weight=1, max_evaluations=50_000)
    assert (result.objective, result.stop_reason) == (65, "optimal")


def test_the_bound_counts_each_machine_s_downtime():
    shop = rhfs.Instance([2], np.ones((20, 1)), downtime=[Downtime(0, 10, 0, 0)])
    assert lower_bounds(shop)[0] == pytest.approx(15)


def test_the_mip_refuses_calendars_by_name():
    with pytest.raises(rhfs.InputError, match="no shifts or downtime"):
        rhfs.solve(rhfs.Instance([1], [[1]], **DAYS), "mip")


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("monday to friday, 6 to 22", ("Mon-Fri", "06:00", "22:00")),
        ("Sun-Thu 10pm\u20136:30am", ("Mon-Thu, Sun", "22:00", "06:30")),
        ("Sat, Mon and Tue 00:00-24:00", ("Mon-Tue, Sat", "00:00", "24:00")),
        ("2027-03-06 8-12", ("2027-03-06", "08:00", "12:00")),
    ],
)
def test_a_shift_in_a_line(line, kept):
    assert rhfs.Instance([1], [[1]], shifts=line, **MONDAY).shifts == (Shift(*kept),)


def test_a_moment_with_a_zone_is_put_on_the_shop_s_clock():
    noon = datetime(2027, 3, 1, 12, tzinfo=UTC)
    assert rhfs.Instance([1], [[1]], start=datetime(2027, 3, 1), now=noon, **BERLIN).now == 13


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shifts": "Mon-Fri 9-17"}, r"shifts\[0\]: shifts need a start"),
        (MONDAY | {"shifts": ["Mon 9-17", "Mon-Fro 9-17"]}, r"shifts\[1\]: unknown day 'Fro'"),
        (MONDAY | {"shifts": "Mon 9-25"}, "from 00:00 to 24:00, not '25'"),
        (MONDAY | {"shifts": "always"}, "expected a shift such as"),
        (MONDAY | {"shifts": [Shift("Mon", 9, 17, "S1", 2)]}, "machine must be at most 1"),
        (MONDAY | {"shifts": [Shift("Mon", 9, 17, machine=0)]}, "a machine needs its stage"),
        (MONDAY | {"time_zone": "Europe/Bonn"}, "unknown time zone 'Europe/Bonn'"),
        ({"time_zone": "UTC"}, "time_zone needs a start"),
        (BERLIN | {"start": datetime(2027, 3, 28, 2, 30)}, "does not exist in Europe/Berlin"),
        (MONDAY | BERLIN | {"now": "2027-03-28 02:30"}, "the clocks go forward"),
        (MONDAY | BERLIN | {"shifts": "2027-03-27 22:00-02:30"}, "02:30:00 does not exist"),
        ({"now": "2027-03-28"}, "needs a start and a time unit"),
        ({"downtime": [Downtime(4, 4)]}, "must end after it starts"),
        ({"downtime": [Downtime(4, None, "S2")]}, "never opens again"),
        (DAYS | {"downtime": [Downtime(0, date.max)]}, "never opens is better left out"),
        ({"downtime": [Downtime(1, 2, "S3")]}, "unknown stage 'S3'"),
        ({"downtime": [(1,)]}, r"expected Downtime\(start, end"),
        (DAYS | {"interruptible": [True, False]}, "J2 at S2 takes 9 and cannot pause.* is 8"),
        ({"wait": [1, 2, 3]}, r"wait must be \[stage\]"),
        ({"wait": [1, -2]}, r"wait\[1\] is -2"),
        ({"machine_names": [["A", "a"], None]}, "could mean two machines"),
        ({"machine_names": [["2", "B"], None]}, "could mean two machines"),
        ({"machine_states": [(0, 1, 2), (0, 1, 3)]}, r"machine_states\[1\].*given before"),
        ({"progress": [Fact(0, 0, 0, 0, 3), Fact(1, 0, 0, 2, 4)]}, r"progress\[1\].*its machine"),
        ({"progress": [Fact(0, 0, 0, 0, 3), Fact(0, 1, 0, 2, 4)]}, "before J1 at S1 ends at 3"),
        ({"progress": [Fact(0, 0, 0, 0, 1), Fact(0, 0, 1, 2, 4)]}, "more often than the job"),
        ({"progress": [Fact(0, 0, 0, 3, 2)]}, "ends before it starts"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.Instance([2, 1], [[1, 2], [3, 9]], **options)


def test_a_study_tells_shops_apart_by_their_working_time():
    changes = [{}, DAYS, DAYS | {"start": datetime(2027, 3, 2)}, {"wait": 1}, {"now": 1}]
    assert len({digest_of(rhfs.Instance([1], [[1]], **each)) for each in changes}) == len(changes)
