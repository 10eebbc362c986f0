import pytest
from shop_files import refusal, saved

import rhfs
from rhfs.io import InputWarning

SHOP = rhfs.Instance([2, 1], [[1, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize(
    "text",
    [
        "3\n2\n2\t1\t\n1\t2\t\n3\t4\t\n5\t6\t\n",
        "3 2\r\n2 1\r\n\r\n1 2\r\n3 4\r\n5 6",
        "3 2\n2 1\n1 3 5\n2 4 6\n",
        "\ufeff# made by hand\n3\n2\n2 1\n1 3 5\n2 4 6\n",
    ],
)
def test_the_rows_show_the_layout(tmp_path, text):
    assert rhfs.read(saved(tmp_path, text, "shop.txt")) == SHOP


@pytest.mark.parametrize(("size", "second"), [("2\n2", 2), ("2 2", 3)])
def test_a_square_is_told_by_its_first_lines(tmp_path, size, second):
    with pytest.warns(InputWarning, match="--format"):
        instance = rhfs.read(saved(tmp_path, f"{size}\n1 1\n1 2\n3 4\n", "shop.txt"))
    assert instance.processing[0, 0, 1] == second


def test_numbers_on_one_line_need_a_format(tmp_path):
    path = saved(tmp_path, "3 2 2 1 1 3 5 2 4 6", "shop.txt")
    assert "--format" in refusal(path)
    assert rhfs.read(path, format="row-per-stage") == SHOP


@pytest.mark.parametrize(
    ("layout", "other"), [("row-per-job", "row-per-stage"), ("row-per-stage", "row-per-job")]
)
def test_each_layout_is_written(tmp_path, layout, other):
    rhfs.write(SHOP, tmp_path / "shop.txt", format=layout)
    assert rhfs.read(tmp_path / "shop.txt") == SHOP
    assert f"laid out as {layout}" in refusal(tmp_path / "shop.txt", format=other)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 1\n1\n5\n", "ends after 4 numbers"),
        ("1 1\n1\n5\n6\n", "line 4: more numbers"),
        ("2 1\n1\nx\n-1\n", "2 faults"),
        ("1 1\n0\n5\n", "line 2, number 1: expected a count"),
    ],
)
def test_bad_text(tmp_path, text, message):
    assert message in refusal(saved(tmp_path, text, "shop.txt"))
