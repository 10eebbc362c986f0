import json

import numpy as np
import pytest
from shop_files import refusal, saved

import rhfs

SMALL = {"format": "rhfs-instance", "version": 1, "machines": [1], "processing": [[2]]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_by_hand(tmp_path, encoding):
    text = json.dumps(SMALL | {"due": [None], "setup": None, "name": "[[é"}, ensure_ascii=False)
    path = saved(tmp_path, text.encode(encoding), "shop.json")
    assert rhfs.read(path) == rhfs.Instance([1], [[2]], name="[[é")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "newer"),
        ({"format": "rhfs-schedule"}, "its format is 'rhfs-schedule'"),
        ({"dues": [1]}, "unknown fields 'dues'"),
        ({"processing": [["2"]]}, "processing must hold only numbers"),
        ({"processing": [[1], [1, 2]]}, "rectangular"),
        ({"processing": [[-1]]}, "must not be negative"),
        ({"anticipatory": "no"}, "anticipatory"),
    ],
)
def test_bad_json(tmp_path, change, message):
    assert message in refusal(saved(tmp_path, json.dumps(SMALL | change), "shop.json"))


def test_shared_setups_stay_small(tmp_path):
    instance = rhfs.Instance([1, 1], np.ones((1000, 2)), setup=[[[3]], [[4]]])
    rhfs.write(instance, tmp_path / "shop.json")
    assert json.loads((tmp_path / "shop.json").read_text())["setup"] == [[[[3]], [[4]]]]


def test_a_table_read_in_pieces_of_different_types(tmp_path):
    setup = np.random.default_rng(0).integers(0, 200, (3, 400, 400)).astype(float)
    setup[2, 7, 7] = 0.5
    instance = rhfs.Instance([1, 1, 1], np.ones((400, 3)), setup=setup)
    rhfs.write(instance, tmp_path / "shop.json")
    assert rhfs.read(tmp_path / "shop.json") == instance


def test_npz_of_arguments(tmp_path):
    np.savez(tmp_path / "shop.npz", machines=[2], processing=[[3]], anticipatory=True)
    assert rhfs.read(tmp_path / "shop.npz") == rhfs.Instance([2], [[3]], anticipatory=True)


def test_npz_is_never_unpickled(tmp_path):
    np.savez(tmp_path / "shop.npz", machines=[2], processing=np.array([[3]], dtype=object))
    assert "allow_pickle" in refusal(tmp_path / "shop.npz")


def test_nan_in_json_is_named(tmp_path):
    text = '{"format": "rhfs-instance", "version": 1, "name": "NaN",\n"due": [NaN]}'
    assert "line 2: JSON has no NaN; write null" in refusal(saved(tmp_path, text, "shop.json"))
