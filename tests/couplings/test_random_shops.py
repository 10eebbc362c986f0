"""Shops with batches, maximum waits, assemblies and crews, against the slow twin."""

import contextlib

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_couplings import COUPLINGS
from random_plants import FEATURES
from strategies import COUPLED, PLANTS, ROWS, arguments, instances
from twin_couplings import CoupledShop

import rhfs
from rhfs import _core
from rhfs.errors import LockError
from rhfs.methods.decoding import native_shop, plan_of
from rhfs.model.work import work_of

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

WITHOUT_FACTS = st.sets(st.sampled_from([each for each in FEATURES if each != "progress"]))
NEVER_CLOSED = st.sets(st.sampled_from(["wait", "states"]))
OBJECTIVES = st.sampled_from(
    [rhfs.Objective(1, 1), rhfs.Objective(flow_time=1), rhfs.Objective(1, late_jobs=9)]
)


def solved(instance, evaluations=1500, **options):
    return rhfs.solve(instance, max_evaluations=evaluations, threads=1, **options)


def assert_only_its_excess(schedule):
    assert {each.rule for each in schedule.check()} == ({"max wait"} if schedule.excess else set())


@settings(max_examples=150)
@given(arguments(couplings=COUPLED, plant=NEVER_CLOSED), st.integers(0, 99))
def test_the_timer_finds_the_twins_times_for_any_order(given, seed):
    instance, twin, rng = rhfs.Instance(**given), CoupledShop(**given), np.random.default_rng(seed)
    work = work_of(instance)
    assume(work.couplings)
    plan, cells = (
        plan_of(solved(instance, 1).schedule),
        instance.operations[["job", "pass", "stage"]],
    )
    for at in rng.integers(len(plan) - 1, size=3) if len(plan) > 1 else ():
        if plan[at : at + 3, 1].min() >= 0:
            plan[[at, at + 1]] = plan[[at + 1, at]]
    loads, last = [], {}
    for operation, machine in plan.tolist():
        place = work.stage[operation], max(machine, ~machine)
        if machine >= 0:
            loads.append((machine, []))
            last[place] = loads[-1]
        last[place][1].append(cells[operation].tolist())
    found, ends = _core.time_plan(native_shop(instance), plan), twin.earliest(loads)
    if found.makespan < np.inf:
        assert (ends is None) == (found.excess > 0)
    if ends and not found.excess:
        assert found.times[:, 2] == pytest.approx([ends[a] for a in cells[plan[:, 0]].tolist()])


@settings(max_examples=150)
@given(arguments(couplings=COUPLED, plant=WITHOUT_FACTS), OBJECTIVES)
def test_plans_keep_every_rule_by_the_check_and_by_the_twin(given, objective):
    with contextlib.suppress(rhfs.InputError):  # No shift may hold an operation.
        instance = rhfs.Instance(**given)
        result = solved(instance, objective=objective)
        assert_only_its_excess(result.schedule)
        if instance.operations["time"].all():  # The twin cannot tell the order of instants.
            assert CoupledShop(**given).broken_rules(result.schedule) <= {"max wait"}
        assert result.lower_bound <= result.objective + 1e-6


@settings(max_examples=200)
@given(arguments(couplings=COUPLED, plant=PLANTS, rows=st.none() | ROWS))
def test_they_combine_with_facts_and_locks(given):
    try:
        schedule = solved(rhfs.Instance(**given)).schedule
    except rhfs.InputError as error:
        assume(not isinstance(error, LockError) and "cannot pause" not in str(error))
        raise
    assert_only_its_excess(schedule)


@settings(max_examples=100)
@given(
    arguments(couplings=COUPLINGS, times="float", setups="float", families=2, plant=NEVER_CLOSED)
)
def test_the_check_finds_what_the_twin_does_in_a_plan_for_laxer_rules(given):
    laxer = given | {"max_wait": None, "after": None, "crew": -1}
    laxer["capacity"] = 2 * given["capacity"]
    rows = solved(rhfs.Instance(**laxer), 200).schedule.operations
    schedule = rhfs.Schedule(rhfs.Instance(**given), rows)
    assert {each.rule for each in schedule.check()} == CoupledShop(**given).broken_rules(schedule)


