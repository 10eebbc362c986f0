"""Read exports of 100,000 operations, and write and read their plans.

Times are the least of a few rounds, in seconds of processor time. A ratio is over
`list(csv.reader(...))` of the same table as CSV.
"""

import argparse
import csv
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import common
import numpy as np
import xlsxwriter

import rhfs

ROWS, START = 100_000, datetime(2027, 3, 1, 6)
STAGES = ("Saw", "Turn", "Mill", "Drill", "Harden", "Grind", "Wash", "Coat", "Inspect", "Pack")
MOST_RATIO, LEAST_GAIN = 8, {"json": 5, "xlsx": 3}


@dataclass(frozen=True)
class Export:
    name: str
    steps: int = 20  # of each job
    delimiter: str | None = ","  # None for a workbook
    dates: str = "%Y-%m-%d %H:%M"
    by_operation: bool = False  # Each operation has its own dates, key and machine.


EXPORTS = (
    Export("CSV"),
    Export("Semicolons, decimal commas", delimiter=";", dates="%d.%m.%Y %H:%M"),
    Export("Day first", dates="%d/%m/%Y %H:%M:%S"),
    Export("Short routes", steps=5),
    Export("Dates, keys and machines by operation", steps=10, by_operation=True),
    Export("Workbook", delimiter=None),
)


def made_up(export: Export) -> dict[str, Any]:
    """The columns, by heading. Dates are minutes after the start."""
    rng, jobs = np.random.default_rng(0), ROWS // export.steps
    job, step = np.divmod(np.arange(ROWS), export.steps)
    visits = np.sort(rng.random((jobs, 25)).argsort(axis=1)[:, : export.steps], axis=1)
    stage = visits.ravel() % len(STAGES)
    release = rng.integers(150_000, size=jobs)[job] + 97 * step * export.by_operation
    columns = {
        "Order No": [f"WO-{100_000 + each}" for each in job],
        "Operation": 10 * step + 10,
        "Work Center": np.array(STAGES)[stage],
        "Product Family": [f"F{each:02}" for each in rng.integers(40, size=jobs)[job]],
        "Customer": [f"Customer {each}" for each in rng.integers(300, size=jobs)[job]],
        "Run Time (min)": rng.integers(100, 12_000, size=ROWS) / 100,
        "Release Date": release,
        "Due Date": release + rng.integers(5_000, 30_000, size=jobs)[job],
        "Status": ["Released"] * ROWS,
    }
    if export.by_operation:
        columns["Confirmation"] = [f"C{each:07}" for each in rng.permutation(ROWS)]
        columns["Machine"] = [f"{STAGES[each]} {rng.integers(4) + 1}" for each in stage]
    return {heading: np.asarray(cells) for heading, cells in columns.items()}


