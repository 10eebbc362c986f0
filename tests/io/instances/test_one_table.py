"""A row for each job, as planners keep it: each variant must give the clean shop."""

from datetime import date, timedelta

import numpy as np
import pytest
from shop_files import DATA, noted, refusal, saved, workbook

import rhfs

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

HEAD = "Job,Cut,Weld\n"
BODY = "Gate,10,30\nFence,20,\nStair,15,45\n"
TIMES = [[10, 30], [20, np.nan], [15, 45]]
NAMES = {"job_names": ["Gate", "Fence", "Stair"], "stage_names": ["Cut", "Weld"]}
SHOP = rhfs.Instance([1, 2], TIMES, **NAMES)
CLOCK = {"start": "2027-03-01 06:00", "time_unit": "hours"}


def read(tmp_path, text, **options):
    return noted(saved(tmp_path, text), **{"machines": [1, 2]} | options)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + BODY + "Total,45,75\n",
        HEAD + BODY + "Total hours,40,70\n",
        HEAD + BODY + "Yhteensä,45,75\n",
        HEAD + BODY + "合計金額,45,75\nKapasiteetti,480,960\nKuorma,0.09,0.08\n",
        HEAD + BODY + ",45,75\n",
        HEAD + BODY + "Capacity,480,960\n",
        HEAD + BODY + "Capacity per day,480,960\n",
        HEAD + "Subtotal,45,75\n" + BODY,
        HEAD + "Gate,10,30\nFence,20,\nSubtotal,30,30\nStair,15,45\nSubtotal,15,45\nAlles,45,75\n",
    ],
)
def test_totals_are_not_jobs(tmp_path, text):
    instance, notes = read(tmp_path, text)
    assert instance == SHOP
    assert "left out as totals" in notes


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "J1,1,2\nJ2,2,3\nJ3,3,5\n",
        HEAD + "Gate,1,2\nDoor,2,3\nFrame,3,5\nStair,2,2\n",
        HEAD + "Large,30,60\nSmall,10,20\nMedium,20,40\n",
        HEAD + "J1,10,10\nJ2,10,10\nRush,20,20\nJ3,10,10\n",
        HEAD + "A1,10,20\nA2,10,20\nB-1,20,40\nC-1,200,300\n",
        "Job,Cut,Weld,Due\nGate,1,2,9\nDoor,2,3,9\nFrame,3,5,12\n",
        "Job,Cut,Weld,Due\nShell,1,2,9\nTotal,4,4,12\n",
    ],
)
def test_a_job_that_is_a_sum_by_chance_stays(tmp_path, text):
    assert read(tmp_path, text)[0].num_jobs == text.count("\n") - 1


@pytest.mark.parametrize(
    "text",
    [
        "Job,Cut,Weld,Due\nA,10,20,50\nB,15,25,60\nC,5,5,70\nGesamt,30,50,70\n",
        HEAD + "Order 1,10,20\nOrder 2,15,25\nOrder 3,5,5\nWeek 9,30,50\n",
        HEAD + "Gesamt,30,50\nA,10,20\nB,15,25\nC,5,5\n",
        HEAD + "A,10,20\nB,15,25\nC,5,5\nSumme,30,50\nPrinted on Monday by Ann,,\n",
    ],
)
def test_enough_additions_outweigh_a_name_and_the_setting_them(tmp_path, text):
    assert read(tmp_path, text)[0].num_jobs == 3
    assert read(tmp_path, text, settings={"totals": "no"})[0].num_jobs == 4


def test_a_row_that_stands_out_gets_a_note(tmp_path):
    for rows in ("W1,1,2\nW2,3,1\nMaschinen,2,3\n", BODY + "Kapazität,480,480\n"):
        assert "was read as a job; if it is a total" in read(tmp_path, HEAD + rows)[1]


@pytest.mark.parametrize(
    "head", ["Setup,Cut,Setup,Weld\nA,1,10,2,20", "Cut,Setup,Weld,Setup\nA,10,1,20,2"]
)
def test_setups_beside_their_stages(tmp_path, head):
    assert read(tmp_path, f"Job,{head}\n")[0].initial_setup.ravel().tolist() == [1, 2]


def test_setup_and_run_under_each_stage(tmp_path):
    def edit(_, sheet):
        sheet.merge_range("B1:C1", "Cut")
        sheet.merge_range("D1:E1", "Weld")

    instance = rhfs.read(
        workbook(tmp_path, edit, Plan="Job\n,Setup,Run,Setup,Run\nA,1,10,2,20"), machines=1
    )
    assert (instance.initial_setup.ravel().tolist(), instance.processing.tolist()) == (
        [1, 2],
        [[[10, 20]]],
    )


