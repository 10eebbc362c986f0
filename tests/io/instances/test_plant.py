import json
import tempfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from shop_files import BIKES, DATA, SHIFTS, refusal, shop
from strategies import PLANTS, instances

import rhfs
from rhfs import Downtime, Fact, MachineState, Shift
from rhfs.io import InputWarning

TABLES = {
    "stages": "stage,machines,interruptible,wait\nSaw,2,,1\nOven,1,no,\n",
    "jobs": "job,family,quantity\nA,Oak,10\nB,Ash,\n",
    "operations": "job,stage,time,time per unit,wait\nA,Saw,,0.5,\nA,Oven,1,0.25,3\nB,Saw,2,,0\n",
    "settings": "setting,value\nstart,2027-03-01\ntime unit,hours\ntime zone,Europe/Berlin\n",
    "machines": "stage,machine,available,family\nSaw,Left,,\nSaw,Right,2027-03-01 08:00,Elm\n",
}


@pytest.fixture
def folder(tmp_path):
    return lambda **tables: shop(tmp_path, **TABLES | tables)


@pytest.mark.filterwarnings("error")
def test_each_table(folder):
    instance = rhfs.read(
        folder(
            shifts="stage,machine,days,from,to\n,,mon - fri,6,22:00\n,left,6.3.2027,8:00,24:00\n",
            downtime="stage,from,to\n,2027-03-02,2027-03-02\nOven,1,2027-03-01 04:00\n",
            progress="job,stage,machine,start,end\nB,Saw,1,2027-03-01 06:00,\n",
            settings=TABLES["settings"] + "now,2027-03-01 07:00\n",
        )
    )
    assert instance.processing[0, 0].tolist() == [5, 3.5]
    assert instance.wait[:, 0].tolist() == [[1, 3], [0, 0]]
    assert instance.interruptible.tolist() == [True, False]
    assert instance.machine_names == (("Left", "Right"), ("1",))
    assert instance.machine_states == (MachineState(0, 1, 8, 2),)
    week, overtime = Shift("Mon-Fri", "06:00", "22:00"), Shift("2027-03-06", "08:00", "24:00", 0, 0)
    assert instance.shifts == (week, overtime)
    assert instance.downtime == (Downtime(24, 48), Downtime(1, 4, 1))
    assert (instance.progress, instance.now) == ((Fact(1, 0, 0, 6, None, 0),), 7)


@pytest.mark.filterwarnings("ignore:.*round the clock")
@pytest.mark.filterwarnings("ignore:.*a date alone is due")
def test_dates_follow_the_zone_s_clock(folder):
    assert rhfs.read(folder(jobs="job,quantity,due\nA,1,2027-03-29\nB,1,\n")).due[0] == 28 * 24 - 1


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
def test_operations_name_machines_as_their_table_does(folder):
    instance = rhfs.read(
        folder(operations="job,stage,machine,time\nA,Saw,Right,1\nB,Saw,1,2\n", jobs="job\nA\nB\n")
    )
    assert rhfs.decode(instance, [0, 1]).operations["machine"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        (
            "shifts",
            "days,from,to\nMon,6,14\nMo-Do,6,14",
            "row 3, column A (days): unknown day 'Do'",
        ),
        ("shifts", "days,from,to\n,6,14", "row 2, column A (days): unknown day ''"),
        ("shifts", "days,from,to\nMon,6.5,14", "column B (from): expected a time of day"),
        (
            "shifts",
            "stage,machine,days,from,to\nSaw,Mid,Mon,6,14",
            "unknown machine 'Mid'; 'Saw' has",
        ),
        ("shifts", "days,from\nMon,6", "no column is headed 'to'"),
        ("downtime", "machine,from,to\n3,1,2", "column A (machine): unknown machine '3'"),
        ("downtime", "from,to\n1,", "row 2, column B (to): without an end, the machine never"),
        ("downtime", "from,to\n1,2\n3,2", "downtime.csv, row 3: it must end after it starts"),
        ("downtime", "from,to\n2027-03-28 02:30,999", "(from): 2027-03-28 02:30:00 does not exist"),
        ("machines", "stage,machine\nSaw,1\nSaw,3", "row 3, column B (machine): unknown machine"),
        ("machines", "stage,machine\nOven,Big\nOven,Small", "row 3, column B (machine): unknown"),
        ("machines", "stage,machine\nSaw,Big\nSaw,Big", "row 3: this machine was given before"),
        ("progress", "job,stage,machine,start,end\nA,Saw,1,0,5\nB,Saw,Left,4,6", "row 3: B at Saw"),
        ("progress", "job,stage,start\nA,Saw,0", "row 2: the machine is missing"),
        ("jobs", "job,quantity\nA,\nB,", "row 2, column D (time per unit): this needs the job's"),
        ("settings", "setting,value\ntime zone,Mars", "row 2, column B (time zone): unknown time"),
    ],
)
def test_faults_have_their_place(folder, table, text, message):
    assert message in refusal(folder(**{table: text + "\n"}))


def test_a_row_for_all_of_a_stage_s_machines_and_a_day_that_ends_at_24(folder):
    instance = rhfs.read(folder(machines="stage,machine,available\nSaw,,2027-03-01 24:00\n"))
    assert instance.machine_states == (MachineState(0, 0, 24), MachineState(0, 1, 24))


