import os
import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import psutil
import pytest
from brute_force import all_pairs, tiny_arguments
from fresh_process import run_python
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import random_arguments, random_instance

import rhfs
from rhfs.methods.mip import search

# With no heuristic, any improvement is the model's own work.
COLD = rhfs.Mip(warm_start=0)
SMALL = {"jobs": 3, "machines": [2], "learning_index": -0.3, "reset_each_pass": True}


@pytest.fixture(scope="module")
def hard():
    return random_instance(0, jobs=8, machines=[2, 2], passes=2)


def assert_proves(result, optimum):
    assert result.schedule.check() == []
    assert result.stop_reason == "optimal"
    assert result.lower_bound == result.objective == pytest.approx(optimum, rel=1e-6)


@settings(max_examples=40)
@given(tiny_arguments(), st.sampled_from([0.5, 0, 1]))
def test_equals_brute_force(arguments, weight):
    optimum = min(weight * span + (1 - weight) * late for span, late in all_pairs(arguments))
    assert_proves(rhfs.solve(rhfs.Instance(**arguments), COLD, makespan_weight=weight), optimum)


@pytest.mark.parametrize("anticipatory", [False, True])
def test_equals_enumeration_on_one_machine_with_learning(anticipatory):
    instance = random_instance(
        1, jobs=5, machines=[1], passes=1, learning_index=-0.322, anticipatory=anticipatory
    )
    best = rhfs.pareto_front(instance, "enumerate").by_weight()
    assert_proves(rhfs.solve(instance, COLD), best.objective())


def test_operations_of_no_length_cannot_dodge_a_setup_in_a_loop():
    setup = [[0, 5, 5, 5], [5, 0, 0, 0], [5, 0, 0, 0], [5, 0, 0, 0]]
    instance = rhfs.Instance([1], [[1], [0], [0], [0]], setup, initial_setup=[0, 9, 9, 9])
    assert_proves(rhfs.solve(instance, COLD, makespan_weight=1, initial=[1, 0, 2, 3]), 6)


def test_jobs_that_the_first_schedule_confines_to_different_machines():
    processing = [[[[2, 90]]], [[[3, 90]]], [[[4, 90]]], [[[90, 2]]]]
    instance = rhfs.Instance([2], processing, due=[2, 3, 4, 9])
    assert_proves(rhfs.solve(instance, "mip"), (9 + 0 + 2 + 5) / 2)


@pytest.mark.parametrize("scale", [1, 1e-9, 1e12])
def test_the_unit_of_time_does_not_matter(scale):
    arguments = random_arguments(2, **SMALL)
    optimum = min(map(sum, all_pairs(arguments))) / 2
    for name in ("processing", "setup", "initial_setup", "due"):
        arguments[name] = arguments[name] * float(scale)
    result = rhfs.solve(rhfs.Instance(**arguments), "mip")
    assert_proves(result, result.objective)
    assert result.objective / scale == pytest.approx(optimum)
    assert result.time_limit == 60


@pytest.mark.parametrize(
    "budget", [{"time_limit": 0}, {"time_limit": 0.3}, {"max_evaluations": 1}], ids=str
)
def test_a_budget_ends_the_search_with_a_schedule_and_a_bound(hard, budget):
    initial = rhfs.solve(hard, "vns-pa").schedule
    result = rhfs.solve(hard, "mip", initial=initial, **budget)
    assert result.stop_reason in budget
    assert result.schedule.check() == []
    assert 0 < result.lower_bound < result.objective <= initial.objective()


def third_call(action):
    calls = []
    return lambda progress: calls.append(progress) or (len(calls) == 3 and action())


def test_ctrl_c_keeps_the_best_so_far(hard):
    with pytest.raises(rhfs.Interrupted) as caught:
        rhfs.solve(hard, COLD, progress=third_call(lambda: signal.raise_signal(signal.SIGINT)))
    assert caught.value.result.stop_reason == "interrupted"
    assert caught.value.result.schedule.check() == []


def test_highs_does_not_outlive_an_interrupted_search(hard):
    def interrupt():
        assert psutil.Process().children(recursive=True) != before
        raise KeyboardInterrupt

    before = psutil.Process().children(recursive=True)
    with pytest.raises(rhfs.Interrupted):
        rhfs.solve(hard, COLD, progress=third_call(interrupt))
    assert psutil.Process().children(recursive=True) == before


