"""Lower bounds on the two objectives."""

import numpy as np

from rhfs.instance import Instance


def lower_bounds(instance: Instance) -> tuple[float, float]:
    """A makespan and a total tardiness that no feasible schedule can go below."""
    completion = instance.release
    tardiness = instance.weight * np.fmax(completion - instance.due, 0)
    return float(completion.max()), float(tardiness.sum())
