"""Compare methods that were run on the same instances, with the same budgets and seeds."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from statistics import fmean
from typing import TypeVar

import numpy as np

from rhfs.experiments import statistics
from rhfs.experiments.records import Record
from rhfs.experiments.statistics import mean
from rhfs.experiments.tables import Results, Row
from rhfs.methods.paper.preferences import provisions
from rhfs.model.objective import Objective, formula_of, weights_of

Key = TypeVar("Key", bound=Hashable)

# Objectives that differ by less than this share are tied: equal sums can round differently.
TIE = 1e-9

_MOMENTS = 25  # Of an anytime curve.

_Case = tuple[str, Objective]  # An instance's name, and what is minimised there.
_Methods = Mapping[str, Sequence[Record]]


def compare(
    by_budget: Mapping[str, Sequence[Record]], best_known: Mapping[str, float]
) -> dict[str, Results]:
    """The tables of a study. Each has the rows of every budget."""
    every = succeeded(run for runs in by_budget.values() for run in runs)
    names = ("methods", "pairs", "instances", "friedman", "anytime")
    tables: dict[str, Results] = {name: [] for name in names}
    for budget, runs in by_budget.items():
        # What can be repeated must not be measured against runs that depend on the clock.
        is_timed = any(run.time_limit is not None for run in runs)
        rivals = grouped((run for run in every if is_timed or run.time_limit is None), case_of)
        yardstick, methods = _Yardstick(rivals, best_known), grouped(runs, lambda run: run.label)
        blocks = _blocks(methods)
        parts = {
            "methods": _by_method(methods, blocks, yardstick),
            "pairs": _by_pair(methods),
            "instances": _by_instance(runs, yardstick),
            "friedman": _friedman(blocks),
            "anytime": _anytime(methods, yardstick, is_timed),
        }
        for name, rows in parts.items():
            tables[name] += [{"budget": budget, **row} for row in rows]
    return tables


def z_both_ways(first: Record, second: Record) -> tuple[int, int]:
    """Each run's Z against the other, with the pair's minima as the ideal point."""
    pairs, weights = np.array([first.pair, second.pair]), weights_of(first.minimised)
    pairs -= np.minimum(pairs.min(axis=0), 0)  # A lateness can be negative.
    met = provisions(pairs, pairs[::-1], pairs.min(axis=0), weights.makespan / weights(1, 1))
    return int(met[0].sum()), int(met[1].sum())


def advantage(first: float, second: float) -> float:
    """How far `first` is below `second`, as a share of the larger; 0 for a tie."""
    share = (second - first) / (max(abs(first), abs(second)) or 1.0)
    return share if abs(share) > TIE else 0.0


def grouped(runs: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def succeeded(runs: Iterable[Record]) -> list[Record]:
    return [run for run in runs if run.error is None]


def case_of(run: Record) -> _Case:
    return run.instance, run.minimised


class _Yardstick:
    """What each case's runs are measured against: the best objective, and the best front."""

    def __init__(self, rivals: Mapping[_Case, list[Record]], known: Mapping[str, float]) -> None:
        self.references = {
            case: known.get(case[0], min(run.objective for run in own))
            for case, own in rivals.items()
        }
        self._indicators: dict[tuple[_Case, str], tuple[float, float]] = {}
        for case, own in rivals.items():
            if own[0].front:
                values = statistics.indicators([run.front for run in own])
                self._indicators |= {(case, a.key): b for a, b in zip(own, values, strict=True)}

    def deviations(self, found: Iterable[tuple[Record, float]]) -> list[tuple[Record, float]]:
        """Eq. 33. It has no value where the reference is zero and the objective is not."""
        measured = ((run, value, self.references[case_of(run)]) for run, value in found)
        return [
            (run, 100 * (value - best) / (abs(best) or 1.0))
            for run, value, best in measured
            if best or not value
        ]

    def means(self, runs: Sequence[Record]) -> Row:
        done = succeeded(runs)
        deviations = self.deviations((run, run.objective) for run in done)
        row: Row = {
            "runs": len(runs),
            "failed": len(runs) - len(done),
            **_with_interval(deviations),
            "missed_zero": len(done) - len(deviations),
            "evaluations": round(fmean(run.evaluations for run in done)) if done else None,
            "seconds": mean([run.runtime for run in done]),
        }
        for at, name in enumerate(("hypervolume", "igd_plus") if self._indicators else ()):
            row[name] = mean([self._indicators[case_of(run), run.key][at] for run in done])
        return row


