"""The paper's seven provisions, and the choice that they make among schedules."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _core
from rhfs._validation import as_number, as_numeric, check_times
from rhfs.errors import InputError
from rhfs.model.objective import Objective

ALL_PROVISIONS = (1, 2, 3, 4, 5, 6, 7)
ANGLE_BAND = (35.0, 55.0)


def provisions(
    candidate: ArrayLike,
    current: ArrayLike,
    ideal: ArrayLike,
    makespan_weight: float = 0.5,
    *,
    angle_band: tuple[float, float] = ANGLE_BAND,
) -> tuple[bool, ...]:
    """Which of the seven provisions a candidate meets. Their sum is the paper's Z.

    The first three arguments are (makespan, total tardiness) pairs; `ideal` holds the lowest
    value seen of each.
    """
    objective = Objective.of(makespan_weight)
    points = (_point("candidate", candidate), _point("current", current), _point("ideal", ideal))
    met = _core.provisions(*points, preferences(objective, as_band(angle_band)))
    return tuple(bool(met >> bit & 1) for bit in range(len(ALL_PROVISIONS)))


def preferences(
    objective: Objective,
    angle_band: tuple[float, float] = ANGLE_BAND,
    counted: Iterable[int] = ALL_PROVISIONS,
) -> _core.Preferences:
    return {
        "objective": objective,
        "lowest_angle": angle_band[0],
        "highest_angle": angle_band[1],
        "counted": sum(1 << (number - 1) for number in counted),
    }


def choose(
    pairs: NDArray[np.float64], wishes: _core.Preferences, ideal: _core.Point | None = None
) -> int:
    """The row of [k, 2] non-dominated pairs with most wins by Z.

    Ties go to the lower weighted objective, then to the lower makespan. The ideal point is by
    default the pairs' own.
    """
    if ideal is None:
        ideal = {"makespan": pairs[:, 0].min(), "tardiness": pairs[:, 1].min()}
    wins = _core.count_wins(pairs, ideal, wishes)
    weighted = wishes["objective"](*pairs.T)
    return int(np.lexsort((pairs[:, 0], weighted, -wins))[0])


def as_band(angle_band: ArrayLike) -> tuple[float, float]:
    low, high = _pair("angle_band", angle_band)
    return low, as_number("the upper end of angle_band", high, low, 90)


def _pair(field: str, value: ArrayLike) -> tuple[float, float]:
    array = as_numeric(field, value)
    if array.shape != (2,):
        raise InputError(f"{field} must be a pair of numbers, not of shape {array.shape}")
    check_times(field, array)
    return float(array[0]), float(array[1])


def _point(field: str, value: ArrayLike) -> _core.Point:
    makespan, tardiness = _pair(field, value)
    return {"makespan": makespan, "tardiness": tardiness}
