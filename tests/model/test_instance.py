import copy
import dataclasses
import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from strategies import arguments, random_arguments

import rhfs

NAN = math.nan
SMALL = {"machines": [2, 1], "processing": [[1, 2], [3, 4], [5, 6]]}
ARRAYS = ("machines", "processing", "setup", "initial_setup", "due", "release", "weight", "family")


def test_defaults():
    instance = rhfs.Instance(**SMALL)
    assert (instance.num_jobs, instance.num_passes, instance.num_stages) == (3, 1, 2)
    assert (instance.num_families, instance.num_operations) == (3, 6)
    assert (instance.job_names, instance.stage_names) == (("J1", "J2", "J3"), ("S1", "S2"))
    assert np.isnan(instance.due).all()
    assert (instance.release.tolist(), instance.weight.tolist()) == ([0] * 3, [1] * 3)
    assert not (instance.learning_index or instance.anticipatory or instance.reset_each_pass)
    assert repr(instance) == "Instance(jobs=3, stages=2, passes=1)"


def test_input_is_left_alone_copied_and_frozen():
    drawn = random_arguments(0, families=3, release=True, weight=True, per_machine=True)
    drawn["machines"] = np.array(drawn["machines"], dtype=np.int32)
    before = copy.deepcopy(drawn)
    instance = rhfs.Instance(**drawn)
    rhfs.solve(instance, max_evaluations=500)
    for field in ARRAYS:
        np.testing.assert_array_equal(drawn[field], before[field], strict=True)
        drawn[field][...] = 0
        with pytest.raises(ValueError, match="WRITEABLE"):
            getattr(instance, field).flags.writeable = True
    assert instance == rhfs.Instance(**before)
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.learning_index = -0.5


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.ma.masked_invalid,
        lambda array: array.astype(array.dtype.newbyteorder()),
        lambda array: array.astype(np.longdouble),
        lambda array: array.astype(object),
        lambda array: np.flip(np.flip(array).copy()),
        lambda array: np.broadcast_to(array, array.shape),
    ],
)
def test_any_type_stride_or_byte_order_gives_the_same_instance(convert):
    drawn = random_arguments(1, families=3, release=True, weight=True, skips=True, setups="uint16")
    converted = rhfs.Instance(**{name: convert(np.array(value)) for name, value in drawn.items()})
    assert converted == rhfs.Instance(**drawn)
    assert not rhfs.decode(converted, range(8)).check()


def test_scalars_may_be_arrays_as_an_npz_file_gives_them():
    instance = rhfs.Instance(**SMALL, learning_index=np.array(-0.5), anticipatory=np.array(True))
    assert (instance.learning_index, instance.anticipatory) == (-0.5, True)


def test_absent_and_shared_setups_are_not_expanded():
    times, table = np.ones((300, 4, 5)), np.arange(300 * 300).reshape(300, 300) % 251
    assert rhfs.Instance([1] * 5, times).setup.size == 1
    for shared in (table, np.broadcast_to(table, (4, 5, 300, 300)), np.tile(table, (5, 1, 1))):
        assert rhfs.Instance([1] * 5, times, shared).setup.nbytes == 300 * 300


@pytest.mark.parametrize(
    ("value", "dtype"), [(255, "u1"), (256, "u2"), (65_535, "u2"), (65_536, "f8"), (0.1, "f8")]
)
def test_setups_take_the_narrowest_exact_type(value, dtype):
    instance = rhfs.Instance([1], [[0], [0]], [[0, value], [1, 0]])
    assert instance.setup.dtype == dtype
    assert instance.setup_time(0, 0, 0, 1) == rhfs.decode(instance, [0, 1]).makespan == value


