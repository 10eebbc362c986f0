import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import psutil
import pytest

import rhfs
from rhfs.experiments import Budget, Study, read_runs, run_study
from rhfs.experiments.executors import local_workers
from rhfs.experiments.tasks import Task, carry_out
from rhfs.methods.threads import allowed_cpus

SHOP = rhfs.generate("small", jobs=8, stages=3, passes=2, seed=1)
BUDGETS = [Budget(max_evaluations=100)]
TASK = Task(name="shop", instance=SHOP, label="sa", method=rhfs.Annealing(), max_evaluations=9)


def files(folder):
    return {path: path.read_bytes() for path in folder.glob("runs/[!.]*")}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study([SHOP], ["vns-pa", "sa"], seeds=[1, 2], budgets=BUDGETS)
    return study, run_study(study, tmp_path_factory.mktemp("results"))


def test_records_are_what_solve_returns(finished):
    _, result = finished
    assert result.made == len(result.runs) == 4
    for run in result.runs:
        direct = rhfs.solve(SHOP, run.method, seed=run.seed, max_evaluations=100, threads=1)
        assert (run.objective, run.evaluations) == (direct.objective, direct.evaluations)
        assert run.version == rhfs.__version__
        assert run.hardware["cpus"] == allowed_cpus()
    assert result.runs[0].parameters["max_it"] == 10
    with (result.folder / "runs.csv").open() as file:
        written = [float(row["objective"]) for row in csv.DictReader(file)]
    assert written == [run.objective for run in result.runs]


def test_a_finished_study_makes_no_run(finished):
    study, first = finished
    again = run_study(study, first.folder)
    assert (again.made, again.runs, again.summary) == (0, first.runs, first.summary)


def test_a_changed_study_reports_only_its_own_runs(finished, tmp_path):
    folder = shutil.copytree(finished[1].folder, tmp_path / "copy")
    damaged = folder / "runs" / f"{finished[1].runs[1].key}.json"
    damaged.write_bytes(damaged.read_bytes()[:50])
    study = Study({"new": SHOP}, {"old": "sa"}, seeds=[1, 2, 3], budgets=BUDGETS)
    result = run_study(study, folder, workers=1)
    assert result.made == 2
    assert [(run.instance, run.label) for run in result.runs] == [("new", "old")] * 3
    assert not (folder / "pairs.csv").exists()


@pytest.mark.parametrize(
    "change",
    [
        {"instance": SHOP.replace(due=SHOP.due + 1)},
        {"instance": SHOP.replace(setup=SHOP.setup[::-1])},
        {"instance": SHOP.replace(learning_index=0)},
        {"instance": SHOP.replace(anticipatory=True)},
        {"method": rhfs.Annealing(cooling=0.5)},
        {"method": rhfs.VnsPa()},
        {"objective": rhfs.Objective(1)},
        {"objective": rhfs.Objective(0.5, flow_time=0.5)},
        {"extras": ("traces",)},
        {"time_limit": 1.0},
        {"max_evaluations": 10},
        {"seed": 1},
        {"threads": 2},
        {"version": "0.0.1"},
    ],
)
def test_whatever_could_change_a_result_changes_its_key(change):
    assert replace(TASK, **change).key != TASK.key


def test_a_worker_of_another_release_refuses_the_run():
    assert "not 0.0.1" in carry_out(replace(TASK, version="0.0.1")).error


def test_failed_runs_are_recorded_and_stop_nothing(tmp_path):
    @dataclass(frozen=True)
    class Crash:
        name = "crash"
        unless: str

        def search(self, run):
            if not Path(self.unless).exists():
                os._exit(1)
            return rhfs.VnsPa().search(run)

    shop = rhfs.generate("small", jobs=15, stages=2)
    study = Study([shop], [Crash(str(tmp_path / "mended")), "enumerate", "sa"], budgets=BUDGETS)
    result = run_study(study, tmp_path)
    crash, refusal, success = (run.error for run in result.runs)
    assert "died" in crash
    assert "enumeration takes up to" in refusal
    assert success is None
    assert "2 of 3 runs failed" in result.summary
    assert run_study(study, tmp_path).made == 0
    (tmp_path / "mended").touch()
    again = run_study(study, tmp_path, retry_failed=True, workers=1)
    assert (again.made, len(again.failed)) == (2, 1)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_killed_study_resumes(tmp_path, stop, code):
    (tmp_path / "s.toml").write_text(
        f"instances = [{{generate = 'small'}}]\nmethods = ['sa']\nseeds = {list(range(20))}\n"
        "budgets = [{time_limit = 0.04}]"
    )
    folder = tmp_path / "s-results"
    program = "import sys, rhfs.cli; sys.exit(rhfs.cli.main())"
    command = [sys.executable, "-c", program, "experiment", "s.toml", "--workers", "1"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while len(files(folder)) < 2 and process.poll() is None:
            time.sleep(0.005)
        workers = psutil.Process(process.pid).children()
        process.send_signal(getattr(signal, stop))
    assert process.returncode == code
    before = files(folder)
    assert 2 <= len(before) < 20

    result = run_study(rhfs.experiments.read_study(tmp_path / "s.toml"), folder)
    assert result.made == 20 - len(before)
    assert before.items() <= files(folder).items()
    assert sorted(run.seed for run in read_runs(folder)) == list(range(20))
    deadline = time.monotonic() + 30
    while any(map(is_alive, workers)):
        assert time.monotonic() < deadline, "a worker outlived its study"
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_times_threads_stay_within_the_cpus():
    cpus = allowed_cpus()
    assert local_workers(None, 1) == local_workers(cpus + 5, 1) == cpus
    assert local_workers(cpus, cpus) == local_workers(1, 1) == 1
    with pytest.raises(rhfs.InputError, match=f"only {cpus} CPUs"):
        local_workers(1, cpus + 1)


def test_results_of_format_version_1_open():
    (run,) = read_runs(Path(__file__).parent / "results-v1")
    assert (run.method, run.seed, run.evaluations, run.version) == ("sa", 7, 9, "0.1.0")
    assert run.objective == pytest.approx(sum(run.pair) / 2)
    assert run.pair in run.archive


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"instances": []}, "instances is empty"),
        ({"instances": SHOP}, "instances must be a list"),
        ({"instances": [SHOP, SHOP]}, "two instances are called"),
        ({"methods": ["tabu"]}, "method must be one of"),
        ({"seeds": [1, 1]}, "seeds holds 1 twice"),
        ({"seeds": range(10**30)}, "more than the limit"),
        ({"budgets": [5]}, "Budget objects"),
        ({"best_known": {"other": 1}}, "not among the instances"),
        ({"best_known": {SHOP.name: 1}, "makespan_weights": [0, 1]}, "single weight"),
    ],
)
def test_bad_studies(change, message):
    with pytest.raises(rhfs.InputError, match=message):
        Study(**({"instances": [SHOP], "methods": ["sa"]} | change))
