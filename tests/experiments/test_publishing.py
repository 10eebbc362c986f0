"""What a paper needs of a study: objectives, traces, schedules, fronts and statistics."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rhfs
from rhfs.experiments import Budget, Study, read_runs, read_study, run_study
from rhfs.experiments.statistics import indicators
from rhfs.experiments.tasks import parameters_of

SHOPS = [rhfs.generate("small", jobs=10, stages=5, passes=1, seed=seed) for seed in range(4)]
BUDGETS = [Budget(max_evaluations=300)]
LATENESS = rhfs.Objective(max_lateness=1)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    def shorter(candidates, current, _ideal):
        return candidates[:, 0] < current[0]

    own = rhfs.VnsPa(provisions=(4, 5, 6, shorter), threshold=3)
    shops = {f"shop_{at} & co": shop.replace(due=shop.due + 900) for at, shop in enumerate(SHOPS)}
    methods = {"sa": "sa", "sampling": "sampling", "own": own}
    keep = ["traces", "schedules"]
    study = Study(shops, methods, budgets=BUDGETS, objectives=[LATENESS], keep=keep)
    found = run_study(study, tmp_path_factory.mktemp("study"))
    assert (found.made, found.failed, run_study(study, found.folder).made) == (12, (), 0)
    return study, found


def test_runs_keep_their_objective_trace_and_schedule(result):
    study, found = result
    assert sorted(read_runs(found.folder), key=str) == sorted(found.runs, key=str)
    for run in found.runs:
        path = found.folder / "schedules" / f"{run.key}.json"
        schedule = rhfs.read_schedule(path, study.instances[run.instance])
        assert run.minimised == LATENESS
        assert run.objective == run.pair[1] == run.trace[-1][2] == schedule.max_lateness < 0


def test_intervals_ranks_and_friedman_are_scipys(result):
    tables = result[1].tables
    values = np.reshape([run.objective for run in result[1].runs], (4, 3))
    deviations = 100 * (values - values.min(axis=1, keepdims=True)) / -values.min(axis=1)[:, None]
    ranks = stats.rankdata(values, axis=1).mean(axis=0)
    for row, own, rank in zip(tables["methods"], deviations.T, ranks, strict=True):
        expected = stats.t.interval(0.95, 3, own.mean(), stats.sem(own)) if own.any() else (0, 0)
        assert (row["low"], row["high"], row["rank"]) == pytest.approx((*expected, rank))
    assert tables["friedman"][0]["p"] == pytest.approx(stats.friedmanchisquare(*values.T).pvalue)


def test_an_anytime_curve_falls_to_the_final_deviation(result):
    tables = result[1].tables
    curve = [row["deviation_percent"] for row in tables["anytime"] if row["method"] == "sa"]
    assert curve == sorted(curve, reverse=True)
    assert curve[0] > curve[-1] == pytest.approx(tables["methods"][0]["deviation_percent"])
    assert (result[1].folder / "anytime.pdf").read_bytes().startswith(b"%PDF")


def test_latex_is_escaped(result):
    text = (result[1].folder / "instances.tex").read_text()
    assert text.startswith("\\begin{tabular}{ll")
    assert "shop\\_0 \\& co" in text
    assert "deviation \\%" in text


def test_indicators_by_hand():
    whole, end = indicators([[(10, 4), (20, 0)], [(20, 0)]])
    assert whole == pytest.approx((0.21, 0))
    assert end == pytest.approx((0.11, 0.5))


def test_a_study_of_fronts_from_a_file(tmp_path):
    (tmp_path / "study.toml").write_text("""
        instances = [{ generate = "special-small", jobs = 7, stages = 2, machines = 1, seed = 1 }]
        methods = ["enumerate", "vns-pa"]
        objectives = [{ makespan = 1, flow_time = 1 }]
        fronts = true
        keep = "schedules"
    """)
    found = run_study(read_study(tmp_path / "study.toml"), tmp_path)
    exact, searched = found.tables["methods"]
    assert exact["igd_plus"] == 0 <= searched["igd_plus"]
    assert exact["hypervolume"] >= searched["hypervolume"]
    assert len(list(tmp_path.glob(f"schedules/{found.runs[0].key}-*"))) == len(found.runs[0].front)
    assert (tmp_path / "fronts.pdf").exists()


def test_a_provision_is_known_by_its_code_and_what_it_closes_over():
    def capped(cap):
        return rhfs.VnsPa(provisions=(1, 2, 3, lambda pairs, *_: pairs[:, 0] < cap))

    assert parameters_of(capped(1)) == parameters_of(capped(1)) != parameters_of(capped(2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": [LATENESS], "makespan_weights": [1]}, "not both"),
        ({"objectives": [0.5]}, "must be an rhfs.Objective"),
        ({"keep": ["all"]}, "keep must be one of traces, schedules"),
        ({"keep": "traces", "fronts": True}, "a front has no trace"),
        ({"objectives": [rhfs.Objective(1, 1, 1)], "fronts": True}, "against one term"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(rhfs.InputError, match=message):
        Study(SHOPS, ["sa"], **options)


def test_a_study_can_be_copied_with_changes():
    assert replace(Study(SHOPS, ["sa"]), makespan_weights=[1]).makespan_weights == (1,)
    assert replace(Study(SHOPS, ["sa"], objectives=[LATENESS]), seeds=[2]).objectives == (LATENESS,)
