"""The instance in the search's own unit of time, and what the search finds in it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs import _validation as valid
from rhfs.methods.auto import tuning
from rhfs.methods.bounds import lower_bound
from rhfs.methods.decoding import first_appearances
from rhfs.methods.grain import longest_time, time_grain
from rhfs.model.columns import sums_by
from rhfs.model.fields import Declared
from rhfs.model.instance import Instance
from rhfs.model.objective import TARDINESS, Objective, Weights
from rhfs.model.work import Work, work_of

Ints = NDArray[np.int32]

# Products of two such values, summed over all jobs, still fit a float.
_LARGEST = 1e15
_SHORTEST_TYPICAL = 1e-6  # And so do their quotients with this.
_OUTLYING = 10  # Times the median weight.
_NEVER = 1000  # Times the longest operation.
_SLACKER = 100  # Than with doubles, for work that ends as a machine closes.


@dataclass(frozen=True, eq=False)
class TimedPlan:
    """A plan, with its measures and start times in the search's unit. Any excess is fined."""

    plan: Ints
    starts: NDArray[np.float64]
    makespan: float
    criterion: float

    def cost(self, weights: Weights) -> float:
        return float(weights(self.makespan, self.criterion))

    def is_ruled_by_makespan(self, weights: Weights) -> bool:
        """Whether the criterion makes up next to nothing of its cost."""
        return weights.makespan * self.makespan > 0.98 * self.cost(weights)

    @cached_property
    def by_start(self) -> Ints:
        """The plan's rows by start time. The sort is stable, so they still follow the routes."""
        return self.plan[np.argsort(self.starts, kind="stable")]

    @property
    def by_operation(self) -> tuple[Ints, NDArray[np.float64]]:
        """Each one's machine and start."""
        rows = np.argsort(self.plan[:, 0])
        return self.plan[rows, 1], self.starts[rows]

    def job_order(self, work: Work) -> Ints:
        """The jobs by their first start."""
        return first_appearances(work.job[self.by_start[:, 0]], work.num_jobs)


