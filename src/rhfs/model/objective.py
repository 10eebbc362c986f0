"""What a schedule costs. `objective.pxi` is the same for native code."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs._validation import as_number

Times = NDArray[np.float64]


@dataclass(frozen=True)
class Objective:
    """The weights of a sum of terms."""

    makespan: float
    total_tardiness: float

    @classmethod
    def of(cls, makespan_weight: object) -> "Objective":
        """Eq. 26, whose two weights add up to 1."""
        weight = as_number("makespan_weight", makespan_weight, 0, 1)
        return cls(weight, 1 - weight)

    def __call__(self, makespan: Any, tardiness: Any) -> Any:
        """The cost of one schedule, or of arrays of them."""
        return self.makespan * makespan + self.total_tardiness * tardiness

    def __getitem__(self, term: str) -> float:
        """Cython makes a struct of any mapping."""
        return float(getattr(self, term))

    def slopes(self, weight: Any) -> Any:
        """What a unit of time costs for a late job of this weight."""
        return self.total_tardiness * weight

    def formula(self, times: str = "x", tardiness: str = "tardiness") -> str:
        return f"{self.makespan:g} {times} makespan + {self.total_tardiness:g} {times} {tardiness}"


def tardiness_of(completion: Times, due: Times) -> Times:
    """[job], before weighting. It is 0 without a due date."""
    return np.asarray(np.fmax(completion - due, 0.0))
