import dataclasses
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from shop_files import BIKES, DATA, SHIFTS
from strategies import instances, random_instance

import rhfs
from rhfs.model.data import InstanceData
from rhfs.model.fields import declarations
from rhfs.model.stored import digest_of
from rhfs.model.work import Work, work_of

NAN = math.nan
ROWS = {"job": [0, 1, 0, 0], "stage": [1, 0, 0, 1], "time": [3, 5, 2, 4], "number": [10, 1, 20, 30]}


def long_routes(jobs=300, length=400, stages=200):
    """Its grid would have about 12 million cells."""
    rng, size = np.random.default_rng(0), jobs * length
    rows = {"job": np.arange(size) // length, "stage": rng.integers(stages, size=size)}
    return rhfs.Instance([1] * stages, operations=rows | {"time": rng.integers(1, 50, size)})


@pytest.mark.parametrize(
    "table", [dict, pd.DataFrame, lambda rows: pd.DataFrame(rows).to_records(index=False)]
)
def test_rows_are_kept_by_job_and_their_passes_follow_from_the_route(table):
    shop = rhfs.Instance([1, 1], operations=table(ROWS))
    assert shop.operations[["job", "pass", "stage", "number"]].tolist() == [
        (0, 0, 1, 10),
        (0, 1, 0, 20),
        (0, 1, 1, 30),
        (1, 0, 0, 1),
    ]
    assert shop == rhfs.Instance([1, 1], [[[NAN, 3], [2, 4]], [[5, NAN], [NAN, NAN]]])


def test_modes_follow_their_operations_and_are_kept_only_where_machines_differ():
    modes = {"operation": [1, 3, 3, 0], "machine": [1, 0, 1, 1], "time": [5, 4, 4, 3]}
    shop = rhfs.Instance([2, 2], operations=ROWS | {"time": [NAN, NAN, 2, 4]}, modes=modes)
    assert shop.modes.tolist() == [(0, 1, 3), (3, 1, 5)]
    np.testing.assert_array_equal(
        shop.processing_time(0, [[0], [1]], 1, [0, 1]), [[NAN, 3], [4, 4]]
    )


@given(instances())
def test_the_grids_give_the_instance_again(instance):
    assert instance.replace(processing=instance.processing, wait=instance.wait) == instance
    assert instance.visits.sum() == instance.num_operations


@pytest.mark.parametrize("replace", [rhfs.Instance.replace, dataclasses.replace])
def test_new_times_leave_the_other_columns(replace):
    shop = rhfs.Instance([1, 1], operations=ROWS | {"wait": [1, 2, 3, 4], "family": [0, 1, 1, 0]})
    slower = replace(shop, processing=2 * shop.processing).operations
    assert slower["time"].tolist() == [6, 4, 8, 10]
    others = ["number", "wait", "family"]
    assert slower[others].tolist() == shop.operations[others].tolist()


def test_a_route_that_grows_loses_its_numbers():
    shop = rhfs.Instance([1, 1], operations=ROWS)
    times = shop.processing.copy()
    times[1, 0, 1] = 7
    np.testing.assert_array_equal(
        shop.replace(processing=times).operations["number"], [10, 20, 30, NAN, NAN]
    )


@pytest.mark.parametrize("wait", [[2, 5], [[2, 5], [3, 0]]])
def test_a_new_pass_has_the_waits_of_its_stages(wait):
    shop, longer = rhfs.Instance([1, 1], [[1, 1], [2, 3]], wait=wait), np.ones((2, 2, 2))
    assert shop.replace(processing=longer) == rhfs.Instance([1, 1], longer, wait=wait)


def test_a_machine_or_the_waits_can_be_taken_away():
    shop = rhfs.Instance([3], [[[[4, 2, 1]]]], wait=5)
    assert shop.replace(machines=[2], wait=None) == rhfs.Instance([2], [[[[4, 2]]]])


@pytest.mark.parametrize(
    ("rows", "more", "message"),
    [
        ({"stage": [1, 0, 0, 2]}, {}, r"operations\['stage'\]\[3\] is 2"),
        ({"time": [3, -5, 2, 4]}, {}, r"operations\['time'\]\[1\] is -5"),
        ({"time": [3, NAN, 2, 4]}, {}, r"\[1\] is nan, but the operation has no modes"),
        ({"time": [3, 5]}, {}, "lists of one length"),
        ({"times": 1}, {}, "no column 'times'"),
        ({"job": [0, 2, 0, 0]}, {}, "job 1 has no row"),
        ({"number": [10, 1, 30, 20]}, {}, r"\['number'\]\[3\] is 20, but numbers must rise"),
        ({"number": [10, 1, NAN, 30]}, {}, "numbers for all or none"),
        ({"pass": 0}, {}, r"\['pass'\]\[2\] is 0, but it must rise"),
        ({"family": [0, 0, -1, 0]}, {}, "its job has no family"),
        ({"family": 2}, {"setup": np.eye(2), "family": [0, 1]}, "must be from -1 to 1"),
        ({"setup": 1}, {"setup": np.eye(2)}, "setup must be a table of rows too"),
        ({}, {"modes": {"operation": 0, "machine": 1, "time": 3}}, "no such machine"),
        ({}, {"modes": {"operation": 0, "machine": [0, 0], "time": 3}}, "has that already"),
        ({}, {"modes": {"operation": 0, "machine": 0, "time": 9}}, "or the least of their times"),
        ({}, {"setup": {"stage": [0, 0], "time": 1}}, r"setup\[1\] is for the same setup"),
        ({}, {"setup": {"next": [0, -1], "time": 1}}, "other rows name their families"),
        ({}, {"setup": {"stage": [0]}}, "a table with the columns time"),
    ],
)
def test_a_fault_is_named_with_its_place(rows, more, message):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.Instance([1, 1], operations=ROWS | rows, **more)


def test_a_shop_too_large_for_a_grid_is_solved_and_says_what_needs_one():
    shop = long_routes()
    assert not rhfs.solve(shop, max_evaluations=200, threads=1).schedule.check()
    assert pickle.loads(pickle.dumps(shop)) == shop
    with pytest.raises(rhfs.InputError, match=r"300 jobs x 2\d\d passes x 200 stages is too large"):
        _ = shop.processing
    with pytest.raises(rhfs.InputError, match=r"too large for a grid .* use method 'auto'"):
        rhfs.evaluate(shop, [range(300)])


def test_a_stage_holds_setups_only_between_the_families_that_occur_there():
    jobs = 5000  # Each is a family of its own, but for its mask at the second stage.
    rows = {"job": np.arange(jobs).repeat(2), "stage": [0, 1] * jobs, "time": 1}
    rows["family"] = [-1, jobs, -1, jobs + 1] * (jobs // 2)
    masks = {"stage": 1, "previous": [jobs, jobs + 1], "next": [jobs + 1, jobs], "time": [7, 9]}
    shop = rhfs.Instance([1, 1], operations=rows, family=range(jobs), setup=masks)
    assert work_of(shop).setup.size <= 9
    assert shop.setup_time(0, 1, [0, 1, 2], [1, 0, 0]).tolist() == [7, 9, 0]


def test_messages_name_an_operation_by_its_number():
    schedule = rhfs.decode(rhfs.Instance([1, 1], operations=ROWS), [0, 1])
    assert schedule.operation_numbers.tolist() == [1, 10, 20, 30]
    (missing,) = rhfs.Schedule(schedule.instance, schedule.operations[:3]).check()
    assert str(missing) == "J1 at S2 (operation 30) is not scheduled"


def test_every_field_is_declared_and_every_time_is_scaled():
    assert set(declarations(InstanceData)) == {f.name for f in dataclasses.fields(rhfs.Instance)}
    options = {"per_machine": True, "release": True, "plant": ("wait", "states")}
    shop = random_instance(1, times="float", setups="float", initial_setups="float", **options)
    work = work_of(shop.replace(progress=[rhfs.Fact(0, 0, 0, 1e4, 2e4)]))
    doubled = work.with_times(lambda times, _: 2 * times)
    arrays = {f.name: getattr(work, f.name) for f in dataclasses.fields(Work)}
    times = {name for name, each in arrays.items() if getattr(each, "dtype", None) == np.float64}
    for name in times - {"weight", "learning", "lock_learning"}:
        assert np.nansum(getattr(doubled, name)) == 2 * np.nansum(arrays[name]) != 0, name
    assert doubled.modes["time"].sum() == 2 * work.modes["time"].sum() != 0


def test_studies_know_an_instance_by_the_digest_that_release_0_2_gave_it():
    options = {"per_machine": True, "skips": True, "plant": ("downtime", "wait", "progress")}
    shops = rhfs.read(BIKES), rhfs.read(SHIFTS), random_instance(3, **options)
    assert list(map(digest_of, shops)) == [
        "7f4c5937bf5f0eff2f7fc0cb4c75f38e",
        "073ad1f9ee519f6a0c57a76f1bf47d12",
        "f9a86490e3da9c5bfca35c0ba03b167b",
    ]


def test_a_pickle_of_release_0_2_opens():
    result, front = pickle.loads((DATA / "result-0.2.pickle").read_bytes())
    assert result.schedule.instance == front[0].instance == rhfs.read(SHIFTS)
    assert not result.schedule.check()
