from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import PLANTS, instances

import rhfs
from rhfs import Downtime, Fact
from rhfs.io import InputWarning

pytestmark = pytest.mark.filterwarnings("ignore:on the old plan's word")

QUICK = {"max_evaluations": 3000, "threads": 1}


def line(names="ABC", times=(4, 4, 4), **options):
    return rhfs.Instance([1], np.c_[list(times[: len(names)])], job_names=list(names), **options)


def by_name(schedule):
    names, rows = schedule.instance.job_names, schedule.operations[["job", "start", "end"]].tolist()
    return {names[job]: (start, end) for job, start, end in rows}


@pytest.fixture
def old():
    """A 0-4, B 4-8 and C 8-12."""
    return rhfs.decode(line(due=[4, 8, 11]), [0, 1, 2])


def test_the_past_stays_and_a_rush_order_goes_next(old):
    today = line("RCBA", (1, 4, 4, 4), due=[9, 13, 7, 4])
    result = rhfs.replan(today, old, now=5, **QUICK)
    assert by_name(result.schedule) == {"A": (0, 4), "B": (4, 8), "R": (8, 9), "C": (9, 13)}
    assert (result.schedule.instance, result.schedule.now) == (today, 5)
    assert vars(result.changes) == {
        "moved": 0,
        "retimed": 1,
        "became_late": ("B",),
        "became_on_time": ("C",),
        "added": ("R",),
        "dropped": (),
        "reordered": 0,
        "later_by": {"C": 1},
    }


def test_what_is_frozen_keeps_its_order_even_ahead_of_a_rush_order(old):
    today = line("ABCR", (4, 4, 4, 1), due=[99, 99, 99, 0])
    assert by_name(rhfs.replan(today, old, now=5, freeze=3, **QUICK).schedule)["R"] == (8, 9)
    assert by_name(rhfs.replan(today, old, now=5, freeze=3.5, **QUICK).schedule)["R"] == (12, 13)


@pytest.mark.filterwarnings("ignore:.*waits for its machine")
def test_a_breakdown_holds_up_what_is_running_but_not_what_is_done(old):
    schedule = rhfs.replan(
        line(downtime=[Downtime(3, 4), Downtime(5, 7)]), old, now=5, **QUICK
    ).schedule
    assert by_name(schedule) == {"A": (0, 4), "B": (4, 10), "C": (10, 14)}
    assert not schedule.check()


def test_a_frozen_operation_never_starts_earlier_than_it_did(old):
    with pytest.warns(InputWarning, match="no longer has 'B'"):
        frozen, free = (rhfs.replan(line("AC"), old, now=1, freeze=f, **QUICK) for f in (9, 0))
    assert (by_name(frozen.schedule)["C"], by_name(free.schedule)["C"]) == ((8, 12), (4, 8))


def test_a_machine_stays_busy_with_a_job_that_is_gone(old):
    with pytest.warns(InputWarning, match="no longer has 'B'|busy with a dropped job until 8"):
        result = rhfs.replan(line("AC"), old, now=5, **QUICK)
    assert by_name(result.schedule) == {"A": (0, 4), "C": (8, 12)}
    assert result.changes.dropped == ("B",)


@pytest.mark.parametrize("now", [7, 8, 14])
def test_after_an_overrun_in_progress_the_rest_slides(old, now):
    with pytest.warns(InputWarning, match="'B at S1'.* should have begun"):
        schedule = rhfs.replan(
            line(progress=[Fact("A", 0, 0, 0, 5)]), old, now=now, **QUICK
        ).schedule
    assert by_name(schedule) == {"A": (0, 5), "B": (5, 9), "C": (9, 13)}
    assert not schedule.check()


def test_work_stays_in_the_gap_before_a_lock(old):
    schedule = rhfs.replan(line(progress=[Fact("C", 0, 0, 20, 24)]), old, now=2, **QUICK).schedule
    assert by_name(schedule) == {"A": (0, 4), "B": (4, 8), "C": (20, 24)}
    assert not schedule.check()