def save(columns: dict[str, Any], export: Export, folder: Path) -> tuple[Path, Path]:
    """The export, and the same table as CSV."""
    cells = {heading: each.tolist() for heading, each in columns.items()}
    for heading in ("Release Date", "Due Date"):
        cells[heading] = [START + timedelta(minutes=each) for each in cells[heading]]
    rows = [list(cells), *zip(*cells.values(), strict=True)]

    def text(cell: Any) -> str:
        if isinstance(cell, datetime):
            return cell.strftime(export.dates)
        return str(cell).replace(".", "," if export.delimiter == ";" else ".")

    with (table := folder / "export.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=export.delimiter or ",").writerows(map(text, r) for r in rows)
    if export.delimiter:
        return table, table
    with xlsxwriter.Workbook(
        folder / "export.xlsx", {"default_date_format": "d/m/yy h:mm"}
    ) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return folder / "export.xlsx", table


def read_export(path: Path) -> rhfs.Instance:
    return rhfs.read(path, start=START, machines=4)


def check_export(shop: rhfs.Instance, columns: dict[str, Any]) -> None:
    rows, same = shop.operations, np.testing.assert_array_equal
    same(np.array(shop.job_names)[rows["job"]], columns["Order No"])
    same(np.array(shop.stage_names)[rows["stage"]], columns["Work Center"])
    same(np.array(shop.family_names)[shop.family[rows["job"]]], columns["Product Family"])
    same(rows["number"], columns["Operation"])
    same(rows["time"], columns["Run Time (min)"])
    same(shop.release, columns["Release Date"].reshape(shop.num_jobs, -1).min(axis=1))
    same(shop.due, columns["Due Date"].reshape(shop.num_jobs, -1).max(axis=1))


def parse(path: Path, delimiter: str | None = None) -> list[list[str]]:
    with path.open(newline="") as file:
        return list(csv.reader(file, delimiter=delimiter or ","))


def seconds(rounds: int, *contenders: Callable[[], object]) -> list[float]:
    """They take turns. A workbook is read by another process, whose time counts too."""

    def spent() -> float:
        return time.process_time() + sum(os.times()[2:4])

    def once(contender: Callable[[], object]) -> float:
        began, _ = spent(), contender()
        return spent() - began

    return np.min([list(map(once, contenders)) for _ in range(rounds)], axis=0).tolist()


def over_parse(
    name: str, rounds: int, ours: Callable[[], object], theirs: Callable[[], object]
) -> tuple[str, str, str, bool]:
    own, plain = seconds(rounds, ours, theirs)
    common.print_row(name, f"{own:.2f} s", f"{plain:.3f} s", f"{own / plain:.1f}")
    return name, f"{own / plain:.1f}", f"at most {MOST_RATIO}", own <= MOST_RATIO * plain


def reading_times(pythons: list[str], export: Path, plan: Path, rounds: int) -> list[float]:
    """The releases take turns to read a plan, each time in a new process."""
    commands = [[python, __file__, "--only-read", export, plan] for python in pythons]
    times = [[float(subprocess.check_output(each)) for each in commands] for _ in range(rounds)]
    return np.min(times, axis=0).tolist()


def saved(plan: rhfs.Schedule, path: Path) -> Path:
    rhfs.write(plan, path)
    read = rhfs.read_schedule(path, plan.instance).operations
    np.testing.assert_array_equal(read, plan.operations)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--against", help="a Python with another release, to read plans with")
    parser.add_argument("--only-read", nargs=2, type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rhfs.io.InputWarning)
    rounds, targets = arguments.rounds, []
    if arguments.only_read:
        path, table = arguments.only_read
        print(*seconds(1, partial(rhfs.read_schedule, table, read_export(path))))
        return
    with TemporaryDirectory() as name:
        folder = Path(name)
        common.print_header("Table", "rhfs", "csv.reader", "Ratio")
        for export in reversed(EXPORTS):
            path, table = save(columns := made_up(export), export, folder)
            check_export(shop := read_export(path), columns)
            read, plain = partial(read_export, path), partial(parse, table, export.delimiter)
            target = over_parse(f"Read an export: {export.name}", rounds, read, plain)
            targets += [target] * bool(export.delimiter)
        for kind, each in ((" on shifts", common.on_shifts(shop)), ("", shop)):
            plan = rhfs.solve(each, time_limit=0.1, threads=1).schedule
            plain = partial(parse, table := saved(plan, folder / "plan.csv"))
            write, read = partial(rhfs.write, plan, table), partial(rhfs.read_schedule, table, each)
            targets.append(over_parse(f"Write a plan{kind} as CSV", rounds, write, plain))
            targets.append(over_parse(f"Read a plan{kind} as CSV", rounds, read, plain))
        pythons = [sys.executable, *filter(None, [arguments.against])]
        common.print_header("Read the plan as", *["This release", "The other"][: len(pythons)])
        for suffix, least in LEAST_GAIN.items():
            times = reading_times(pythons, path, saved(plan, folder / f"plan.{suffix}"), rounds)
            common.print_row(suffix, *(f"{each:.2f} s" for each in times))
            for gain in (other / times[0] for other in times[1:]):
                targets.append((f"Gain on {suffix}", f"{gain:.1f}", f"{least}", gain >= least))
    common.print_targets(targets)


if __name__ == "__main__":
    main()