def _sample(values: Sequence[tuple[Record, float]]) -> list[float]:
    """Runs on one instance are not independent evidence about others: each instance counts once."""
    by_instance = defaultdict(list)
    for run, value in values:
        by_instance[run.instance].append(value)
    if len(by_instance) > 1:
        return [fmean(group) for group in by_instance.values()]
    return [value for _, value in values]


def _with_interval(deviations: Sequence[tuple[Record, float]]) -> Row:
    low, high = statistics.interval(_sample(deviations))
    return {"deviation_percent": mean([each for _, each in deviations]), "low": low, "high": high}


def _blocks(methods: _Methods) -> list[list[float]]:
    """[sample, method] ranks, among the runs that every method has made."""
    found = [{(case_of(a), a.seed): a for a in succeeded(own)} for own in methods.values()]
    ranked = [
        (run, statistics.ranks([own[key].objective for own in found]))
        for key, run in found[0].items()
        if all(key in own for own in found)
    ]
    samples = (_sample([(run, ranks[at]) for run, ranks in ranked]) for at in range(len(found)))
    return list(map(list, zip(*samples, strict=True)))


def _by_method(
    methods: _Methods, blocks: list[list[float]], yardstick: _Yardstick
) -> Iterator[Row]:
    for at, (label, own) in enumerate(methods.items()):
        yield {"method": label, **yardstick.means(own), "rank": mean([a[at] for a in blocks])}


def _friedman(blocks: list[list[float]]) -> Iterator[Row]:
    if len(blocks) > 1 and len(blocks[0]) > 2:
        statistic, p_value = statistics.friedman(blocks)
        yield {"n": len(blocks), "chi_squared": statistic, "p": p_value}


def _by_instance(runs: Sequence[Record], yardstick: _Yardstick) -> Iterator[Row]:
    for (case, label), own in grouped(runs, lambda run: (case_of(run), run.label)).items():
        objectives = [run.objective for run in succeeded(own)]
        yield {
            "instance": case[0],
            "makespan_weight": case[1].makespan,
            "objective": formula_of(case[1]),
            "method": label,
            "reference": yardstick.references.get(case),
            "best": min(objectives, default=None),
            "mean": mean(objectives),
            **yardstick.means(own),
        }


def _by_pair(methods: _Methods) -> Iterator[Row]:
    pairs = list(combinations(methods, 2))
    duels = [_duel(methods[first], methods[second]) for first, second in pairs]
    adjusted = statistics.holm([p_value for _, p_value in duels])
    for (first, second), (row, p_value), corrected in zip(pairs, duels, adjusted, strict=True):
        yield {"a": first, "b": second, **row, "p": p_value, "p_holm": corrected}


def _duel(firsts: Sequence[Record], seconds: Sequence[Record]) -> tuple[Row, float | None]:
    """Set each run beside its rival's with the same instance, objective and seed."""
    rivals = {(case_of(run), run.seed): run for run in succeeded(seconds)}
    duels = [(a, rivals[key]) for a in succeeded(firsts) if (key := (case_of(a), a.seed)) in rivals]
    shares = [(run, advantage(run.objective, rival.objective)) for run, rival in duels]
    scores, sample = [z_both_ways(*each) for each in duels], _sample(shares)
    row: Row = {
        "wins": sum(share > 0 for _, share in shares),
        "ties": sum(share == 0 for _, share in shares),
        "losses": sum(share < 0 for _, share in shares),
        "z_a": mean([score[0] for score in scores]),
        "z_b": mean([score[1] for score in scores]),
        "n": len(sample),
    }
    return row, statistics.signed_rank(sample)


def _anytime(methods: _Methods, yardstick: _Yardstick, is_timed: bool) -> Iterator[Row]:
    """A method's curve begins when all its runs have an answer."""
    name, axis = ("seconds", 0) if is_timed else ("evaluations", 1)
    traced = {label: [run for run in own if run.trace] for label, own in methods.items()}
    ends = (a.runtime if is_timed else a.evaluations for own in traced.values() for a in own)
    last = max(ends, default=0)
    for label, own in ((label, own) for label, own in traced.items() if own and last):
        traces = [np.array(run.trace) for run in own]
        first = max(last * 1e-9, *(trace[0, axis] for trace in traces))
        for moment in np.unique(np.geomspace(first, last, _MOMENTS)).tolist():
            at = (max(np.searchsorted(a[:, axis], moment, side="right") - 1, 0) for a in traces)
            values = (float(trace[row, 2]) for trace, row in zip(traces, at, strict=True))
            deviations = yardstick.deviations(zip(own, values, strict=True))
            yield {"method": label, "spent": moment, "unit": name, **_with_interval(deviations)}