def test_dropping_a_finished_job_leaves_what_is_running_alone():
    setups = {"setup": [[0, 1, 9], [1, 0, 1], [9, 1, 0]], "family_names": list("XYZ")}
    old = rhfs.decode(line(family=[0, 1, 2], **setups), [0, 1, 2])
    with pytest.warns(InputWarning, match="no longer has 'B'"):
        schedule = rhfs.replan(line("AC", family=[0, 2], **setups), old, now=11, **QUICK).schedule
    assert (by_name(schedule)["C"], schedule.check()) == ((10, 14), [])


def test_work_that_cannot_pause_begins_again_after_a_breakdown(old):
    today = line(due=[4, 8, 12], downtime=[Downtime(3, 5)], interruptible=False)
    with pytest.warns(InputWarning, match="'A at S1' has begun, but a downtime"):
        assert by_name(rhfs.replan(today, old, now=2, **QUICK).schedule)["A"] == (5, 9)


@pytest.mark.filterwarnings("ignore:the old plan lacks")
def test_work_that_is_done_needs_its_machine_and_its_route():
    then = rhfs.Instance([2, 1], [[np.nan, 1], [1, 1], [1, 1]])
    old = rhfs.decode(then, range(3))
    with pytest.raises(rhfs.InputError, match="J3 at S1 was done on a machine that the shop no"):
        rhfs.replan(then.replace(machines=[1, 1]), old, now=9)
    with pytest.raises(rhfs.InputError, match="J1 at S2 is done, but the route now has"):
        rhfs.replan(then.replace(processing=np.ones((3, 2))), old, now=9)


def test_solve_does_not_plan_a_replanned_past_again(old):
    new = rhfs.replan(old.instance, old, now=5, **QUICK).schedule
    with pytest.raises(rhfs.InputError, match="replan it with the same now"):
        rhfs.solve(old.instance, initial=new)


def test_a_setup_that_has_begun_freezes_the_operation_that_it_waits_for():
    shop = rhfs.Instance([1, 1], [[2, np.nan], [2, 1]], initial_setup=[[0], [4]], anticipatory=True)
    old = rhfs.decode(shop, [0, 1])
    result = rhfs.replan(shop.replace(due=[99, 0]), old, now=1, **QUICK)
    assert np.array_equal(np.sort(result.schedule.operations), np.sort(old.operations))


def test_machines_are_matched_by_name_and_one_that_is_gone_gives_up_its_work():
    then = rhfs.Instance([3], [[4]] * 6, machine_names=[["X", "Y", "Z"]])
    old = rhfs.decode(then, range(6))
    with pytest.warns(InputWarning, match="rule out 'J2 at S1'"):
        result = rhfs.replan(
            then.replace(machines=[2], machine_names=[["Z", "X"]]), old, now=1, **QUICK
        )
    rows = np.sort(result.schedule.operations)
    assert rows["machine"][[0, 2]].tolist() == [1, 0]
    assert (result.schedule.makespan, result.schedule.check()) == (12, [])


@pytest.mark.parametrize("name", [None, "plan.csv"])
def test_the_shop_s_start_may_have_moved(tmp_path, name):
    monday = datetime(2027, 3, 1)
    old = rhfs.decode(line(start=monday, time_unit="hours"), [0, 1, 2])
    today = line(start=monday + timedelta(hours=5), time_unit="hours")
    if name:
        rhfs.write(old, tmp_path / name)
        old = rhfs.read_schedule(tmp_path / name, today, old=True)
    schedule = rhfs.replan(today, old, now=today.start, freeze=timedelta(hours=1), **QUICK).schedule
    assert by_name(schedule) == {"A": (-5, -1), "B": (-1, 3), "C": (3, 7)}
    assert not schedule.check()


