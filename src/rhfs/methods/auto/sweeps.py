"""Local search on heads and tails, alone or in a team. `sweep.pxi` and `spans.pxi` have it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhfs import _core
from rhfs.methods.auto import tuning
from rhfs.methods.auto.engine import Search
from rhfs.methods.auto.scaled import ScaledShop, TimedPlan
from rhfs.methods.auto.spaces import PLAIN_LINE
from rhfs.model import features
from rhfs.model.features import Feature, Support
from rhfs.model.objective import Weights

# A span is swept from the times that it last had. Against breaks, a small error there is a cliff.
# Nor does a span know what its machines would learn for the spans after it.
_BEYOND_SPANS = features.COUPLINGS | {Feature.CALENDARS, Feature.LOCKS, Feature.LEARNING}
SPANS = Support("the local search of a team", features.TIMED - _BEYOND_SPANS)


@dataclass(frozen=True)
class LocalSearch:
    """Plans, changed a few operations at a time. `breadth` scales how far they are reshaped.

    There are so many `copies` of the first plan. Only one has to succeed, so most can be reckless.
    """

    shop: ScaledShop
    breadth: float = 1.0
    copies: int = 1
    noise: float = 1.0

    def __call__(self, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
        chain = self.chain(start, sweeps, setting)
        return Search(chain, chain.plan)

    def chain(
        self, start: TimedPlan, sweeps: float, setting: _core.Setting
    ) -> _core.LocalSearchChain:
        wider = max(self.copies - 1, 1) ** (0.7 * (setting["number"] * tuning.GOLDEN % 1))
        sweeping = self.sweeping(start, sweeps, setting, wider, bold=setting["number"] % 2 == 1)
        return _core.LocalSearchChain(self.shop.native, setting, sweeping, start.by_start.ravel())

    def sweeping(
        self, start: TimedPlan, sweeps: float, setting: _core.Setting, wider: float, *, bold: bool
    ) -> _core.Sweeping:
        """Shops differ in whether they reward a `bold` search."""
        # In typical times. A wide soft maximum first spoils a plan, which takes long to win back.
        width = 0.15 * self.breadth * max(math.log2(max(sweeps, 1)) - 4.5, 2)
        width *= wider * (2 if start.is_ruled_by_makespan(setting["weights"]) else 1)
        return {
            "first_width": (1.4 if bold else 1) * width * self.shop.typical_time,
            "last_width": min(width, 0.14) * self.shop.typical_time,
            "noise": self.noise * (0.03 if bold else 0.015),
        }


@dataclass(frozen=True)
class TeamSearch:
    """The same, but that the threads divide a plan into spans. Any that are left take copies.

    Some of those copies begin as the `others`, which may turn out better than the start.
    """

    shop: ScaledShop
    threads: int
    breadth: float = 1.0
    others: Sequence[TimedPlan] = ()

    @property
    def copies(self) -> int:
        work = self.shop.work
        most = work.num_operations // (tuning.SHORTEST_SPAN * len(work.free))
        return math.ceil(self.threads / min(max(most, 1), tuning.MOST_SPANS))

    @property
    def spans(self) -> int:
        return self.threads // self.copies

    def suits(self, start: TimedPlan, weights: Weights, sweeps: float) -> bool:
        """Whether it is any better than a search by each thread, with time for so many sweeps.

        It is not where a few long paths decide all: for the makespan, and in a plain line.
        """
        work = self.shop.work
        if start.is_ruled_by_makespan(weights) or PLAIN_LINE.covers(work):
            return False
        return self.spans > 1 and sweeps >= tuning.FEWEST_ROUNDS and SPANS.covers(work)

    def __call__(self, start: TimedPlan, sweeps: float, setting: _core.Setting) -> Search:
        spans, copies, alone = self.spans, self.copies, LocalSearch(self.shop, self.breadth)
        depth = sweeps * spans
        widths = [copies ** (tuning.COPIES_SPREAD * copy / copies) for copy in range(copies)]
        sweepings = [alone.sweeping(start, depth, setting, each, bold=True) for each in widths]
        brief = max(tuning.MOST_IN_ROUND * spans / self.shop.work.num_operations, 3)
        in_round = min(tuning.ROUND * math.sqrt(spans), depth / tuning.FEWEST_ROUNDS, brief)
        team: _core.Team = {
            "threads": self.threads,
            "spans": spans,
            "sweeps": int(in_round),
            "slack": tuning.LEAST_SLACK + (1 - tuning.LEAST_SLACK) / spans,
            "meetings": tuning.MEETINGS_FOR_A_COPY * (copies - 1),
            "first_meeting": tuning.FIRST_MEETING,
        }
        states = np.array([each.by_start.ravel() for each in (start, *self.others)])
        chain = _core.SpanChain(self.shop.native, setting, sweepings, team, states)
        return Search(chain, chain.plan)
