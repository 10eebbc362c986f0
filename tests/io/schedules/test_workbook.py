import warnings
import zipfile
from datetime import datetime, timedelta

import pytest
from hand_plan import PLAN, SHOP
from shop_files import DATA, saved, write_workbook

import rhfs
from rhfs.io import InputWarning
from rhfs.io.grid.sheets import read_grids
from rhfs.io.schedules import write_contents
from rhfs.io.schedules.contents import Contents

SAW, OVEN = "1. Saw M1", "2. Oven M2"


def sheets_of(schedule, tmp_path, **search):
    write_contents(Contents(schedule, search), tmp_path / "plan.xlsx")
    return {grid.name: grid.rows for grid in read_grids(tmp_path / "plan.xlsx")}


def columns(rows):
    return {heading: list(cells) for heading, *cells in zip(*rows, strict=True)}


def test_what_the_sheets_say(tmp_path):
    sheets = sheets_of(PLAN, tmp_path, method="auto", gap=0.48, lower_bound=3)
    assert list(sheets) == ["summary", "jobs", "operations", SAW, "2. Oven M1", OVEN]
    summary = {label: values for label, *values in sheets["summary"]}
    assert summary["Makespan"] == ["10 h 30 min", 10.5]
    assert (summary["End"][0], summary["Method"][0]) == (datetime(2027, 3, 1, 16, 30), "auto")
    assert summary["Bottleneck"][0].startswith("Saw")
    assert "48" not in summary["Quality"][0]
    jobs = columns(sheets["jobs"])
    assert jobs["Late by"] == [timedelta(minutes=30), ""]
    assert (jobs["Waited most at"], jobs["Lateness (hours)"]) == (["", "Saw"], [0.5, -9.5])
    assert sheets[SAW][0][:4] == ["Job", "Setup start", "Start", "End"]
    work = columns(sheets[SAW])
    assert (work["Job"], work["Start offset (hours)"]) == (["Door", "Lid", "Door"], [0, 2.5, 6.5])
    assert work["Job due"][0] == datetime(2027, 3, 1, 13)
    assert len(sheets["operations"]) == 6


def test_it_is_set_up_for_printing(tmp_path):
    sheets_of(PLAN, tmp_path)
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as book:
        sheet, names = (book.read(f"xl/{part}.xml") for part in ("worksheets/sheet4", "workbook"))
    for part in (b"<autoFilter", b'state="frozen"', b'fitToPage="1"', b'"landscape"', b"Saw - Two"):
        assert part in sheet
    assert b"Print_Titles" in names


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
def test_notes_and_own_columns_are_handed_on(tmp_path):
    text = "Order,Op,Work center,Hours,Customer,Text,Start\n"
    text += "A,10,Cut,1,Acme,rough,x\nA,20,Cut,2,,fine,x\n"
    shop = rhfs.read(saved(tmp_path, text)).replace(learning_index=-0.1)
    schedule = rhfs.decode(shop, [0])
    sheets = sheets_of(schedule, tmp_path)
    assert ["Note", "shop.csv: ignored columns: 'Customer', 'Text', 'Start'", ""] in sheets[
        "summary"
    ]
    assert columns(sheets["jobs"])["Customer"] == ["Acme"]
    every = columns(sheets["operations"])
    assert [every[key] for key in ("Op", "Text", "Given: Start")] == [
        [10, 20],
        ["rough", "fine"],
        ["x"] * 2,
    ]
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert rhfs.read_schedule(tmp_path / "plan.xlsx", shop) == schedule


@pytest.mark.filterwarnings("error")
def test_hundreds_of_machines_get_no_sheets_of_their_own(tmp_path):
    schedule = rhfs.decode(rhfs.Instance([300], [[1], [2]]), [0, 1])
    assert list(sheets_of(schedule, tmp_path))[2:] == ["operations"]
    assert rhfs.read_schedule(tmp_path / "plan.xlsx", schedule.instance) == schedule


def test_a_stored_workbook_opens():
    assert rhfs.read_schedule(DATA / "schedule-printable.xlsx", SHOP) == PLAN


@pytest.fixture
def edited(tmp_path):
    """Lid's row at the oven is changed, or with None deleted, on each sheet that is named."""

    def read(changes, without=()):
        sheets = sheets_of(PLAN, tmp_path)
        for name, change in changes.items():
            if change is None:
                sheets[name].pop()
            for heading, value in (change or {}).items():
                sheets[name][-1][sheets[name][0].index(heading)] = value
        write_workbook(
            tmp_path / "plan.xlsx", {k: v for k, v in sheets.items() if k not in without}
        )
        return rhfs.read_schedule(tmp_path / "plan.xlsx", SHOP)

    return read


@pytest.mark.parametrize("sheets", [["operations"], [OVEN], ["operations", OVEN]])
def test_either_copy_of_an_operation_may_be_edited(edited, sheets):
    moved = edited({name: {"Machine": 1} for name in sheets})
    assert moved.operations["machine"].tolist() == [0] * 5
    assert [each.rule for each in edited(dict.fromkeys(sheets)).check()] == ["missing"]


def test_two_different_edits_are_refused(edited):
    with pytest.raises(
        rhfs.InputError, match=f"also changed, in another way, in .*'{OVEN}', row 2"
    ):
        edited({"operations": {"Machine": 1}, OVEN: {"Pass": 2}})


@pytest.mark.parametrize("without", [["operations"], [OVEN], [SAW, "2. Oven M1", OVEN]])
def test_whole_sheets_may_be_deleted(edited, without):
    assert edited({}, without) == PLAN


def test_a_plan_in_another_unit_is_converted(tmp_path):
    path = saved(tmp_path, "job,stage,machine,start (min),end (min)\nDoor,Saw,1,30,150\n")
    assert rhfs.read_schedule(path, SHOP).operations[["start", "end"]].tolist() == [(0.5, 2.5)]
