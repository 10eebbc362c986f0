import os
from ctypes.util import find_library

import pytest
from fresh_process import run_python

import rhfs
from rhfs import _core

pytestmark = pytest.mark.skipif(not _core.OPENMP, reason="built without OpenMP")

SHOP = rhfs.Instance([1], [[1], [2]])


def threads_used(**options):
    return rhfs.solve(SHOP, "vns-pa", **options).threads


@pytest.fixture
def cpus(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return threads_used()


@pytest.mark.parametrize("value", ["1", " 1 ", "1,4"])
def test_omp_num_threads_caps_the_default_but_not_a_request(monkeypatch, value):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert (threads_used(), threads_used(threads=3)) == (1, 3)


@pytest.mark.parametrize("value", ["", "0", "-2", "many", "100000"])
def test_omp_num_threads_cannot_raise_the_default_or_break_it(monkeypatch, cpus, value):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert threads_used() == cpus <= os.cpu_count()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_follows_the_affinity(cpus):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert threads_used() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert threads_used() == cpus


WORK = """
    import multiprocessing, os, signal
    import rhfs
    from strategies import random_instance, random_permutations

    def work():
        signal.alarm(60)  # A hung child must not outlive the test.
        large, small = random_instance(0, jobs=40, machines=[3] * 8), random_instance(0, jobs=7)
        return (
            rhfs.evaluate(large, random_permutations(0, 256, 40), threads=2).tolist(),
            rhfs.solve(large, rhfs.VnsPa(neighbours=128), max_evaluations=600, threads=2).schedule,
            rhfs.solve(large, max_evaluations=3000, threads=2).schedule,
            rhfs.solve(small, "enumerate", threads=2).schedule,
        )

    expected = work()
"""
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@needs_fork
def test_a_child_and_a_grandchild_solve_after_their_parents_have():
    code = """
    for generation in range(2):
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
            break
        print(work() == expected, flush=True)
    print(work() == expected, flush=True)
    """
    assert run_python(WORK + code).split() == ["True"] * 5


@needs_fork
@pytest.mark.skipif(not find_library("gomp"), reason="needs GNU OpenMP")
def test_a_bare_import_protects_a_child_from_the_pool_of_another_library():
    code = """
        import ctypes, ctypes.util, os, signal
        import rhfs

        task = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
        ctypes.CDLL(ctypes.util.find_library("gomp")).GOMP_parallel(task, None, 2, 0)
        if child := os.fork():
            print(os.waitpid(child, 0)[1])
        else:
            signal.alarm(20)
            rhfs.solve(rhfs.generate("small"), max_evaluations=500, threads=2)
            os._exit(0)
    """
    assert run_python(code) == "0"


@needs_fork
def test_multiprocessing_workers_solve_after_the_parent_has():
    code = """
    with multiprocessing.get_context("fork").Pool(2) as pool:
        print(pool.starmap(work, [(), ()]) == [expected] * 2)
    """
    assert run_python(WORK + code) == "True"


@pytest.mark.parametrize(
    ("setting", "spins"),
    [({}, "3000"), ({"GOMP_SPINCOUNT": "77"}, "77"), ({"OMP_WAIT_POLICY": "passive"}, "0")],
)
def test_waiting_threads_soon_sleep_unless_the_user_has_chosen(setting, spins):
    code = """
        import os, rhfs
        os.dup2(1, 2)
        rhfs.solve
    """
    unset = dict.fromkeys(("GOMP_SPINCOUNT", "OMP_WAIT_POLICY"))
    shown = run_python(code, OMP_DISPLAY_ENV="verbose", **unset | setting)
    if "GOMP_" not in shown:
        pytest.skip("not GNU OpenMP")
    assert f"GOMP_SPINCOUNT = '{spins}'" in shown


def test_vns_pa_says_when_its_neighbours_leave_threads_idle(recwarn):
    shop = rhfs.generate("large", jobs=40, stages=15, passes=1, seed=1)
    rhfs.solve(shop, rhfs.VnsPa(neighbours=3 * _core.LANES), threads=3, max_evaluations=9)
    assert not recwarn
    with pytest.warns(UserWarning, match=f"only 2 of 3 threads busy; {3 * _core.LANES} would"):
        rhfs.solve(shop, rhfs.VnsPa(neighbours=2 * _core.LANES), threads=3, max_evaluations=9)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinity")
@pytest.mark.parametrize("setting", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "cores"}], ids=str)
def test_binding_threads_ties_down_neither_the_caller_nor_its_workers(setting):
    code = """
        import os, rhfs
        from concurrent.futures import ThreadPoolExecutor
        from rhfs.experiments.executors import _pool, local_workers

        def solve():
            result = rhfs.solve(rhfs.generate("small", seed=1), max_evaluations=2000)
            return result.threads, len(os.sched_getaffinity(0))

        with ThreadPoolExecutor(1) as thread, _pool(1, 1) as pool:
            print(solve(), thread.submit(solve).result(), local_workers(None, 1))
            print(pool.submit(solve).result(), pool.submit(os.getenv, "OMP_PROC_BIND").result())
    """
    assert run_python(code, **setting) == run_python(code, OMP_PROC_BIND=None, OMP_PLACES=None)


def test_under_a_thread_limit_chains_share_each_slice():
    code = """
        import rhfs
        shop, reports = rhfs.generate("plant", jobs=200, seed=1), []
        rhfs.solve(shop, time_limit=2, threads=32, progress=reports.append)
        print(len(reports) > 6, rhfs.solve(shop, max_evaluations=1).threads)
    """
    assert run_python(code, OMP_THREAD_LIMIT="1") == "True 1"