@settings(max_examples=80)
@given(instances(plant=PLANTS), st.floats(0, 1.1), st.sampled_from([0, 0.2]))
def test_if_nothing_has_changed_the_past_is_kept_and_the_result_no_worse(instance, share, freeze):
    instance = instance.replace(progress=())  # A job with a report would have fallen behind.
    old = rhfs.decode(instance, range(instance.num_jobs))
    now, freeze = max(share * old.makespan, instance.now or 0), freeze * old.makespan
    new = rhfs.replan(
        instance, old, now=now, freeze=freeze, max_evaluations=500, threads=1
    ).schedule
    assert not new.check()
    assert new.objective() <= old.objective() * (1 + 1e-12)
    before, after = np.sort(old.operations), np.sort(new.operations)
    kept = (before["setup_start"] < now + freeze) | (before["end"] <= now)
    assert np.array_equal(before["machine"][kept], after["machine"][kept])
    for name in ("setup_start", "start", "end"):
        assert after[name][kept] == pytest.approx(before[name][kept], rel=1e-12)
    assert (after["setup_start"][~kept] >= now).all()


@pytest.mark.filterwarnings("ignore:.*should have begun")
@settings(max_examples=40)
@given(instances(plant=PLANTS), st.floats(0, 1))
def test_frozen_work_that_a_breakdown_does_not_touch_is_no_earlier(instance, share):
    instance = instance.replace(progress=(), now=None)
    old = rhfs.decode(instance, range(instance.num_jobs))
    now = share * old.makespan
    today = instance.replace(downtime=[*instance.downtime, Downtime(0.9 * now, 1.3 * now + 1, 0)])
    new = rhfs.replan(today, old, now=now, freeze=now, max_evaluations=500, threads=1).schedule
    assert not new.check()
    before, after = np.sort(old.operations), np.sort(new.operations)
    frozen = before["setup_start"] < 2 * now
    frozen &= ~np.isin(before["job"], before["job"][(before["stage"] == 0) & (before["end"] > now)])
    assert (after["start"][frozen] >= before["start"][frozen]).all()
    assert np.array_equal(before[before["end"] <= now], after[before["end"] <= now])


def test_new_jobs_are_let_in_and_not_just_appended():
    whole = rhfs.generate("plant", jobs=60, stages=4, seed=1)
    fields = ("processing", "due", "release", "weight", "family", "job_names")
    then = whole.replace(**{name: getattr(whole, name)[:55] for name in fields})
    old = rhfs.solve(then, max_evaluations=20_000, threads=1).schedule
    now, options = old.makespan / 4, {"max_evaluations": 1, "threads": 1}
    started = rhfs.replan(whole, old, now=now, **options)
    appended = rhfs.replan(whole, old, now=old.makespan, **options)
    assert started.objective < appended.objective
    assert rhfs.replan(whole, old, now=now, **QUICK).objective < started.objective


def test_progress_reports_and_an_interruption_hold_whole_plans(old):
    seen = []

    def stop(progress):
        seen.append(progress.best())
        raise KeyboardInterrupt

    with pytest.raises(rhfs.Interrupted) as caught:
        rhfs.replan(line("ABCDE", (4, 4, 4, 1, 2), due=5), old, now=5, method="sa", progress=stop)
    assert seen[0].now == caught.value.result.schedule.now == 5
    assert caught.value.result.changes.added == ("D", "E")


@pytest.mark.parametrize(
    ("today", "options", "message"),
    [
        (line(), {"now": -1}, "before the shop's start"),
        (line(now=3), {"now": 2}, "before the shop's own setting"),
        (line(), {"now": "2027-03-01"}, "needs a start"),
        (line(), {"now": 1, "freeze": -1}, "freeze must be 0 or more"),
        (line(), {"now": 1, "initial": [0, 1, 2]}, "takes no initial"),
    ],
)
def test_bad_arguments(old, today, options, message):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.replan(today, old, **options)


def test_a_past_that_cannot_have_happened_is_refused(old):
    rows = old.operations.copy()
    rows["start"][1] = 3
    with pytest.raises(rhfs.InputError, match=r"old plan .* B at S1 starts at 3, before A at S1"):
        rhfs.replan(line(), rhfs.Schedule(old.instance, rows), now=9)
