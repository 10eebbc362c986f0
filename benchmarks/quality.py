"""The default method's objective over a reference value, on any of the sets in `sets.py`.

The set `plant` needs no data: its shops are generated, and its reference is the dispatch rule of
`dispatch_rule.py`, tuned for as long as the search runs.
"""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, geometric_mean, median
from typing import Any

import common
import dispatch_rule
from sets import SETS, Case, by_weight

import rhfs

ROUNDING = 1e-6
EACH = 20_000


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", choices=SETS, metavar="SET", help=", ".join(SETS))
    parser.add_argument("--data", type=Path, help="the folder that holds cases/, large/, public/")
    parser.add_argument(
        "--time-limit", type=float, help="seconds for each run; by default the set's"
    )
    parser.add_argument("--seeds", type=int, help="runs of each case; by default the set's")
    parser.add_argument("--sample", type=int, help="cases to run; by default the set's")
    parser.add_argument("--match", default="", help="only cases whose name has this pattern")
    parser.add_argument("--threads", type=int, default=2)
    against = parser.add_mutually_exclusive_group()
    against.add_argument("--rule", action="store_true", help="compare with the tuned rule")
    against.add_argument("--ends", action="store_true", help="compare a front's ends with solve")
    against.add_argument("--again", action="store_true", help="continue a run, and compare")
    against.add_argument(
        "--alone",
        type=float,
        metavar="K",
        help=f"give each thread {EACH:,} evaluations, or else the --time-limit, and compare with"
        " one thread that has K times that",
    )
    arguments = parser.parse_args()
    if arguments.data is None and set(arguments.sets) != {"plant"}:
        parser.error("every set but plant needs --data")
    return arguments


def sampled(cases: Sequence[Case], count: int | None) -> Sequence[Case]:
    """One case from each of so many equal stretches.

    Files are ordered by kind within each size, so steps of the golden ratio vary the place.
    """
    if count is None or count >= len(cases):
        return cases
    return [cases[int((n + n * 0.618034 % 1) * len(cases) / count)] for n in range(count)]


def solved(instance: rhfs.Instance, objective: rhfs.Objective, **budget: Any) -> rhfs.Result:
    return common.solve(instance, objective=objective, **budget)


def ratios_of(
    case: Case, objective: rhfs.Objective, seed: int, arguments: argparse.Namespace
) -> dict[str, float]:
    """One run's measures by name, each over its reference."""
    instance = case.load()
    budget = {"time_limit": arguments.seconds, "threads": arguments.threads, "seed": seed}
    if arguments.ends:
        front = rhfs.pareto_front(instance, **budget)
        ends = {"makespan": (1, front[0]), "tardiness": (0, front[-1])}
        return {
            f"{case.name}, {name}": (common.checked(end).objective(weight) + ROUNDING)
            / (solved(instance, by_weight(weight), **budget).objective + ROUNDING)
            for name, (weight, end) in ends.items()
        }
    if arguments.alone:
        budgets = [{"max_evaluations": int(n * EACH)} for n in (arguments.threads, arguments.alone)]
        if arguments.time_limit:
            budgets = [{"time_limit": n * arguments.time_limit} for n in (1, arguments.alone)]
        many, one = (
            solved(instance, objective, **each, threads=threads, seed=seed)
            for each, threads in zip(budgets, (arguments.threads, 1), strict=True)
        )
        return {case.name: many.objective / one.objective}
    if arguments.again:
        first = solved(instance, objective, **budget)
        second = solved(instance, objective, initial=first.schedule, **budget)
        return {case.name: second.objective / first.objective}
    reference = case.reference
    if reference is None or arguments.rule:
        rival = dispatch_rule.tuned(instance, objective.makespan, arguments.seconds, seed)
        reference = common.checked(rival).objective(objective)
    # A result's bound is capped at its own objective, so ask a run that has barely started.
    if (
        solved(instance, objective, max_evaluations=1).lower_bound
        > reference + abs(reference) * ROUNDING
    ):
        raise SystemExit(f"{case.name}: the lower bound is above the reference, {reference}")
    value = solved(instance, objective, **budget).objective
    return {case.name: 1 + (value - reference) / (abs(reference) or 1)}


def run_set(name: str, arguments: argparse.Namespace) -> list[float]:
    """Print a row for each case, and return each one's mean ratio."""
    chosen, means = SETS[name], []
    arguments.seconds = arguments.time_limit or chosen.seconds
    common.print_header(f"{name}, {arguments.seconds:g} s", "Ratio", "Over the seeds")
    cases = [case for case in chosen.cases(arguments.data) if re.search(arguments.match, case.name)]
    for case in sampled(cases, arguments.sample or chosen.sample):
        seeds = range(arguments.seeds or chosen.seeds)
        objective = case.objective or by_weight(chosen.makespan_weight)
        runs = [ratios_of(case, objective, seed, arguments) for seed in seeds]
        for measure in runs[0]:
            ratios = [run[measure] for run in runs]
            means.append(fmean(ratios))
            common.print_row(measure, f"{means[-1]:.4f}", f"{min(ratios):.4f} to {max(ratios):.4f}")
    return means


def main() -> None:
    arguments = parse()
    results = {name: run_set(name, arguments) for name in arguments.sets}
    common.print_header("Set", "Cases", "Geometric mean", "Median", "Worst", "Equal", "Better")
    for name, ratios in results.items():
        common.print_row(
            name,
            len(ratios),
            *(f"{summary(ratios):.4f}" for summary in (geometric_mean, median, max)),
            sum(abs(ratio - 1) <= ROUNDING for ratio in ratios),
            sum(ratio < 1 - ROUNDING for ratio in ratios),
        )


if __name__ == "__main__":
    main()
