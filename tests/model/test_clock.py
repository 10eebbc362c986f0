"""Amounts that no schedule changes, such as Unix times, must change no status, gap or verdict."""

from datetime import datetime

import numpy as np
import pytest

import rhfs
from rhfs.model.clock import make_clock
from rhfs.model.schedule import OPERATION, late_jobs
from rhfs.plotting import plot_gantt

SHOP = rhfs.generate("small", jobs=8, stages=3, passes=1, machines=1, seed=1, learning_index=0)
TINY = rhfs.generate("small", jobs=5, stages=3, passes=1, machines=1, seed=1, learning_index=0)
COLD = rhfs.Mip(warm_start=0)
SHIFTS = [1.8e9, 1.8e12]


def shifted(shop, shift):
    return shop.replace(release=shop.release + shift, due=shop.due + shift)


def with_first(values, first):
    return np.append(first, values[1:])


@pytest.mark.parametrize("shift", SHIFTS)
@pytest.mark.parametrize(
    ("shop", "method"),
    [(SHOP, "auto"), (SHOP.replace(due=np.nan), "auto"), (TINY, COLD)],
    ids=["auto", "makespan", "mip"],
)
def test_a_shift_changes_no_status_or_gap(shop, method, shift):
    plain, late = (
        rhfs.solve(each, method, max_evaluations=20_000, threads=1)
        for each in (shop, shifted(shop, shift))
    )
    assert late.stop_reason == plain.stop_reason
    assert late.objective - shift / 2 == pytest.approx(plain.objective, abs=0.01)
    assert late.gap == pytest.approx(plain.gap, abs=1e-4)
    assert late.schedule.check() == []
    assert np.concatenate(late.schedule.utilisation) == pytest.approx(
        np.concatenate(plain.schedule.utilisation)
    )


@pytest.mark.parametrize("shift", [0, *SHIFTS])
def test_a_bound_that_is_met_is_met_at_any_time(shift):
    shop = shifted(rhfs.Instance([2], [[0.3], [0.3], [0.2], [0.2], [0.3]]), shift)
    assert rhfs.solve(shop, max_evaluations=5000).stop_reason == "optimal"
    assert rhfs.pareto_front(shop, max_evaluations=5000).stop_reason == "optimal"
    assert rhfs.pareto_front(shifted(SHOP, shift), max_evaluations=500).stop_reason != "optimal"


@pytest.mark.parametrize("method", ["auto", COLD], ids=["auto", "mip"])
@pytest.mark.parametrize(
    "change",
    [
        {"release": with_first(TINY.release, 1.8e9)},
        {"release": with_first(TINY.release, 1.8e12), "due": with_first(TINY.due, np.nan)},
        {"due": with_first(TINY.due, -1e9)},
        {"due": with_first(TINY.due, -1e13)},
        {"weight": with_first(TINY.weight, 1e9), "due": with_first(TINY.due, 0)},
        {"weight": with_first(TINY.weight, 1e12)},
    ],
    ids=["release", "far release", "due", "far due", "late weight", "weight"],
)
def test_huge_terms_hide_no_better_schedule(change, method):
    shop = TINY.replace(**change)
    known = rhfs.pareto_front(shop, "enumerate").by_weight().objective()
    result = rhfs.solve(shop, method, max_evaluations=3000, threads=1)
    assert result.lower_bound <= known + 0.01
    assert (result.stop_reason == "optimal") == (result.gap == 0)


@pytest.mark.parametrize("shift", [0, *SHIFTS])
def test_an_overlap_is_one_at_any_time(shift):
    shop = rhfs.Instance([1], [[5], [5], [5]], release=[0, shift, shift])
    starts = [0, shift + 5, shift + 8.5]
    rows = [(job, 0, 0, 0, start, start, start + 5) for job, start in enumerate(starts)]
    (violation,) = rhfs.Schedule(shop, np.array(rows, OPERATION)).check()
    assert violation.rule == "overlap"
    assert f"at {shift + 8.5}, before J2 at S1 ends at {shift + 10:.0f}" in violation.message


@pytest.mark.parametrize("shift", [0, *SHIFTS])
def test_only_the_rounding_of_doubles_excuses_a_late_job(shift):
    for due, late in ((0.3, []), (0.29, [0])):
        shop = shifted(rhfs.Instance([1, 1], [[0.1, 0.2]], due=due), shift)
        assert late_jobs(rhfs.decode(shop, [0])).tolist() == late


@pytest.mark.parametrize("shift", SHIFTS)
def test_the_chart_begins_where_the_work_does(shift):
    schedule = rhfs.decode(shifted(SHOP, shift), range(8))
    low, high = plot_gantt(schedule).get_xlim()
    assert shift - 10 < low < shift < schedule.makespan < high < schedule.makespan + 10


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Australia/Lord_Howe"])
@pytest.mark.parametrize("start", [datetime(2027, 3, 1, 6), datetime(2027, 7, 1, 0, 0, 1, 500_001)])
def test_many_times_are_put_on_the_clock_as_one_is(start, zone):
    clock = make_clock(start, "minutes", zone)
    times = np.append(np.arange(0, 500_000, 29.175), [-1e4, 1 / 120, 1e9, 1e100])
    expected = list(map(clock.moment, times))
    assert repr(clock.moments(np.append(times, np.nan))) == repr([*expected, None])
    back = clock.steady_times(np.array(expected, "M8[us]"))
    assert np.isnan(back).mean() < 0.03
    for time, moment in zip(back, expected, strict=True):
        assert np.isnan(time) or time == clock.time(moment)
