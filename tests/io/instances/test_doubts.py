"""Files that could be taken in two ways are read rightly, or with a word, or not at all."""

import copy
import pickle
import re
import zipfile
from datetime import date, timedelta

import pytest
from shop_files import BIKES, noted, refusal, saved, shop, workbook

import rhfs
from rhfs.io.grid.cells import as_duration
from rhfs.io.grid.marks import in_xls
from rhfs.model.provenance import provenance_of

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

ORDERS = "Order,Work Center,Run time (h)\nA,Oven,12\n"
CLOCK = {
    "settings": "start,2027-03-01 08:00\ntime unit,hours",
    "shifts": "days,from,to\nMon-Fri,8,16",
}


def times(path, **options):
    return rhfs.read(path, **options).operations["time"].tolist()


@pytest.mark.parametrize(
    ("heading", "cell", "minutes"),
    [
        ("Duration (min)", "24:30", 24.5),
        ("Duration (mm:ss)", "60:00", 60),
        ("Duration (min)", "1:00:30", 60.5),
        ("Duration (h:mm)", "1:30", 90),
        ("Duration (h)", "1:30", 90),
        ("Run Time (min/1000)", "10", 90),
        ("Run Time (h per 100 pcs)", "0.01", 54),
    ],
)
def test_units_in_headings(tmp_path, heading, cell, minutes):
    path = saved(tmp_path, f"Order,Work Center,Qty,{heading}\nA,Saw,9000,{cell}\n")
    assert times(path, time_unit="minutes") == [minutes]


def test_minutes_that_a_spreadsheet_has_taken_for_hours_are_refused(tmp_path):
    def edit(book, sheet):
        sheet.write_number("C2", 24.5 / 24, book.add_format({"num_format": "[h]:mm"}))

    path = workbook(tmp_path, edit, Plan="Order,Work Center,Duration (min)\nA,Saw,")
    assert "holds 24.5 hours, but its heading says minutes" in refusal(path)
    assert times(path, columns={"Duration": "time (h:mm)"}) == [24.5]


def test_a_unit_that_is_not_understood_is_refused_with_the_flag(tmp_path):
    path = saved(tmp_path, "Order,Work Center,Run time (min/pallet)\nA,Saw,5\n")
    assert '--column "Run time (min/pallet)=time (min)"' in refusal(path)
    assert times(path, columns={"Run time (min/pallet)": "time (min)"}) == [5]


@pytest.mark.parametrize(
    ("heading", "cells", "columns"),
    [("Machine_ID", "AAB", None), ("Machine no", "112", None), ("Machine", "112", "Machine=stage")],
)
def test_a_row_for_each_order_with_its_machine(tmp_path, heading, cells, columns):
    rows = "".join(f"J{at},{cell},{10 + at},7\n" for at, cell in enumerate(cells))
    path = saved(tmp_path, f"Job,{heading},Processing time,Energy\n{rows}")
    instance = rhfs.read(path, machines=1, columns=columns)
    assert instance.operations[["stage", "time"]].tolist() == [(0, 10), (0, 11), (1, 12)]


def test_numbers_beside_dates_get_a_note(tmp_path):
    path = saved(tmp_path, "Job,Release,Work Center,Run time (h),Due\nA,12,Saw,2,2027-03-02\n")
    assert '--column "Release=ignore"' in noted(path, start="2027-03-01")[1]


def test_a_list_of_holidays_is_downtime_and_a_known_table_is_never_ignored(tmp_path):
    shop(tmp_path, orders=ORDERS, downtime="date,description\n2027-03-02,Holiday\n", **CLOCK)
    assert rhfs.solve(rhfs.read(tmp_path)).schedule.makespan == 52
    shop(tmp_path, downtime="when,why\nTuesday,Holiday\n")
    assert "no column is headed 'from'" in refusal(tmp_path)


def test_a_folder_s_export_is_found_alone_and_among_other_files(tmp_path):
    assert times(shop(tmp_path, orders=ORDERS)) == [12]
    instance, notes = noted(shop(tmp_path, holidays="date,description\n2027-03-02,Rest\n", **CLOCK))
    assert instance.num_operations == 1
    assert "ignored 'holidays.csv'" in notes
    assert "no one file that lists jobs" in refusal(shop(tmp_path, older=ORDERS))


def test_the_flag_gives_or_overrides_the_counts_of_a_stages_table(tmp_path):
    shop(tmp_path, operations="job,stage,time\nA,Cut,3\nA,Weld,4\n", stages="stage\nCut\nWeld\n")
    assert rhfs.read(tmp_path, machines=2).machines.tolist() == [2, 2]
    shop(tmp_path, stages="stage,machines\nCut,3\nWeld,1\n")
    assert rhfs.read(tmp_path, machines={"Weld": 2}).machines.tolist() == [3, 2]