def test_a_killed_solver_or_a_refused_option_is_an_error(hard, monkeypatch):
    before = set(psutil.Process().children())
    with pytest.raises(OSError, match="HiGHS stopped: a crash"):
        rhfs.solve(
            hard,
            COLD,
            progress=third_call(lambda: (set(psutil.Process().children()) - before).pop().kill()),
        )
    monkeypatch.setitem(search._OPTIONS, "unheard_of", 1)
    with pytest.raises(OSError, match="refuses the option unheard_of"):
        rhfs.solve(hard, COLD)


def test_an_error_in_the_callback_propagates(hard):
    with pytest.raises(ZeroDivisionError):
        rhfs.solve(hard, COLD, progress=third_call(lambda: 1 / 0))


def test_two_threads_solve_at_once():
    def solve(seed):
        return rhfs.solve(random_instance(seed, **SMALL), COLD).schedule

    with ThreadPoolExecutor(2) as executor:
        assert list(executor.map(solve, [3, 4])) == [solve(3), solve(4)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_solves_after_a_fork():
    code = """
        import os, rhfs
        instance = rhfs.Instance([1, 1], [[3, 5], [4, 1], [2, 6]], due=[9, 5, 8])
        rhfs.solve(instance, rhfs.Mip(warm_start=0))
        if os.fork():
            os.wait()
        else:
            result = rhfs.solve(instance, rhfs.Mip(warm_start=0))
            print(result.stop_reason, len(result.trace) > 1)
    """
    assert run_python(code) == "optimal True"


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_an_exported_model_has_the_same_optimum(tmp_path, name):
    arguments = random_arguments(5, **SMALL)
    COLD.export(rhfs.Instance(**arguments), tmp_path / name, makespan_weight=0.25)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(tmp_path / name))
    highs.run()
    optimum = min(0.25 * span + 0.75 * late for span, late in all_pairs(arguments))
    assert highs.getObjectiveValue() == pytest.approx(optimum)
    assert "arc_0_1_1_1" in highs.getLp().col_names_


def test_refusals(tmp_path, hard):
    large = rhfs.Instance([4] * 5, np.ones((1000, 5)))
    with pytest.raises(rhfs.InputError, match="5,000 operations needs about 5,000,000"):
        rhfs.solve(large, "mip")
    with pytest.raises(rhfs.InputError, match="more than the limit"):
        COLD.export(large, tmp_path / "model.lp")
    with pytest.raises(rhfs.InputError, match=r"\.lp or \.mps"):
        COLD.export(hard, tmp_path / "model.txt")
    with pytest.raises(rhfs.InputError, match="no folder"):
        COLD.export(hard, tmp_path / "missing" / "model.lp")
    with pytest.raises(rhfs.InputError, match="warm_start"):
        rhfs.Mip(warm_start=-1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(3))
def test_setups_that_stand_for_never_give_no_false_proof(seed):
    rng = np.random.default_rng(seed)
    setup = np.where(rng.random((7, 7)) < 0.3, 1e9, rng.integers(1, 20, (7, 7)))
    dates = {"release": rng.integers(0, 40, 7), "due": rng.integers(20, 120, 7)}
    shop = rhfs.Instance([1], rng.uniform(1, 30, (7, 1)), setup=setup, **dates)
    optimum = rhfs.pareto_front(shop, "enumerate").by_weight().objective()  # It is one machine.
    result = rhfs.solve(shop, COLD)
    assert result.lower_bound <= optimum * (1 + 1e-6)
    assert result.gap > 0 or result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("solver", ["cbc", "glpsol"])
@pytest.mark.parametrize("options", [SMALL, {"jobs": 3, "machines": [1, 2], "release": True}])
def test_other_solvers_find_the_same_optimum_in_an_export(tmp_path, options, solver, suffix):
    if not shutil.which(solver):
        pytest.skip(f"{solver} is not installed")
    shop, model, answer = random_instance(5, **options), tmp_path / f"m.{suffix}", tmp_path / "out"
    COLD.export(shop, model)
    words = {
        "cbc": [model, "solve", "solution", answer],
        "glpsol": ["--lp" if suffix == "lp" else "--freemps", model, "-o", answer],
    }
    subprocess.run([solver, *words[solver]], check=True, capture_output=True)
    found = re.search(r"(?:objective value|Objective: +\w+ =) (\S+)", answer.read_text())
    assert float(found[1]) == pytest.approx(rhfs.solve(shop, COLD).objective)
