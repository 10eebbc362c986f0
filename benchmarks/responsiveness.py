"""How soon Ctrl-C, a time limit and `rhfs --help` are answered. It needs POSIX signals."""

import math
import os
import signal
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import common
import timing

import rhfs

Search = Callable[..., rhfs.Result | rhfs.Front]


def searches(**options: Any) -> Iterator[tuple[str, Search]]:
    """Searches that only a budget or Ctrl-C will end."""
    shops = {
        "60 jobs": common.large_shop(),
        "5,000 jobs": common.large_plant(),
    }
    methods = {"auto": "auto", "vns-pa": rhfs.VnsPa(max_it=10**9), "sa": "sa"}
    for size, instance in shops.items():
        for name, method in methods.items():
            yield f"{name}, {size}", partial(rhfs.solve, instance, method, **options)
        yield f"front, {size}", partial(rhfs.pareto_front, instance, **options)
    yield "enumerate, 12 jobs", partial(rhfs.solve, common.large_shop(12), "enumerate", **options)


def check(found: rhfs.Result | rhfs.Front) -> None:
    for schedule in found if isinstance(found, rhfs.Front) else [found.schedule]:
        common.checked(schedule)


def overshoot(search: Search, limit: float) -> float:
    began = time.perf_counter()
    found = search(time_limit=limit)
    seconds = time.perf_counter() - began
    check(found)
    return seconds - limit


def latency(search: Search, delay: float) -> float:
    # A kernel timer with Ctrl-C's handler. A Python thread would wait for the GIL to send a signal.
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    due = time.perf_counter() + delay
    signal.setitimer(signal.ITIMER_REAL, delay)
    try:
        search(time_limit=2 * delay + 2)
    except rhfs.Interrupted as interrupted:
        seconds = time.perf_counter() - due
        check(interrupted.result)
        return seconds
    except KeyboardInterrupt:
        return math.inf  # It had no schedule yet.
    raise SystemExit("a search ended without being interrupted")


def help_over_numpy() -> float:
    """The time of `rhfs --help` over that of importing NumPy."""
    commands = (
        [Path(sysconfig.get_path("scripts"), "rhfs"), "--help"],
        [sys.executable, "-c", "import numpy"],
    )
    # An installed package has its bytecode compiled, so let a checkout keep it too.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    run = partial(subprocess.run, check=True, capture_output=True, env=environment)
    ours, numpy = timing.interleaved(15, *(partial(run, command) for command in commands))
    return median(ours / numpy)


def row(measure: str, seconds: float, most: float) -> tuple[str, str, str, bool]:
    value = f"{1000 * seconds:.0f} ms" if math.isfinite(seconds) else "no schedule"
    return measure, value, f"at most {1000 * most:.0f} ms", seconds <= most


def measures(limit: float, repeats: int, **options: Any) -> Iterator[tuple[str, str, str, bool]]:
    for name, search in searches(**options):
        worst = max(overshoot(search, limit) for _ in range(repeats))
        yield row(f"{name}: worst overshoot of {limit:g} s", worst, 0.05 * limit + 0.05)
        # At different moments, to meet different phases of the search.
        worst = max(latency(search, limit * (0.5 + turn / repeats)) for turn in range(repeats))
        yield row(f"{name}: worst wait after Ctrl-C", worst, 0.2)
    ratio = help_over_numpy()
    yield "`rhfs --help` over importing NumPy", f"{ratio:.2f}x", "at most 1.5x", ratio <= 1.5


def main() -> None:
    parser = common.options(__doc__, seconds=1, data=False)
    parser.add_argument("--repeats", type=int, default=3, help="runs for each measure")
    arguments = parser.parse_args()
    budget = common.budget(arguments)
    common.print_targets(measures(budget.pop("time_limit"), arguments.repeats, **budget))


if __name__ == "__main__":
    main()