def test_a_column_that_never_changes_numbers_no_operations(tmp_path):
    assert times(saved(tmp_path, "Job,Seq,Work Center,Time\nA,0,Saw,1\nA,0,Mill,2\n")) == [1, 2]


def test_an_error_in_a_cell_without_an_address(tmp_path):
    def edit(_, sheet):
        sheet.write_formula("C2", "=NA()", None, "#N/A")

    with zipfile.ZipFile(workbook(tmp_path, edit, Plan="Job,Cut,Weld\nA,1,\nB,2,3")) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(path := tmp_path / "bare.xlsx", "w") as book:
        for name, data in parts.items():
            book.writestr(name, re.sub(rb' r="\w+"', b"", data))
    assert "row 2, column C (Weld): the cell shows the error #N/A" in refusal(path, machines=1)


def test_the_unused_bytes_of_an_xls_error_may_hold_anything():
    sheet, place = b"\x09\x08\x10\x00\x00\x06\x10\x00", b"\x01\x00\x02\x00"
    formula = b"\x06\x00\x18\x00" + place + b"\x0f\x00" + b"\x02\x31\x2a\x77\x01\x99\xff\xff"
    assert in_xls(sheet + formula, ["Plan"])["Plan"].broken == [(1, 2, "#ERROR")]


def test_a_day_or_more_as_an_ods_file_has_it():
    assert as_duration("PT26H00M00S") == timedelta(hours=26)
    shifts = [{"days": "Mon", "from": "16:00", "to": "PT24H00M00S"}]
    clock = {"start": "2027-03-01", "time unit": "hours"}
    instance = rhfs.from_tables([{"job": "A", "Cut": 1}], machines=1, shifts=shifts, settings=clock)
    assert instance.shifts[0].end == "24:00"


@pytest.mark.parametrize(
    "rows",
    [
        "Stool,1,2\nChair,2,3\nTable,3,5\n",
        "Stool,1,2,3\nChair,2,3,4\nTable,3,5,7\n",
        "Small,10,20,30,40\nMedium,20,40,60,80\nLarge,30,60,90,120\n",
        "J1,10,10\nJ2,10,20\nRush,20,30\n",
    ],
)
def test_a_sum_that_may_be_chance_is_kept_with_a_note(tmp_path, rows):
    stages = "ABCD"[: rows.count(",") // 3]
    instance, notes = noted(saved(tmp_path, f"Job,{','.join(stages)}\n{rows}"), machines=1)
    assert instance.num_jobs == 3
    assert "call it Total or delete its row" in notes


@pytest.mark.parametrize("label", ["Total", "Summe", "Totaal", "Razem", "Итого", "合计", "Totale"])
def test_a_label_makes_it_a_total(tmp_path, label):
    path = saved(tmp_path, f"Job,Cut,Weld\nStool,1,2\nChair,2,3\n{label},3,5\n")
    assert rhfs.read(path, machines=1).num_jobs == 2


@pytest.mark.parametrize(("formula", "jobs"), [("=SUM(B2:B3)", 2), ("=SUM(H2:H3)", 3)])
def test_so_does_a_formula_that_adds_up_its_own_column(tmp_path, formula, jobs):
    def edit(_, sheet):
        sheet.write_formula("B4", formula, None, 3)

    path = workbook(tmp_path, edit, Plan="Job,Cut,Weld\nStool,1,2\nChair,2,3\nAll,3,5")
    assert rhfs.read(path, machines=1).num_jobs == jobs


@pytest.mark.parametrize(
    "heading", ["Max wait (h)", "Wait (max)", "MaxQueueTime", "Shelf life (h)"]
)
def test_a_limit_is_never_taken_for_a_wait_nor_offered_as_one(tmp_path, heading):
    instance, notes = noted(saved(tmp_path, f"Job,Stage,Time (h),{heading}\nA,Etch,1,4\n"))
    assert not instance.operations["wait"].any()
    is_known = heading.startswith("Max")
    assert (instance.operations["max_wait"][0] == 4) == is_known == ("=max wait" not in notes)
    assert "=wait" not in notes


def test_dated_shifts_of_a_machine_that_never_closes_get_a_note():
    shifts = [rhfs.Shift("Mon-Fri", 8, 16, stage=0), rhfs.Shift(date(2027, 3, 6), 8, 12, stage=1)]
    instance = rhfs.read(BIKES).replace(shifts=shifts)
    with pytest.warns(rhfs.io.InputWarning, match="has none, so it never closes"):
        rhfs.solve(instance, max_evaluations=1)


def test_copies_and_pickles_keep_the_columns_and_notes(tmp_path):
    instance = rhfs.read(saved(tmp_path, "Job,Customer,Stage,Time\nA,Hale,Saw,1\n"))
    assert provenance_of(instance).job_columns == {"Customer": {"A": "Hale"}}
    for twin in (
        copy.copy(instance),
        copy.deepcopy(instance),
        pickle.loads(pickle.dumps(instance)),
    ):
        assert provenance_of(twin) == provenance_of(instance)


EXPORT = "Order,Work Center,Machine,Run time"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"{EXPORT}\nA,Saw,M1,1.200\n".replace(",", "\t"), "1.200 and the like were read as fr"),
        (f"{EXPORT}\nA,Saw,M1,5\nA,Saw,M2,6\n", "another machine for the operation above"),
        (f"{EXPORT},Weight\nA,Saw,M1,5,1250\n", 'a mass, give --column "Weight=ignore"'),
        (f"B,Saw,M1,7\n{EXPORT}\nA,Saw,M1,5\n", "above the headings: row 1"),
        (
            "job,Saw (1 machine)\nCup,1\nJug,2\nPot,1\nTable,4\nBed,50\n",
            "'Table' was read as a job",
        ),
        ("4 4\n0 5 1 6\n1 2 0 3\n2 4 3 4\n3 9 2 1\n", "give --format job-shop"),
    ],
)
def test_a_reading_that_may_be_wrong_gets_a_note(tmp_path, text, note):
    path = saved(tmp_path, text, "shop.txt" if text[0] == "4" else "shop.csv")
    assert note in noted(path)[1]


