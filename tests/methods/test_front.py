import numpy as np
import pytest
import twin
from hypothesis import given
from hypothesis import strategies as st

import rhfs

SHOP = rhfs.Instance([1], [[0], [0]], due=[np.nan, 0])


def schedule_at(makespan, tardiness):
    """A schedule with these measures, given tardiness <= makespan."""
    rows = np.sort(rhfs.decode(SHOP, [0, 1]).operations, order="job")
    for field in ("setup_start", "start", "end"):
        rows[field] = makespan, tardiness
    return rhfs.Schedule(SHOP, rows)


def front_of(points):
    return rhfs.Front(schedule_at(*point) for point in points)


@pytest.fixture
def front():
    return front_of([(30, 0), (10, 9), (12, 4), (12, 5), (13, 4), (10, 9)])


def test_it_is_a_sequence_of_non_dominated_schedules_by_rising_makespan(front):
    assert front.points.tolist() == [[10, 9], [12, 4], [30, 0]]
    assert [schedule.makespan for schedule in front] == [10, 12, 30]
    assert (len(front), front[-1].makespan, len(front[1:])) == (3, 30, 2)
    assert "3 schedules" in repr(front)


@pytest.mark.parametrize(("weight", "makespan"), [(1, 10), (0.5, 12), (0, 30)])
def test_choice_by_weight(front, weight, makespan):
    assert front.by_weight(weight).makespan == makespan


@pytest.mark.parametrize(
    ("cap", "makespan"),
    [
        ({"makespan": 12}, 12),
        ({"makespan": 11}, 10),
        ({"tardiness": 8}, 12),
        ({"tardiness": 0}, 30),
    ],
)
def test_choice_by_cap(front, cap, makespan):
    assert front.by_cap(**cap).makespan == makespan


def test_a_cap_that_nothing_meets_gives_the_least_value(front):
    with pytest.raises(rhfs.InputError, match="the least is 10"):
        front.by_cap(makespan=9)


@pytest.mark.parametrize("caps", [{}, {"makespan": 20, "tardiness": 5}])
def test_exactly_one_objective_is_capped(front, caps):
    with pytest.raises(rhfs.InputError, match="either"):
        front.by_cap(**caps)


@given(
    st.lists(st.tuples(st.integers(20, 40), st.integers(0, 20)), min_size=1, max_size=12),
    st.sampled_from([0.25, 0.5, 0.75]),
)
def test_choice_by_provisions_is_the_twins(points, weight):
    chosen = front_of(points).by_provisions(weight)
    expected = twin.choose(points, twin.lowest(points), weight)
    assert (chosen.makespan, chosen.total_tardiness) == expected


def test_rounding_does_not_break_a_cap():
    front = rhfs.pareto_front(rhfs.Instance([1], [[0.1], [0.2]], due=[0.1, 0.3]), "enumerate")
    assert front.by_cap(tardiness=0) == front.by_cap(makespan=0.3) == front[0]
