"""A row for each operation: alone, as ERP systems export it, or beside other tables."""

from itertools import pairwise, permutations

import numpy as np
import pytest
from shop_files import noted, refusal, saved, shop, workbook

import rhfs
from rhfs.io.instances.order import stage_order

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

NAN = np.nan
HEAD = "Order No,Op No,Work Center,Run Time\n"
ROWS = ["A,10,Cut,1", "A,20,Weld,2", "A,30,Paint,4", "B,10,Cut,8", "B,20,Paint,16"]
BODY = "\n".join(ROWS) + "\n"
SHOP = rhfs.Instance(
    [1, 1, 1], [[1, 2, 4], [8, NAN, 16]], job_names=["A", "B"], stage_names=["Cut", "Weld", "Paint"]
)
TABLES = {"stages": "stage,machines\nCut,1\nWeld,2\n", "jobs": "job\nA\nB\n"}


def read(tmp_path, text, **options):
    return noted(saved(tmp_path, text), **options)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + BODY,
        "WorkOrder,Seq,WORK_CENTRE,Duration\n" + BODY,
        "Order #,Operation,Workstation,Processing time\n" + BODY,
        "Job,Step,Operation,Time\n" + BODY,
        "Job,Step,Machine,Time\n" + BODY,
        HEAD + "\n".join(ROWS[at] for at in (2, 4, 1, 3, 0)) + "\n",
        HEAD + "A,10,Cut,1\n,20,Weld,2\n,30,Paint,4\nB,10,Cut,8\n,20,Paint,16\n",
        HEAD + "A,,,\n,10,Cut,1\n,20,Weld,2\n,30,Paint,4\nB,,,\n,10,Cut,8\n,20,Paint,16\n",
        HEAD + BODY.replace("B,10", "A Summe,,,7\nB,10") + "B Summe,,,24\nGesamt,,,31\n",
        HEAD + BODY + ",,Yhteensä,31\n",
        HEAD + BODY + "Gesamt,,Alle,31\nPrinted on Monday by Ann,,,\n",
        HEAD + BODY.replace("B,10", ",,Summe,7\nB,10") + ",,Summe,24\n,,Summe,31\n",
        HEAD
        + "".join(row.replace(",", ",OP", 1) + "\n" for row in reversed(ROWS[:3]))
        + "B,10,Cut,8\nB,20,Paint,16\n",
        HEAD + BODY.replace("B,10", HEAD + "B,15,Weld,-\nB,10"),
    ],
)
def test_an_export_is_a_whole_shop(tmp_path, text):
    instance, notes = read(tmp_path, text)
    assert instance == SHOP
    assert "one machine was assumed at 'Cut', 'Weld', 'Paint'" in notes
    assert "taken as for the whole lot" in notes


def test_other_headings_are_mapped_by_flag_or_by_setting(tmp_path):
    text = "Auftrag,Vorgang,Arbeitsplatz,Zeit\n" + BODY
    assert '--column "HEADING=stage"' in refusal(saved(tmp_path, text))
    columns = {
        "Auftrag": "job",
        "vorgang": "operation number",
        "Arbeitsplatz": "stage",
        "Zeit": "time",
    }
    assert read(tmp_path, text, columns=columns)[0] == SHOP
    settings = (
        "column,Auftrag=job; Vorgang=operation number\ncolumn,Arbeitsplatz=stage\ncolumn,Zeit=time"
    )
    assert rhfs.read(shop(tmp_path, settings=settings)) == SHOP  # The folder, with shop.csv in it.
    (tmp_path / "shop.csv").unlink()
    assert rhfs.read(workbook(tmp_path, Export=text, settings=settings)) == SHOP


@pytest.mark.parametrize(
    ("given", "counts"),
    [(1, [1, 1, 1]), (2, [2, 2, 2]), ([1, 2, 3], [1, 2, 3]), ({"weld": 4}, [1, 4, 1])],
)
def test_counts_of_machines(tmp_path, given, counts):
    assert read(tmp_path, HEAD + BODY, machines=given)[0].machines.tolist() == counts


