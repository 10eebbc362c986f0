"""Whichever way the floor reports, a replan loses no open work and repeats none that is done."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rhfs
from rhfs import Downtime, Fact
from rhfs.io import InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

QUICK = {"max_evaluations": 200, "threads": 1}
STAGES = {"Cut": 2, "Weld": 1, "Paint": 1}

steps = st.tuples(st.sampled_from(list(STAGES)), st.integers(1, 9))
routes = st.lists(st.lists(steps, min_size=1, max_size=5), min_size=1, max_size=5)


def shop_of(rows, stages=tuple(STAGES), **tables):
    jobs = [{"job": job} for job in dict.fromkeys(row["job"] for row in rows)]
    counts = {"stage": stages, "machines": [STAGES[stage] for stage in stages]}
    return rhfs.from_tables(jobs, operations=rows, stages=counts, **tables)


def timed_routes(schedule):
    """Each job's rows of the plan, in the order of its route."""
    found = {name: [] for name in schedule.instance.job_names}
    for row in sorted(schedule.operations, key=lambda row: (row["pass"], row["stage"])):
        found[schedule.instance.job_names[row["job"]]].append(row)
    return found


@settings(max_examples=150)
@given(
    routes,
    st.sampled_from(["status", "open rows", "progress"]),
    st.permutations(list(STAGES)),
    st.fixed_dictionaries({"numbers": st.booleans(), "file": st.booleans()}),
    st.data(),
)
def test_exactly_the_open_work_lies_ahead(routes, style, stages, kept_as, data):
    rows = [
        {"job": f"Order {job}", "stage": stage, "time": time}
        | ({"operation number": 10 + 10 * at} if kept_as["numbers"] else {})
        for job, route in enumerate(routes)
        for at, (stage, time) in enumerate(route)
    ]
    old = rhfs.solve(shop_of(rows), **QUICK).schedule
    now = data.draw(st.integers(0, int(old.makespan))) + 0.5
    today, progress, left = [], [], {}
    for job, planned in timed_routes(old).items():
        own = [row for row in rows if row["job"] == job]
        on_time = sum(row["end"] <= now for row in planned)
        done = data.draw(st.integers(0, min(on_time, len(own) - 1)))  # It may have fallen behind.
        left[job] = [row["stage"] for row in own[done:]]
        if style == "status":
            today += [
                row | {"status": "Open" if at >= done else "Done"} for at, row in enumerate(own)
            ]
        else:
            today += own[done:] if style == "open rows" else own
        if style == "progress" and done:
            last = planned[done - 1]
            progress.append(
                own[done - 1]
                | {"machine": last["machine"] + 1, "start": last["start"], "end": last["end"]}
            )
    if not kept_as["numbers"] and progress:  # Then only the pass says which visit a row is.
        passes = timed_routes(rhfs.decode(shop_of(today, stages), range(len(routes))))
        for row in progress:
            row["pass"] = passes[row["job"]][-len(left[row["job"]]) - 1]["pass"] + 1
    shop = shop_of(today, stages, **({"progress": progress} if progress else {}))
    if kept_as["file"]:
        with tempfile.TemporaryDirectory() as folder:
            rhfs.write(old, Path(folder, "plan.csv"))
            old = rhfs.read_schedule(Path(folder, "plan.csv"), shop, old=True)
    unreported = None if style == "status" else "not done"
    new = rhfs.replan(shop, old, now=now, unreported=unreported, **QUICK).schedule
    assert not new.check()
    ahead = {
        job: [shop.stage_names[row["stage"]] for row in planned if row["end"] > now]
        for job, planned in timed_routes(new).items()
    }
    assert ahead == left


ROUTE = [{"job": "A", "stage": "Cut", "time": 2}, {"job": "A", "stage": "Weld", "time": 3}]


def test_what_rests_on_the_old_plan_alone_is_counted():
    old = rhfs.decode(shop_of(ROUTE), [0])
    with pytest.warns(InputWarning, match="word alone, 1 operation counted as done"):
        assert rhfs.replan(old.instance, old, now=3, **QUICK).schedule.makespan == 5
    strict = shop_of(ROUTE, settings={"unreported": "not done"})
    assert rhfs.replan(strict, old, now=3, **QUICK).schedule.makespan == 8


def test_the_check_fails_open_work_in_the_past():
    old = rhfs.decode(shop_of(ROUTE), [0])
    today = shop_of([row | {"status": "Open"} for row in ROUTE])
    violations = rhfs.Schedule(today, old.operations, now=3).check()
    assert [each.rule for each in violations] == ["progress"]


def test_a_finished_operation_still_has_its_wait():
    rows = [ROUTE[0] | {"wait": 10, "status": "Open"}, ROUTE[1] | {"status": "Open"}]
    old = rhfs.decode(shop_of(rows), [0])
    today = shop_of([rows[0] | {"status": "Done"}, rows[1]])
    assert rhfs.replan(today, old, now=3, **QUICK).schedule.makespan == 15


def test_one_row_of_progress_implies_those_before_it():
    shop = rhfs.Instance([1, 1, 1], [[2, 3, 4]])
    today = shop.replace(progress=[Fact(0, 1, 0, 4, None)])
    new = rhfs.replan(today, rhfs.decode(shop, [0]), now=5, **QUICK).schedule
    assert [(row["start"], row["end"]) for row in timed_routes(new)["J1"]] == [
        (0, 2),
        (4, 7),
        (7, 11),
    ]
    alone = rhfs.solve(today.replace(now=5), **QUICK).schedule
    assert (alone.makespan, len(alone.operations), alone.check()) == (11, 2, [])


def test_a_route_may_grow_by_another_pass():
    old = rhfs.decode(shop_of(ROUTE), [0])
    with pytest.warns(InputWarning, match=r"old plan lacks 'A at Cut \(pass 2\)'"):
        assert rhfs.replan(shop_of(ROUTE * 2), old, now=3, **QUICK).schedule.makespan == 10


def test_frozen_work_leaves_a_broken_machine_for_an_idle_one():
    shop = rhfs.Instance([1, 2], [[2, 3]])
    old = rhfs.decode(shop, [0])
    today = shop.replace(downtime=[Downtime(1, 500, 1, int(old.operations["machine"][1]))])
    assert rhfs.replan(today, old, now=1, freeze=10, **QUICK).schedule.makespan == 5


def test_running_work_that_waits_for_its_machine_is_named():
    shop = rhfs.Instance([2], [[4]])
    old = rhfs.decode(shop, [0])
    with pytest.warns(InputWarning, match="waits for its machine, and ends 9 later"):
        rhfs.replan(shop.replace(downtime=[Downtime(1, 10, 0, 0)]), old, now=1, **QUICK)


def test_frozen_work_is_not_called_optimal():
    shop = rhfs.Instance([1], [[4], [4], [1]], due=[99, 99, 5])
    old = rhfs.decode(shop, [0, 1, 2])
    frozen, free = (
        rhfs.replan(shop, old, now=1, freeze=f, change_price=0, **QUICK) for f in (5, 0)
    )
    assert frozen.stop_reason == "frozen"
    assert frozen.lower_bound <= free.objective < frozen.objective
