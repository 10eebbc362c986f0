"""The example of a board shop, as a planner uses it."""

import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import openpyxl
import pytest

import rhfs
from rhfs.cli import main
from rhfs.plotting import plot_gantt

BOARDS = Path(__file__).parents[2] / "examples/boards"
BUDGET = ["--max-evaluations", "20000", "--threads", "1"]


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(BOARDS, "shop"))


def edit(shop, table, old, new):
    path = shop / f"{table}.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("jobs", "R3,Rigid,2", "R3,Rigid,5", r"jobs.csv, \w+ 4: R3 at Press .*capacity of 4"),
        ("jobs", "R6,Rigid,1,", "R6,Rigid,1,RF1", r"jobs.csv, \w+ \d+: .*R6 after RF1"),
        ("jobs", "R6, F3", "R6, F9", r"jobs.csv, \w+ 11.*unknown job 'F9'"),
        ("stages", "Drill,2,,yes,,,Setters", "Drill,2,,yes,,,Fitters", "unknown crew 'Fitters'"),
        ("stages", "no,,60", "no,90,60", r"routes.csv, \w+ 6: R1 at Clean .*below its wait of 90"),
        ("stages", "Press,1,4", "Press,1,0", r"stages.csv, \w+ 4.*above 0"),
        ("crews", "Setters,1", "Setters,0.5", r"crews.csv, \w+ 2.*whole number"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*ignored columns")
def test_a_fault_is_named_with_its_place(shop, table, old, new, message):
    edit(shop, table, old, new)
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.read(shop)


def test_version_3_opens_with_all_four_rules():
    data = Path(__file__).parents[1] / "io/data"
    stored = rhfs.read(data / "boards-v3.json")
    assert stored == rhfs.read(BOARDS)
    assert not rhfs.read_schedule(data / "boards-v3-plan.json", stored).check()


def test_columns_that_refer_to_nothing_are_only_carried_along():
    jobs = [{"job": "A", "size": "XL", "after": "lunch"}]
    stages = [{"stage": "Saw", "machines": 1, "crew": "Early", "Capacity (h)": 8}]
    with pytest.warns(rhfs.io.InputWarning):
        shop = rhfs.from_tables(
            jobs, stages=stages, operations=[{"job": "A", "stage": "Saw", "time": 1}]
        )
    assert (shop.capacity, shop.size, shop.after, shop.crew) == (None,) * 4


def test_a_job_whose_name_has_a_comma_can_be_a_part(tmp_path):
    names = ["a, b", 'say "c"', "d"]
    shop = rhfs.Instance([1], [[1]] * 3, job_names=names, after=[(2, 0), (2, 1)])
    rhfs.write(shop, tmp_path / "shop")
    assert rhfs.read(tmp_path / "shop") == shop


def test_a_press_has_its_loads_on_its_list_and_as_one_bar(shop):
    assert main(["solve", "shop", "-o", "plan.xlsx", *BUDGET]) == 0
    book = openpyxl.load_workbook("plan.xlsx")
    press, plate = ([*book[name].values] for name in ("3. Press M1", "6. Plate M1"))
    assert press[0][:2] == ("Load", "Job")
    assert press[1][0] in {f"#1: {size} of 4" for size in range(1, 5)}
    assert "Start by" in plate[0]
    assert "Load" not in plate[0]
    schedule = rhfs.read_schedule("plan.xlsx", rhfs.read(shop))
    assert not schedule.check()
    ax, loads = plot_gantt(schedule), [row[0] for row in press[1:]]
    (bars,) = (each for each in ax.collections if each.get_label() == "Batch")
    assert len(bars.get_paths()) == sum(loads.count(load) > 1 for load in set(loads))
    plt.close(ax.figure)


def test_an_excess_after_a_breakdown_opens_the_summary_and_fails_the_command(shop, capsys):
    assert main(["solve", "shop", "-o", "old.csv", *BUDGET]) == 0
    rows = rhfs.read_schedule("old.csv", rhfs.read(shop)).operations
    now = rows["start"][rows["stage"] == 4].min() + 1
    (shop / "downtime.csv").write_text(f"stage,from,to\nPlate,{now},{now + 200}\n")
    capsys.readouterr()
    assert main(["replan", "shop", "old.csv", "--now", str(now), "-o", "new.xlsx", *BUDGET]) == 1
    assert capsys.readouterr().out.split("\nNow ")[0].splitlines()[-1].startswith("Not feasible")
    assert main(["check", "shop", "new.xlsx"]) == 1
    assert capsys.readouterr().out.count("too late for the maximum wait of 60 minutes") == 1


def test_a_maximum_wait_goes_on_after_its_operation_has_left_the_export():
    def today(status):
        rows = [("A", "Wash", 2, 1, status), ("A", "Coat", 2, None, "Open")]
        rows += [("B", "Coat", 3, None, "Open")] * (status == "Done")
        headings = "job", "stage", "time", "max wait", "status"
        jobs = [
            dict(zip(headings, row, strict=True)) | {"due": 5 + 9 * (row[0] == "A")} for row in rows
        ]
        return rhfs.from_tables(jobs, machines=1)

    with pytest.warns(rhfs.io.InputWarning):
        shop, old = today("Done"), rhfs.solve(today("Open"), max_evaluations=99).schedule
    assert rhfs.replan(shop, old, now=2, max_evaluations=999).schedule.completion.tolist() == [4, 7]
    with pytest.warns(rhfs.io.InputWarning, match="exceeded at .A at Coat, by 1"):
        rhfs.replan(shop.replace(downtime=[(2, 4)]), old, now=2, max_evaluations=999)