def test_a_jobs_facts_come_from_its_rows(tmp_path):
    text = (
        "job,stage,time,due,release,weight,family\nA,Cut,1,5,2,3,\nA,Weld,1,9,4,,x\nB,Cut,1,,,,y\n"
    )
    instance, notes = read(tmp_path, text)
    np.testing.assert_array_equal(
        [instance.due, instance.release, instance.weight], [[9, NAN], [2, 0], [3, 1]]
    )
    assert instance.family_names == ("x", "y")
    assert "due at the last of them" in notes
    message = refusal(saved(tmp_path, text.replace("4,,x", "4,2,x")))
    assert "row 3, column F (weight): this job has another weight in row 2" in message


@pytest.mark.parametrize(
    ("heading", "per", "time", "said"),
    [
        ("Run (h)", None, 2, "for the whole lot"),
        ("Run (h)", "unit", 10, None),
        ("Run time (h/pc)", None, 10, "for each unit"),
        ("Run hours per piece", None, 10, "for each unit"),
        ("Cycle time (h)", "lot", 2, None),
    ],
)
def test_lot_or_unit(tmp_path, heading, per, time, said):
    text = f"job,stage,Qty,{heading}\nA,Cut,5,2\n"
    instance, notes = read(tmp_path, text, settings={"times per": per}, time_unit="minutes")
    assert instance.processing.item() == 60 * time
    assert said in notes if said else "times per" not in notes


@pytest.mark.parametrize("per", [None, "lot", "unit"])
def test_a_time_for_the_lot_and_one_for_the_unit_are_not_added(tmp_path, per):
    text = "job,stage,Duration,Run time,Unit time,Qty\nA,Cut,999,200,2,100\n"
    assert read(tmp_path, text, settings={"times per": per})[0].processing.item() == 200


def test_a_mapped_column_stays_for_each_unit(tmp_path):
    text = "job,stage,Zeit (min/pc),Qty\nA,Cut,2,100\n"
    assert read(tmp_path, text, columns={"Zeit": "time"})[0].processing.item() == 200


@pytest.mark.parametrize(
    "text",
    [
        "job,stage,time,Unit\nA,Cut,30,MIN\nA,Weld,1.5,H\n",
        "job,stage,time,Qty\n,,min,-\nA,Cut,30,1\nA,Weld,90,1\n",
    ],
)
def test_units_in_a_column_or_a_row(tmp_path, text):
    instance, _ = read(tmp_path, text)
    assert (instance.processing.ravel().tolist(), instance.time_unit) == ([30, 90], "minutes")


@pytest.mark.parametrize(
    ("heading", "cells", "note"),
    [
        ("Vorgang", ("20", "10"), '--column "Vorgang=operation number"'),
        ("Status", ("REL", "CNF"), '--set "finished=CNF"'),
        ("Machine", ("CNC1", "CNC1"), "were taken as two machines"),
    ],
)
def test_doubts_are_noted(tmp_path, heading, cells, note):
    text = "job,stage,time,{}\nA,Cut,1,{}\nA,Weld,2,{}\n".format(heading, *cells)
    assert note in read(tmp_path, text)[1]


def test_other_statuses_may_mean_finished(tmp_path):
    text = "job,stage,time,status\nA,Cut,1,CNF\nA,Weld,2,REL\n"
    assert read(tmp_path, text, settings={"finished": "teco, cnf"})[0].num_operations == 1


def test_columns_beside_a_jobs_table_that_only_look_known(tmp_path):
    rows = "job,stage,time,cycle time,resource,setup\nA,Weld,3,0.5,Anna,yes\nB,Weld,1,2,Anna,no\n"
    instance, notes = noted(shop(tmp_path, **TABLES, operations=rows))
    assert instance.processing[:, 0, 1].tolist() == [3, 1]
    assert '--column "resource=machine"' in notes


