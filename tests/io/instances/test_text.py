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


FLOW = rhfs.Instance([1, 1], [[1, 2], [3, 4], [5, 6]])
CAPTIONED = """number of jobs, number of machines, initial seed, upper bound and lower bound :
           3           2   873654221        20        19
processing times :
 1 3 {}
 2 4 6
"""
LIBRARY = """This file holds 2 test instances.
 +++++++++++++++++++++++++++++
 instance own1
 +++++++++++++++++++++++++++++
 A 3x2 instance
 3 2
 0 1 1 2
 0 3 1 4
 0 5 1 6
 +++++++++++++++++++++++++++++
 instance own2
 +++++++++++++++++++++++++++++
 A 1x1 instance
 1 1
 0 7
 +++ END OF DATA +++
"""
SECTIONS = """Problem Instance: 1
Problem Size: 2
Begin Generator Parameters
Tau: 0.3
End Generator Parameters
Begin Problem Specification
Process Times:
10
20
Weights:
0
3
Duedates:
15
25
Setup Times:
-1\t0\t1
-1\t1\t2
0\t1\t3
1\t0\t4
End Problem Specification
"""


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n1 3 5\n2 4 6\n",
        "3 2 873654221 20 19\r\n1 3 5\r\n2 4 6",
        CAPTIONED.format(5),
        "3  2\n  0  1  1  2\n  0  3  1  4\n  0  5  1  6\n",
        "A small one\n3 2\n1 1 2 2\n1 3 2 4\n1 5 2 6\n",
    ],
)
def test_flow_shops(tmp_path, text):
    assert rhfs.read(saved(tmp_path, text, "shop.txt")) == FLOW


def test_counts_on_the_first_line_are_no_seed(tmp_path):
    instance = rhfs.read(saved(tmp_path, "2 3 2 1 2\n1 2\n3 4\n5 6\n", "shop.txt"))
    assert instance.machines.tolist() == [2, 1, 2]


def test_one_instance_of_several(tmp_path):
    path = saved(tmp_path, "".join(map(CAPTIONED.format, range(1, 11))), "shop.txt")
    assert "10 instances; choose one with --pick" in refusal(path)
    assert "--pick 1 to 10" in refusal(path, pick=11)
    assert rhfs.read(path, pick=5) == FLOW
    path = saved(tmp_path, LIBRARY, "library.txt")
    assert rhfs.read(path, pick="OWN1") == FLOW.replace(name="own1")
    assert rhfs.read(path, pick=2).processing.item() == 7


def test_one_machine_with_setups(tmp_path):
    instance = rhfs.read(saved(tmp_path, SECTIONS.replace("\n", "\r\n"), "shop.instance"))
    setups = [[0, 3], [4, 0]], [1, 2]
    assert instance == rhfs.Instance([1], [[10], [20]], *setups, [15, 25], weight=[0, 3])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", CAPTIONED.format(""), "line 4: it has 2 numbers, not 3"),
        ("a.txt", CAPTIONED.format("x"), "line 4: expected times"),
        ("a.txt", SECTIONS.replace("20\n", ""), "'process times' has 1 numbers, not 2"),
        ("a.txt", SECTIONS.replace("1\t0\t4", "1\t5\t4"), "from job 1 to job 5"),
        ("a.txt", SECTIONS.partition("Setup")[0], "lacks the section 'setup times'"),
        ("a.txt", "2 2 1\n9 1 1 4 1 2 3\n9 1 1 5 1 2 2\n", "taillard"),
        ("a.txt", "Dear planner\nplease plan\n", "fits no layout. Text can be"),
        ("a.dat", "n = 3;\nm = 2;\np = [1, 2, 3];\n", "or-library"),
    ],
    ids=lambda value: value[:20],
)
@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
def test_text_that_fits_no_layout(tmp_path, name, text, message):
    assert message in refusal(saved(tmp_path, text, name))
