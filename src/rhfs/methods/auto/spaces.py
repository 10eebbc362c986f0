"""The representations that chains search, and how a plan is carried into each.

Dispatch rules are in `rules.py`, and lists of legs in `legs.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rhfs import _core
from rhfs.methods.auto.engine import Search
from rhfs.methods.auto.scaled import Found, ScaledShop

# The most of an annealer's steps that go uphill at first: to search afresh, and to refine.
HOT, WARM = 0.5, 0.25

_GOLDEN = 0.618034  # Its multiples spread evenly between whole numbers.


# A search that starts near a plan, and has as much time as so many sweeps take.
Space = Callable[[Found, float, _core.Setting], Search]


def cooling(
    shop: ScaledShop, origin: Found, sweeps: float, weight: float, hottest: float
) -> _core.Cooling:
    """The more time there is for each job, the hotter it starts: it can afford to melt more."""
    softness = 0.0
    if origin.is_ruled_by_makespan(weight):  # Most steps uphill are then tiny.
        hottest, softness = min(hottest, 0.22), 0.2 * shop.typical_time
    uphill = min(0.09 * math.log2(max(2 * sweeps / shop.work.num_jobs, 2)), hottest)
    rate = weight + (1 - weight) * float(shop.work.weight.mean())
    return {
        "temperature": shop.typical_time * rate * (uphill / hottest) ** 2,
        "first_uphill": uphill,
        "last_uphill": min(uphill / 15, 0.02),
        "softness": softness,
    }


@dataclass(frozen=True)
class Sweeps:
    """Plans, changed a few operations at a time. `breadth` scales how far they are reshaped.

    `team` threads sweep the same plan. Only one of them has to succeed, so most can be reckless.
    """

    shop: ScaledShop
    breadth: float = 1.0
    team: int = 1

    def __call__(self, origin: Found, sweeps: float, setting: _core.Setting) -> Search:
        # In typical times. A wide rounding first makes a plan worse, which takes long to win back.
        width = 0.15 * self.breadth * max(math.log2(max(sweeps, 1)) - 4.5, 2)
        if origin.is_ruled_by_makespan(setting["makespan_weight"]):
            width *= 2
        width *= max(self.team - 1, 1) ** (0.7 * (setting["number"] * _GOLDEN % 1))
        bold = setting["number"] % 2  # Shops differ in which of the two they reward.
        sweeping: _core.Sweeping = {
            "first_width": (1.4 if bold else 1) * width * self.shop.typical_time,
            "last_width": min(width, 0.14) * self.shop.typical_time,
            "noise": 0.03 if bold else 0.015,
        }
        chain = _core.SweepChain(self.shop.native, setting, sweeping, origin.by_start.ravel())
        return Search(chain, chain.plan)


def layers(shop: ScaledShop, origin: Found, sweeps: float, setting: _core.Setting) -> Search:
    """Job permutations, under the paper's decoder."""
    heat = cooling(shop, origin, sweeps, setting["makespan_weight"], HOT)
    chain = _core.LayeredChain(shop.native, setting, heat, origin.job_order(shop.work.num_jobs))
    return Search(chain, chain.plan)


def plans(shop: ScaledShop, origin: Found, sweeps: float, setting: _core.Setting) -> Search:
    """Any machines and any order, each timed in full."""
    heat = cooling(shop, origin, sweeps, setting["makespan_weight"], HOT)
    chain = _core.PlanChain(shop.native, setting, heat, origin.by_start.ravel())
    return Search(chain, chain.plan)


def line(shop: ScaledShop, origin: Found, _sweeps: float, setting: _core.Setting) -> Search:
    """Job permutations that every stage keeps to, for the makespan of a plain flow line."""
    times = np.ascontiguousarray(shop.times[:, 0], np.float32)
    setting, temperature = _blind_to_tardiness(shop, setting), 0.04 * shop.typical_time
    chain = _core.LineChain(
        shop.native, setting, origin.job_order(shop.work.num_jobs), times, temperature
    )
    return Search(chain, chain.plan)


def sequences(shop: ScaledShop, origin: Found, _sweeps: float, setting: _core.Setting) -> Search:
    """The order of the jobs in a shop that is one machine."""
    chain = _core.SequenceChain(
        shop.native, setting, origin.job_order(shop.work.num_jobs), shop.typical_setup
    )
    return Search(chain, chain.plan)


def mirrored(
    shop: ScaledShop, space: Space, origin: Found, sweeps: float, setting: _core.Setting
) -> Search:
    """A space of the shop's mirror image, in which time runs backwards."""
    image = shop.mirror_image
    assert image is not None
    inner = space(
        image.found(image.mirrored(origin.plan)), sweeps, _blind_to_tardiness(shop, setting)
    )
    return Search(inner.chain, lambda state: image.mirrored(inner.plan(state)))


def _blind_to_tardiness(shop: ScaledShop, setting: _core.Setting) -> _core.Setting:
    """For a chain whose states all seem to be on time, which would mislead a front.

    With a clock, their makespans count only open time, and would seem to meet the bound.
    """
    return {**setting, "collect": False, "goal": -1 if shop.work.clock else setting["goal"]}
