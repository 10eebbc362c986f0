from itertools import product

import pytest

import rhfs
from rhfs.experiments.paper import follow, problems
from rhfs.experiments.paper.problems import Problem
from rhfs.experiments.paper.protocol import Protocol
from rhfs.experiments.runner import Runner
from rhfs.generator import CLASSES

ONE_MACHINE = Problem("A", "special-small", 1, 4, 1, 1, 1)
SHRUNK = tuple(Problem(size, size, 2, 6, 2, 2, 2) for size in ("small", "medium", "large"))
TINY = Protocol(
    title="Tiny",
    table_2=(ONE_MACHINE,),
    table_3=(ONE_MACHINE,),
    tables_4_to_6=SHRUNK,
    scattered=SHRUNK[1],
    archived=SHRUNK[1],
    replications=1,
    scatter_runs=2,
    mip_seconds=60.0,
    equal_evaluations=10,
    equal_seconds=0.01,
    draws=2,
)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return follow(TINY, Runner(tmp_path_factory.mktemp("paper"), 1, None, None, False, None))


def test_every_table_and_figure_is_written(result):
    assert not result.failed
    assert [len(result.tables[f"table-{number}"]) for number in range(2, 7)] == [1, 2, 6, 6, 6]
    written = {path.name for path in result.folder.iterdir()}
    assert {f"table-{n}.{kind}" for n in range(2, 7) for kind in ("csv", "md", "tex")} <= written
    assert {f"figure-{n}.{kind}" for n in range(3, 9) for kind in ("png", "pdf")} <= written
    assert len(result.tables["pairs"]) == 6


def test_the_claims_are_tried_under_each_reading_and_against_each_rival(result):
    rows = {(row["ties"], row["rival"]): row for row in result.tables["claims"]}
    assert list(rows) == list(product(("fail", "count"), ("enumerate", "sa", "sampling")))
    assert [rows["fail", "enumerate"][name] for name in ("rhfs_percent", "low", "draws")] == [
        100,
        100,
        2,
    ]
    second = [run for run in result.runs if run.instance.startswith("large draw 2")]
    searches = {run.parameters["ties"]: run for run in second if run.label == "vns-pa"}
    assert searches.keys() == {False, True}
    for rival in ("sa", "sampling"):
        spent = {run.evaluations for run in second if run.label == rival}
        assert spent == {run.evaluations for run in searches.values()}
    assert second[0].instance_digest not in {
        a.instance_digest for a in result.runs if "draw" not in a.instance
    }


def test_the_mip_meets_enumeration_on_one_machine(result):
    (row,) = result.tables["table-2"]
    assert (row["gap_percent"], row["mip_status"]) == (0, "optimal")


def test_table_3_holds_the_enumerated_optimum(result):
    for row in result.tables["table-3"]:
        exact = rhfs.solve(ONE_MACHINE.draw(row["learning_index"]), "enumerate").schedule
        assert (row["enumeration_makespan"], row["match"]) == (exact.makespan, 1)


def test_sa_gets_the_evaluations_that_vns_pa_used(result):
    row = result.tables["table-6"][0]
    shop, options = SHRUNK[2].draw(-0.152), {"makespan_weight": 0.25, "seed": 1}
    vns_pa = rhfs.solve(shop, "vns-pa", **options)
    sa = rhfs.solve(shop, "sa", max_evaluations=vns_pa.evaluations, **options)
    assert row["evaluations"] == vns_pa.evaluations
    assert row["vns_pa_tardiness"] == vns_pa.schedule.total_tardiness
    assert row["sa_tardiness"] == sa.schedule.total_tardiness


@pytest.mark.parametrize("size", ["small", "medium", "large"])
def test_the_problems_cover_table_1(size):
    own = [problem for problem in problems.TABLES_4_TO_6 if problem.size == size]
    assert len({problem.shape for problem in own}) == 10
    for level in ("jobs", "stages", "passes"):
        assert {getattr(problem, level) for problem in own} == set(getattr(CLASSES[size], level))


def test_the_special_small_problems_have_the_papers_sizes():
    sizes = [(problem.shape, problem.machines) for problem in problems.TABLE_2]
    assert sizes == [("10x1x1", 1), ("10x2x1", 1), ("10x2x1", 3), ("10x2x2", 3), ("10x2x3", 3)]
    assert len(problems.TABLE_3) == 24
