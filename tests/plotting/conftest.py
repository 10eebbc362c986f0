from datetime import datetime

import numpy as np
import pytest

import rhfs

AWKWARD = ["=1+1", "<script>", "</script>", "<b>x</b>", "%{x}", "007", "[bold]$x$", "_Цех &amp;"]


@pytest.fixture
def schedule():
    """By hand: Ash runs 1-3, 4-7, 12-14, 15-16 and Elm 4-8, 9-10, so only Ash is late, by 4."""
    instance = rhfs.Instance(
        [1, 2],
        [[[2, 3], [2, 1]], [[4, 1], [np.nan, np.nan]]],
        setup=1,
        initial_setup=1,
        due=[12, 10],
        name="Joinery",
        job_names=["Ash", "Elm"],
        stage_names=["Saw", "Sand"],
        time_unit="hours",
    )
    rows = [
        (0, 0, 0, 0, 0, 1, 3),
        (1, 0, 0, 0, 3, 4, 8),
        (0, 0, 1, 0, 3, 4, 7),
        (1, 0, 1, 0, 8, 9, 10),
        (0, 1, 0, 0, 11, 12, 14),
        (0, 1, 1, 0, 14, 15, 16),
    ]
    return rhfs.Schedule(instance, np.array(rows, dtype=rhfs.model.schedule.OPERATION))


@pytest.fixture
def dated(schedule):
    instance = schedule.instance.replace(start=datetime(2027, 3, 1, 18))
    return rhfs.Schedule(instance, schedule.operations)


@pytest.fixture
def infeasible(schedule):
    operations = schedule.operations.copy()
    operations["machine"][2] = 4
    return rhfs.Schedule(schedule.instance, operations)


@pytest.fixture
def awkward():
    """Names that spreadsheets, HTML, Plotly, Rich or Matplotlib would interpret; all are late."""
    instance = rhfs.Instance(
        [1] * 8,
        np.ones((8, 8)),
        due=0,
        name="</title><!--$\\nope$",
        job_names=AWKWARD,
        stage_names=AWKWARD,
    )
    return rhfs.decode(instance, range(8))


@pytest.fixture(
    params=["one job", "no length", "no operation", "far future", "many passes", "many machines"]
)
def extreme(request):
    instance = {
        "no length": rhfs.Instance([1], [[0], [0]], due=-1),
        "far future": rhfs.Instance([1], [[1e90]], start=datetime(2027, 1, 1), time_unit="days"),
        "many passes": rhfs.Instance([1], np.ones((1, 30, 1)), job_names=["two\nlines\0"]),
        "many machines": rhfs.Instance([1000] * 3, np.ones((2, 3))),
    }.get(request.param, rhfs.Instance([1], [[5]]))
    operations = rhfs.decode(instance, range(instance.num_jobs)).operations
    return rhfs.Schedule(instance, operations[: 0 if request.param == "no operation" else None])
