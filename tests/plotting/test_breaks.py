from datetime import datetime

import numpy as np
import pytest

import rhfs
from rhfs.plotting import plot_gantt, save_figure
from rhfs.plotting._chart import lay_out
from rhfs.plotting._report import _gantt


@pytest.fixture
def paused():
    """J1 runs 9-16. J2's setup pauses from 17 to 33, and its work from 41 to 57."""
    clock = {"start": datetime(2027, 3, 1), "time_unit": "hours", "shifts": "Mon-Fri 9-17"}
    return rhfs.decode(rhfs.Instance([1], [[7], [10]], setup=2, now=8, **clock), [0, 1])


def spans(ax, label):
    (drawn,) = (each for each in ax.collections if each.get_label() == label)
    return [tuple(np.unique(path.vertices[:, 0]).tolist()) for path in drawn.get_paths()]


def test_closed_time_is_shaded_and_cuts_the_bars(paused):
    ax = plot_gantt(paused)
    assert spans(ax, "Closed")[1:] == [(17, 33), (41, 57)]
    assert spans(ax, "J2") == [(34, 41), (57, 60)]
    assert spans(ax, "Setup") == [(16, 17), (33, 34)]
    assert spans(ax, "Paused") == [(34, 60)]
    assert [line.get_xdata()[0] for line in ax.lines if line.get_label() == "Now"] == [8]


def test_folding_shrinks_the_nights_and_puts_no_tick_there(paused, tmp_path):
    ax = plot_gantt(paused, fold=True)
    morning, evening, next_morning = ax.transData.transform([(9, 0), (17, 0), (33, 0)])[:, 0]
    assert 0 < next_morning - evening < 0.05 * (evening - morning)
    assert {33, 57} <= set(ax.get_xticks())
    assert not any(17 < tick < 33 for tick in ax.get_xticks())
    save_figure(ax, tmp_path / "folded.png")


def test_a_night_in_which_a_fact_ran_is_not_folded(paused):
    shop = paused.instance.replace(progress=[rhfs.Fact(0, 0, 0, 20, 22)], now=None)
    chart = lay_out(rhfs.decode(shop, [0, 1]))
    assert chart.folds.tolist() == [[41, 57]]
    assert (chart.work.left[0], chart.work.right[0]) == (20, 22)


def test_the_report_gets_pieces_open_lengths_and_the_clock_s_changes(paused):
    data = _gantt(paused, lay_out(paused))
    assert data["pieces"] == {"work": {1: [[34, 41], [57, 60]]}, "setup": {1: [[16, 17], [33, 34]]}}
    assert (data["operations"]["time"], data["now"]) == ([7, 10], 8)
    spring = paused.instance.replace(start=datetime(2027, 3, 26), time_zone="Europe/Berlin")
    schedule = rhfs.decode(spring, [0, 1])
    data = _gantt(schedule, lay_out(schedule))
    assert (data["clockChanges"], data["aheadMs"]) == ([50], [0, 3_600_000])
