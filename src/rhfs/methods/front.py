"""The trade-off between makespan and tardiness."""

from collections.abc import Iterable, Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray

from rhfs._validation import as_number
from rhfs.errors import InputError
from rhfs.methods.paper.preferences import choose, preferences
from rhfs.model.objective import Objective
from rhfs.model.schedule import Schedule
from rhfs.model.timetable import float_error


def non_dominated(points: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows of [k, 2] points that no other beats, by rising makespan; of equals, the first."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    tardiness = points[order, 1]
    return np.asarray(order[tardiness < np.append(np.inf, np.minimum.accumulate(tardiness))[:-1]])


class Front(Sequence[Schedule]):
    """The non-dominated ones among some schedules, by rising makespan.

    The other arguments describe the search that found them, and become attributes as in `Result`.
    """

    def __init__(
        self,
        schedules: Iterable[Schedule],
        *,
        evaluations: int = 0,
        runtime: float = 0.0,
        stop_reason: str = "",
        time_limit: float | None = None,
    ) -> None:
        given = list(schedules) if np.iterable(schedules) else []
        if not given or not all(isinstance(schedule, Schedule) for schedule in given):
            raise InputError("a front is made of one or more schedules")
        points = np.array([(each.makespan, each.total_tardiness) for each in given])
        self._schedules = tuple(given[index] for index in non_dominated(points))
        self.evaluations, self.runtime = evaluations, runtime
        self.stop_reason, self.time_limit = stop_reason, time_limit

    @property
    def points(self) -> NDArray[np.float64]:
        """[k, 2] makespan and total tardiness."""
        return np.array([(schedule.makespan, schedule.total_tardiness) for schedule in self])

    def by_provisions(self, makespan_weight: float = 0.5) -> Schedule:
        """The schedule that wins most comparisons by the paper's seven provisions."""
        return self[choose(self.points, preferences(Objective.of(makespan_weight)))]

    def by_weight(self, makespan_weight: float = 0.5) -> Schedule:
        """The schedule with the lowest weighted objective."""
        return min(self, key=lambda schedule: schedule.objective(makespan_weight))

    def by_cap(self, *, makespan: float | None = None, tardiness: float | None = None) -> Schedule:
        """Cap one objective, and get the schedule within the cap that is best in the other."""
        if (makespan is None) == (tardiness is None):
            raise InputError("cap either makespan or tardiness")
        axis, field = (1, "tardiness") if makespan is None else (0, "makespan")
        values, cap = self.points[:, axis], as_number(field, (makespan, tardiness)[axis], 0)
        rate = self[0].instance.weight.sum() if axis else 1  # 0.1 + 0.2 is not above 0.3.
        errors = [float_error(each.operations, np.array(each.makespan), 64) for each in self]
        within = np.flatnonzero(values <= cap + rate * np.array(errors))
        if not within.size:
            raise InputError(
                f"no schedule has a {field} within {cap:g}; the least is {values.min():g}"
            )
        return self[int(within[0] if axis else within[-1])]

    @overload
    def __getitem__(self, index: int) -> Schedule: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Schedule]: ...
    def __getitem__(self, index: int | slice) -> Schedule | Sequence[Schedule]:
        return self._schedules[index]

    def __len__(self) -> int:
        return len(self._schedules)

    def __repr__(self) -> str:
        (first, most), (last, least) = self.points[[0, -1]]
        return f"Front({len(self)} schedules, from ({first:g}, {most:g}) to ({last:g}, {least:g}))"
