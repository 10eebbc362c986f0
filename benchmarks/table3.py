"""Check the generator and the decoder against the optima printed in the paper's Table 3.

    python benchmarks/table3.py table-3.csv [--draws 60]

The paper's instances are unpublished, so each row is set against many draws of its size. The CSV
has the columns problem, jobs, stages, passes, machines, makespan_at_0.152, tardiness_at_0.152 and
makespan_at_0.514. The exit code is 1 if a printed makespan is more than three standard deviations
from the mean of ours.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np

import rhfs

LIMIT = 3.0
ENUMERATED_JOBS = 7


def optima(row: dict[str, str], index: float, rule: str, draws: int) -> np.ndarray:
    """[draws, 2] makespan and tardiness: by enumeration, or by a long VNS-PA run at 10 jobs."""
    sizes = {name: int(row[name]) for name in ("jobs", "stages", "passes", "machines")}
    method = "enumerate" if sizes["jobs"] <= ENUMERATED_JOBS else rhfs.VnsPa(max_it=100)
    pairs = []
    for seed in range(draws):
        instance = rhfs.generate(
            "special-small", **sizes, learning_index=index, due_rule=rule, seed=seed
        )
        schedule = rhfs.solve(instance, method, threads=1).schedule
        pairs.append((schedule.makespan, schedule.total_tardiness))
    return np.array(pairs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("table", type=Path, help="the paper's Table 3 as CSV")
    parser.add_argument("--draws", type=int, default=60, help="instances for each row")
    arguments = parser.parse_args()
    with arguments.table.open(newline="") as file:
        rows = list(csv.DictReader(file))

    titles = ("makespan, -0.152", "makespan, -0.514", "tardiness, tight", "tardiness, printed")
    print("Each cell: the paper's value, then our mean +- standard deviation.")
    print(f"{'':6}" + "".join(f"{title:>26}" for title in titles))
    distances, inside = [], []
    for row in rows:
        slow, fast, loose = (
            optima(row, index, rule, arguments.draws)
            for index, rule in ((-0.152, "tight"), (-0.514, "tight"), (-0.152, "printed"))
        )
        ours = np.array([slow[:, 0], fast[:, 0], slow[:, 1], loose[:, 1]])
        columns = ("makespan_at_0.152", "makespan_at_0.514", *["tardiness_at_0.152"] * 2)
        theirs = np.array([float(row[name]) for name in columns])
        means, spreads = ours.mean(axis=1), ours.std(axis=1, ddof=1)
        cells = map("{:10.1f}{:8.1f} +-{:5.1f}".format, theirs, means, spreads)
        print(f"{row['problem']:6}" + "".join(cells), flush=True)
        distances.append(abs(theirs - means) / np.maximum(spreads, 1e-9))
        inside.append((ours.min(axis=1) <= theirs) & (theirs <= ours.max(axis=1)))

    distance, within = np.array(distances), np.array(inside)
    for title, part in (("makespan", [0, 1]), (titles[2], [2]), (titles[3], [3])):
        own = distance[:, part]
        near = own[own <= LIMIT]
        print(
            f"{title}: {near.size} of {own.size} within {LIMIT:g} standard deviations (the farthest"
            f" of those {near.max(initial=0):.2f}), {within[:, part].sum()} within our range"
        )
    return int((distance[:, :2] > LIMIT).any())


if __name__ == "__main__":
    sys.exit(main())
