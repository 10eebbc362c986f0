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


def plant(budget: dict[str, Any], data: Path | None, working_time: bool) -> tuple[float, float]:
    """Seconds from making the instance, and peak memory."""
    began = time.perf_counter()
    shop = common.stored_case(data / "large", "families-5000") if data else common.large_plant()
    if working_time:
        shop = common.with_downtime(common.on_shifts(shop))
    schedule = rhfs.solve(shop, **budget).schedule
    measures = time.perf_counter() - began, peak_megabytes()
    common.checked(schedule)
    return measures


def main() -> None:
    parser = common.options(__doc__, seconds=5, data=False)
    parser.add_argument("--data", type=Path, help="take the plant from large/ in this folder")
    arguments = parser.parse_args()
    budget, allowed = common.budget(arguments), arguments.time_limit + 1
    peak = common.in_fresh_process(dense, budget)
    rows = [("600 x 20 x 4: peak memory", f"{peak:.0f} MB", "under 400 MB", peak < 400)]
    for name, working_time in (("5,000 jobs", False), ("with shifts and downtime", True)):
        seconds, peak = common.in_fresh_process(plant, budget, arguments.data, working_time)
        rows.append(
            (f"{name}: time", f"{seconds:.2f} s", f"at most {allowed:g} s", seconds <= allowed)
        )
        rows.append((f"{name}: peak memory", f"{peak:.0f} MB", "under 500 MB", peak < 500))
    common.print_targets(rows)


if __name__ == "__main__":
    main()
