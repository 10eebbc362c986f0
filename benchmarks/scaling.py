"""What would limit many threads: the serial share of a run, and the cost of each meeting."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import common
import numpy as np
import timing
from scale import peak_megabytes

import rhfs
from rhfs import _core
from rhfs.model.objective import Weights
from rhfs.model.work import work_of


def serial_share(call: Any) -> tuple[float, int]:
    """The share of a call's time that is spent outside parallel code, and how often it enters."""
    inside, original = [], _core.parallel

    def timed(*arguments: Any) -> Any:
        began = time.perf_counter()
        answer = original(*arguments)
        inside.append(time.perf_counter() - began)
        return answer

    _core.parallel = timed
    try:
        began = time.perf_counter()
        call()
        return 1 - sum(inside) / (time.perf_counter() - began), len(inside)
    finally:
        _core.parallel = original


def meeting_seconds() -> float:
    """The cost of starting and joining two threads, from chains that have no budget."""
    shop = _core.SearchShop(work_of(rhfs.Instance([1], [[1]])))
    setting = {"weights": Weights.of(1), "goal": 0, "collect": False, "seed": 0, "number": 0}
    order = np.zeros(1, np.int32)
    chains = [_core.SequenceChain(shop, setting, order, 0) for _ in range(2)]
    began = time.perf_counter()
    for _ in range(10_000):
        _core.run_chains(chains, 0)
    return (time.perf_counter() - began) / 10_000


def machine_ceiling(shop: rhfs.Instance) -> tuple[float, float]:
    """The speed-ups of two OpenMP threads, and of two calls at once that share nothing."""
    orders = timing.permutations(shop, 4096)
    alone = partial(rhfs.evaluate, shop, threads=1)
    with ThreadPoolExecutor(2) as pool:
        one, two, apart = timing.interleaved(
            15,
            partial(alone, orders),
            partial(rhfs.evaluate, shop, orders, threads=2),
            lambda: list(pool.map(alone, np.split(orders, 2))),
        )
    return float(np.median(one / two)), float(np.median(one / apart))


def large_plant(threads: int) -> tuple[float, float]:
    """Seconds outside parallel code, and peak memory. Run it in a new process."""
    solve = partial(rhfs.solve, common.large_plant(), threads=threads)
    began = time.perf_counter()
    share, _ = serial_share(partial(solve, max_evaluations=2000 * threads))
    return share * (time.perf_counter() - began), peak_megabytes()


def main() -> None:
    shop = common.large_shop()
    rhfs.solve(shop, max_evaluations=100)  # Imports and tables are paid for once.
    orders = timing.permutations(shop, 8192)
    calls = {
        "evaluate, 8,192 permutations": partial(rhfs.evaluate, shop, orders, threads=2),
        "auto, 4 s, 2 threads": partial(rhfs.solve, shop, time_limit=4, threads=2),
        "auto, 4 s, 64 threads": partial(rhfs.solve, shop, time_limit=4, threads=64),
    }
    two, apart = machine_ceiling(shop)
    print(f"evaluate on two threads: {two:.2f}x; two separate calls at once: {apart:.2f}x")
    print(f"starting and joining two threads: {meeting_seconds() * 1e6:.1f} microseconds")
    common.print_header("At 60 x 20 x 4", "Serial share", "Meetings")
    for name, call in calls.items():
        share, meetings = serial_share(call)
        common.print_row(name, f"{share:.1%}", meetings)
    common.print_header("100,000 operations, 2,000 evaluations for each thread", "Serial", "Memory")
    for threads in (2, 64):
        seconds, megabytes = common.in_fresh_process(large_plant, threads)
        common.print_row(f"{threads} threads", f"{seconds:.2f} s", f"{megabytes:.0f} MB")


if __name__ == "__main__":
    main()
