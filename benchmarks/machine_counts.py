"""Which reading of the machine counts in the paper's Table 1 fits the values of its Tables 4 to 6.

The printed values come as a CSV file with the columns problem, learning_index, sa_makespan and
sa_tardiness. Each class is summed up by its medians. Ours are of the best of some random
permutations, which is about what the paper's SA finds; the range is over the draws of a class.

The fewer machines the bottleneck has, the more each of them learns. So the ratio of the makespans
at the two learning indices tells their number, whatever the problems' sizes.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import common
import numpy as np

import rhfs
from rhfs.experiments.paper.problems import LEARNING_INDICES, TABLES_4_TO_6, Problem
from rhfs.generator import CLASSES

SAMPLES = 64

# Each takes a generator, the most machines and the number of stages.
READINGS: dict[str, Callable[[np.random.Generator, int, int], Any]] = {
    "as printed": lambda rng, most, stages: rng.integers(1, most + 1, stages),
    "rounded": lambda rng, most, stages: np.round(rng.uniform(1, most, stages)),
    "at least 2": lambda rng, most, stages: rng.integers(2, most + 1, stages),
    "all stages alike": lambda rng, most, _: rng.integers(1, most + 1),
}


def summed_up(values: Any) -> list[float]:
    """From [problem, learning index, makespan and tardiness]."""
    slow, fast = np.moveaxis(values, 1, 0)
    return np.median([slow[:, 0], slow[:, 0] / fast[:, 0], slow[:, 1]], axis=1).tolist()


def printed(path: Path, prefix: str) -> list[float]:
    cases: dict[tuple[str, float], list[list[float]]] = {}
    for row in common.csv_rows(path):
        pair = [float(row["sa_makespan"]), float(row["sa_tardiness"])]
        cases.setdefault((row["problem"], float(row["learning_index"])), []).append(pair)
    names = {name for name, _ in cases if name.startswith(prefix)}
    return summed_up([[np.mean(cases[a, b], axis=0) for b in LEARNING_INDICES] for a in names])


def sampled(problem: Problem) -> list[tuple[float, float]]:
    shop = problem.draw(0)
    orders = np.random.default_rng(problem.seed).random((SAMPLES, problem.jobs)).argsort()
    found = (rhfs.evaluate(shop.replace(learning_index=a), orders) for a in LEARNING_INDICES)
    return [pairs[pairs.sum(axis=1).argmin()] for pairs in found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--draws", type=int, default=20)
    arguments = parser.parse_args()
    common.print_header("Class", "Reading", "Makespan", "Ratio of makespans", "Tardiness")
    for size, prefix in {"small": "TS", "medium": "TM", "large": "TL"}.items():
        common.print_row(
            size, "the paper", *(f"{a:,.6g}" for a in printed(arguments.table, prefix))
        )
        problems, most = [a for a in TABLES_4_TO_6 if a.size == size], CLASSES[size].machines[-1]
        for reading, counts in READINGS.items():
            rng, draws = np.random.default_rng(0), []
            for seed in 1000 * np.arange(arguments.draws):
                drawn = (
                    replace(a, seed=a.seed + seed, machines=counts(rng, most, a.stages))
                    for a in problems
                )
                draws.append(summed_up(list(map(sampled, drawn))))
            spans = np.quantile(draws, [0.5, 0, 1], axis=0).T
            common.print_row(
                size, reading, *("{:,.6g} ({:,.6g} to {:,.6g})".format(*a) for a in spans)
            )


if __name__ == "__main__":
    main()
