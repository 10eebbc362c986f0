"""When a bound is close enough to an objective to prove it.

A tolerance on the whole objective would not do. Late releases, past due dates and heavy weights
add amounts to it that no schedule changes, and next to which all that matters is small.
"""

import numpy as np

from rhfs.model.instance import Instance
from rhfs.model.objective import Objective

_FINEST = 1e-3  # of a typical operation, at the lightest weight


class Precision:
    """`sunk` is the objective if every job were done at the first release."""

    def __init__(self, instance: Instance, objective: Objective) -> None:
        dated, weight = ~np.isnan(instance.due), instance.weight
        self._typical = float(instance.operations["time"].mean())
        first = instance.release.min()
        lateness = first - instance.due[dated]
        # What a unit of time costs in each term and job, and how many have accrued.
        parts = [
            ([objective.makespan], [first]),
            (objective.total_tardiness * weight[dated], np.maximum(lateness, 0)),
            ([objective.max_lateness], [lateness.max() if dated.any() else 0]),
            (objective.flow_time * weight, 0 * weight),
            (objective.late_jobs * weight[dated] / (self._typical or 1), 0 * lateness),
        ]
        rates, accrued = (np.concatenate(each) for each in zip(*parts, strict=True))
        self.sunk = float((rates * accrued).sum())
        self._lightest = float(rates.min(where=rates > 0, initial=rates.max()))
        self._drift = float(rates.sum()) * min(instance.num_operations, 64)

    def finest(self, typical_time: float) -> float:
        """A difference between objectives that is too small to matter."""
        return _FINEST * self._lightest * typical_time

    def proves(self, bound: float, objective: float, makespan: float) -> bool:
        """Whether only the rounding of doubles sets the two apart. A bound above is an error."""
        error = 1e-9 * abs(objective - self.sunk) + self._drift * float(np.spacing(makespan))
        if bound - objective > 1000 * error + self.finest(self._typical):
            raise RuntimeError(
                f"the lower bound {bound:.15g} is invalid, since a schedule has the objective"
                f" {objective:.15g}; that is a fault of the method, or of rhfs"
            )
        return objective - bound <= min(error, self.finest(self._typical))