@settings(max_examples=60)
@given(
    arguments(
        couplings=COUPLED, plant=NEVER_CLOSED, jobs=st.integers(2, 4), max_stages=2, max_passes=2,
        max_machines=2, skips=True, times="float", families=2, reset_each_pass=False,
    ),
    OBJECTIVES,
)  # fmt: skip
def test_tiny_shops_reach_the_optimum_and_bounds_stay_below_it(given, objective):
    instance = rhfs.Instance(**given)
    assume(instance.num_operations <= 5)
    least, result = (
        CoupledShop(**given).least(objective),
        solved(instance, 30_000, objective=objective),
    )
    assert (least is None) == (result.excess > 0)
    if least is not None:
        assert result.objective == pytest.approx(least)
        assert solved(instance, 1, objective=objective).lower_bound <= least + 1e-6


@settings(max_examples=40)
@given(
    instances(couplings=COUPLED, rows=st.none() | ROWS),
    st.sampled_from(["json", "npz", "xlsx", ""]),
)
def test_shops_and_their_plans_come_back_from_files(tmp_path_factory, instance, suffix):
    path = tmp_path_factory.mktemp("files") / f"shop.{suffix}".strip(".")
    rhfs.write(instance, path)
    assert rhfs.read(path) == instance
    schedule, path = solved(instance, 200).schedule, path.with_name("plan.csv")
    rhfs.write(schedule, path)
    assert_only_its_excess(again := rhfs.read_schedule(path, instance))
    assert again.excess == pytest.approx(schedule.excess)


@settings(max_examples=30)
@given(instances(couplings=COUPLED, plant=NEVER_CLOSED))
def test_fronts_keep_every_rule(instance):
    for schedule in rhfs.pareto_front(instance, max_evaluations=6000, threads=2):
        assert_only_its_excess(schedule)


@settings(max_examples=60)
@given(instances(couplings=COUPLED, plant=st.sets(st.sampled_from(["wait", "shifts", "downtime"]))))
def test_an_explanation_accounts_for_all_of_a_jobs_time(instance):
    schedule = solved(instance, 200).schedule
    for job, flow in enumerate(schedule.completion - instance.release):
        assert sum(each.time for each in rhfs.explain(schedule, job)) == pytest.approx(
            flow, abs=1e-5
        )


def replanned(*plant):
    times = st.sampled_from(["float", "uint8"])
    return instances(couplings=COUPLED, plant=st.sets(st.sampled_from(plant)), times=times)


@settings(max_examples=100)
@given(replanned("wait", "states"), st.floats(0, 1), st.sampled_from([0, 50]))
def test_if_nothing_has_happened_nothing_moves(instance, share, freeze):
    old = solved(instance).schedule
    assume(not old.excess)
    new = rhfs.replan(instance, old, now=share * old.makespan, freeze=freeze, max_evaluations=500)
    assert not new.schedule.check()
    changes = new.changes.moved, new.changes.reordered, new.changes.retimed
    if len(np.unique(old.operations[["stage", "machine"]])) < instance.machines.sum():
        # A machine that the old plan never used may be new, and so a reason to search.
        assert changes == (0, 0, 0) or new.objective < old.objective(0.5)
    else:
        assert changes == (0, 0, 0)


def test_a_setup_under_way_for_an_assembly_keeps_its_parts_in_place():
    """The assembly's setup runs from 0 to 8, and its part from 7 to 8."""
    shop = rhfs.Instance([1, 1], [[np.nan, 2], [1, np.nan]], release=[0, 7], after=[(0, 1)])
    shop = shop.replace(initial_setup=[[0], [8]], anticipatory=True)
    assert rhfs.replan(shop, solved(shop).schedule, now=4).schedule.makespan == 10


@settings(max_examples=100)
@given(
    replanned("wait", "shifts", "own shifts"),
    st.integers(0, 999),
    st.sampled_from([0, 50]),
    st.sampled_from([None, 0]),
)
def test_replans_after_breakdowns_keep_every_rule_that_they_can(instance, seed, freeze, price):
    plan, rng, now = solved(instance).schedule, np.random.default_rng(seed), 0
    for _ in range(2):
        now += rng.random() * (plan.makespan - now) / 2
        stage = int(rng.integers(instance.num_stages))
        down = rhfs.Downtime(now, now + 1 + 200 * rng.random(), stage, 0)
        instance = instance.replace(downtime=(*instance.downtime, down))
        options = {"freeze": freeze, "change_price": price, "max_evaluations": 1000, "threads": 1}
        plan = rhfs.replan(instance, plan, now=now, **options).schedule
        assert_only_its_excess(plan)
