"""What a replan changes, what a planner does to a plan by hand, and the day's questions."""

import csv
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hand_plan import SHOP
from hypothesis import given, settings
from hypothesis import strategies as st
from shop_files import DATA
from strategies import PLANTS, instances

import rhfs
from rhfs import Downtime
from rhfs.io import InputWarning
from rhfs.model.marks import Marks, set_marks

pytestmark = pytest.mark.filterwarnings("ignore:on the old plan's word")

QUICK = {"max_evaluations": 5000, "threads": 1}
CLOCK = {"start": datetime(2027, 3, 1, 6), "time_unit": "hours"}
FILES = pytest.mark.parametrize("name", ["plan.csv", "plan.json", "plan.xlsx"])


def line(names="ABC", **options):
    return rhfs.Instance([1], [[4]] * len(names), job_names=list(names), **options)


def starts(schedule):
    names = schedule.instance.job_names
    return {names[job]: start for job, start in schedule.operations[["job", "start"]].tolist()}


def through(path, schedule, today):
    rhfs.write(schedule, path)
    return rhfs.read_schedule(path, today, old=True)


@settings(max_examples=60)
@given(instances(plant=PLANTS), st.floats(0, 1))
def test_if_nothing_has_happened_even_a_poor_plan_stays(instance, share):
    instance = instance.replace(progress=())
    old = rhfs.decode(instance, range(instance.num_jobs))
    result = rhfs.replan(instance, old, now=max(share * old.makespan, instance.now or 0), **QUICK)
    used = len(set(old.operations[["stage", "machine"]].tolist()))
    if used == instance.machines.sum():
        assert (result.changes.moved, result.changes.reordered, result.changes.retimed) == (0, 0, 0)
    assert result.objective <= old.objective() * (1 + 1e-12)


@FILES
def test_a_file_remembers_enough_to_notice_a_new_due_date(tmp_path, name):
    then = line(due=[99, 5, 99])
    old = rhfs.decode(then, [0, 2, 1])
    same = rhfs.replan(then, through(tmp_path / name, old, then), now=1, **QUICK)
    assert (same.stop_reason, starts(same.schedule)) == ("kept", starts(old))
    today = line(due=[99, 8, 99])
    result = rhfs.replan(today, through(tmp_path / name, old, today), now=1, **QUICK)
    assert (starts(result.schedule)["B"], result.changes.became_on_time) == (4, ("B",))


@pytest.mark.parametrize(("price", "start"), [(0, 4), (0.9, 4), (1.1, 8)])
def test_a_change_is_made_if_it_gains_more_than_its_price(price, start):
    shop = line(due=[99, 99, 8])  # B and C both change, for half of four hours.
    new = rhfs.replan(shop, rhfs.decode(shop, range(3)), now=1, change_price=price, **QUICK)
    assert starts(new.schedule)["C"] == start


def test_a_short_stop_moves_little_and_a_long_one_is_mended():
    shop = rhfs.generate("plant", jobs=60, stages=5, passes=2, seed=1)
    old = rhfs.solve(shop, max_evaluations=5000, threads=1).schedule  # It leaves much to gain.
    now, options = round(old.makespan / 4), {"max_evaluations": 60_000, "threads": 2}
    open_work = (old.operations["start"] >= now).sum()
    short, long = (shop.replace(downtime=[Downtime(now, now + a, 2, 0)]) for a in (30, 480))
    changes = rhfs.replan(short, old, now=now, **options).changes
    assert changes.moved + changes.reordered <= 0.02 * open_work
    result = rhfs.replan(long, old, now=now, **options)
    assert result.changes.moved + result.changes.reordered <= 0.25 * open_work
    assert result.objective < 0.8 * rhfs.replan(long, old, now=now, max_evaluations=1).objective
    assert result.schedule == rhfs.replan(long, old, now=now, **options).schedule


def test_a_new_machine_gets_work():
    result = rhfs.replan(
        line("ABCD").replace(machines=[2]), rhfs.decode(line("ABCD"), range(4)), now=0, **QUICK
    )
    assert (result.schedule.makespan, result.changes.moved) == (8, 2)


def test_only_auto_has_a_price():
    old = rhfs.decode(line(), range(3))
    with pytest.raises(rhfs.InputError, match="method 'sa' puts no price on change"):
        rhfs.replan(line(), old, now=1, method="sa", change_price=2)


def edit_csv(path, job, **cells):
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = [row | (cells if row["job"] == job else {}) for row in csv.DictReader(file)]
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, list({**rows[0], **cells}))
        table.writeheader()
        table.writerows(rows)


