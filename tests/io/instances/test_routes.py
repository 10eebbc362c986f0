"""Routes that jobs share, and what operations have of their own."""

import numpy as np
import pytest
from shop_files import DATA, EXAMPLES, noted, refusal, saved, shop

import rhfs
from rhfs.io.grid.sheets import read_grids

pytestmark = pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")

TABLES = {
    "stages": "stage,machines\nExpose,1\nEtch,2\n",
    "routes": "product,operation number,stage,time,family,Recipe\n"
    "Chip,10,Expose,4,Mask 1,first\nChip,20,Etch,3,,wet\nChip,30,Expose,5,Mask 2,second\n"
    "Diode,5,Etch,2,,dry\n",
    "jobs": "job,product,next operation\nA,Chip,\nB,Chip,20\nC,Diode,\n",
    "changeovers": "stage,from,to,time\nExpose,Mask 1,Mask 2,7\nExpose,Mask 2,Mask 1,9\n"
    "Expose,Mask 2,Mask 2,0\n",
}


def routes_of(instance):
    return instance.operations[["job", "number", "stage", "time"]].tolist()


def test_a_job_joins_its_products_route_at_its_next_operation(tmp_path):
    instance = rhfs.read(shop(tmp_path, **TABLES))
    chip = [(10, 0, 4), (20, 1, 3), (30, 0, 5)]
    expected = [*((0, *each) for each in chip), *((1, *each) for each in chip[1:]), (2, 5, 1, 2)]
    assert routes_of(instance) == expected
    # A's first exposure, one change of mask, and then both second ones.
    assert rhfs.solve(instance, max_evaluations=1000).schedule.makespan == 4 + 7 + 5 + 5


def test_a_jobs_own_operations_win_over_its_route(tmp_path):
    own = "job,operation number,stage,time\nC,7,Etch,8\n"
    assert routes_of(rhfs.read(shop(tmp_path, **TABLES, operations=own)))[-1] == (2, 7, 1, 8)


def test_a_route_may_have_machines_times_per_unit_and_no_numbers():
    instance = rhfs.from_tables(
        {"job": ["A", "B"], "product": ["P"] * 2, "quantity": [10, 20], "next operation": [1, 2]},
        routes={
            "product": ["P"] * 3,
            "stage": ["Saw", "Mill", "Mill"],
            "machine": [None, "Old", "New"],
            "time": [1, 2, 2],
            "time per unit": [None, 3, 1],
        },
    )
    assert routes_of(instance) == [(0, 1, 0, 1), (0, 2, 1, 12), (1, 2, 1, 22)]
    assert sorted(instance.modes["time"]) == [12, 22, 32, 62]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("jobs", "C,Diode", "C,Fuse", "row 4, column B (product): unknown product 'Fuse'"),
        ("jobs", "Chip,20", "Chip,25", "row 3, column C (next operation): the route of 'Chip' has"),
        ("jobs", "C,Diode", "C,", "this job has no operation, and no product"),
        ("jobs", "product", "part", "no column is headed 'product'"),
        ("routes", "product", "part", "routes.csv, row 1: no column is headed 'product'"),
        ("routes", "20,Etch", "20,Dry", "routes.csv, row 3, column C (stage): unknown stage"),
        ("routes", "20,Etch", "10,Etch", "this product has that number at another stage"),
        ("routes", ",time,", ",time per unit,", "needs a quantity"),
        ("changeovers", "Expose,Mask 2,Mask 1,9\n", "", "from 'Mask 2' to 'Mask 1' at 'Expose'"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, table, old, new, message):
    assert message in refusal(shop(tmp_path, **TABLES | {table: TABLES[table].replace(old, new)}))


def test_a_sheet_called_routes_means_what_it_did_where_no_job_has_a_product(tmp_path):
    export = "job,stage,time\nA,Cut,1\nA,Weld,2\n"
    expected = rhfs.read(shop(tmp_path, routes=export, settings="name,\n"))
    assert expected.num_operations == 2
    instance, notes = noted(shop(tmp_path, operations=export, jobs="job\nA\n"))
    assert instance == expected
    assert "routes.csv: ignored" in notes


def test_a_family_column_that_the_changeovers_know_nothing_of_is_only_carried_along(tmp_path):
    tables = {
        "jobs": "job\nA\nB\n",
        "operations": "job,stage,time,Family\nA,Cut,1,Tools\nB,Cut,2,Toys\n",
        "changeovers": "from,to,time\nA,B,3\nB,A,4\n",
    }
    instance, notes = noted(shop(tmp_path, **tables))
    assert instance.family_names == ("A", "B")
    assert "ignored columns: 'Family'" in notes


def test_in_an_export_each_row_may_have_another_family(tmp_path):
    text = "job,stage,time,family\nA,Paint,1,White\nA,Paint,1,Red\nB,Paint,1,Red\n"
    changes = "from,to,time\nWhite,Red,2\nRed,White,30\nRed,Red,0\n"
    instance = rhfs.read(shop(tmp_path, jobs=text, changeovers=changes))
    assert rhfs.solve(instance, max_evaluations=1000).schedule.makespan == 5


@pytest.mark.parametrize("setups_by", ["family", "operation"])
def test_own_setups_cost_the_same_however_they_are_kept(tmp_path, setups_by):
    text = "job,stage,time,setup,family\nA,Cut,1,2,Steel\nB,Cut,1,5,Steel\n"
    instance = rhfs.read(saved(tmp_path, text), settings={"setups by": setups_by})
    assert rhfs.decode(instance, [0, 1]).total_setup_time == 7
    assert instance.num_families == (2 if setups_by == "family" else 1)