def test_dates_in_other_forms(tmp_path):
    text = (
        "Job,Cut,Weld,Due date,Due time\nA,1,1,02.03.27,8:00\nB,1,1,03/02/27,\nC,1,1,00.00.0000,\n"
    )
    assert "the setting date order" in refusal(saved(tmp_path, text), machines=1, **CLOCK)
    instance, _ = read(tmp_path, text, settings={"date order": "month first"}, **CLOCK)
    np.testing.assert_array_equal(instance.due, [26, 18, np.nan])


def test_compact_dates_are_no_stage(tmp_path):
    instance, notes = read(tmp_path, "Job,Cut,Termin\nA,1,20270302\n", machines=1)
    assert instance.num_stages == 1
    assert '--column "Termin=due"' in notes


def test_a_total_of_formulas_without_results(tmp_path):
    path = workbook(tmp_path, Plan=HEAD + BODY + "Suma,=SUM(B2:B4),=SUM(C2:C4)")
    assert rhfs.read(path, machines=[1, 2]) == SHOP


def test_a_column_of_formulas_without_results_is_refused(tmp_path):
    path = workbook(tmp_path, Plan="Job,Cut,Weld\nGate,1,=B2*2\nFence,2,=B3*2")
    for machines in (1, [1, 2]):
        assert "the formula =B2*2 has no result" in refusal(path, machines=machines)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + BODY.replace("20,", "20,-"),
        HEAD + BODY.replace("20,", "20, n/a"),
        HEAD + "Gate,10,30\n" + HEAD + "Fence,20,\nStair,15,45\n",
        "Job,Qty,Cut,Weld,Weight (kg),Priority\n"
        "Gate,5,10,30,9,1\nFence,6,20,,8,2\nStair,7,15,45,7,1\n",
        "Nr,Job,Cut,Weld,Summe\n1,Gate,10,30,40\n2,Fence,20,,20\n3,Stair,15,45,60\n",
        "Job,Cut,Weld,Status\nGate,10,30,Open\nOld,1,1,Completed\nFence,20,,\nStair,15,45,Open\n",
        "Stage,Gate,Fence,Stair\nCut,10,20,15\nWeld,30,,45\n",
        "Plan\n\nWork centre,Gate,Fence,Stair,Total\nCut,10,20,15,45\nWeld,30,-,45,75\n",
    ],
)
def test_variants_of_one_table(tmp_path, text):
    assert read(tmp_path, text)[0] == SHOP


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "Machines,1,2\n" + BODY,
        HEAD + BODY + "No. of machines,1,2\nTotal,45,75\n",
        "Job,Gate,Fence,Stair\nCut (1 machine),10,20,15\nWeld (2 machines),30,,45\n",
        "Stage,Machines,Gate,Fence,Stair\nCut,1,10,20,15\nWeld,2,30,,45\n",
    ],
)
def test_counts_in_the_table(tmp_path, text):
    assert read(tmp_path, text, machines=None)[0] == SHOP


def test_a_table_that_cannot_show_its_way_round_names_the_setting(tmp_path):
    path = saved(tmp_path, "Job,A,B,C\nCut,10,20,15\nWeld,30,,45\n")
    assert '--set "jobs in=columns"' in refusal(path, machines=[1, 2])
    assert '--set "jobs in=columns"' in noted(path, machines=1)[1]
    turned = rhfs.read(path, machines=[1, 2], settings={"jobs in": "columns"})
    assert turned == SHOP.replace(job_names=["A", "B", "C"], family_names=None, family=None)


def test_a_fault_in_a_turned_table_is_where_the_sheet_has_it(tmp_path):
    path = saved(tmp_path, "Job,Gate,Fence\nCut,10,soon\nDue,5,5\n")
    assert "row 2, column C (Cut): expected a number" in refusal(path, machines=1)


@pytest.mark.parametrize(
    "head",
    [
        "Job,Cut (min),Weld (h)\n",
        "Job,Cut [mins],Weld in hours\n",
        "Job,Cut_min,Weld / hrs\n",
        "Job,Cut,Weld\n,(min),(h)\n",
        'Job,"Cut (min, 1 machine)",Weld (h) (2 machines)\n',
    ],
)
def test_units_in_headings(tmp_path, head):
    instance, notes = read(tmp_path, head + "Gate,10,0.5\nFence,20,\nStair,15,0.75\n")
    assert instance == SHOP.replace(time_unit="minutes")
    assert "converted from hours to minutes" in notes


