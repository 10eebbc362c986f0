"""The instance in the search's own unit of time, and what the search finds in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.clock import from_origin, origin_of
from rhfs.instance import Instance
from rhfs.methods.grain import time_grain

Ints = NDArray[np.int32]

# Products of two such values, summed over all jobs, still fit a float.
_LARGEST = 1e15
_SHORTEST_TYPICAL = 1e-6  # And so do their quotients with this.


@dataclass(frozen=True, eq=False)
class Found:
    """A plan, with its objectives and start times in the search's unit."""

    plan: Ints
    starts: NDArray[np.float64]
    makespan: float
    tardiness: float

    def cost(self, makespan_weight: float) -> float:
        return makespan_weight * self.makespan + (1 - makespan_weight) * self.tardiness

    def is_ruled_by_makespan(self, makespan_weight: float) -> bool:
        """Whether tardiness makes up next to nothing of its cost."""
        return makespan_weight * self.makespan > 0.98 * self.cost(makespan_weight)

    @cached_property
    def by_start(self) -> Ints:
        """The plan's rows by start time. The sort is stable, so they still follow the routes."""
        return self.plan[np.argsort(self.starts, kind="stable")]

    @property
    def job_order(self) -> Ints:
        """The jobs by their first start."""
        jobs = self.by_start[:, 0]
        return jobs[np.sort(np.unique(jobs, return_index=True)[1])]


class ScaledShop:
    """The search works in floats. In the instance's own unit, its times might overflow, round
    where they need not, or steer it differently from the same times in another unit.
    """

    def __init__(self, original: Instance) -> None:
        self.unit = time_grain(original) or _longest_time(original) or 1.0
        self.origin = origin_of(original)
        self.instance = self._scaled(from_origin(original))
        self.native = _core.SearchShop(self.instance)

        times = self.instance.processing
        self.times = np.fmax(np.fmin.reduce(times, axis=3) if times.ndim == 4 else times, 0.0)
        self.load = self.times.sum(axis=(0, 1)) / original.machines  # [stage]
        setups = self.instance.setup.ravel()
        # Not the mean: some may stand for "never".
        self.typical_setup = float(np.median(setups[:: len(setups) // 1000 + 1]))
        self.typical_time = max(self._typical_time(), _SHORTEST_TYPICAL)

    def found(self, plan: Ints) -> Found:
        times, makespan, tardiness = _core.time_search_plan(self.native, plan)
        return Found(plan, times[:, 1], makespan, tardiness)

    def has_only_makespan(self, makespan_weight: float) -> bool:
        """Whether no plan's tardiness costs anything."""
        return makespan_weight == 1 or bool(np.isnan(self.instance.due).all())

    @property
    def is_one_machine(self) -> bool:
        """Whether the jobs run in one sequence without a pause, and without learning."""
        instance = self.instance
        single = instance.num_passes == instance.machines.sum() == 1
        return bool(single and not instance.learning_index and not instance.release.any())

    @property
    def is_line(self) -> bool:
        """Whether it is a plain flow shop: each stage is one machine, which each job visits."""
        instance = self.instance
        single = instance.num_passes == instance.machines.max() == 1
        return bool(single and instance.visits.all() and self._is_reversible)

    @cached_property
    def mirror_image(self) -> "ScaledShop | None":
        """The shop with every route reversed, if running a plan backwards keeps its makespan."""
        if not self._is_reversible:
            return None
        machines, times = self.instance.machines[::-1], self.instance.processing[:, ::-1, ::-1]
        return ScaledShop(Instance(machines, times))

    def mirrored(self, plan: Ints) -> Ints:
        """The plan run backwards, from a shop to its mirror image or the other way."""
        backwards = plan[::-1].copy()
        backwards[:, 1] = self.instance.visits[0].size - 1 - backwards[:, 1]
        return backwards

    @cached_property
    def _is_reversible(self) -> bool:
        instance = self.instance
        uneven = (instance.learning_index, instance.release, instance.initial_setup, instance.setup)
        return not any(np.any(each) for each in uneven)

    def _scaled(self, original: Instance) -> Instance:
        def scaled(times: NDArray[Any]) -> NDArray[np.float32]:
            with np.errstate(over="ignore"):
                return np.asarray(np.clip(times / self.unit, -_LARGEST, _LARGEST), np.float32)

        changes = {
            "due": scaled(original.due),
            "release": scaled(original.release),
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
        halfway = max(instance.num_jobs / float(instance.machines.mean()) / 2, 1.0)
        return float((time + self.typical_setup) * halfway**instance.learning_index)


def _longest_time(instance: Instance) -> float:
    tables = (instance.processing, instance.setup, instance.initial_setup)
    return max(float(np.nanmax(table)) for table in tables)
