import copy
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from strategies import random_instance

import rhfs

METHODS = ["auto", "vns-pa", "sa", "enumerate"]
SHOP = random_instance(0, jobs=12, machines=[2, 3, 2], learning_index=-0.152)

# Searches that would outlast any test.
ENDLESS = {
    "auto": (rhfs.solve, "auto"),
    "vns-pa": (rhfs.solve, rhfs.VnsPa(max_it=10**9)),
    "sa": (rhfs.solve, "sa"),
    "enumerate": (rhfs.solve, "enumerate"),
    "auto front": (rhfs.pareto_front, "auto"),
    "enumerated front": (rhfs.pareto_front, "enumerate"),
}
endless = pytest.mark.parametrize(("search", "method"), ENDLESS.values(), ids=ENDLESS)


def schedules_of(found):
    return list(found) if isinstance(found, rhfs.Front) else [found.schedule]


@pytest.mark.parametrize("method", METHODS)
def test_a_result_describes_its_schedule_and_its_run(method):
    result = rhfs.solve(SHOP, method, makespan_weight=0.25, max_evaluations=400, seed=3, threads=1)
    schedule, trace = result.schedule, result.trace
    assert not schedule.check()
    assert result.objective == 0.25 * schedule.makespan + 0.75 * schedule.total_tardiness
    assert 0 <= result.lower_bound <= result.objective
    assert result.gap == pytest.approx(1 - result.lower_bound / result.objective)
    assert (result.method, result.seed, result.threads) == (method, 3, 1)
    assert result.stop_reason == "max_evaluations"
    assert 0 < trace["evaluations"][-1] <= result.evaluations <= 400
    assert trace["objective"][-1] == result.objective
    assert (np.diff(trace["evaluations"]) >= 0).all()
    assert (np.diff([*trace["elapsed"], result.runtime]) >= 0).all()
    assert [schedule.makespan, schedule.total_tardiness] in result.archive.tolist()
    assert "\n" not in repr(result)


@endless
@pytest.mark.parametrize("seconds", [0, 0.05])
def test_a_time_limit_ends_the_search_with_a_schedule(search, method, seconds):
    found = search(SHOP, method, time_limit=seconds)
    assert found.stop_reason == "time_limit"
    assert not any(schedule.check() for schedule in schedules_of(found))


def test_annealing_and_vns_pa_start_from_the_same_permutation():
    starts = [
        [rhfs.solve(SHOP, method, seed=seed, max_evaluations=1).schedule for seed in (1, 2)]
        for method in ("vns-pa", "sa")
    ]
    assert starts[0] == starts[1]
    assert starts[0][0] != starts[0][1]


@pytest.mark.parametrize("method", METHODS)
def test_an_initial_schedule_is_never_lost(method):
    good = rhfs.solve(SHOP, max_evaluations=5000)
    result = rhfs.solve(SHOP, method, initial=good.schedule, max_evaluations=20, seed=1)
    assert result.objective <= good.objective
    assert not result.schedule.check()


def test_an_initial_schedule_must_be_feasible_for_this_instance():
    schedule = rhfs.decode(SHOP, range(12))
    with pytest.raises(rhfs.InputError, match="initial is not a feasible schedule"):
        rhfs.solve(SHOP.replace(learning_index=0), initial=schedule)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "tabu"),
        ("method", rhfs.VnsPa),
        ("makespan_weight", 1.01),
        ("time_limit", -1),
        ("time_limit", float("nan")),
        ("time_limit", "5"),
        ("max_evaluations", 0),
        ("max_evaluations", 2.5),
        ("seed", -1),
        ("seed", 2**64),
        ("threads", 0),
        ("threads", 10**6),
        ("initial", [0] * 12),
        ("progress", True),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(rhfs.InputError, match=name):
        rhfs.solve(SHOP, **{name: value})


