"""The instance in the search's own unit of time, and what the search finds in it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs import _validation as valid
from rhfs.methods.decoding import first_appearances
from rhfs.methods.grain import time_grain
from rhfs.model.instance import Instance
from rhfs.model.objective import Objective
from rhfs.model.work import Work, work_of

Ints = NDArray[np.int32]

# Products of two such values, summed over all jobs, still fit a float.
_LARGEST = 1e15
_SHORTEST_TYPICAL = 1e-6  # And so do their quotients with this.
_SLACKER = 100  # Than with doubles, for work that ends as a machine closes.


@dataclass(frozen=True, eq=False)
class TimedPlan:
    """A plan, with its objectives and start times in the search's unit."""

    plan: Ints
    starts: NDArray[np.float64]
    makespan: float
    tardiness: float

    def cost(self, objective: Objective) -> float:
        return float(objective(self.makespan, self.tardiness))

    def is_ruled_by_makespan(self, objective: Objective) -> bool:
        """Whether tardiness makes up next to nothing of its cost."""
        return objective.makespan * self.makespan > 0.98 * self.cost(objective)

    @cached_property
    def by_start(self) -> Ints:
        """The plan's rows by start time. The sort is stable, so they still follow the routes."""
        return self.plan[np.argsort(self.starts, kind="stable")]

    def job_order(self, jobs: int) -> Ints:
        """The jobs by their first start."""
        return first_appearances(self.by_start[:, 0], jobs)


class ScaledShop:
    """The search works in floats. In the instance's own unit, its times might overflow, round
    where they need not, or steer it differently from the same times in another unit.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, original = instance, work_of(instance)
        self.unit = time_grain(original) or _longest_time(original) or 1.0
        self.origin = original.origin
        self.work = self._scaled(original.from_origin()).in_open_time()
        self.native = _core.SearchShop(self.work)

        times = self.work.processing
        self.times = np.fmax(np.fmin.reduce(times, axis=3) if times.ndim == 4 else times, 0.0)
        self.load = self.times.sum(axis=(0, 1)) / original.machines  # [stage]
        setups = self.work.setup.ravel()
        # Not the mean: some may stand for "never".
        self.typical_setup = float(np.median(setups[:: len(setups) // 1000 + 1]))
        self.typical_time = max(self._typical_time(), _SHORTEST_TYPICAL)

    def timed(self, plan: Ints) -> TimedPlan:
        times, makespan, tardiness = _core.time_search_plan(self.native, plan)
        return TimedPlan(plan, times[:, 1], makespan, tardiness)

    def has_only_makespan(self, objective: Objective) -> bool:
        """Whether no plan's tardiness costs anything."""
        return not objective.total_tardiness or bool(np.isnan(self.work.due).all())

    @property
    def is_one_machine(self) -> bool:
        """Whether the jobs run in one sequence without a pause, and without learning."""
        work = self.work
        single = work.num_passes == work.machines.sum() == 1
        uneven = work.learning_index or work.release.any() or work.shared_hours
        return bool(single and not uneven and work.has_plain_floor)

    @property
    def is_line(self) -> bool:
        """Whether it is a plain flow shop: each stage is one machine, which each job visits."""
        work = self.work
        single = work.num_passes == work.machines.max() == 1
        return bool(single and work.visits.all() and self._is_reversible)

    @cached_property
    def mirror_image(self) -> "ScaledShop | None":
        """The shop with every route reversed, if running a plan backwards keeps its makespan."""
        if not self._is_reversible:
            return None
        machines, times = self.work.machines[::-1], self.work.processing[:, ::-1, ::-1]
        return ScaledShop(Instance(machines, times))

    def mirrored(self, plan: Ints) -> Ints:
        """The plan run backwards, from a shop to its mirror image or the other way."""
        backwards = plan[::-1].copy()
        backwards[:, 1] = self.work.visits[0].size - 1 - backwards[:, 1]
        return backwards

    @cached_property
    def _is_reversible(self) -> bool:
        work = self.work
        uneven = (work.learning_index, work.release, work.initial_setup, work.setup)
        return work.has_plain_floor and not any(np.any(each) for each in uneven)

    def _scaled(self, original: Work) -> Work:
        def scaled(times: NDArray[Any], kind: type = np.float64) -> NDArray[Any]:
            with np.errstate(over="ignore"):
                floats = np.asarray(np.clip(times / self.unit, -_LARGEST, _LARGEST), np.float32)
            return floats.astype(kind, copy=False)

        fields = ("due", "release", "wait", "tail", *["processing"] * (self.unit != 1))
        changes: dict[str, Any] = {field: scaled(getattr(original, field)) for field in fields}
        for field in ("setup", "initial_setup") if self.unit != 1 else ():
            changes[field] = valid.narrowest(scaled(getattr(original, field), np.float32))
        return replace(
            original,
            **changes,
            weight=np.minimum(original.weight, _LARGEST),
            start=replace(original.start, free=scaled(original.start.free)),
            calendars=original.mapped_calendars(
                lambda each: replace(each, slack=_SLACKER * each.slack).moved(0, self.unit)
            ),
        )

    def _typical_time(self) -> float:
        """About how long an operation takes, with its setup and with learning."""
        work = self.work
        time = float(self.times.sum()) / work.num_operations
        halfway = max(work.num_jobs / float(work.machines.mean()) / 2, 1.0)
        return float((time + self.typical_setup) * halfway**work.learning_index)


def _longest_time(work: Work) -> float:
    tables = (work.processing, work.setup, work.initial_setup)
    return max(float(np.nanmax(table)) for table in tables)
