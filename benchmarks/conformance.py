"""The decoder, the provisions and VNS-PA against values that were computed independently."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median

import common
import numpy as np

import rhfs


def decodings(data: Path) -> Iterator[bool]:
    for instance, case in common.json_cases(data / "cases/decoded.jsonl"):
        schedule = common.checked(rhfs.decode(instance, case["permutation"]))
        (evaluated,) = rhfs.evaluate(instance, [case["permutation"]])
        pairs = [evaluated, (schedule.makespan, schedule.total_tardiness)]
        yield np.allclose(pairs, (case["makespan"], case["total_tardiness"]), rtol=1e-12, atol=0)


def scores(data: Path) -> Iterator[bool]:
    """Z of each method against the other in Tables 4 to 6, with their minima as the ideal point."""
    for row in common.csv_rows(data / "paper/tables-4-6.csv"):
        vns, sa = (
            (float(row[f"{name}_makespan"]), float(row[f"{name}_tardiness"]))
            for name in ("vns", "sa")
        )
        ideal, weight = np.minimum(vns, sa), float(row["makespan_weight"])
        ours = [sum(rhfs.provisions(*pair, ideal, weight)) for pair in ((vns, sa), (sa, vns))]
        yield ours == [int(row["equation_z_vns"]), int(row["equation_z_sa"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds cases/ and paper/")
    parser.add_argument("--seeds", type=int, default=7, help="runs of VNS-PA on each case")
    arguments = parser.parse_args()
    common.print_header("Case", "Median of VNS-PA", "Reference", "Ratio")
    ratios = []
    for instance, reference in common.reference_cases(arguments.data):
        runs = [common.solve(instance, "vns-pa", seed=seed) for seed in range(arguments.seeds)]
        ours, theirs = median(run.objective for run in runs), reference["vns_pa_objective"]
        ratios.append(ours / theirs)
        common.print_row(instance.name, f"{ours:,.1f}", f"{theirs:,.1f}", f"{ratios[-1]:.3f}")
    mean = geometric_mean(ratios)
    common.print_targets(
        [
            common.all_of("decoded cases that agree", list(decodings(arguments.data))),
            common.all_of("rows of Tables 4 to 6 that agree", list(scores(arguments.data))),
            ("geometric mean of the ratios", f"{mean:.3f}", "0.95 to 1.05", abs(mean - 1) <= 0.05),
        ]
    )


if __name__ == "__main__":
    main()
