"""The representations that chains search, and how a plan is carried into each.

Dispatch rules are in `rules.py`, lists of segments in `segments.py`, and sweeps in `sweeps.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.engine import Search
from rhfs.methods.auto.scaled import ScaledShop, TimedPlan
from rhfs.model import features
from rhfs.model.features import Feature, Support
from rhfs.model.objective import Weights

# The annealing of plans times with the scalar timer, and so supports all that it does. These others
# cut corners.
LAYERS = Support("the search of permutations", features.TIMED_IN_LANES)
_ALIKE_BACKWARDS = frozenset({Feature.DUE_DATES, Feature.OTHER_TERMS, Feature.SHARED_HOURS})
LINE = Support("the search of a flow line", _ALIKE_BACKWARDS | {Feature.STAGES})
BEAMS = Support("the beam search", features.DATES | {Feature.STAGES, Feature.PARALLEL_MACHINES})
PLAIN_LINE = Support("the annealing of a plain line", BEAMS.features | {Feature.OTHER_TERMS})
MIRRORED = Support("the search of the mirror image", _ALIKE_BACKWARDS | features.ROUTES)
TABU = Support("the tabu search", MIRRORED.features | {Feature.NO_GRID})
SEQUENCES = Support(
    "the search of one machine", features.SETUPS | {Feature.DUE_DATES, Feature.PASS_RESETS}
)


# A search that starts near a plan, and has as much time as so many sweeps take.
Space = Callable[[TimedPlan, float, _core.Setting], Search]


def cooling(
    shop: ScaledShop, start: TimedPlan, sweeps: float, weights: Weights, hottest: float
) -> _core.Cooling:
    """The more time there is for each job, the hotter it starts: it can afford to melt more."""
    softness = 0.0
    if start.is_ruled_by_makespan(weights):  # Most steps uphill are then tiny.
        hottest, softness = min(hottest, 0.22), 0.2 * shop.typical_time
    uphill = min(0.09 * math.log2(max(2 * sweeps / shop.work.num_jobs, 2)), hottest)
    rate = weights(1, shop.typical_slope)
    return {
        "temperature": shop.typical_time * rate * (uphill / hottest) ** 2,
        "first_uphill": uphill,
        "last_uphill": min(uphill / 15, 0.02),
        "softness": softness,
    }


def layers(shop: ScaledShop, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
    """Job permutations, under the paper's decoder."""
    temperatures = cooling(shop, start, sweeps, setting["weights"], tuning.HOT)
    chain = _core.LayeredChain(shop.grid, setting, temperatures, start.job_order(shop.work))
    return Search(chain, chain.plan)


def plans(shop: ScaledShop, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
    """Any machines and any order, each timed in full."""
    temperatures = cooling(shop, start, sweeps, setting["weights"], tuning.HOT)
    chain = _core.PlanChain(shop.native, setting, temperatures, start.by_start.ravel())
    return Search(chain, chain.plan)


def line(shop: ScaledShop, start: TimedPlan, _sweeps: float, setting: _core.Setting) -> Search:
    """Job permutations that every stage keeps to, for the makespan of a plain flow line."""
    times = np.ascontiguousarray(shop.work.time.reshape(shop.work.num_jobs, -1), np.float32)
    setting, temperature = _blind_to_criterion(shop, setting), 0.04 * shop.typical_time
    chain = _core.LineChain(shop.native, setting, start.job_order(shop.work), times, temperature)
    return Search(chain, chain.plan)


@dataclass(frozen=True)
class LineOrders:
    """Job permutations that every stage of a plain line keeps to.

    Local search will let jobs pass each other, and end them sooner by about the `grace`. So they
    count as due that much later here.
    """

    shop: ScaledShop
    by_beams: bool  # Or else by annealing.
    grace: float = 0.0
    temperature: float = tuning.LINE_HOT  # At which the annealing begins.

    def __call__(self, start: TimedPlan, _sweeps: float, setting: _core.Setting) -> Search:
        order, native = start.job_order(self.shop.work), self.shop.native
        if self.grace:
            native = _core.SearchShop(replace(self.shop.work, due=self.shop.work.due + self.grace))
            setting = {**setting, "goal": -1, "collect": False}
        line = _core.Line(native, self.shop.typical_time, self.shop.typical_slope)
        guide, spread = np.array(list(tuning.GUIDE.values()), np.float32).T.copy()
        chain = (
            _core.BeamChain(line, setting, order, guide[None], spread)
            if self.by_beams
            else _core.InsertionChain(line, setting, order, self.temperature)
        )
        return Search(chain, chain.plan, is_exact=not self.grace)


def grace_between(shop: ScaledShop, order: TimedPlan, swept: TimedPlan) -> float:
    """What sweeps have gained for each job that an order of a plain line makes late."""
    work, ends = shop.work, np.zeros(shop.work.num_jobs)
    np.maximum.at(ends, work.job[order.plan[:, 0]], order.starts + work.time[order.plan[:, 0]])
    late = work.weight[ends > work.due].sum()
    return (
        max(order.criterion - swept.criterion, 0.0) / late
        if late and not work.has_other_terms
        else 0.0
    )


def sequences(shop: ScaledShop, start: TimedPlan, _sweeps: float, setting: _core.Setting) -> Search:
    """The order of the jobs in a shop that is one machine."""
    chain = _core.SequenceChain(
        shop.native, setting, start.job_order(shop.work), shop.typical_setup
    )
    return Search(chain, chain.plan)


def tabu(shop: ScaledShop, start: TimedPlan, _sweeps: float, setting: _core.Setting) -> Search:
    """Any machines and any order, changed along the critical path; for the makespan alone."""
    setting, plan = _blind_to_criterion(shop, setting), start.by_start.ravel()
    chain = _core.TabuChain(shop.native, setting, plan, shop.typical_time)
    return Search(chain, chain.plan)


def mirrored(
    shop: ScaledShop, space: Space, start: TimedPlan, sweeps: float, setting: _core.Setting
) -> Search:
    """A space of the shop's mirror image, in which time runs backwards."""
    image = shop.mirror_image
    inner = space(
        image.timed(image.mirrored(start.plan)), sweeps, _blind_to_criterion(shop, setting)
    )
    return Search(inner.chain, lambda state: image.mirrored(inner.plan(state)))


def _blind_to_criterion(shop: ScaledShop, setting: _core.Setting) -> _core.Setting:
    """For a chain whose states all seem to be on time, which would mislead a front.

    With shared hours, their makespans count only open time, and would seem to meet the bound.
    """
    return {**setting, "collect": False, "goal": -1 if shop.work.shared_hours else setting["goal"]}