@given(arguments())
def test_a_copy_is_equal_and_a_changed_one_is_not(drawn):
    instance = rhfs.Instance(**drawn)
    assert instance.replace() == instance
    assert hash(instance.replace()) == hash(instance)
    assert instance.replace(release=instance.release + 1) != instance


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"machines": []}, "machines must list a count for each stage"),
        ({"machines": [2, 0]}, r"machines\[1\] is 0"),
        ({"machines": [1.5, 1]}, r"machines\[0\] is 1.5, but it must be a whole number"),
        ({"processing": [[1, 2, 3]]}, r"processing must be .* 2 stages; its shape is \(1, 3\)"),
        ({"processing": np.ones((0, 2))}, "at least one job"),
        ({"processing": [[1, 2], [3]]}, "processing must be a rectangular array"),
        ({"processing": [["1", "2"]]}, "processing must hold real numbers"),
        ({"processing": [[1, 2], [3, -4]]}, r"processing\[1, 1\] is -4, .* not be negative"),
        ({"processing": [[1, math.inf]]}, r"processing\[0, 1\] is inf, .* finite"),
        ({"processing": [[1, 1e300]]}, r"processing\[0, 1\] is 1e\+300"),
        ({"processing": [[1, 2], [NAN, NAN]]}, "job 1 has no operation"),
        ({"processing": [[[[1], [1]]]]}, "times for 1 machines, but stage 0 has 2"),
        ({"processing": [[[[1, 1], [NAN, 1]]]]}, r"processing\[0, 0, 1, 1\] .* no such machine"),
        ({"setup": np.ones((2, 2))}, r"setup must broadcast to .* \(1, 2, 3, 3\)"),
        ({"setup": -np.eye(3)[::-1]}, r"setup\[0, 2\] is -1"),
        ({"setup": NAN}, "setup is nan"),
        ({"initial_setup": [1, 2]}, "initial_setup must broadcast"),
        ({"initial_setup": [1, math.inf, 2]}, r"initial_setup\[1\] is inf"),
        ({"due": [1, 2]}, "due must have one value for each of 3 jobs"),
        ({"release": [0, 0, -1]}, r"release\[2\] is -1"),
        ({"weight": [1, NAN, 1]}, r"weight\[1\] is nan"),
        ({"family": [0, 1, 2], "setup": np.eye(2)}, r"family\[2\] is 2, .* from 0 to 1"),
        ({"family": [0, -1, 0]}, r"family\[1\] is -1"),
        ({"family": [0, 1]}, "family must have one value for each of 3 jobs"),
        ({"learning_index": 0.1}, "learning_index must be from -1 to 0"),
        ({"learning_index": NAN}, "learning_index"),
        ({"anticipatory": "false"}, "anticipatory must be True or False"),
        ({"job_names": ["A", "B"]}, "job_names must have 3 names"),
        ({"job_names": ["A", "B", "A"]}, r"job_names\[0\] is repeated"),
        ({"stage_names": ["Cut", " "]}, r"stage_names\[1\] is blank"),
        ({"time_unit": "weeks"}, "time_unit must be one of"),
        ({"start": datetime(2026, 1, 5)}, "start needs a time_unit"),
        ({"start": datetime(2026, 1, 5, tzinfo=UTC), "time_unit": "hours"}, "time zone"),
    ],
)
def test_a_fault_is_named_with_its_place(change, message):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.Instance(**SMALL | change)


def test_the_hash_follows_the_data():
    assert len({hash(rhfs.Instance([1], [[time], [2]])) for time in range(100)}) == 100
    one, other = (
        rhfs.Instance([1, 1], [[zero, gap], [1, 2]], release=zero)
        for zero, gap in ((0.0, np.nan), (-0.0, -np.nan))
    )
    assert one == other
    assert hash(one) == hash(other)


@pytest.mark.parametrize(
    ("method", "indices", "message"),
    [
        ("processing_time", (2, 0, 0, 0), "job is 2"),
        ("processing_time", (0, 0, [0, 5], 0), r"stage\[1\] is 5"),
        ("processing_time", (0, 0, 0, 0.5), "machine is 0.5"),
        ("setup_time", (1, 0, 0, 0), "pass_ is 1"),
        ("setup_time", (0, 0, -3, 0), "previous is -3"),
        ("setup_time", (0, 0, [0, 1], [0, 1, 1]), "cannot be broadcast"),
    ],
)
def test_a_bad_index_is_named(method, indices, message):
    with pytest.raises(rhfs.InputError, match=message) as caught:
        getattr(rhfs.Instance([1], [[1], [2]]), method)(*indices)
    assert isinstance(caught.value, IndexError)