def test_an_export_too_large_for_a_grid(tmp_path):
    rng = np.random.default_rng(0)
    stages = rng.integers(700, size=(1500, 4))
    lines = (f"J{j},{k + 1},W{at},{at % 7},5" for (j, k), at in np.ndenumerate(stages))
    instance = rhfs.read(saved(tmp_path, "\n".join(["Order,Op,Work center,Setup,Time", *lines])))
    assert instance.num_jobs * instance.num_passes * instance.num_stages > 2_000_000
    schedule = rhfs.solve(instance, max_evaluations=1).schedule
    assert schedule.total_setup_time == (stages % 7).sum()
    assert not schedule.check()


def test_the_workbook_shows_numbers_families_and_a_routes_own_columns(tmp_path):
    instance = rhfs.read(shop(tmp_path, **TABLES))
    rhfs.write(rhfs.decode(instance, [0, 1, 2]), tmp_path / "plan.xlsx")
    (sheet,) = (grid for grid in read_grids(tmp_path / "plan.xlsx") if grid.name == "1. Expose M1")
    records = [dict(zip(sheet.rows[0], row, strict=True)) for row in sheet.rows[1:]]
    keys = ("Job", "Operation number", "Family", "Recipe", "product")
    assert [[each[key] for key in keys] for each in records[:2]] == [
        ["A", 10, "Mask 1", "first", "Chip"],
        ["B", 30, "Mask 2", "second", "Chip"],
    ]


def test_version_3_opens():
    stored, instance = rhfs.read(DATA / "masks-v3.json"), rhfs.read(EXAMPLES / "masks")
    assert stored == instance
    assert routes_of(stored) == routes_of(instance)
    assert not rhfs.read_schedule(DATA / "masks-v3-plan.json", stored).check()


@pytest.mark.parametrize("changeovers", [None, "from,to,time\n1,2,5\n2,1,5\n"])
def test_a_family_column_changes_nothing_unless_setups_name_its_families(tmp_path, changeovers):
    tables = {"jobs": "job,family\nA,1\nB,2\n"} | (
        {"changeovers": changeovers} if changeovers else {}
    )
    plain = rhfs.read(shop(tmp_path, **tables, operations="job,stage,time\nA,Cut,1\nB,Cut,2\n"))
    marked = shop(tmp_path, operations="job,stage,time,family\nA,Cut,1,5\nB,Cut,2,7\n")
    assert rhfs.read(marked) == plain


def test_a_family_column_that_overrides_the_jobs_is_mentioned(tmp_path):
    tables = {
        "jobs": "job,family\nA,X\nB,Y\n",
        "operations": "job,stage,time,family\nA,Cut,1,X\nB,Cut,2,X\n",
        "changeovers": "from \\ to,X,Y\nX,0,5\nY,5,0\n",
    }
    instance, notes = noted(shop(tmp_path, **tables))
    assert instance.setup_time(0, 0, 0, 1) == 0
    assert "setups go by this column" in notes


def test_routes_that_no_job_follows_are_not_read(tmp_path):
    own = "job,stage,time\nA,Etch,1\nB,Etch,1\nC,Etch,1\n"
    tables = {**TABLES, "routes": TABLES["routes"].replace("Etch", "Elsewhere"), "operations": own}
    del tables["changeovers"]
    instance, notes = noted(shop(tmp_path, **tables))
    assert instance.num_operations == 3
    assert "every job has its own operations" in notes


def test_a_progress_row_is_the_operation_of_its_number(tmp_path):
    heading = "job,operation number,stage,machine,start,end\n"
    first = rhfs.read(shop(tmp_path, **TABLES, progress=heading + "B,20,Etch,1,0,3\n"))
    assert [fact.job for fact in first.progress] == [1]
    later = rhfs.read(shop(tmp_path, progress=heading + "A,30,Expose,1,0,3\n"))
    assert [fact.pass_ for fact in later.progress] == [1]
    gone = refusal(shop(tmp_path, progress=heading + "B,10,Expose,1,0,3\n"))
    assert "row 2, column B (operation number): this job has no such operation" in gone


def test_a_plan_still_fits_its_shop_after_all_operations_are_renumbered(tmp_path):
    export = "job,operation number,stage,time\nA,10,Cut,2\nA,20,Weld,3\n"
    plan = rhfs.solve(rhfs.read(saved(tmp_path, export)), max_evaluations=10).schedule
    today = rhfs.read(saved(tmp_path, export.replace("0,", ",")))
    assert rhfs.replan(today, plan, now=3, max_evaluations=10).schedule.makespan == 5


def test_one_stage_with_many_families_costs_the_others_little():
    """Over all stages, there would be more setups than a table of doubles may have."""
    jobs, stages = 2000, 15
    job, stage = np.divmod(np.arange(jobs * stages), stages)
    operations = {"job": job, "stage": stage, "time": 1, "setup": job + 1}
    same = {"stage": 0, "previous": np.arange(jobs), "next": np.arange(jobs), "time": 0}
    instance = rhfs.Instance([1] * stages, operations=operations, setup=same)
    assert not rhfs.solve(instance, max_evaluations=1).schedule.check()
