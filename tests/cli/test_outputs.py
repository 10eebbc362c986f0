from functools import partial

import pytest

import rhfs
from rhfs.cli.outputs import Checkpoints

PLANT = rhfs.generate("plant", jobs=300, stages=8, passes=2, seed=1)


def progress(elapsed, limit, objective=1.0):
    best = partial(rhfs.decode, PLANT, range(PLANT.num_jobs))
    return rhfs.Progress(elapsed, 1, limit and elapsed / limit, 1, 1, objective, best)


@pytest.mark.parametrize(
    ("limit", "saved"),
    [(2.2, []), (5, ["a.json"]), (100, ["a.json", "b.xlsx"]), (None, [])],
)
def test_checkpoints_go_to_the_files_that_fit_a_twentieth_of_the_run(tmp_path, limit, saved):
    Checkpoints(PLANT, [tmp_path / "b.xlsx", tmp_path / "a.json"])(progress(0.6, limit))
    assert sorted(path.name for path in tmp_path.iterdir()) == saved


def test_a_run_without_a_known_end_saves_once_it_has_lasted_long_enough(tmp_path):
    checkpoints = Checkpoints(PLANT, [tmp_path / "a.xlsx"])
    checkpoints(progress(10, None))
    assert not list(tmp_path.iterdir())
    checkpoints(progress(100, None))
    assert not rhfs.read_schedule(tmp_path / "a.xlsx", PLANT).check()
