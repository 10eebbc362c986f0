"""Compare methods that were run on the same instances, with the same budgets and seeds."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import combinations
from statistics import fmean
from typing import TypeVar

import numpy as np

from rhfs.errors import import_extra
from rhfs.experiments.records import Record
from rhfs.experiments.tables import Results, Row
from rhfs.methods.paper.preferences import provisions

Key = TypeVar("Key", bound=Hashable)

# Objectives that differ by less than this share are tied: equal sums can round differently.
TIE = 1e-9

_Case = tuple[str, float]  # An instance and a weight.


def compare(
    by_budget: Mapping[str, Sequence[Record]], best_known: Mapping[str, float]
) -> dict[str, Results]:
    """Three tables for each budget: by method, by pair of methods, and by instance and method."""
    every = succeeded(run for runs in by_budget.values() for run in runs)
    tables: dict[str, Results] = {"methods": [], "pairs": [], "instances": []}
    for budget, runs in by_budget.items():
        # What can be repeated must not be measured against runs that depend on the clock.
        is_timed = any(run.time_limit is not None for run in runs)
        rivals = grouped((run for run in every if is_timed or run.time_limit is None), _case)
        references = {
            case: best_known.get(case[0], min(run.objective for run in own))
            for case, own in rivals.items()
        }
        methods = grouped(runs, lambda run: run.label)
        for label, own in methods.items():
            tables["methods"].append({"budget": budget, "method": label} | _means(own, references))
        for (case, label), own in grouped(runs, lambda run: (_case(run), run.label)).items():
            objectives = [run.objective for run in succeeded(own)]
            row: Row = {
                "budget": budget,
                "instance": case[0],
                "makespan_weight": case[1],
                "method": label,
                "reference": references.get(case),
                "best": min(objectives, default=None),
                "mean": mean(objectives),
            }
            tables["instances"].append(row | _means(own, references))
        pairs = list(combinations(methods, 2))
        duels = [_duel(methods[first], methods[second]) for first, second in pairs]
        adjusted = holm([p_value for _, p_value in duels])
        for (first, second), (row, p_value), corrected in zip(pairs, duels, adjusted, strict=True):
            names: Row = {"budget": budget, "a": first, "b": second}
            tables["pairs"].append(names | row | {"p": p_value, "p_holm": corrected})
    return tables


def z_both_ways(first: Record, second: Record) -> tuple[int, int]:
    """Each run's Z against the other, with the pair's minima as the ideal point."""
    ideal, weight = np.minimum(first.pair, second.pair), first.makespan_weight
    return (
        sum(provisions(first.pair, second.pair, ideal, weight)),
        sum(provisions(second.pair, first.pair, ideal, weight)),
    )


def advantage(first: float, second: float) -> float:
    """How far `first` is below `second`, as a share of the larger; 0 for a tie."""
    share = (second - first) / (max(first, second) or 1.0)
    return share if abs(share) > TIE else 0.0


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's correction for making several tests."""
    ranked = sorted((value, place) for place, value in enumerate(p_values) if value is not None)
    adjusted, floor = list(p_values), 0.0
    for rank, (value, place) in enumerate(ranked):
        adjusted[place] = floor = max(floor, min(1.0, (len(ranked) - rank) * value))
    return adjusted


def grouped(runs: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def succeeded(runs: Iterable[Record]) -> list[Record]:
    return [run for run in runs if run.error is None]


def mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None


def _case(run: Record) -> _Case:
    return run.instance, run.makespan_weight


def _means(runs: Sequence[Record], references: Mapping[_Case, float]) -> Row:
    done = succeeded(runs)
    measured = [(run.objective, references[_case(run)]) for run in done]
    # Eq. 33. It has no value where the reference is zero and the run's objective is not.
    deviations = [
        100 * (objective - reference) / (reference or 1.0)
        for objective, reference in measured
        if reference or not objective
    ]
    return {
        "runs": len(runs),
        "failed": len(runs) - len(done),
        "deviation_percent": mean(deviations),
        "missed_zero": len(done) - len(deviations),
        "evaluations": round(fmean(run.evaluations for run in done)) if done else None,
        "seconds": mean([run.runtime for run in done]),
    }


def _duel(firsts: Sequence[Record], seconds: Sequence[Record]) -> tuple[Row, float | None]:
    """Set each run beside its rival's with the same instance, weight and seed."""
    rivals = {(_case(run), run.seed): run for run in succeeded(seconds)}
    by_instance = defaultdict(list)
    scores = []
    for run in succeeded(firsts):
        if rival := rivals.get((_case(run), run.seed)):
            by_instance[run.instance].append(advantage(run.objective, rival.objective))
            scores.append(z_both_ways(run, rival))
    shares = [share for group in by_instance.values() for share in group]
    # Runs on one instance are not independent evidence about others: each instance counts once.
    sample = [fmean(group) for group in by_instance.values()] if len(by_instance) > 1 else shares
    row: Row = {
        "wins": sum(share > 0 for share in shares),
        "ties": shares.count(0.0),
        "losses": sum(share < 0 for share in shares),
        "z_a": mean([score[0] for score in scores]),
        "z_b": mean([score[1] for score in scores]),
        "n": len(sample),
    }
    return row, _signed_rank(sample)


def _signed_rank(differences: Sequence[float]) -> float | None:
    """The two-sided p-value of Wilcoxon's signed-rank test, ties left out."""
    untied = [difference for difference in differences if difference]
    if len(untied) < 2:
        return 1.0 if differences else None
    return float(import_extra("scipy.stats", "experiments").wilcoxon(untied).pvalue)
