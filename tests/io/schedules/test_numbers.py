"""Within its job, an operation is known by its number. Its pass is only a label."""

import pytest
from shop_files import saved

import rhfs

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

OPERATIONS = [
    {"job": "A", "operation number": number, "stage": stage, "time": time}
    for number, stage, time in [(10, "Cut", 2), (20, "Weld", 3), (30, "Cut", 4), (40, "Weld", 5)]
]


def shop_with(*stages):
    counts = {"stage": stages, "machines": [1, 1]}
    return rhfs.from_tables([{"job": "A"}], operations=OPERATIONS, stages=counts)


@pytest.mark.parametrize("name", ["plan.csv", "plan.json", "plan.xlsx"])
def test_a_plan_fits_its_shop_whatever_the_order_of_the_stages(tmp_path, name):
    rhfs.write(rhfs.decode(shop_with("Cut", "Weld"), [0]), tmp_path / name)
    schedule = rhfs.read_schedule(tmp_path / name, shop_with("Weld", "Cut"))
    assert schedule.operation_numbers.tolist() == [10, 20, 30, 40]
    assert not schedule.check()


def test_so_does_a_replan():
    old = rhfs.decode(shop_with("Cut", "Weld"), [0])
    result = rhfs.replan(shop_with("Weld", "Cut"), old, now=6, max_evaluations=100)
    assert (result.schedule.makespan, result.changes.retimed) == (14, 0)


def test_a_number_that_the_route_lacks_is_a_violation(tmp_path):
    text = "job,operation number,stage,start,end\nA,10,Cut,0,2\nA,OP20,Weld,2,5\n"
    text += "A,35,Cut,5,9\nA,40,Weld,9,14\n"
    violations = rhfs.read_schedule(saved(tmp_path, text), shop_with("Cut", "Weld")).check()
    assert [each.rule for each in violations] == ["unknown", "missing"]
    assert "pass" not in str(violations[0])
    assert "operation 30" in str(violations[1])


def test_one_table_says_that_it_leaves_the_numbers_out(tmp_path):
    with pytest.warns(rhfs.io.InputWarning, match="numbers were not written"):
        rhfs.write(shop_with("Cut", "Weld"), tmp_path / "shop.csv")