def test_a_unit_that_holds_stays_in_the_name(tmp_path):
    instance, _ = read(tmp_path, "Job,Press (S),Line H\nA,1,2\n")
    assert (instance.stage_names, instance.time_unit) == (("Press (S)", "Line H"), None)
    instance, notes = read(tmp_path, "Job,Cut (min),Weld\nA,1,2\n")
    assert (instance.stage_names, instance.time_unit) == (("Cut (min)", "Weld"), "minutes")
    assert "(Weld): times without a unit were taken to be in minutes" in notes


def test_units_in_cells(tmp_path):
    text = HEAD + "Gate,10 min,0.5 h\nFence,0:20,\nStair,900 s,0 h 45 min\n"
    assert read(tmp_path, text, time_unit="min")[0] == SHOP.replace(time_unit="minutes")


def test_setups_and_times_per_unit(tmp_path):
    text = "Job,Qty,Cut setup,Cut,Weld\nGate,2,7,5,15\nFence,4,9,5,\nStair,3,8,5,15\n"
    assert '--set "times per=unit"' in read(tmp_path, text)[1]
    instance, _ = read(tmp_path, text, settings={"times per": "unit"})
    np.testing.assert_array_equal(instance.processing[:, 0], TIMES)
    assert instance.setup_time(0, 0, [[-1], [0]], [0, 1, 2]).tolist() == [[7, 9, 8]] * 2
    assert not instance.setup_time(0, 1, 0, 2)


@pytest.mark.parametrize(
    ("dues", "hours"),
    [
        ("20270302 20270303 00000000", [18, 42, np.nan]),
        ("202703021400 20270302143000 99991231", [32, 32.5, np.nan]),
        ("20270302 2027-03-03 -", [18, 42, np.nan]),
        ("20270302 5 6", [20270302, 5, 6]),
    ],
)
def test_compact_dates(tmp_path, dues, hours):
    rows = (f"{row},{due}\n" for row, due in zip(BODY.split(), dues.split(), strict=True))
    instance, _ = read(tmp_path, "Job,Cut,Weld,Due\n" + "".join(rows), **CLOCK)
    np.testing.assert_array_equal(instance.due, hours)


def test_compact_dates_need_a_start_and_must_exist(tmp_path):
    path = saved(tmp_path, "Job,Cut,Due\nA,1,20270302\nB,1,20270303\nC,1,20270231\n")
    assert "needs a start" in refusal(path, machines=1)
    assert "row 4, column C (Due): '2027-02-31' is not" in refusal(path, machines=1, **CLOCK)


@pytest.mark.parametrize(
    ("time", "hours"), [(None, 18), ("17:00", 35), ("end of day", 42), (8, 26)]
)
def test_due_time_is_for_dates_alone(tmp_path, time, hours):
    text = "Job,Cut,Weld,Due\nA,1,1,2027-03-02\nB,1,1,2027-03-02 00:00\n"
    instance, notes = read(tmp_path, text, settings={"due time": time}, **CLOCK)
    assert instance.due.tolist() == [hours, 18]
    assert ('--set "due time=17:00"' in notes) == (time is None)


def test_more_than_a_day_shown_as_hours_and_minutes(tmp_path):
    def edit(book, sheet):
        sheet.write_row("B2", [26 / 24, 50 / 24], book.add_format({"num_format": "h:mm"}))

    instance = rhfs.read(workbook(tmp_path, edit, Plan="Job,Cut,Due\nA"), machines=1, **CLOCK)
    assert (instance.processing.item(), instance.due.item()) == pytest.approx((26, 50))


def test_merged_cells_hold_for_their_range(tmp_path):
    def edit(_, sheet):
        sheet.merge_range("A1:D1", "Week 9")
        sheet.merge_range("A2:A3", "Job")
        sheet.merge_range("B2:C2", "Times (h)")
        sheet.write_row("B3", ["Cut", "Weld"])
        sheet.merge_range("D2:D3", "Due")
        sheet.merge_range("B4:B5", 2)
        sheet.merge_range("B6:C6", 3)
        sheet.merge_range("D4:D6", 99)

    path = workbook(tmp_path, edit, Plan="\n\n\nA,,1\nB\nC")
    instance = rhfs.read(path, machines=1, time_unit="minutes")
    np.testing.assert_array_equal(instance.processing[:, 0], [[120, 60], [120, np.nan], [180, 180]])
    assert (instance.due.tolist(), instance.stage_names) == ([99] * 3, ("Cut", "Weld"))


