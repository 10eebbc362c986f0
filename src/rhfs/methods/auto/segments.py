"""Lists of segments, judged on the shop itself or on a relaxation of its bottlenecks."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.methods.auto.engine import Search
from rhfs.methods.auto.scaled import Ints, ScaledShop, TimedPlan
from rhfs.methods.auto.spaces import cooling
from rhfs.model.work import Start

_BUSY_FROM = (0.75, 0.4)  # Of the highest load. There is a relaxation for each.
_QUEUEING = 1.03  # What a job takes to pass the other stages, over its own work there.


class Segments:
    """Lists of segments. A segment begins with each pass, and at each of the stages in `cuts`."""

    def __init__(self, shop: ScaledShop, cuts: Iterable[int], hottest: float) -> None:
        self.shop, self.hottest, self._cuts = shop, hottest, sorted({0, *cuts})

    def __call__(self, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
        temperatures = cooling(self.shop, start, sweeps, setting["objective"], self.hottest)
        chain = _core.SegmentChain(
            self.shop.native, setting, temperatures, self.state_of(start), self.table
        )
        return Search(chain, self.plan)

    def state_of(self, found: TimedPlan) -> Ints:
        """A list whose schedule is close to the one found."""
        visits = self.shop.work.visits
        row = np.zeros(visits.size, np.intp)
        row[found.plan[:, 0] * visits[0].size + found.plan[:, 1]] = np.arange(len(found.plan))
        rows = row[self._anchors]
        return np.lexsort((rows, found.starts[rows])).astype(np.int32)

    def plan(self, state: Ints) -> Ints:
        return _core.plan_segments(self.shop.native, self.table, state)

    @cached_property
    def table(self) -> Ints:
        """A row for each segment that has an operation, as the native `Segment`."""
        work = self.shop.work
        passes, stages = work.num_passes, work.num_stages
        first = (np.arange(passes)[:, None] * stages + self._cuts).ravel()
        stop = np.append(first[1:], passes * stages)
        used = np.logical_or.reduceat(work.visits.reshape(work.num_jobs, -1), first, axis=1)
        job, cut = np.nonzero(used)
        bounds = np.append(0, used.sum(axis=1).cumsum())
        columns = (job, first[cut], stop[cut], bounds[job], bounds[job + 1])
        return np.column_stack(columns).astype(np.int32)

    @cached_property
    def _anchors(self) -> NDArray[np.intp]:
        """Each segment's operation at its busiest stage, whose order matters most; flat indices."""
        work, stages = self.shop.work, self.shop.work.num_stages
        by_load = np.argsort(self.shop.load, kind="stable")
        rank = np.where(work.visits, np.argsort(by_load), -1).reshape(-1, stages)
        busiest = np.maximum.reduceat(rank, self._cuts, axis=1)
        visit, cut = np.nonzero(busiest >= 0)
        return np.asarray(visit * stages + by_load[busiest[visit, cut]])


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
        passes, objective = self._passes, setting["objective"]
        temperatures = cooling(passes.shop, start, self.speed * sweeps, objective, passes.hottest)
        setting = {**setting, "goal": -1, "collect": False}  # Its costs are not real ones.
        chain = _core.SegmentChain(
            self._shop, setting, temperatures, passes.state_of(start), self._table
        )
        return Search(chain, passes.plan)

    @cached_property
    def _shop(self) -> _core.SearchShop:
        shop, work = self._passes.shop, self._passes.shop.work
        shape = (work.num_passes, work.num_stages, work.num_families)
        setups = np.broadcast_to(work.setup.mean(axis=2, dtype=np.float32), shape)
        busy = (shop.times + setups[..., work.family].transpose(2, 0, 1)) * work.visits
        delays = _QUEUEING * np.add.reduceat(busy, self._first, axis=2)
        times = work.processing.reshape(*work.visits.shape, -1)[:, :, self._first]
        times = np.where(self._kept[:, None], times, delays[..., None])
        rough = replace(
            work,
            machines=self._machines.astype(np.int32),
            processing=times if work.processing.ndim == 4 else times[..., 0],
            setup=self._by_own_stages(work.setup),
            initial_setup=self._by_own_stages(work.initial_setup),
            interruptible=work.interruptible[self._first],
            start=Start.idle(int(self._machines.sum()), len(work.start.done)),
        )
        return _core.SearchShop(rough, unlimited=~self._kept)

    def _by_own_stages(self, setups: NDArray[Any]) -> NDArray[Any]:
        return setups[:, self._first] if setups.shape[1] > 1 else setups

    @cached_property
    def _table(self) -> Ints:
        table = self._passes.table.copy()
        table[:, 1:3] = table[:, 1:3] // self._passes.shop.work.num_stages * len(self._first)
        return table


def relaxations(passes: Segments) -> list[Relaxation]:
    """None if the stages are about equally busy, or there is more to them than their load."""
    if not passes.shop.work.has_plain_floor:
        return []
    load = passes.shop.load
    choices = np.unique([load >= share * load.max() for share in _BUSY_FROM], axis=0)
    return [Relaxation(passes, busy) for busy in choices if busy.mean() < 0.75]
