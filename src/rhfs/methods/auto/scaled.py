"""The instance in the search's own unit of time, and what the search finds in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.instance import Instance
from rhfs.methods.grain import time_grain

Ints = NDArray[np.int32]

# Products of two such values, summed over all jobs, still fit a float.
_LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class Found:
    """A plan, with its objectives and start times in the search's unit."""

    plan: Ints
    starts: NDArray[np.float64]
    makespan: float
    tardiness: float

    def cost(self, makespan_weight: float) -> float:
        return makespan_weight * self.makespan + (1 - makespan_weight) * self.tardiness

    @cached_property
    def by_start(self) -> Ints:
        """The plan's rows by start time. The sort is stable, so they still follow the routes."""
        return self.plan[np.argsort(self.starts, kind="stable")]


class ScaledShop:
    """The search works in floats. In the instance's own unit, its times might overflow, round
    where they need not, or steer it differently from the same times in another unit.
    """

    def __init__(self, original: Instance) -> None:
        first_setup = float(original.initial_setup.max())
        self.unit = time_grain(original) or _longest_time(original) or 1.0
        # Nothing happens before this, and releases such as Unix times would swamp the rest.
        self.origin = max(float(original.release.min()) - first_setup, 0.0)
        self.instance = self._scaled(original)
        self.native = _core.SearchShop(self.instance)

        times = self.instance.processing
        self.times = np.fmax(np.fmin.reduce(times, axis=3) if times.ndim == 4 else times, 0.0)
        self.load = self.times.sum(axis=(0, 1)) / original.machines  # [stage]
        self.typical_time = self._typical_time()

    def found(self, plan: Ints) -> Found:
        times, makespan, tardiness = _core.time_search_plan(self.native, plan)
        return Found(plan, times[:, 1], makespan, tardiness)

    def _scaled(self, original: Instance) -> Instance:
        def scaled(times: NDArray[Any]) -> NDArray[np.float32]:
            with np.errstate(over="ignore"):
                return np.asarray(np.clip(times / self.unit, -_LARGEST, _LARGEST), np.float32)

        changes = {
            "due": scaled(original.due - self.origin),
            "release": scaled(original.release - self.origin),
            "weight": np.minimum(original.weight, _LARGEST),
        }
        if self.unit != 1:
            for field in ("processing", "setup", "initial_setup"):
                changes[field] = scaled(getattr(original, field))
        return original.replace(**changes)

    def _typical_time(self) -> float:
        """About how long an operation takes, with its setup and with learning."""
        instance = self.instance
        time = float(self.times.sum()) / instance.num_operations
        setups = instance.setup.ravel()
        setup = float(np.median(setups[:: len(setups) // 1000 + 1]))  # Some may stand for "never".
        halfway = max(instance.num_jobs / float(instance.machines.mean()) / 2, 1.0)
        return float((time + setup) * halfway**instance.learning_index) or 1.0


def _longest_time(instance: Instance) -> float:
    tables = (instance.processing, instance.setup, instance.initial_setup)
    return max(float(np.nanmax(table)) for table in tables)
