import pytest

import rhfs
from rhfs.model import insight
from rhfs.words import duration, quality


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (806.55, "minutes", "13 h 27 min"),
        (119.8, "minutes", "2 h"),
        (59.9, "minutes", "1 h"),
        (2.5, "minutes", "2 min 30 s"),
        (0, "hours", "0 min"),
        (1234.5, "hours", "1,234 h 30 min"),
        (725, "seconds", "12 min 5 s"),
        (0.25, "seconds", "0.25 seconds"),
        (3.25, "days", "3 d 6 h"),
        (1234.567, None, "1,234.57"),
    ],
)
def test_durations(value, unit, text):
    assert duration(value, unit) == text


def test_only_a_small_gap_is_given_as_a_share():
    assert (quality(0), quality(0.021)[:18]) == ("proven optimal", "proven within 2.1%")
    assert "%" not in quality(0.478)


def test_waiting_leaves_out_closed_time_and_planned_waits():
    shop = rhfs.Instance(
        [1, 1], [[4, 5], [1, 2]], due=0, wait=[1, 0], downtime=[(2, 12)], time_unit="hours"
    )
    # J2 waits 4 open hours for S1, is ready at 16, and gets S2 at 20.
    schedule = rhfs.decode(shop, [0, 1])
    assert insight.why_late(schedule, 0) == "late by 20 h; it did not wait for a machine"
    assert (
        insight.why_late(schedule, 1) == "late by 22 h; it waited 8 h (67% of its time), most at S1"
    )
    assert insight.bottleneck(schedule) == ("S2", pytest.approx(7 / 12))
