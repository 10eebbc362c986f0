"""Shops on which one sort beats a rule that picks one job at a time."""

from datetime import datetime

import numpy as np
import pytest

import rhfs
from rhfs.methods.auto.scaled import ScaledShop
from rhfs.methods.auto.sorts import tour

QUICK = {"makespan_weight": 1, "max_evaluations": 1000, "threads": 1}


def one_way(shades, dear):
    """It is cheap to go to any darker shade, and cheapest to go to the darkest."""
    gap = shades - shades[:, None]
    return np.where(gap < 0, dear, np.where(gap > 0, 2 - gap / len(shades), 0))


def test_a_tour_goes_from_light_to_dark():
    shades = np.random.default_rng(0).permutation(30)
    assert shades[tour(one_way(shades, 200))].tolist() == list(range(30))


@pytest.mark.parametrize("dear", [200, 1e9, 1e12])
def test_no_dear_changeover_is_made_where_none_is_needed(dear):
    rng = np.random.default_rng(0)
    setup, family = one_way(rng.permutation(20), dear), np.arange(200) % 20
    shop = rhfs.Instance([1, 1], rng.integers(5, 30, (200, 2)), setup, family=family)
    rows = rhfs.solve(shop, **QUICK).schedule.operations
    assert (rows["start"] - rows["setup_start"]).max() < 3


def test_the_job_with_the_longest_last_wait_goes_first():
    waits = np.random.default_rng(0).permutation(300)[:, None] * 10
    shop = rhfs.Instance([1], np.full((300, 1), 10), wait=waits)
    assert rhfs.solve(shop, **QUICK).objective == 3000


def test_short_work_fills_the_shifts_that_long_work_leaves():
    long = np.random.default_rng(0).integers(250, 450, 100)
    clock = {"start": datetime(2027, 3, 1, 6), "time_unit": "minutes"}
    times, shifts = np.append(long, 480 - long)[:, None], "Mon-Sun 06:00-14:00"
    shop = rhfs.Instance([1], times, shifts=shifts, interruptible=False, **clock)
    assert rhfs.solve(shop, **QUICK | {"max_evaluations": 10_000}).objective == 99 * 1440 + 480


def test_outliers_do_not_set_the_scale_of_the_search():
    setup = [[0, 1e12], [3, 0]]
    shop = rhfs.Instance([1], [[7], [9], [8]], setup, family=[0, 1, 1], weight=[1, 1, 1e6])
    scaled = ScaledShop(shop)
    assert (scaled.typical_time * scaled.unit, scaled.typical_weight) == (pytest.approx(8), 4)
