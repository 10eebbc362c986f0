"""The statistics of a study, by SciPy and moocore."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from rhfs.errors import import_extra
from rhfs.model.objective import non_dominated

CONFIDENCE = 0.95
_NADIR = (1.1, 1.1)  # The hypervolume's reference point, where the best front spans 0 to 1.


def _stats() -> Any:
    return import_extra("scipy.stats", "experiments")


def mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None


def interval(values: Sequence[float]) -> tuple[float | None, float | None]:
    """Student's interval for the mean. It takes two values."""
    if len(values) < 2:
        return None, None
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    half = float(_stats().t.ppf(0.5 + CONFIDENCE / 2, len(values) - 1) * error)
    return fmean(values) - half, fmean(values) + half


def signed_rank(differences: Sequence[float]) -> float | None:
    """The two-sided p-value of Wilcoxon's signed-rank test, ties left out."""
    untied = [difference for difference in differences if difference]
    if len(untied) < 2:
        return 1.0 if differences else None
    return float(_stats().wilcoxon(untied).pvalue)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's correction for making several tests."""
    ranked = sorted((value, place) for place, value in enumerate(p_values) if value is not None)
    adjusted, floor = list(p_values), 0.0
    for rank, (value, place) in enumerate(ranked):
        adjusted[place] = floor = max(floor, min(1.0, (len(ranked) - rank) * value))
    return adjusted


def ranks(values: Sequence[float]) -> list[float]:
    """From 1, for the lowest. Values that agree to nine digits share their mean rank."""
    return list(map(float, _stats().rankdata([float(f"{value:.9g}") for value in values])))


def friedman(blocks: Sequence[Sequence[float]]) -> tuple[float, float]:
    """The statistic and its p-value, from three or more values in each block."""
    if not np.ptp(blocks, axis=1).any():
        return 0.0, 1.0
    statistic, p_value = _stats().friedmanchisquare(*np.transpose(blocks))
    return float(statistic), float(p_value)


def indicators(fronts: Sequence[Sequence[tuple[float, float]]]) -> list[tuple[float, float]]:
    """Each front's hypervolume and IGD+, against the non-dominated points of them all.

    Both measures are scaled so that those points span 0 to 1, or by their value if there is one.
    """
    moocore, points = import_extra("moocore", "experiments"), np.concatenate(fronts)
    best = points[non_dominated(points)]
    low, width = best.min(axis=0), np.ptp(best, axis=0)
    width = np.where(width, width, np.where(low, np.abs(low), 1))
    best, scaled = (best - low) / width, [(np.array(front) - low) / width for front in fronts]
    return [
        (float(moocore.hypervolume(each, ref=_NADIR)), float(moocore.igd_plus(each, ref=best)))
        for each in scaled
    ]