class ScaledShop:
    """The search works in floats. In the instance's own unit, its times might overflow, round
    where they need not, or steer it differently from the same times in another unit.
    """

    def __init__(self, instance: Instance, criterion: Objective = TARDINESS) -> None:
        self.instance, original = instance, work_of(instance)
        self.unit = time_grain(original) or _usual_length(original) or longest_time(original) or 1.0
        self.origin = original.origin
        self.work = self._scaled(original.from_origin()).in_open_time()
        self.load = sums_by(self.work.stage, demands(self.work), self.work.num_stages)
        self.typical_setup = _typical_setup(self.work)
        self.typical_time = max(self._typical_time(), _SHORTEST_TYPICAL)
        # What a unit of time adds to the criterion, for a typical job that is late.
        self.typical_slope = self.typical_weight = _typical_weight(self.work.weight)
        self.least_criterion = 0.0  # The search's counts from here, and so is never negative.
        if criterion != TARDINESS:
            self._adopt(criterion)
        self.native = _core.SearchShop(self.work)

    def _adopt(self, criterion: Objective) -> None:
        work = self.work
        if criterion == Objective(flow_time=1):  # The tardiness of jobs that are due on arrival.
            self.work = replace(work, due=np.where(np.isnan(work.arrival), work.due, work.arrival))
            return
        least, reach = 0.0, tuning.REACH * self.typical_time
        if criterion.max_lateness:
            least = lower_bound(self.instance, Objective(max_lateness=1))
        terms = replace(criterion, late_jobs=min(criterion.late_jobs / self.unit, _LARGEST))
        self.work = replace(work, criterion=terms, least_lateness=least / self.unit, reach=reach)
        self.least_criterion = criterion.max_lateness * least
        self.typical_slope *= terms.total_tardiness + terms.flow_time + terms.late_jobs / reach
        self.typical_slope += terms.max_lateness

    @cached_property
    def grid(self) -> _core.SearchGrid:
        return _core.SearchGrid(self.native)

    def timed(self, plan: Ints) -> TimedPlan:
        times, makespan, criterion, _, fine, _ = _core.time_search_plan(self.native, plan)
        return TimedPlan(plan, times[:, 1].copy(), makespan + fine, criterion + fine)

    def has_only_makespan(self, weights: Weights) -> bool:
        """Whether the criterion costs nothing."""
        work = self.work
        is_zero = bool(np.isnan(work.due).all()) and not work.criterion.flow_time
        return (is_zero or not weights.criterion) and not len(work.feeders)

    @cached_property
    def mirror_image(self) -> "ScaledShop":
        """The shop with every route reversed, and nothing but its routes."""
        work, at = self.work, self._opposites
        rows: dict[str, Any] = {"job": work.job, "pass": work.num_passes - 1 - work.pass_[at]}
        rows |= {"stage": work.num_stages - 1 - work.stage[at], "time": work.time[at]}
        modes = work.modes.copy()
        modes["operation"] = at[modes["operation"]]
        return ScaledShop(
            Instance(work.machines[::-1], operations=rows, modes=modes, num_passes=work.num_passes)
        )

    def mirrored(self, plan: Ints) -> Ints:
        """The plan run backwards, from a shop to its mirror image or the other way."""
        backwards = plan[::-1].copy()
        backwards[:, 0] = self._opposites[backwards[:, 0]]
        return backwards

    @cached_property
    def _opposites(self) -> Ints:
        """[operation]: the one that is as far from the other end of its route."""
        first, job = self.work.first_operations, self.work.job
        return first[job] + first[job + 1] - 1 - np.arange(len(job), dtype=np.int32)

    def _scaled(self, original: Work) -> Work:
        def scaled(times: NDArray[Any], kind: Declared) -> NDArray[Any]:
            is_table = "next" in kind.axes
            if is_table and self.unit == 1:
                return times
            with np.errstate(over="ignore"):
                floats = np.asarray(np.clip(times / self.unit, -_LARGEST, _LARGEST), np.float32)
            if is_table:
                return valid.narrowest(floats)
            return np.where(np.isinf(times), times, floats)  # No limit is still none.

        return original.with_times(
            scaled,
            weight=np.minimum(original.weight, _LARGEST),
            calendars=original.mapped_calendars(
                lambda each: replace(each, slack=_SLACKER * each.slack).moved(0, self.unit)
            ),
        )

    def _typical_time(self) -> float:
        """About how long an operation takes, with its setup and with learning."""
        work = self.work
        time = float(work.time.sum()) / work.num_operations
        halfway = max(work.num_jobs / float(work.machines.mean()) / 2, 1.0)
        return float((time + self.typical_setup) * halfway**work.learning_index)


def demands(work: Work) -> NDArray[np.float64]:
    """[operation]: what it adds to the load of each machine of its stage, if batches are full."""
    time = work.time
    if coupled := work.couplings:
        room = coupled.capacity[work.stage]
        time = time * np.divide(coupled.size[work.job], room, np.ones(len(time)), where=room > 0)
    return np.asarray(time / work.machines[work.stage])


def _typical_setup(work: Work) -> float:
    """The median, without those that stand for "never", however many they are."""
    setups = work.setup.ravel()[:: work.setup.size // 1000 + 1]
    usable = setups[setups <= _NEVER * work.time.max()]
    return float(np.median(usable if len(usable) else setups))


def _usual_length(work: Work) -> float:
    return max(float(work.time.max()), _typical_setup(work))


def _typical_weight(weights: NDArray[np.float64]) -> float:
    """The mean, without the excess of a few jobs that must not be late at any price."""
    if not weights.any():
        return 1.0
    return float(np.minimum(weights, _OUTLYING * np.median(weights[weights > 0])).mean())