def test_each_of_several_columns_of_setups_is_for_the_stage_beside_it(tmp_path):
    path = saved(tmp_path, "job,Saw,Setup,Mill,Drill,Setup\nA,10,1,10,10,3\n")
    assert rhfs.decode(rhfs.read(path, machines=1), [0]).makespan == 34
    path = saved(tmp_path, "job,Saw,Setup,Setup\nA,10,1,3\n")
    assert "whose setups are these?" in refusal(path, machines=1)


def test_times_for_the_lot_are_not_divided_by_a_heading_s_pieces(tmp_path):
    path = saved(tmp_path, "Order,Work Center,Qty,Run Time (min/1000)\nA,Saw,9000,10\n")
    assert times(path, settings={"times per": "lot"}) == [10]


def test_a_matrix_the_other_way_round_is_refused():
    jobs, matrix = {"job": ["A", "B"], "Saw": [1, 2]}, {"To \\ From": ["A", "B"]}
    with pytest.raises(rhfs.InputError, match="turn the matrix over"):
        rhfs.from_tables(jobs, changeovers=matrix | {"A": [0, 9], "B": [1, 0]})


def test_changeovers_with_neither_times_nor_next_families_are_refused():
    with pytest.raises(rhfs.InputError, match="no column is headed 'time'"):
        rhfs.from_tables({"job": ["A", "B"], "Saw": [1, 2]}, changeovers={"from": ["A", "B"]})


def test_downtime_of_a_machine_that_several_stages_have_gets_a_note():
    jobs = {"job": ["A"], "Saw (2 machines)": [1], "Mill (2 machines)": [1]}
    with pytest.warns(rhfs.io.InputWarning, match="that machine at each of 'Saw', 'Mill'"):
        rhfs.from_tables(jobs, downtime={"machine": [2], "from": [0], "to": [5]})


def test_a_misspelt_product_does_not_shorten_a_route_in_silence(tmp_path):
    routes = "product,stage,time\nGate,Saw,1\nGate.,Weld,2"
    folder = shop(tmp_path, jobs="job,product\nA,Gate", routes=routes)
    assert "no job follows the route of 'Gate.'" in noted(folder)[1]


def test_a_stage_without_work_is_named():
    stages = [{"stage": "Saw", "machines": 2}, {"stage": "Total", "machines": 2}]
    rows = [{"job": "A", "stage": "Saw", "time": 3}]
    facts = [{"job": "A", "stage": "Saw", "machine": "2.0", "start": 0, "end": 3}]
    with pytest.warns(rhfs.io.InputWarning, match="no operation is at 'Total'"):
        shop = rhfs.from_tables([{"job": "A"}], stages=stages, operations=rows, progress=facts)
    assert shop.progress[0].machine == 1


def test_a_crew_without_a_stage_is_named():
    stages = [{"stage": "Saw", "machines": 2, "crew": "Setters"}]
    crews = [{"crew": "Setters", "size": 1}, {"crew": "Total", "size": 1}]
    with pytest.warns(rhfs.io.InputWarning, match="no stage has the crew 'Total'"):
        rhfs.from_tables([{"job": "A", "Saw": 3}], stages=stages, crews=crews)


def test_faults_are_listed_by_row():
    rows = {"job": ["A", "B"], "stage": ["Saw", "Saw"], "time": [1, "x"], "setup": ["y", 2]}
    with pytest.raises(rhfs.InputError, match=r"(?s)row 2.*'y'.*row 3.*'x'"):
        rhfs.from_tables(rows, machines=1)