def test_dates_that_have_lost_their_format_are_pointed_out(folder):
    with pytest.warns(InputWarning, match="downtime.csv.*day numbers"):
        rhfs.read(folder(downtime="from,to\n46449.25,46449.5\n"))


def test_shifts_need_a_start(folder):
    path = folder(
        shifts="days,from,to\nMon,6,14\n", settings="name,x\n", machines="stage,machine\nSaw,1\n"
    )
    assert "shifts.csv, row 2: shifts need a start" in refusal(path)


def test_a_machine_s_last_family_needs_its_changeovers(folder):
    path = folder(changeovers="stage,from,to,time\nSaw,Oak,Ash,1\nSaw,Ash,Oak,1\n")
    assert "no changeover from 'Elm' to 'Oak' at 'Saw'" in refusal(path)


def test_a_workbook_s_own_times_and_dates(tmp_path):
    sheets = {
        "jobs": [["job", "Saw (1 machine)"], ["A", 1]],
        "settings": [["start", datetime(2027, 3, 1)], ["time unit", "hours"]],
        "shifts": [
            ["days", "from", "to"],
            ["Mon", time(16), timedelta(1)],
            [date(2027, 3, 6), time(0), time(4)],
        ],
        "downtime": [["from", "to"], [date(2027, 3, 2), date(2027, 3, 3)]],
    }
    forms = {time: "hh:mm", timedelta: "[h]:mm", date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm"}
    with xlsxwriter.Workbook(tmp_path / "shop.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(
                        row, column, cell, book.add_format({"num_format": forms.get(type(cell), 0)})
                    )
    instance = rhfs.read(tmp_path / "shop.xlsx")
    assert instance.shifts == (
        Shift("Mon", "16:00", "24:00"),
        Shift("2027-03-06", "00:00", "04:00"),
    )
    assert instance.downtime == (Downtime(24, 72),)


def test_frames():
    frames = {path.stem: pd.read_csv(path) for path in SHIFTS.iterdir()}
    assert rhfs.from_tables(**frames) == rhfs.read(SHIFTS)


def test_in_a_frame_midnight_is_a_whole_day_only_after_a_whole_day():
    spans = {"from": ["2027-03-01 00:00", "2027-03-03 22:00"], "to": ["2027-03-01", "2027-03-04"]}
    instance = rhfs.from_tables(
        [{"job": "A", "Saw": 1}],
        machines=[1],
        settings={"start": "2027-03-01", "time unit": "hours"},
        downtime=pd.DataFrame(spans).apply(pd.to_datetime),
    )
    assert instance.downtime == (Downtime(0, 24), Downtime(70, 72))


@pytest.mark.parametrize("name", ["shop.json", "shop.npz", "shop"])
@settings(max_examples=30)
@given(instance=instances(plant=PLANTS))
def test_any_plant_and_its_schedule_read_back(name, instance):
    schedule = rhfs.decode(instance, range(instance.num_jobs))
    with tempfile.TemporaryDirectory() as folder:
        rhfs.write(instance, Path(folder, name))
        assert rhfs.read(Path(folder, name)) == instance
        rhfs.write(schedule, plan := Path(folder, "plan.json" if "." in name else "plan.csv"))
        assert rhfs.read_schedule(plan, instance) == schedule


def test_named_machines_read_back_from_workbooks(tmp_path):
    instance = rhfs.read(SHIFTS).replace(
        machine_names=[["101"], ["Robot 2", "Robot 1"], None, ["1", "=B"], None]
    )
    schedule = rhfs.decode(instance, range(8))
    rhfs.write(instance, tmp_path / "shop.xlsx")
    rhfs.write(schedule, tmp_path / "plan.xlsx")
    assert rhfs.read_schedule(tmp_path / "plan.xlsx", rhfs.read(tmp_path / "shop.xlsx")) == schedule


@pytest.mark.parametrize("name", ["shop.csv", "shop.txt"])
@pytest.mark.parametrize("change", [{"wait": 1}, {"downtime": [(1, 2)]}, {"now": 0}])
def test_small_formats_refuse_what_they_would_lose(tmp_path, name, change):
    with pytest.raises(rhfs.InputError, match=f"would lose {next(iter(change))}"):
        rhfs.write(rhfs.Instance([1], [[1]], **change), tmp_path / name)


def test_a_shop_that_uses_nothing_new_is_written_as_before(tmp_path):
    rhfs.write(rhfs.read(DATA / "bikes-v1.json"), tmp_path / "bikes.json")
    written, released = (
        json.loads(path.read_text()) for path in (tmp_path / "bikes.json", DATA / "bikes-v1.json")
    )
    assert written == released
    rhfs.write(rhfs.read(BIKES), tmp_path / "bikes")
    assert {path.stem for path in (tmp_path / "bikes").iterdir()} <= {
        *("stages", "jobs", "operations", "changeovers", "initial_setups", "settings")
    }


def test_version_2_opens():
    instance = rhfs.read(DATA / "shifts-v2.json")
    assert instance.shifts[2] == Shift("Mon-Fri", "06:00", "14:00", 1, 1)
    assert (instance.progress, instance.now) == ((Fact(0, 0, 0, 10, None, 0),), 60)
    assert not rhfs.read_schedule(DATA / "shifts-v2-plan.json", instance).check()