def test_the_next_export_may_lack_a_machine_and_a_stage(tmp_path):
    rows = "job,stage,machine,time\nB,Cut,West,50\n"
    old = rhfs.decode(read(tmp_path, rows + "A,Cut,East,5\nA,Weld,,5\n")[0], [0, 1])
    rhfs.write(old, tmp_path / "plan.csv")
    today = read(tmp_path, rows)[0]
    plan = rhfs.read_schedule(tmp_path / "plan.csv", today, old=True)
    assert rhfs.replan(today, plan, now=20, max_evaluations=10).schedule.makespan == 50


def test_each_operation_has_its_setup(tmp_path):
    text = "job,stage,Setup (min),Run (h)\nA,Cut,5,1\nA,Weld,,1\nA,Cut,7,1\nB,Cut,9,1\n"
    schedule = rhfs.decode(read(tmp_path, text)[0], [0, 1])
    assert (schedule.total_setup_time, schedule.makespan) == (21, 201)


def test_a_changeover_wins_over_an_own_setup_and_that_over_the_stages(tmp_path):
    instance, notes = noted(
        shop(
            tmp_path,
            stages="stage,machines,setup\nCut,1,1\n",
            jobs="job,family\nA,x\nB,x\nC,y\nD,x\n",
            operations="job,stage,setup,time\nA,Cut,5,1\nB,Cut,7,1\nC,Cut,,1\nD,Cut,5,1\n",
            changeovers="from,to,time\ny,x,30\n",
        )
    )
    setups = instance.setup_time(0, 0, [[-1], [1], [2]], [0, 1, 2, 3])
    assert setups.tolist() == [[5, 7, 1, 5], [5, 7, 1, 5], [30, 30, 1, 30]]
    assert instance.family_names == ("x", "y", "x (B)")
    assert "those families were split" in notes


def test_a_setup_that_differs_by_machine(tmp_path):
    instance, notes = read(tmp_path, "job,stage,machine,setup,time\nA,Cut,Old,9,1\nA,Cut,New,5,2\n")
    assert (instance.initial_setup.item(), instance.processing.ravel().tolist()) == (5, [2, 5])
    assert "the excess was added" in notes


def test_operation_numbers_tell_visits_from_choices(tmp_path):
    text = "job,op,stage,machine,time\nA,10,Mill,East,1\nA,10,Mill,West,2\nA,20,Mill,West,3\n"
    np.testing.assert_array_equal(read(tmp_path, text)[0].processing[0, :, 0], [[1, 2], [NAN, 3]])
    assert "this operation is repeated" in refusal(saved(tmp_path, text.replace("20", "10")))
    assert "that number at another stage" in refusal(saved(tmp_path, text + "A,20,Saw,,1\n"))


@pytest.mark.parametrize(
    ("both", "one", "names"),
    [
        ('"Mazak, Haas VF2"', "haas vf2", ("Mazak", "Haas VF2")),
        ("4010; 4020", "4020", ("4010", "4020")),
        ("Oven 2/Oven 1", "Oven 2", ("Oven 1", "Oven 2")),
        ("3 or 4", "4", ("3", "4")),
        ("12; 1", "12", ("1", "12")),
        ("M1/M2", "M2", ("M1", "M2")),
        ('"1,2"', "02", None),
    ],
)
@pytest.mark.parametrize("tables", [{}, TABLES], ids=["export", "tables"])
def test_machines_keep_their_names_and_a_list_is_a_choice(tmp_path, both, one, names, tables):
    rows = f"job,stage,machine,time\nA,Cut,,1\nA,Weld,{both},2\nB,Weld,{one},3\n"
    instance = rhfs.read(shop(tmp_path, **tables, operations=rows))
    np.testing.assert_array_equal(instance.processing[:, 0, 1], [[2, 2], [NAN, 3]])
    assert instance.machine_names[1:] == ((names,) if names else ())
    schedule = rhfs.decode(instance, [0, 1])
    for name in ("plan.csv", "plan.json", "plan.xlsx"):
        rhfs.write(schedule, tmp_path / name)
        assert rhfs.read_schedule(tmp_path / name, instance) == schedule
    assert f"Weld,{names[1] if names else 2}," in (tmp_path / "plan.csv").read_text()


