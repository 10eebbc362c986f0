"""The representations that chains search, and how a plan is carried from one to another."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from rhfs import _core
from rhfs.methods.auto.scaled import Found, Ints, ScaledShop


class Space(Protocol):
    def state_of(self, found: Found) -> Ints:
        """A state whose schedule is close to the one found."""

    def chain(self, state: Ints, cooling: _core.Cooling, setting: _core.Setting) -> _core.Chain:
        """An annealer that starts from the state."""


@dataclass(frozen=True)
class Layered:
    """Job permutations, under the paper's decoder."""

    shop: ScaledShop

    def state_of(self, found: Found) -> Ints:
        jobs = found.by_start[:, 0]
        return jobs[np.sort(np.unique(jobs, return_index=True)[1])]

    def chain(self, state: Ints, cooling: _core.Cooling, setting: _core.Setting) -> _core.Chain:
        return _core.LayeredChain(self.shop.native, setting, cooling, state)


@dataclass(frozen=True)
class Dispatched(Layered):
    """Job permutations, as priorities for the dispatch decoder."""

    thrift: float

    def chain(self, state: Ints, cooling: _core.Cooling, setting: _core.Setting) -> _core.Chain:
        return _core.DispatchChain(self.shop.native, setting, cooling, state, self.thrift)


class Legs:
    """Lists of legs. A leg begins with each pass, and at each of the stages in `cuts`.

    If `pinned`, which needs a cut at every stage, `state_of` keeps each operation's machine, and so
    loses nothing. Otherwise the decoder chooses machines afresh.
    """

    def __init__(self, shop: ScaledShop, cuts: Iterable[int], *, pinned: bool = False) -> None:
        self._shop, self._cuts, self._pinned = shop, sorted({0, *cuts}), pinned

    def state_of(self, found: Found) -> Ints:
        instance = self._shop.instance
        row = np.zeros(instance.visits.size, np.intp)
        steps = instance.num_passes * instance.num_stages
        row[found.plan[:, 0] * steps + found.plan[:, 1]] = np.arange(len(found.plan))
        rows = row[self._anchors]
        order = np.lexsort((rows, found.starts[rows]))
        pins = found.plan[rows, 2] if self._pinned else np.full(len(rows), -1)
        return np.concatenate((order, pins)).astype(np.int32)

    def chain(self, state: Ints, cooling: _core.Cooling, setting: _core.Setting) -> _core.Chain:
        return _core.LegChain(self._shop.native, setting, cooling, state, self._table)

    @cached_property
    def _table(self) -> Ints:
        """A row for each leg that has an operation, as the native `Leg`."""
        instance = self._shop.instance
        passes, stages = instance.num_passes, instance.num_stages
        first = (np.arange(passes)[:, None] * stages + self._cuts).ravel()
        stop = np.append(first[1:], passes * stages)
        used = np.logical_or.reduceat(instance.visits.reshape(instance.num_jobs, -1), first, axis=1)
        job, cut = np.nonzero(used)
        bounds = np.append(0, used.sum(axis=1).cumsum())
        columns = (job, first[cut], stop[cut], bounds[job], bounds[job + 1])
        return np.column_stack(columns).astype(np.int32)

    @cached_property
    def _anchors(self) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        """Each leg's operation at its busiest stage, whose order matters most; as flat indices."""
        instance, stages = self._shop.instance, self._shop.instance.num_stages
        by_load = np.argsort(self._shop.load, kind="stable")
        rank = np.where(instance.visits, np.argsort(by_load), -1).reshape(-1, stages)
        busiest = np.maximum.reduceat(rank, self._cuts, axis=1)
        visit, cut = np.nonzero(busiest >= 0)
        return visit * stages + by_load[busiest[visit, cut]]