def test_a_lock_is_lifted_if_running_work_is_too_late_for_its_wait():
    shop = rhfs.Instance([1, 1], [[4, 1]], wait=[2, 0], downtime=[Downtime(0, 8, 1, 0)])
    old = rhfs.decode(shop, [0])
    set_marks(old, Marks(locked=old.operations["stage"] == 1))
    today = shop.replace(downtime=[*shop.downtime, Downtime(1, 4, 0, 0)])
    with pytest.warns(InputWarning) as notes:
        new = rhfs.replan(today, old, now=1, **QUICK).schedule
    assert (new.makespan, new.check()) == (10, [])
    assert any("is lifted" in str(note.message) for note in notes)


def test_a_move_by_hand_is_not_undone_in_silence(tmp_path):
    rhfs.write(rhfs.decode(line(), range(3)), path := tmp_path / "plan.csv")
    edit_csv(path, "B", setup_start=20, start=20, end=24)
    with pytest.warns(InputWarning, match="'B at S1' looks moved by hand .* column Lock"):
        rhfs.replan(line(), rhfs.read_schedule(path, line(), old=True), now=1, **QUICK)


def test_a_workbook_tells_a_move_that_breaks_no_rule(tmp_path):
    shop = rhfs.Instance([2], [[[[4, 9]]], [[[4, 9]]]], job_names=["A", "B"], release=2)
    rhfs.write(rhfs.decode(shop, range(2)), path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    cells = {
        head.value: cell
        for head, cell in zip(book["operations"][1], book["operations"][3], strict=True)
    }
    for heading, value in {"Machine": 2, "Setup start": 2, "Start": 2, "End": 11}.items():
        cells[heading].value = value
    book.save(path)
    with pytest.warns(InputWarning, match="'B at S1' looks moved by hand"):
        rhfs.replan(shop, rhfs.read_schedule(path, shop, old=True), now=1, change_price=0, **QUICK)


@FILES
def test_a_locked_move_stays_from_replan_to_replan(tmp_path, name):
    rhfs.write(rhfs.decode(line(), range(3)), path := tmp_path / "edited.csv")
    edit_csv(path, "B", setup_start="", start=14, lock="x")  # Its end is worked out.
    plan = rhfs.replan(line(), rhfs.read_schedule(path, line(), old=True), now=1, **QUICK).schedule
    today = line("ABCD")
    plan = rhfs.replan(today, through(tmp_path / name, plan, today), now=5, **QUICK).schedule
    assert (starts(plan), plan.check()) == ({"A": 0, "C": 4, "D": 8, "B": 14}, [])


def test_a_lock_on_a_machine_that_is_down_is_lifted_with_a_note(tmp_path):
    rhfs.write(rhfs.decode(line(), range(3)), path := tmp_path / "plan.csv")
    edit_csv(path, "C", lock="x")
    today = line(downtime=[Downtime(8, 10)])
    with pytest.warns(InputWarning, match="the lock on 'C at S1' is lifted"):
        plan = rhfs.replan(today, rhfs.read_schedule(path, today, old=True), now=1, **QUICK)
    assert plan.schedule.makespan == 14
    edit_csv(path, "C", lock="maybe")
    with pytest.raises(rhfs.InputError, match="expected x for a lock"):
        rhfs.read_schedule(path, today, old=True)


@pytest.mark.parametrize(("setup", "down"), [(0, Downtime(1, 3, 0)), (1, Downtime(1, 2, 1))])
@pytest.mark.filterwarnings("ignore:.*waits for its machine")
def test_so_is_one_that_its_job_or_its_setup_cannot_reach(tmp_path, setup, down):
    routes = [[np.nan, 4], [4, 2]] if setup == 0 else [[np.nan, 4], [np.nan, 2]]
    shop = rhfs.Instance([1, 1], routes, setup=setup, job_names=["A", "B"])
    rhfs.write(rhfs.decode(shop, [0, 1]), path := tmp_path / "plan.csv")
    edit_csv(path, "B", lock="x")
    today = shop.replace(downtime=[down])
    with pytest.warns(InputWarning, match="the lock on 'B at S2' is lifted"):
        plan = rhfs.replan(today, rhfs.read_schedule(path, today, old=True), now=1, **QUICK)
    assert not rhfs.Schedule(today, plan.schedule.operations, now=1).check()


@pytest.mark.parametrize("column", ["setup_start", "start"])
def test_one_typed_time_moves_a_row_whose_old_end_has_passed(tmp_path, column):
    rhfs.write(rhfs.decode(line(), range(3)), path := tmp_path / "plan.csv")
    edit_csv(path, "B", **{column: 20}, lock="x")
    plan = rhfs.replan(line(), rhfs.read_schedule(path, line(), old=True), now=9, **QUICK).schedule
    assert (starts(plan), plan.check()) == ({"A": 0, "C": 8, "B": 20}, [])


def test_a_promise_uses_slack_and_makes_nobody_late():
    due = [4, 8, 16, 14]  # D is late already.
    old = rhfs.decode(line("ABCD", due=due), range(4))
    today = line("ABCDE", due=[*due, np.nan])
    assert starts(rhfs.replan(today, old, now=1, promise="E", **QUICK).schedule)["E"] == 16
    today = line("ABCDE", due=[4, 8, 20, 14, np.nan])
    result = rhfs.replan(today, old, now=1, promise=["E"], **QUICK)
    assert starts(result.schedule) == {"A": 0, "B": 4, "E": 8, "D": 12, "C": 16}
    assert result.objective == result.schedule.objective() >= result.lower_bound
    with pytest.raises(rhfs.InputError, match="promise: the shop has no job 'F'"):
        rhfs.replan(today, old, now=1, promise="F")


def test_a_comparison_counts_the_fewest_moves():
    first, second = (rhfs.decode(line("ABCD", due=8), a) for a in ([0, 1, 2, 3], [3, 0, 1, 2]))
    changes = rhfs.compare(first, second)
    assert (changes.moved, changes.reordered, changes.retimed) == (0, 1, 4)
    assert (changes.became_late, changes.became_on_time) == (("B",), ("D",))
    assert changes.later_by == {"A": 4, "B": 4, "C": 4, "D": -12}


def test_an_explanation_names_jobs_downtime_and_closed_hours():
    shop = line("AB", shifts="Mon-Fri 06:00-12:00", downtime=[Downtime(1, 2)], wait=[3], **CLOCK)
    delays = rhfs.explain(rhfs.decode(shop, [0, 1]), "B")
    assert [(each.cause, each.behind, each.time) for each in delays] == [
        ("closed", None, 18),
        ("job", "A", 4),
        ("processing", None, 4),
        ("wait", None, 3),
        ("downtime", None, 1),
    ]


@settings(max_examples=60)
@given(instances(plant=PLANTS))
def test_an_explanation_accounts_for_all_of_a_jobs_time(instance):
    schedule = rhfs.decode(instance.replace(progress=()), range(instance.num_jobs))
    for job, span in enumerate(schedule.completion - instance.release):
        total = sum(each.time for each in rhfs.explain(schedule, job))
        assert total == pytest.approx(span, rel=1e-9, abs=1e-6)


def test_work_lists_begin_now_mark_changes_and_can_be_cut(tmp_path):
    old = rhfs.decode(line("ABCD", due=99, **CLOCK), range(4))
    today = line("ABCDR", due=[99, 99, 14, 18, 0], weight=[1, 1, 1, 1, 9], **CLOCK)
    plan = rhfs.replan(today, old, now=5, **QUICK).schedule
    rhfs.write(plan, path := tmp_path / "plan.xlsx", list_until="2027-03-01 22:00")
    sheet = openpyxl.load_workbook(path).worksheets[-1]
    headings, *rows = sheet.values
    listed = [(row[0], row[headings.index("Change")]) for row in rows]
    assert listed == [("B", None), ("R", "NEW"), ("C", "4 h later")]
    assert (
        "from Mon 2027-03-01 11:00 until Mon 2027-03-01 22:00. Made " in sheet.oddHeader.left.text
    )
    assert rhfs.read_schedule(path, today) == plan


def test_violations_are_given_on_the_clock():
    rows = rhfs.decode(line("AB", **CLOCK), [0, 1]).operations.copy()
    rows[["setup_start", "start", "end"]][1] = 3, 3, 7
    (violation,) = rhfs.Schedule(line("AB", **CLOCK), rows).check()
    assert "at 2027-03-01 09:00:00, before A at S1 ends at 2027-03-01 10:00:00" in str(violation)


@pytest.mark.parametrize(
    ("shop", "plan"),
    [(SHOP, f"schedule-v1.{suffix}") for suffix in ("csv", "json", "xlsx")]
    + [(rhfs.read(DATA / "shifts-v2.json"), "shifts-v2-plan.json")],
)
@pytest.mark.filterwarnings("ignore:.*waits for its machine")
def test_plans_of_earlier_releases_are_kept_and_mended(shop, plan):
    old = rhfs.read_schedule(DATA / plan, shop, old=True)
    now = old.now or old.makespan / 3
    kept = rhfs.replan(shop, old, now=now, **QUICK)
    assert np.array_equal(np.sort(kept.schedule.operations), np.sort(old.operations))
    today = shop.replace(downtime=[*shop.downtime, Downtime(now, now + 200, 1, 0)])
    assert not rhfs.replan(today, old, now=now, **QUICK).schedule.check()
