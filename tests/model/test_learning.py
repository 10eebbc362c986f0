"""A learning index for each operation. The random shops of the other tests have them too."""

import pickle

import numpy as np
import pytest

import rhfs

TIMES = np.full((3, 2), 12.0)


def test_each_operation_learns_by_its_own_index():
    shop = rhfs.Instance([1], [[12], [12], [12]], learning_index=[[-0.5], [-1], [0]])
    assert rhfs.decode(shop, [0, 1, 2]).completion.tolist() == [12, 18, 30]
    assert rhfs.decode(shop, [0, 2, 1]).makespan == 28
    assert rhfs.solve(shop, makespan_weight=1, max_evaluations=2000).objective == pytest.approx(
        12 + 12 / 2**0.5 + 4
    )


def test_equal_indices_are_one_index():
    shop = rhfs.Instance([1, 1], TIMES, learning_index=[-0.2, -0.2])
    assert shop.learning_index == -0.2
    assert shop == rhfs.Instance([1, 1], TIMES, learning_index=-0.2)


def test_copies_keep_them_until_they_are_replaced():
    shop = rhfs.Instance([1, 1], TIMES, learning_index=[0, -0.2])
    assert shop.learning_index.tolist() == [[[0, -0.2]]] * 3
    assert pickle.loads(pickle.dumps(shop)) == shop != shop.replace(learning_index=-0.2)
    assert shop.replace(learning_index=0).learning_index == 0
    longer = shop.replace(processing=np.ones((3, 2, 2)))
    assert longer.learning_index.tolist() == [[[0, -0.2]] * 2] * 3


@pytest.mark.parametrize(
    ("index", "message"),
    [
        ([0, 0.3], r"learning_index\[1\] is 0.3, but it must be from -1 to 0"),
        ([0, np.nan], r"learning_index\[1\] is nan"),
        ([0, 0, 0], r"must broadcast to \[job, pass, stage\], which is \(3, 1, 2\)"),
    ],
)
def test_refusals(index, message):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.Instance([1, 1], TIMES, learning_index=index)


def test_too_many_factors_are_refused_with_the_cure():
    jobs = 8000
    shop = rhfs.Instance([1], np.ones((jobs, 1)), learning_index=-np.linspace([0], [1], jobs))
    with pytest.raises(rhfs.InputError, match="round the indices"):
        rhfs.solve(shop)


def test_the_most_specific_table_wins(tmp_path):
    tables = {
        "settings": "setting,value\nlearning index,-0.1",
        "stages": "stage,machines,learning index\nCut,1,-0.2\nWeld,1,",
        "jobs": "job,learning_index\nA,\nB,-0.3",
        "operations": "job,stage,time,Learning index\nA,Cut,1,\nA,Weld,1,\nB,Cut,1,\nB,Weld,1,0",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert rhfs.read(tmp_path).operations["learning_index"].tolist() == [-0.2, -0.1, -0.3, 0]
    (tmp_path / "jobs.csv").write_text("job,learning_index\nA,\nB,0.8")
    with pytest.raises(rhfs.InputError, match=r"jobs.csv.*3.*must be from -1 to 0, not 0.8"):
        rhfs.read(tmp_path)


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
@pytest.mark.parametrize(
    ("text", "indices"),
    [
        ("job,Cut,Weld,learning index\nA,1,2,-0.2\nB,3,4,", [-0.2, -0.2, 0, 0]),
        ("job,stage,time,learning index\nA,Cut,1,-0.2\nA,Weld,2,", [-0.2, 0]),
    ],
)
def test_a_single_table_has_them_by_row(tmp_path, text, indices):
    (tmp_path / "shop.csv").write_text(text)
    shop = rhfs.read(tmp_path / "shop.csv", machines=1)
    assert shop.operations["learning_index"].tolist() == indices
