"""What a schedule costs. `objective.pxi` is the same for native code.

A schedule has two measures. One is its makespan. The other is its criterion: the one other term of
the objective, or the weighted sum of several. Fronts and the provisions trade the two.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs._validation import as_choice, as_number
from rhfs.errors import InputError

Times = NDArray[np.float64]

TERMS = {
    "makespan": "makespan",
    "total_tardiness": "total tardiness",
    "flow_time": "flow time",
    "max_lateness": "maximum lateness",
    "late_jobs": "late jobs",
}


@dataclass(frozen=True)
class Objective:
    """The weights of a sum to minimise. None is negative, and at least one is positive.

    With C a job's completion, the terms are:

    Parameters
    ----------
    makespan
        The greatest C.
    total_tardiness
        The sum of weight x max(C - due, 0).
    flow_time
        The sum of weight x (C - release).
    max_lateness
        The greatest C - due. It can be negative, and is 0 if no job has a due date.
    late_jobs
        The sum of the weights of the jobs with C > due.
    """

    makespan: float = 0.0
    total_tardiness: float = 0.0
    flow_time: float = 0.0
    max_lateness: float = 0.0
    late_jobs: float = 0.0

    def __post_init__(self) -> None:
        for term in TERMS:
            vars(self)[term] = as_number(f"the weight of {term}", getattr(self, term), 0)
        if not terms_of(self):
            raise InputError(f"an objective needs a positive weight for one of {', '.join(TERMS)}")
        vars(self)["_weights"] = _weights_of(self)

    def __call__(self, makespan: Any, criterion: Any) -> Any:
        """The value of one pair that `evaluate` gives under this objective, or of arrays."""
        return self.makespan * makespan + weights_of(self).criterion * criterion

    def __repr__(self) -> str:
        return f"Objective({', '.join(f'{a}={b:.15g}' for a, b in terms_of(self).items())})"


@dataclass(frozen=True)
class Weights:
    """Of the makespan and the criterion."""

    makespan: float
    criterion: float

    @classmethod
    def of(cls, makespan: float) -> "Weights":
        return cls(makespan, 1 - makespan)

    def __call__(self, makespan: Any, criterion: Any) -> Any:
        return self.makespan * makespan + self.criterion * criterion

    def __getitem__(self, name: str) -> float:
        """Cython makes a struct of any mapping."""
        return float(getattr(self, name))


def terms_of(objective: Objective) -> dict[str, float]:
    """The weights that are not 0."""
    return {term: weight for term in TERMS if (weight := getattr(objective, term))}


def weights_of(objective: Objective) -> Weights:
    weights: Weights = vars(objective)["_weights"]
    return weights


def _weights_of(objective: Objective) -> Weights:
    others = [weight for term, weight in terms_of(objective).items() if term != "makespan"]
    return Weights(objective.makespan, 1.0 if len(others) > 1 else sum(others, 0.0))


TARDINESS = Objective(total_tardiness=1)


def criterion_of(objective: Objective) -> Objective:
    """Beside the makespan alone, it is the total tardiness."""
    others = [term for term in terms_of(objective) if term != "makespan"]
    if len(others) > 1:
        return replace(objective, makespan=0)
    return Objective(**{others[0]: 1}) if others else TARDINESS


def as_objective(makespan_weight: object = None, objective: object = None) -> Objective:
    """From either argument. A weight w is Eq. 26: w x makespan + (1 - w) x total tardiness."""
    if objective is None:
        weight = 0.5 if makespan_weight is None else makespan_weight
        weight = as_number("makespan_weight", weight, 0, 1)
        return Objective(weight, 1 - weight)
    if makespan_weight is not None:
        raise InputError("give makespan_weight or objective, not both")
    if not isinstance(objective, Objective):
        raise InputError(f"objective must be an rhfs.Objective, not {objective!r:.60}")
    return objective


def against_makespan(term: object, makespan_weight: object = None) -> Objective:
    """Eq. 26, with another term in place of the total tardiness."""
    weight = as_objective(makespan_weight).makespan
    return Objective(weight, **{as_choice("against", term, list(TERMS)[1:]): 1 - weight})


def formula_of(objective: Objective, times: str = "x") -> str:
    parts = terms_of(objective).items()
    return " + ".join(f"{weight:g} {times} {TERMS[term]}" for term, weight in parts)


def floor_of(objective: Objective, release: Times, due: Times) -> float:
    """What the criterion cannot go below, whatever the times. Only a lateness can be negative."""
    least = np.fmax.reduce(release - due)
    return criterion_of(objective).max_lateness * float(np.fmin(least, 0.0))


def non_dominated(points: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows of [k, 2] points that no other beats, by rising makespan; of equals, the first."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    other = points[order, 1]
    return np.asarray(order[other < np.append(np.inf, np.minimum.accumulate(other))[:-1]])


def tardiness_of(completion: Times, due: Times) -> Times:
    """[job], before weighting. It is 0 without a due date."""
    return np.asarray(np.fmax(completion - due, 0.0))
