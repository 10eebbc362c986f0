"""Which reading of the machine counts in the paper's Table 1 fits the values of its Tables 4 to 6.

The printed values come as a CSV file with the columns problem, learning_index, sa_makespan and
sa_tardiness. Each class is summed up by its medians. Ours are of the best of some random
permutations, which is about what the paper's SA finds; a range holds 90% of a class's draws.
The printed makespans rise in threes, so each reading is also tried with one draw of the counts for
three problems.

The fewer machines the bottleneck has, the more each of them learns. So the ratio of the makespans
at the two learning indices tells much about their number.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from itertools import product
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
    parser.add_argument("--draws", type=int, default=40)
    arguments = parser.parse_args()
    common.print_header("Class", "Reading", "Makespan", "Ratio of makespans", "Tardiness")
    for size, prefix in {"small": "TS", "medium": "TM", "large": "TL"}.items():
        common.print_row(
            size, "the paper", *(f"{a:,.6g}" for a in printed(arguments.table, prefix))
        )
        problems, most = [a for a in TABLES_4_TO_6 if a.size == size], CLASSES[size].machines[-1]
        for reading, shared in product(READINGS, (1, 3)):
            draws = []
            for draw in range(arguments.draws):
                rngs = (np.random.default_rng([draw, at // shared]) for at in range(len(problems)))
                drawn = (
                    replace(
                        a,
                        seed=a.seed + 1000 * draw,
                        machines=READINGS[reading](rng, most, a.stages),
                    )
                    for a, rng in zip(problems, rngs, strict=True)
                )
                draws.append(summed_up(list(map(sampled, drawn))))
            spans = np.quantile(draws, [0.5, 0.05, 0.95], axis=0).T
            name = reading + ", in threes" * (shared > 1)
            common.print_row(
                size, name, *("{:,.6g} ({:,.6g} to {:,.6g})".format(*a) for a in spans)
            )


if __name__ == "__main__":
    main()
