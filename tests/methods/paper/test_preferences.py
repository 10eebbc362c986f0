import pytest
import twin
from hypothesis import given, settings
from hypothesis import strategies as st

import rhfs

VALUES = st.integers(0, 4).map(float) | st.floats(0.001, 1e6)
POINTS = st.tuples(VALUES, VALUES)


@settings(max_examples=200)
@given(POINTS, POINTS, st.lists(POINTS, max_size=1), st.sampled_from([0, 0.25, 0.5, 0.75, 1]))
def test_provisions_agree_with_the_twin(candidate, current, others, weight):
    points = (candidate, current, twin.lowest([candidate, current, *others]))
    assert rhfs.provisions(*points, weight) == twin.provisions(*points, weight)


def met(*points, **options):
    flags = rhfs.provisions(*points, **options)
    assert [type(flag) for flag in flags] == [bool] * 7
    return [number for number, flag in enumerate(flags, 1) if flag]


def test_the_ideal_point_meets_all_seven():
    assert met((10, 20), (11, 21), (10, 20)) == [1, 2, 3, 4, 5, 6, 7]


def test_a_tie_meets_only_the_angle_and_the_distance():
    assert met((10, 20), (10, 20), (10, 20)) == [1, 2]


def test_only_provision_five_looks_at_raw_sizes():
    # The example under Eq. 37.
    assert met((9, 1505), (10, 1500), (9, 1495)) == [1, 2, 3, 4, 6, 7]
    assert met((11, 1495), (10, 1500), (9, 1495)) == [1, 3, 5]


def test_a_zero_ideal_tardiness_adds_one_to_both_sides():
    # The ratios are (1.2, 1) and (1, 4), at 39.8 and 76.0 degrees.
    assert met((12, 0), (10, 3), (10, 0)) == [1, 2, 3, 4, 5, 6, 7]
    assert met((10, 3), (12, 0), (10, 0)) == [3]
    assert met((10, 3), (12, 0), (10, 0), angle_band=(75, 77)) == [1, 3]


def test_the_ts10_pair_accept_each_other():
    first, second = (424.1367, 513.3294), (425.3997, 511.6717)
    ideal = twin.lowest([first, second])
    assert len(met(first, second, ideal, 0.75)) == 4
    assert len(met(second, first, ideal, 0.75)) == 5


@pytest.mark.parametrize("field", ["candidate", "current", "ideal"])
@pytest.mark.parametrize("point", [(1, 2, 3), (-1, 2), (1, float("nan")), (float("inf"), 1)])
def test_a_bad_point_is_named(field, point):
    with pytest.raises(rhfs.InputError, match=field):
        rhfs.provisions(**dict.fromkeys(["candidate", "current", "ideal"], (1, 1)) | {field: point})
