"""Closed time on a chart: where it lies, how it cuts bars, and how it is folded away."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs.model.hours import calendars_of, first_machines
from rhfs.model.instance import Instance
from rhfs.model.timetable import Times
from rhfs.model.work import work_of

_MOST_BREAKS = 1500  # In a row. More would be too fine to see.
_FOLD_WIDTH = 0.008  # Of the open time in view, if there are few folds.
_NONE = np.empty((0, 2))


@dataclass(frozen=True)
class Pieces:
    """Bars, cut where their machines close. An operation's pieces are in a row, and in order."""

    operation: NDArray[np.intp]
    left: Times
    right: Times


def closed_times(
    instance: Instance, rows: list[list[int]], span: tuple[float, float]
) -> list[Times]:
    """For each row's stage and machine, its [k, 2] breaks."""
    calendars, first = calendars_of(instance), first_machines(instance.machines)
    found = {each: each.breaks(*span, _MOST_BREAKS) for each in set(calendars) if each}
    own = (
        calendars[first[stage] + machine]
        if calendars and machine < instance.machines[stage]
        else None
        for stage, machine in rows
    )
    return [_NONE if (breaks := each and found[each]) is None else breaks for each in own]


def cut(closed: list[Times], row: NDArray[np.intp], left: Times, right: Times) -> Pieces:
    """A bar that lies wholly in closed time, as a fact may, stays whole."""
    parts: list[tuple[Any, ...]] = [(np.arange(len(row)), left, right)]
    whole = np.ones(len(row), bool)
    for number, breaks in enumerate(closed):
        own = np.flatnonzero(row == number) if len(breaks) else np.empty(0, np.intp)
        first = np.searchsorted(breaks[:, 0], left[own])
        stop = np.searchsorted(breaks[:, 1], right[own], side="right")
        for index, low, high in np.column_stack((own, first, stop))[first < stop].tolist():
            edges = np.concatenate(([left[index]], breaks[low:high].ravel(), [right[index]]))
            if len(spans := edges.reshape(-1, 2)[edges[::2] < edges[1::2]]):
                parts.append((np.full(len(spans), index), *spans.T))
                whole[index] = False
    parts[0] = (parts[0][0][whole], left[whole], right[whole])
    operation, lefts, rights = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(operation, kind="stable")
    return Pieces(operation[order], lefts[order], rights[order])


def foldable(instance: Instance, work: Pieces, span: tuple[float, float]) -> Times:
    """[k, 2]: when the whole plant is closed, and not even a fact runs."""
    hours = work_of(instance).plant_hours
    if hours is None or (breaks := hours.breaks(*span, _MOST_BREAKS)) is None:
        return _NONE
    margin = 1e-6 * (breaks[:, 1] - breaks[:, 0])
    begun = np.searchsorted(np.sort(work.left), breaks[:, 1] - margin)
    ended = np.searchsorted(np.sort(work.right), breaks[:, 0] + margin, side="right")
    return np.asarray(breaks[begun == ended])


class Folding:
    """Positions on an axis on which each of some spans of time is only a narrow seam."""

    def __init__(self, folds: Times, span: tuple[float, float]) -> None:
        lengths = folds[:, 1] - folds[:, 0]
        shown = span[1] - span[0] - lengths.sum()
        saved = lengths - np.minimum(lengths, shown * min(_FOLD_WIDTH, 0.2 / len(folds)))
        self._times = folds.ravel()
        self._saved = np.repeat(np.append(0.0, saved.cumsum()), 2)[1:-1]

    def forward(self, times: ArrayLike) -> Times:
        given = np.asarray(times, dtype=np.float64)
        return np.asarray(given - np.interp(given, self._times, self._saved))

    def inverse(self, positions: ArrayLike) -> Times:
        given = np.asarray(positions, dtype=np.float64)
        return np.asarray(given + np.interp(given, self._times - self._saved, self._saved))