def test_some_machines_of_a_stage_may_have_no_name(tmp_path):
    rows = "job,stage,machine,time\nA,Weld,4010,2\nB,Weld,any,3\n"
    instance = rhfs.read(shop(tmp_path, **TABLES, operations=rows))
    assert instance.machine_names[1] == ("4010", "2")
    rhfs.write(instance, tmp_path / "copy.xlsx")
    assert rhfs.read(tmp_path / "copy.xlsx") == instance


def test_more_names_than_machines(tmp_path):
    path = saved(tmp_path, "job,stage,machine,time\nA,Cut,East,1\nB,Cut,West,1\n")
    assert "'East', 'West' are more than the 1 machine of 'Cut'" in refusal(path, machines=1)


def test_finished_work_is_left_out_and_the_rest_keeps_its_place(tmp_path):
    rows = ["A,Cut,1,done", "A,Weld,2,done", "A,Cut,3,open", "B,Cut,4,Closed", "B,Paint,5,Closed"]
    instance, notes = read(tmp_path, "\n".join(["job,stage,time,status", *rows, ""]))
    assert (instance.job_names, instance.stage_names) == (("A",), ("Cut", "Weld", "Paint"))
    assert np.argwhere(instance.visits).tolist() == [[0, 1, 0]]
    assert "rows 2, 3, 5, 6" in notes
    assert rhfs.read(tmp_path / "shop.csv", columns={"status": "ignore"}).num_operations == 5


def test_a_finished_job_takes_its_rows_of_other_tables_along(tmp_path):
    folder = shop(
        tmp_path,
        stages=TABLES["stages"],
        jobs="job,qty,status\nA,2,open\nB,3,shipped\nSumme,5,\n",
        operations="job,stage,time\nA,Cut,1\nB,Cut,2\n",
        changeovers="from,to,time\nA,B,1\nB,A,1\n",
        progress="job,stage,start,end\nB,Cut,0,2\n",
    )
    assert rhfs.read(folder).job_names == ("A",)


def test_setups_by_machine_are_refused_by_name(tmp_path):
    rows = "stage,machine,from,to,time\nWeld,1,A,B,5\nWeld,2,A,B,7\n"
    folder = shop(
        tmp_path, **TABLES, operations="job,stage,time\nA,Weld,1\nB,Weld,1\n", changeovers=rows
    )
    assert "not on 'machine'" in refusal(folder)


def test_one_cause_does_not_fill_the_screen(tmp_path):
    rows = "".join(f"J{job},Cut,1,2027-03-02\n" for job in range(300))
    message = refusal(saved(tmp_path, "job,stage,time,due\n" + rows))
    assert (message.count("--start"), message.splitlines()[-1]) == (5, "  and 295 more")


def test_the_order_of_stages_needs_as_few_passes_as_any():
    def passes(routes, order):
        return max(
            sum(order.index(b) <= order.index(a) for a, b in pairwise(route)) for route in routes
        )

    rng, best = np.random.default_rng(0), 0
    for _ in range(40):
        line = rng.permutation(5)
        routes = [
            tuple(stage for _ in range(rng.integers(1, 4)) for stage in line if rng.random() < 0.6)
            for _ in range(8)
        ]
        least = min(passes(routes, order) for order in permutations(range(5)))
        found = passes(routes, stage_order(routes, 5))
        assert found <= least + 1
        best += found == least
    assert best >= 38
