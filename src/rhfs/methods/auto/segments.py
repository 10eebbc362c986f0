"""Lists of segments, judged on the shop itself or on a relaxation of its bottlenecks."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.engine import Search
from rhfs.methods.auto.scaled import Ints, ScaledShop, TimedPlan
from rhfs.methods.auto.spaces import cooling
from rhfs.model import features
from rhfs.model.columns import places_in, run_starts
from rhfs.model.features import Feature, Support
from rhfs.model.setups import looked_up

SEGMENTS = Support("the search of segments", features.TIMED_IN_LANES)
RELAXATION = Support(
    "the bottleneck relaxation",
    (features.ROUTES | features.SETUPS | features.LEARNING | features.DATES)
    | {Feature.SHARED_HOURS, Feature.OTHER_TERMS},
)

_KEPT_COLUMNS = ("job", "pass_", "wait", "learning", "row", "column")


class Segments:
    """Lists of segments. A segment begins with each pass, and at each of the stages in `cuts`."""

    def __init__(self, shop: ScaledShop, cuts: Iterable[int], hottest: float) -> None:
        self.shop, self.hottest, self._cuts = shop, hottest, sorted({0, *cuts})

    def __call__(self, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
        temperatures = cooling(self.shop, start, sweeps, setting["weights"], self.hottest)
        chain = _core.SegmentChain(
            self.shop.grid, setting, temperatures, self.state_of(start), self.table
        )
        return Search(chain, self.plan)

    def state_of(self, found: TimedPlan) -> Ints:
        """A list whose schedule is close to the one found."""
        row = np.empty(len(found.plan), np.intp)
        row[found.plan[:, 0]] = np.arange(len(row))
        rows = row[self._anchors]
        return np.lexsort((rows, found.starts[rows])).astype(np.int32)

    def plan(self, state: Ints) -> Ints:
        return _core.plan_segments(self.shop.grid, self.table, state)

    @cached_property
    def table(self) -> Ints:
        """A row for each segment that has an operation, as the native `Segment`."""
        work = self.shop.work
        at = np.flatnonzero(self._begins)
        job, cut = work.job[at], self._cut_of[work.stage[at]]
        cuts = np.append(self._cuts, work.num_stages)
        edges = (work.pass_[at] * work.num_stages + cuts[each] for each in (cut, cut + 1))
        bounds = np.searchsorted(job, np.arange(work.num_jobs + 1))
        return np.column_stack((job, *edges, bounds[job], bounds[job + 1])).astype(np.int32)

    @cached_property
    def _cut_of(self) -> NDArray[np.intp]:
        """[stage]: the last cut that is not after it."""
        return np.searchsorted(self._cuts, np.arange(self.shop.work.num_stages), side="right") - 1

    @cached_property
    def _begins(self) -> NDArray[np.bool_]:
        """[operation]: whether it is the first of its segment."""
        work = self.shop.work
        return run_starts(work.job, work.pass_, self._cut_of[work.stage])

    @cached_property
    def _anchors(self) -> NDArray[np.intp]:
        """Each segment's operation at its busiest stage, whose order matters most."""
        rank = np.argsort(np.argsort(self.shop.load, kind="stable"))[self.shop.work.stage]
        busiest = np.maximum.reduceat(rank, np.flatnonzero(self._begins))
        return np.flatnonzero(rank == busiest[np.cumsum(self._begins) - 1])


class Relaxation:
    """Lists of passes, judged on a rough model that is `speed` times cheaper to decode.

    It keeps the `busy` stages. Each run of other stages becomes one that takes any number of jobs,
    and only delays them by their work and mean setups there. The delay learns as one machine would:
    a constant one is too short for the first jobs, which matter most.
    """

    def __init__(self, passes: Segments, busy: NDArray[np.bool_]) -> None:
        machines = passes.shop.work.machines
        self._passes = passes
        self._first = np.flatnonzero(busy | np.append(True, busy[:-1]))  # Of each of its stages.
        self._kept = busy[self._first]
        self._machines = np.where(self._kept, machines[self._first], 1)
        self.speed = float(machines.sum() / self._machines.sum())

    def __call__(self, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
        passes, weights = self._passes, setting["weights"]
        temperatures = cooling(passes.shop, start, self.speed * sweeps, weights, passes.hottest)
        setting = {**setting, "goal": -1, "collect": False}  # Its costs are not real ones.
        chain = _core.SegmentChain(
            self._shop, setting, temperatures, passes.state_of(start), self._table
        )
        return Search(chain, passes.plan, is_exact=False)

    @cached_property
    def _shop(self) -> _core.SearchGrid:
        work, count = self._passes.shop.work, int(self._machines.sum())
        stage = (np.searchsorted(self._first, work.stage, side="right") - 1).astype(np.int32)
        at = np.flatnonzero(run_starts(work.job, work.pass_, stage))
        setups = work.setup.mean(axis=2, dtype=np.float32)
        busy = work.time + looked_up(setups, (work.pass_, work.stage, work.column))
        delays, kept = tuning.QUEUEING * np.add.reduceat(busy, at), self._kept[stage[at]]
        modes = work.modes[self._kept[stage[work.modes["operation"]]]]
        modes["operation"] = places_in(at, modes["operation"])
        rough = replace(
            work,
            **{name: getattr(work, name)[at] for name in _KEPT_COLUMNS},
            **{name: getattr(work, name)[:count] for name in ("free", "last_row", "last_tag")},
            done=work.done[:, :count],  # The floor is idle, so any of its machines will do.
            machines=self._machines.astype(np.int32),
            stage=stage[at],
            time=np.where(kept, work.time[at], delays),
            modes=modes,
            setup=self._by_own_stages(work.setup),
            initial_setup=self._by_own_stages(work.initial_setup),
            interruptible=work.interruptible[self._first],
        )
        return _core.SearchGrid(_core.SearchShop(rough), unlimited=~self._kept)

    def _by_own_stages(self, setups: NDArray[Any]) -> NDArray[Any]:
        return setups[:, self._first] if setups.shape[1] > 1 else setups

    @cached_property
    def _table(self) -> Ints:
        table = self._passes.table.copy()
        table[:, 1:3] = table[:, 1:3] // self._passes.shop.work.num_stages * len(self._first)
        return table


def relaxations(passes: Segments) -> list[Relaxation]:
    """None if the stages are about equally busy, or there is more to them than their load."""
    if not RELAXATION.covers(passes.shop.work):
        return []
    load = passes.shop.load
    choices = np.unique([load >= share * load.max() for share in tuning.BUSY_FROM], axis=0)
    return [Relaxation(passes, busy) for busy in choices if busy.mean() < 0.75]
