"""Dispatch rules: a good start at any size, tuned to the shop. `dispatch.pxi` has their meaning."""

import math

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.engine import Search
from rhfs.methods.auto.queues import queueing_of
from rhfs.methods.auto.scaled import Ints, ScaledShop, TimedPlan
from rhfs.model.columns import sums_by
from rhfs.model.fab_arguments import parts_first
from rhfs.model.features import Feature, features_of
from rhfs.model.objective import Weights
from rhfs.model.work import Work

Floats = NDArray[np.float32]

RANKING = ("rest", "own", "weight", "haste", "lead")  # They decide which jobs are late.


class Rules:
    """The space of dispatch rules. Each search goes on from the best rule of the last."""

    def __init__(self, shop: ScaledShop, workload: _core.Workload, weights: Weights) -> None:
        self._shop, self._workload = shop, workload
        self._starts, self._spread = _first_rules(shop, weights)
        self._chains: list[_core.RuleChain] = []
        self.kept = 0.0  # The share of a search's start that stays as it is.
        self.speed_up = 0.0  # What the sweeps that follow are expected to take off each completion.

    def heed_due_dates(self, share: float) -> None:
        """Rank jobs by a fixed mix of the rules for makespan and for tardiness; tune the rest."""
        ranking = [list(_numbers(self._shop, punctual=True)).index(name) for name in RANKING]
        punctual, _ = _first_rules(self._shop, Weights.of(0))
        plain, self._spread = _first_rules(self._shop, Weights.of(1))
        self._starts = np.float32(1 - share) * plain[:1] + np.float32(share) * punctual[:1]
        self._spread[ranking] = 0

    def first_plan(self) -> Ints:
        """What the untuned rule makes, whatever the budget."""
        return _core.Dispatcher(self._shop.native, self._workload).plan(self._starts[0])

    def __call__(self, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
        if any(chain.finished for chain in self._chains):
            self._starts = min(self._chains, key=lambda chain: chain.best_cost).best_rule()[None]
            self._chains = []
        shop, plan = self._shop.native, (start.by_start if self.kept else start.plan).ravel()
        if self.speed_up:  # Its costs might then seem to meet the bound.
            setting = {**setting, "goal": -1}
        chain = _core.RuleChain(
            shop, setting, plan, self._workload, self._starts, self._spread, remembered(sweeps)
        )
        chain.kept, chain.speed_up = self.kept, self.speed_up
        self._chains.append(chain)
        return Search(chain, chain.plan, is_exact=not self.speed_up)


def remembered(sweeps: float) -> int:
    """How many of its latest tries a tuner goes by, if it has time for so many."""
    return int(min(tuning.REMEMBERED * sweeps, tuning.MOST_REMEMBERED))


def _numbers(shop: ScaledShop, *, punctual: bool) -> dict[str, tuple[float, float]]:
    """Those of a native `Rule`, and how far mutants stray from each.

    The usual ones are the middle of what tuning finds on shops of many kinds. With more jobs,
    longer runs of a family pay, and jobs wait longer for them.
    """
    size = 0.15 * math.log(shop.work.num_jobs / 60)
    return {
        "rest": (0.9 if punctual else -0.5, 0.7),
        "own": (0.45 * punctual, 0.5),
        "weight": (1.2 * punctual, 0.5 * punctual),
        "crowding": (0.35, 0.5),
        "haste": (-2.3 if punctual else -7, 1),
        "setup": (1.7 + size, 1),
        "patience": (0.6, 1),
        "misfit": (2.2, 1),
        "lead": (0.7 + size, 0.7),
        "thrift": (-0.4, 1),
        "drift": (-0.2, 0.7),
    }


def _first_rules(shop: ScaledShop, weights: Weights) -> tuple[Floats, Floats]:
    """Rules to start from, and the spread of their mutants."""
    work, punctual = shop.work, not shop.has_only_makespan(weights)
    numbers = _numbers(shop, punctual=punctual)
    pairs = [*numbers.values(), *[(0, tuning.STAGE_SPREAD)] * work.num_stages]
    usual, spread = np.transpose(pairs).astype(np.float32, order="C")
    if punctual:
        changes = [tuning.BY_SLACK, {}] if work.criterion.max_lateness else [{}]
    else:
        changes = (
            [tuning.BY_SHARE, {}] if Feature.SKIPS in features_of(work) else [{}, tuning.BY_SHARE]
        )
        changes += [tuning.LONGEST_FIRST] * (any(work.calendars) and not work.interruptible.all())
    starts = np.tile(usual, (len(changes), 1))
    for start, changed in zip(starts, changes, strict=True):
        start[[list(numbers).index(name) for name in changed]] = list(changed.values())
    return starts, spread


def workload_of(
    shop: ScaledShop,
    deadline: NDArray[np.float64] | None = None,
    rank: NDArray[np.float64] | None = None,
) -> _core.Workload:
    """What rules rank jobs by. The small addends keep the logarithms of short times in bounds.

    A `rank` for each operation stands in for the bottleneck work that its job has left.
    """
    work, typical = shop.work, shop.typical_time
    # Time at a stage is dear as far as the stage is a bottleneck, and has few machines.
    price = (shop.load / (shop.load.max() or 1)) ** 4 / work.machines
    price = (price / (price.max() or 1))[work.stage]
    traits = np.empty((work.num_operations, 3), np.float32)
    traits[:, 0] = np.log(work.time + 0.3 * typical)
    traits[:, 1] = from_here_on(work, work.time + work.wait)
    traits[:, 2] = np.log(from_here_on(work, (work.time + 0.1 * typical) * price) + 0.01 * typical)
    if rank is not None:
        traits[:, 2] = rank

    horizon = max(work.release.max(), 1.2 * shop.load.max(), typical)
    never = 10 * (horizon + typical * work.num_operations)  # Keys must stay finite.
    dates, terms = work.deadline if deadline is None else deadline, work.criterion
    if terms.flow_time > terms.total_tardiness + terms.late_jobs / work.reach:
        dates = dates if terms.max_lateness else np.fmin(dates, work.arrival)
    if terms.max_lateness and not terms.total_tardiness:  # A rule heeds slack until it is gone.
        dates = dates + np.where(np.isnan(work.arrival), 0, work.least_lateness + horizon)
    due, weight = np.fmin(dates, never).astype(np.float32), work.weight.copy()
    if work.couplings:
        _hand_down(work, due, weight)
    log_weight = np.log(weight / shop.typical_weight + 1e-3).astype(np.float32)
    log_weight[work.feeders] = log_weight.max() + tuning.FEEDER_LEAD
    by_release = np.lexsort((due, work.release)).astype(np.int32)
    queueing = None if work.couplings else queueing_of(work, due)
    return _core.Workload(traits, due, log_weight, by_release, typical, horizon, queueing)


def _hand_down(work: Work, due: Floats, weight: NDArray[np.float64]) -> None:
    """A part is due in time for its assembly, and weighs at least as much. It works in place."""
    assert work.couplings
    pairs, route = work.couplings.after, sums_by(work.job, work.time + work.wait, work.num_jobs)
    place, order = np.zeros(work.num_jobs, np.intp), parts_first(pairs)
    place[order] = np.arange(len(order))
    for job, part in pairs[np.argsort(-place[pairs[:, 0]])].tolist():
        due[part] = min(due[part], due[job] - tuning.ASSEMBLY_LEAD * route[job])
        weight[part] = max(weight[part], weight[job])


def from_here_on(work: Work, times: NDArray[np.float64]) -> NDArray[np.float64]:
    return _core.running(times[::-1].copy(), work.job[::-1].copy())[::-1]
