"""What the benchmarks share: options, the data folder, the feasibility check and the tables."""

import argparse
import csv
import ctypes
import itertools
import json
import os
import shlex
import subprocess
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np

import rhfs

Answer = TypeVar("Answer")
INTS, DOUBLES = (np.ctypeslib.ndpointer(kind, flags="C") for kind in (np.intc, np.float64))


def options(
    description: str | None, seconds: float, *, data: bool = True
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    if data:
        parser.add_argument("data", type=Path, help="the folder that holds cases/, paper/, public/")
    parser.add_argument("--time-limit", type=float, default=seconds, help="seconds for each run")
    parser.add_argument("--threads", type=int, default=2, help="threads for each run")
    parser.add_argument("--seed", type=int, default=0, help="the seed of each run")
    return parser


def budget(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("time_limit", "threads", "seed")}


def checked(schedule: rhfs.Schedule) -> rhfs.Schedule:
    """Stop the benchmark rather than count an infeasible schedule."""
    if violations := schedule.check():
        raise SystemExit(f"infeasible schedule of {schedule.instance}: {violations[0]}")
    return schedule


def solve(instance: rhfs.Instance, method: Any = "auto", **arguments: Any) -> rhfs.Result:
    result = rhfs.solve(instance, method, **arguments)
    checked(result.schedule)
    return result


def compiled(source: Path) -> ctypes.CDLL:
    """A baseline in plain C."""
    with TemporaryDirectory() as folder:
        library = Path(folder, "baseline.so")
        compiler = shlex.split(os.environ.get("CC", "cc"))
        flags = ("-O3", "-ffp-contract=off", "-shared", "-fPIC")
        subprocess.run([*compiler, *flags, source, "-o", library], check=True)
        return ctypes.CDLL(str(library))


def csv_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def json_cases(path: Path) -> Iterator[tuple[rhfs.Instance, dict[str, Any]]]:
    for line in path.read_text(encoding="utf-8").splitlines():
        case = json.loads(line)
        yield rhfs.Instance(**case.pop("instance")), case


def stored_case(folder: Path, name: str) -> rhfs.Instance:
    with np.load(folder / f"{name}.npz") as arrays:
        return rhfs.Instance(**arrays, name=name)


def reference_cases(
    data: Path, folder: str = "cases"
) -> Iterator[tuple[rhfs.Instance, dict[str, float]]]:
    for row in csv_rows(data / folder / "references.csv"):
        instance = stored_case(data / folder, row.pop("case"))
        row.pop("best_decoder", None)
        yield instance, {name: float(value) for name, value in row.items()}


def large_shop(jobs: int = 60) -> rhfs.Instance:
    """The paper's largest size, with dense setups; any number of jobs has the same machines."""
    machines = rhfs.generate("large", jobs=60, stages=20, passes=4, seed=1).machines
    return rhfs.generate("large", jobs=jobs, machines=machines, passes=4, seed=1)


def large_plant() -> rhfs.Instance:
    """100,000 operations."""
    return rhfs.generate("plant", jobs=5000, stages=10, passes=2, seed=1)


def on_shifts(shop: rhfs.Instance) -> rhfs.Instance:
    """In minutes, with two shifts on weekdays. Dates move so as to leave as much open time."""
    shifts = ["Mon-Fri 06:00-14:00", "Mon-Fri 14:00-22:00"]
    clock = {"start": datetime(2027, 3, 1, 6), "time_unit": "minutes", "time_zone": "Europe/Berlin"}
    later = {"due": shop.due * 168 / 80, "release": np.round(shop.release * 168 / 80)}
    return shop.replace(shifts=shifts, **clock, **later)


def with_downtime(shop: rhfs.Instance) -> rhfs.Instance:
    """Every fifth machine is down for 2 to 24 hours in each fortnight of two years."""
    rng = np.random.default_rng(0)
    machines = [(stage, own) for stage, count in enumerate(shop.machines) for own in range(count)]
    downtime = []
    for place, fortnight in itertools.product(machines[::5], range(52)):
        start = 20_160 * fortnight + rng.integers(20_160)
        downtime.append(rhfs.Downtime(start, start + rng.integers(120, 1440), *place))
    return shop.replace(downtime=downtime)


def in_fresh_process(function: Callable[..., Answer], *arguments: Any) -> Answer:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|" + "---|" * len(names))


def print_targets(rows: Iterable[tuple[str, str, str, bool]]) -> None:
    """Each row is a measure, its value, its target and whether the target is met."""
    print_header("Measure", "Value", "Target", "Met")
    for *cells, met in rows:
        print_row(*cells, "yes" if met else "NO")


def all_of(measure: str, outcomes: list[bool]) -> tuple[str, str, str, bool]:
    """A row of `print_targets` for something that must hold in every case."""
    return measure, f"{sum(outcomes)} of {len(outcomes)}", "all", all(outcomes)
