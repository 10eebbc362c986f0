"""Dispatch rules for a coupled shop. `booking_queues.pxi` has their meaning."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.engine import Search
from rhfs.methods.auto.queues import padded
from rhfs.methods.auto.rules import RANKING, Floats, remembered, workload_of
from rhfs.methods.auto.scaled import Ints, ScaledShop, TimedPlan
from rhfs.model.columns import as_rows, run_starts, sums_by
from rhfs.model.work import Work

_KEYING = np.dtype([("key", "i4"), ("group", "i4"), ("next_stage", "i4"), ("lead", "f4")])
_WAITING = np.dtype([("first", "i4"), ("size", "i4"), ("is_plain", "i4"), ("lead", "f4")])


class BookingRules:
    """The space of those rules. They heed due dates as far as `heed` says, from 0 to 1.

    If it `is_fixed`, the search leaves that as it is.
    """

    def __init__(self, shop: ScaledShop) -> None:
        self._shop, self._tables = shop, (workload_of(shop), _keyings(shop))
        self.heed, self.is_fixed = 1.0, False

    def ranking_by(self, rank: NDArray[np.float64]) -> "BookingRules":
        """These rules, but that operations of a low rank go first."""
        rules = copy(self)
        rules._tables = workload_of(self._shop, rank=rank), self._tables[1]
        return rules

    def first_plan(self) -> Ints:
        """What the untuned rule makes, whatever the budget."""
        return _core.BookingDispatcher(self._shop.native, *self._tables).plan(self._rules(0)[0][0])

    def __call__(self, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
        native, plan = self._shop.native, start.plan.ravel()
        (workload, keyings), (starts, spread) = self._tables, self._rules(sweeps)
        chain = _core.BookingChain(
            native, setting, plan, workload, keyings, starts, spread, remembered(sweeps)
        )
        return Search(chain, chain.plan)

    def _rules(self, sweeps: float) -> tuple[Floats, Floats]:
        """Those to start from, and the spread of their mutants.

        Each stage and job has a number too, which strays as far as there is time to tune it.
        """
        work, names = self._shop.work, list(tuning.BOOKING_RULE)
        usual, spread = np.array(list(tuning.BOOKING_RULE.values())).T
        for name, value in tuning.BOOKING_FOR_MAKESPAN.items():
            usual[names.index(name)] += (1 - self.heed) * (value - usual[names.index(name)])
        spread[[names.index(name) for name in RANKING]] *= not self.is_fixed
        counts = np.array([work.num_stages, work.num_jobs])
        own = np.array([tuning.STAGE_SPREAD, tuning.JOB_SPREAD * (not self.is_fixed)])
        own *= np.sqrt(np.minimum(sweeps / (tuning.SWEEPS_FOR_EACH_NUMBER * counts), 1))
        starts = np.tile(np.append(usual, np.zeros(counts.sum())), (2, 1))
        # Work in a gap changes the learning of what follows, which may break a maximum wait.
        starts[1, names.index("gaps")] = -8
        spread = np.append(spread, np.repeat(own, counts))
        return starts[: 1 + bool(work.learning_index)].astype(np.float32), spread.astype(np.float32)


def _keyings(shop: ScaledShop) -> _core.Keyings:
    """Where jobs wait for their tied operations."""
    work, coupled = shop.work, shop.work.couplings
    assert coupled
    opens = run_starts(work.job) | (np.roll(coupled.max_wait, 1) == np.inf)
    tied, every, batches = np.cumsum(opens) - 1, np.arange(len(opens)), coupled.capacity > 0
    rank = np.argsort(np.lexsort((shop.load, batches)))[work.stage]
    key = -np.maximum.reduceat((rank << 32) - every, np.flatnonzero(opens)) & 0xFFFFFFFF
    stage, job = work.stage[key], work.job[key]
    shared = np.where(batches[stage], coupled.kind[key], work.column[key])
    keyings: dict[str, Any] = {
        "key": key,
        "group": np.unique(stage.astype(np.intp) << 32 | shared, return_inverse=True)[1],
        "next_stage": np.where(np.roll(job, -1) == job, np.roll(stage, -1), work.num_stages),
        "lead": sums_by(tied, (work.time + work.wait) * (every < key[tied]), len(key)),
    }
    visits = np.bincount(stage, minlength=work.num_stages)
    slots = padded(np.minimum(visits, work.num_jobs))
    queues = {
        "first": np.cumsum(slots) - slots,
        "size": 0,
        "is_plain": _has_like_machines(work) & ~batches,
        "lead": sums_by(stage, keyings["lead"], work.num_stages) / np.maximum(visits, 1),
    }
    rows = as_rows(_KEYING, keyings)[tied], as_rows(_WAITING, queues)
    return _core.Keyings(*rows, int(slots.sum()))


def _has_like_machines(work: Work) -> NDArray[np.bool_]:
    """[stage]: whether nothing tells its machines apart, but when they are free."""
    row = np.zeros(work.num_stages, np.int32)
    row[work.stage] = work.row
    differs = (work.row != row[work.stage]) * (work.setup.shape[2] > 1) | (work.num_modes > 0)
    is_alike = sums_by(work.stage, differs, work.num_stages) == 0
    return np.asarray(is_alike & (not (work.calendars or work.learning_index)))
