"""Time and peak memory at plant size, each in a fresh process. It needs Linux."""

import time
from pathlib import Path
from typing import Any

import common

import rhfs


def peak_megabytes() -> float:
    # Unlike getrusage, this does not inherit the peak of the parent process.
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def dense(budget: dict[str, Any]) -> float:
    common.solve(common.large_shop(600), **budget)
    return peak_megabytes()


def plant(budget: dict[str, Any]) -> tuple[float, float]:
    """Seconds from generating the instance, and peak memory."""
    began = time.perf_counter()
    schedule = rhfs.solve(common.large_plant(), **budget).schedule
    measures = time.perf_counter() - began, peak_megabytes()
    common.checked(schedule)
    return measures


def main() -> None:
    arguments = common.options(__doc__, seconds=5, data=False).parse_args()
    budget, allowed = common.budget(arguments), arguments.time_limit + 1
    peak = common.in_fresh_process(dense, budget)
    seconds, megabytes = common.in_fresh_process(plant, budget)
    common.print_targets(
        [
            ("600 x 20 x 4: peak memory", f"{peak:.0f} MB", "under 400 MB", peak < 400),
            ("5,000 jobs: time", f"{seconds:.2f} s", f"at most {allowed:g} s", seconds <= allowed),
            ("5,000 jobs: peak memory", f"{megabytes:.0f} MB", "under 500 MB", megabytes < 500),
        ]
    )


if __name__ == "__main__":
    main()