def test_a_method_without_fronts_says_so():
    with pytest.raises(rhfs.InputError, match="does not find fronts"):
        rhfs.pareto_front(SHOP, "vns-pa")


@pytest.mark.parametrize("method", ["auto", rhfs.VnsPa(max_it=10**9), "sa", "enumerate"], ids=str)
def test_progress_describes_the_best_schedule_so_far(method):
    reports = []

    def watch(report):
        reports.append(report)
        if len(reports) == 3:
            raise KeyboardInterrupt

    with pytest.raises(rhfs.Interrupted):
        rhfs.solve(SHOP, method, time_limit=60, progress=watch)
    assert reports[0].elapsed < reports[-1].elapsed
    assert reports[0].evaluations < reports[-1].evaluations
    for report in reports:
        assert 0 <= report.fraction <= 1
        assert report.best().objective() == report.objective
        assert not report.best().check()


@endless
def test_an_exception_in_a_callback_propagates_and_harms_nothing(search, method):
    before = search(SHOP, method, max_evaluations=300)
    with pytest.raises(ZeroDivisionError):
        search(SHOP, method, time_limit=60, progress=lambda report: 1 / 0)
    assert schedules_of(search(SHOP, method, max_evaluations=300)) == schedules_of(before)


@endless
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_raises_interrupted_with_the_best_so_far(search, method):
    timer = threading.Timer(0.03, os.kill, (os.getpid(), signal.SIGINT))
    # A shell starts background jobs with SIGINT ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            search(SHOP, method, time_limit=60, progress=lambda _: timer.ident or timer.start())
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert isinstance(caught.value, rhfs.Interrupted)
    found = pickle.loads(pickle.dumps(caught.value)).result
    assert isinstance(found, rhfs.Result if search is rhfs.solve else rhfs.Front)
    assert found.stop_reason == "interrupted"
    assert not any(schedule.check() for schedule in schedules_of(found))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_instances_schedules_results_and_fronts_pickle(clone):
    result, front = (s(SHOP, max_evaluations=300) for s in (rhfs.solve, rhfs.pareto_front))
    again = clone(result)
    assert (again.schedule, again.objective) == (result.schedule, result.objective)
    assert again.trace.tolist() == result.trace.tolist()
    assert not again.schedule.operations.flags.writeable
    assert not again.schedule.instance.processing.flags.writeable
    assert rhfs.decode(clone(SHOP), range(12)) == rhfs.decode(SHOP, range(12))
    assert list(clone(front)) == list(front)
    assert clone(rhfs.VnsPa(max_it=3)) == rhfs.VnsPa(max_it=3)


@pytest.mark.parametrize("method", METHODS)
def test_two_python_threads_get_the_results_of_one_after_the_other(method):
    both_searching = threading.Barrier(2, timeout=60)

    def search(seed, meet=False):
        waits = [both_searching.wait] if meet else []

        def progress(_):
            if waits:
                waits.pop()()

        options = {"max_evaluations": 3000, "seed": seed, "threads": 2, "progress": progress}
        return rhfs.solve(SHOP, method, **options).schedule

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(search, [1, 2], [True, True]))
    assert together == [search(1), search(2)]


@pytest.mark.parametrize("method", ["vns-pa", "enumerate"])
def test_the_provisions_never_trade_an_initial_permutation_for_a_worse_one(method):
    preferred_worse = 0
    for seed in range(12):
        shop = rhfs.generate("small", jobs=6, stages=3, passes=2, seed=seed, due_rule="tight")
        best = rhfs.pareto_front(shop, "enumerate").by_weight(0.9)
        order = list(dict.fromkeys(best.operations["job"]))
        for initial in (order, best):
            result = rhfs.solve(shop, method, makespan_weight=0.9, initial=initial)
            assert result.objective == best.objective(0.9)
        preferred_worse += rhfs.solve(shop, "enumerate", makespan_weight=0.9).schedule != best
    assert preferred_worse