@pytest.mark.parametrize("name", ["marks.xls", "marks.ods"])
def test_merged_and_hidden_cells_in_other_workbooks(name):
    """Saved by LibreOffice: a hidden sheet first, then B2:B3 merged, row 4 and column C hidden."""
    instance, notes = noted(DATA / name, machines=1)
    assert instance.processing[:, 0].tolist() == [[10, 30], [10, 40], [15, 45]]
    assert "hidden, and read all the same: row 4 and 'Weld'" in notes


@pytest.mark.parametrize(("status", "jobs"), [("erledigt", 3), ("offen", 4), ("Planned", 4)])
def test_a_hidden_row_is_left_out_only_if_its_status_hid_it(tmp_path, status, jobs):
    def edit(_, sheet):
        sheet.set_row(4, options={"hidden": True})

    text = "Job,Cut,Weld,Status\n" + BODY.replace("\n", ",offen\n") + f"Old,1,1,{status}"
    instance, notes = noted(workbook(tmp_path, edit, Plan=text), machines=[1, 2])
    assert instance.num_jobs == jobs
    assert "row 5" in notes


@pytest.mark.parametrize(
    ("old", "head"), [("jobs", HEAD), ("jobs", "Auftrag,Cut,Weld\n"), ("Old", "Auftrag,Cut,Weld\n")]
)
def test_a_visible_sheet_wins(tmp_path, old, head):
    def edit(book, sheet):
        book.worksheets()[1].activate()
        sheet.hide()

    path = workbook(tmp_path, edit, **{old: HEAD + "Old,1,1", "New": head + BODY})
    assert rhfs.read(path, machines=[1, 2]) == SHOP
    assert "this sheet is hidden" in noted(path, machines=1, sheet=old)[1]


def test_a_far_cell_matters_only_on_a_sheet_that_is_read(tmp_path):
    path = workbook(
        tmp_path, lambda _, sheet: sheet.write("XFD1048576", 1), Junk="x", Plan=HEAD + BODY
    )
    instance, notes = noted(path, machines=[1, 2])
    assert instance == SHOP
    assert "sheet 'Junk' spans too many cells" in notes
    assert "too many cells" in refusal(path, sheet="Junk")


@pytest.mark.parametrize(
    ("heading", "cells", "flag", "field", "values"),
    [
        (
            "Termin",
            [date(2027, 3, 2) + timedelta(day) for day in range(3)],
            "due",
            "due",
            [18, 42, 66],
        ),
        ("Priority", [1, 3, 2], "weight", "weight", [1, 3, 2]),
        ("Prio", [1, 3, ""], "reversed weight", "weight", [3, 1, 1]),
        ("Weight (kg)", [250, 3, 40], "weight", "weight", [250, 3, 40]),
    ],
)
def test_a_column_that_may_matter_comes_with_its_flag(
    tmp_path, heading, cells, flag, field, values
):
    rows = [[*row.split(","), cell] for row, cell in zip(BODY.split(), cells, strict=True)]
    path = workbook(tmp_path, Plan=[["Job", "Cut", "Weld", heading], *rows])
    plain, notes = noted(path, machines=[1, 2], **CLOCK)
    assert plain.replace(start=None, time_unit=None) == SHOP
    assert f'--column "{heading}={flag}"' in notes
    mapped = rhfs.read(path, machines=[1, 2], columns={heading: flag}, **CLOCK)
    assert getattr(mapped, field).tolist() == values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"Kunde": "ignore"}}, "no table has 'Kunde'"),
        ({"columns": {"Note": "dew"}}, "no column is called 'dew'"),
        ({"columns": ["Note"]}, "expected HEADING=NAME"),
        ({"settings": {"dew time": 8}}, "unknown setting 'dew time'"),
        ({"settings": {"due time": "late"}}, "expected a time of day"),
        ({"settings": "x"}, "settings must be a dict"),
        ({"machines": {"Oven": 2}}, "unknown stage 'Oven'"),
        ({"pick": 2}, "pick is for benchmark text"),
    ],
)
def test_bad_options(tmp_path, options, message):
    assert message in refusal(saved(tmp_path, "Job,Cut,Note\nA,1,x\n"), **{"machines": 1} | options)
