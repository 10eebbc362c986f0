"""Whether a time limit holds, and what the first plan costs, on shops of extreme shapes.

A run may exceed its limit by a tenth, plus the time to its first plan. Each shape is also made at a
quarter of its size, to show that the first plan takes time in proportion to the operations.
"""

import argparse
import re
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

import common
import numpy as np

import rhfs


def routes(rng: np.random.Generator, size: int, length: int, stages: int) -> dict[str, Any]:
    """Random routes of so many operations each."""
    return {
        "job": np.arange(size) // length,
        "stage": rng.integers(stages, size=size),
        "time": rng.integers(1, 100, size),
    }


def job_shop(size: int, length: int, stages: int, machines: int = 1, **more: Any) -> rhfs.Instance:
    rows = routes(np.random.default_rng(0), size, length or size // 2, stages)
    return rhfs.Instance([machines] * stages, operations=rows, **more)


def one_stage(size: int, machines: int, choices: int) -> rhfs.Instance:
    """Each operation can use only a few of the machines."""
    rng = np.random.default_rng(0)
    first = rng.integers(machines, size=(size, 1))
    modes = {
        "operation": np.arange(size).repeat(choices),
        "machine": ((first + np.arange(choices)) % machines).ravel(),
        "time": rng.integers(1, 100, size * choices),
    }
    rows = routes(rng, size, 5, 1) | {"time": np.nan}
    return rhfs.Instance([machines], operations=rows, modes=modes)


def with_dates(size: int, length: int, stages: int, machines: int = 1, **more: Any) -> Any:
    horizon = 50 * max(size / stages / machines, length)
    due = np.random.default_rng(1).uniform(0, horizon, size // length)
    return job_shop(size, length, stages, machines, due=due, **more)


def with_setups(size: int, length: int, stages: int, families: int) -> rhfs.Instance:
    """Each operation has a family and a setup of its own, and some changeovers are listed."""
    rng, shop = np.random.default_rng(2), with_dates(size, length, stages)
    rows = shop.operations.copy()
    rows["family"], rows["setup"] = rng.integers(families, size=size), rng.integers(5, 500, size)
    same = {"previous": range(families), "next": range(families), "time": 0}
    return shop.replace(operations=rows, setup=same, family=None, family_names=None)


def nearly_empty(size: int) -> rhfs.Instance:
    """Ten busy stages among a thousand."""
    shop = with_dates(size, 8, 10)
    return shop.replace(machines=[1] * 1000, stage_names=None)


def flow_line(size: int, stages: int) -> rhfs.Instance:
    times = np.random.default_rng(0).integers(1, 100, (size // stages, stages))
    return rhfs.Instance([1] * stages, times)


SHIFTS = {"shifts": "Mon-Fri 06:00-22:00", "start": datetime(2027, 3, 1), "time_unit": "minutes"}
STOPS = {"downtime": [rhfs.Downtime(5000, 9000, stage) for stage in range(0, 100, 7)], "wait": 30}

# How to make each, and its number of operations.
SHAPES: dict[str, tuple[Callable[[int], rhfs.Instance], int]] = {
    "one stage, 1 of 100 machines": (partial(one_stage, machines=100, choices=1), 100_000),
    "one stage, 3 of 1,000": (partial(one_stage, machines=1000, choices=3), 100_000),
    "one stage, 1 of 3": (partial(one_stage, machines=3, choices=1), 100_000),
    "one stage, 60 of 100": (partial(one_stage, machines=100, choices=60), 40_000),
    "one stage, 1,024 equal machines": (
        partial(with_dates, length=1, stages=1, machines=1024),
        100_000,
    ),
    "one machine": (partial(with_dates, length=1, stages=1), 100_000),
    "one machine, 200 families": (partial(with_setups, length=1, stages=1, families=200), 100_000),
    "two jobs": (partial(job_shop, length=0, stages=10), 100_000),
    "long routes": (partial(with_dates, length=500, stages=100, machines=5), 1_000_000),
    "short routes, 1,000 stages": (partial(with_dates, length=5, stages=1000), 400_000),
    "a nearly empty grid": (nearly_empty, 1600),
    "setups by operation": (partial(with_setups, length=10, stages=100, families=30), 200_000),
    "shifts and waits": (partial(with_dates, length=50, stages=100, **SHIFTS, **STOPS), 200_000),
    "flow line, 1,000 stages": (partial(flow_line, stages=1000), 1_000_000),
    "flow line, 5 stages": (partial(flow_line, stages=5), 500_000),
}


def run(shop: rhfs.Instance, method: str, limit: float) -> tuple[float, float, float]:
    """The seconds to the first plan and to the end, and the gap."""
    began = time.perf_counter()
    result = rhfs.solve(shop, method, time_limit=limit, threads=2)
    seconds = time.perf_counter() - began
    common.checked(result.schedule)
    return float(result.trace["elapsed"][0]), seconds, result.gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=2)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--match", default="", help="only shapes whose name has this pattern")
    arguments = parser.parse_args()
    limit = arguments.time_limit
    headings = ("Operations", "First plan, s", "µs each", "at a quarter", "Run, s", "Kept", "Gap")
    common.print_header("Shape", *headings)
    for name, (make, size) in SHAPES.items():
        if not re.search(arguments.match, name):
            continue
        try:
            quarter = run(make(size // 4), arguments.method, 0)[0]
            first, seconds, gap = run(make(size), arguments.method, limit)
        except rhfs.InputError as error:
            common.print_row(name, f"{size:,}", error)
            continue
        each = (f"{1e6 * value / size:.2f}" for value in (first, 4 * quarter))
        kept = "yes" if seconds <= 1.1 * limit + first else "NO"
        common.print_row(
            name, f"{size:,}", f"{first:.2f}", *each, f"{seconds:.2f}", kept, f"{gap:.1%}"
        )


if __name__ == "__main__":
    main()
