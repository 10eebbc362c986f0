"""The speed suite: `pytest benchmarks`. A ratio is the median over rounds timed side by side."""

import time
from functools import partial

import common
import numpy as np
import plain
import pytest
import timing

import rhfs
from rhfs import _core

SPEED_UPS = {"baseline": 1, "avx2": 3.8, "avx512": 6}
OTHER_SPEED_UPS = {"baseline": 1, "avx2": 1, "avx512": 4}


@pytest.fixture(scope="module")
def shop():
    return common.large_shop()


def speed_up(measure, ratios, least):
    ratio = np.median(ratios)
    value = f"{ratio:.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"
    return measure, value, f"at least {least}x", ratio >= least


@pytest.mark.benchmark(group="1,024 permutations at 60 x 20 x 4")
@pytest.mark.parametrize("threads", [None, 1, 2], ids=["plain C", "1 thread", "2 threads"])
def test_evaluate(benchmark, shop, rounds, threads):
    orders, baseline = timing.permutations(shop, 1024), plain.evaluator(shop)
    evaluate = partial(rhfs.evaluate, shop, threads=threads) if threads else baseline
    pairs = benchmark.pedantic(evaluate, (orders,), rounds=rounds, warmup_rounds=1)
    np.testing.assert_array_equal(
        pairs, baseline(orders) if threads else rhfs.evaluate(shop, orders)
    )


@pytest.mark.parametrize("build", _core.AVAILABLE)
@pytest.mark.parametrize("name", ["60 x 20 x 4", "families-200", "paper-250"])
def test_against_plain_c(name, build, shop, rounds, report, monkeypatch, request):
    least = SPEED_UPS[build]
    if "-" in name:
        if (data := request.config.getoption("data")) is None:
            pytest.skip("needs --data")
        shop, least = common.stored_case(data / "large", name), OTHER_SPEED_UPS[build]
    monkeypatch.setenv("RHFS_ISA", build)
    used, (theirs, ours) = common.in_fresh_process(timing.against_plain_c, shop, rounds)
    assert used == build
    costs = f"{np.median(ours):.1f} and {np.median(theirs):.1f} ns per operation"
    report(*speed_up(f"{name}, {build} against plain C: {costs}", theirs / ours, least))


def test_sa_against_vns_pa(shop, rounds, report):
    methods = ("sa", rhfs.VnsPa(max_it=10**9))
    calls = [partial(rhfs.solve, shop, each, max_evaluations=12_000, threads=1) for each in methods]
    sa, vns_pa = timing.interleaved(rounds, *calls)
    report(*speed_up("SA's evaluations a second over VNS-PA's, on one thread", vns_pa / sa, 0.5))


@pytest.mark.parametrize("method", ["auto", rhfs.VnsPa(max_it=10**9)], ids=["auto", "vns-pa"])
@pytest.mark.parametrize(("size", "jobs"), [("small", 10), ("medium", 25), ("large", 60)])
def test_beside_two_busy_processes(method, size, jobs, rounds, report):
    instance = rhfs.generate(size, jobs=jobs, seed=1)
    solve = partial(rhfs.solve, instance, method, time_limit=0.5, threads=2)
    shares = []
    for _ in range(rounds):
        idle = solve()
        with timing.busy_processes(2):
            shares.append(solve().evaluations / idle.evaluations)
    report(*speed_up(f"{idle.method}, {jobs} jobs: busy over idle evaluations", shares, 0.33))


def test_evaluate_on_two_threads(shop, rounds, report):
    orders = timing.permutations(shop, 8192)
    calls = [partial(rhfs.evaluate, shop, orders, threads=threads) for threads in (1, 2)]
    np.testing.assert_array_equal(*(call() for call in calls))
    one, two = timing.interleaved(rounds, *calls)
    report(*speed_up("evaluate, two threads against one", one / two, 1.8))


def test_auto_on_two_threads(shop, rounds, report):
    def rate(threads, seed):
        began = time.perf_counter()
        result = rhfs.solve(shop, time_limit=1, threads=threads, seed=seed)
        seconds = time.perf_counter() - began
        assert not result.schedule.check()
        return result.evaluations / seconds

    one, two = np.transpose([(rate(1, seed), rate(2, seed)) for seed in range(rounds)])
    rates = f"{np.median(two):,.0f} and {np.median(one):,.0f} evaluations a second"
    report(*speed_up(f"auto, two threads against one: {rates}", two / one, 1.8))


def test_cost_per_operation_at_600_jobs(shop, rounds, report):
    larger = common.large_shop(600)
    many, few = timing.permutations(shop, 2560), timing.permutations(larger, 256)  # Equal work.
    calls = [partial(rhfs.evaluate, *given, threads=1) for given in ((shop, many), (larger, few))]
    np.testing.assert_array_equal(calls[1]()[:16], plain.evaluator(larger)(few[:16]))
    at_60, at_600 = timing.interleaved(rounds, *calls)
    ratio = np.median(at_600 / at_60)
    measure = "cost per operation, 600 jobs against 60"
    report(measure, f"{ratio:.2f}x", "at most 1.5x", ratio <= 1.5)


@pytest.mark.benchmark(group="whole runs on two threads")
@pytest.mark.parametrize(
    ("method", "size", "jobs", "stages", "passes", "most"),
    [("vns-pa", "large", 60, 20, 4, 0.1), ("enumerate", "special-small", 10, 2, 2, 2)],
)
def test_whole_run(benchmark, rounds, report, method, size, jobs, stages, passes, most):
    machines = 3 if method == "enumerate" else None  # The dearer of the class's two counts.
    instance = rhfs.generate(
        size, jobs=jobs, stages=stages, passes=passes, machines=machines, seed=1
    )
    results = []

    def run():
        results.append(rhfs.solve(instance, method, threads=2, seed=len(results)))

    benchmark.pedantic(run, rounds=rounds, warmup_rounds=1)
    assert not any(result.schedule.check() for result in results)
    seconds = np.median([result.runtime for result in results[-rounds:]])
    measure = f"{method} at {jobs} x {stages} x {passes}"
    report(measure, f"{seconds:.3f} s", f"at most {most} s", seconds <= most)
