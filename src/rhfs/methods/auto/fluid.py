"""When each operation would start if work were a fluid: a guide for the rules of a large shop.

Time is cut into periods, and each busy stage has a price for each period. A job flows along its
route without queueing, but may stop anywhere until the stages ahead are cheaper. The prices are
those at which no stage is asked for more than it has. This is the Lagrangian relaxation of
Hoitomt, Luh and Pattipati (1993). Every way through is taken with its Boltzmann weight, which
makes the dual function smooth. Setups, calendars and couplings are left out, but for the
sizes and capacities of batches.
"""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.auto import tuning
from rhfs.methods.auto.rules import from_here_on
from rhfs.methods.auto.scaled import demands
from rhfs.model.columns import sums_by
from rhfs.model.work import Work

Reals = NDArray[np.float64]

_PERIODS = tuning.FLUID_PERIODS
_LEAST_EXPONENT, _LEAST_SHARE = -300, 1e-150  # Their product must not underflow.
_REMEMBERED = 20  # Steps of L-BFGS.


def fluid_starts(work: Work, tick: Callable[[], None]) -> Reals:
    """[operation], in periods. `tick` is called every few milliseconds."""
    demand, rest = demands(work), from_here_on(work, work.time + work.wait)
    load = sums_by(work.stage, demand, work.num_stages)
    end = work.release + sums_by(work.job, work.time + work.wait, work.num_jobs)
    period = tuning.FLUID_HORIZON * max(load.max(), end.max()) / _PERIODS or 1.0
    earliest = np.maximum(end[work.job] - rest, 0) / period

    when, rank = earliest.astype(np.intp), np.argsort(np.argsort(-load, kind="stable"))[work.stage]
    usage = np.zeros((when.max() + 1, work.num_jobs, min(tuning.FLUID_STAGES, work.num_stages)))
    priced = rank < usage.shape[2]
    np.add.at(usage, (when[priced], work.job[priced], rank[priced]), demand[priced] / period)
    costs, by_end = _delay_costs(work, end, period), np.argsort(end, kind="stable")
    usage *= work.num_jobs  # So a stage is full when the mean job uses 1 of it.
    stride = -(-work.num_jobs // tuning.FLUID_JOBS)
    sample = by_end[stride // 2 :: stride]
    means = usage.mean(axis=1).sum(axis=0), usage[:, sample].mean(axis=1).sum(axis=0)
    prices = _prices(usage[:, sample] * means[0] / (means[1] + 1e-12), costs[sample], tick)
    shares = _delays(usage, costs, prices)[0]

    # Like jobs get like shares. With their mean, all would crawl on together and end late.
    quantile = np.empty((work.num_jobs, 1))
    quantile[by_end, 0] = (0.5 + tuning.GOLDEN * np.arange(work.num_jobs)) % 1
    below = shares.cumsum(axis=2) - shares
    delay = np.clip((quantile - below) / (shares + 1e-12), 0, 1).sum(axis=2)
    return np.asarray(earliest + delay[when, work.job])


def _delay_costs(work: Work, end: Reals, period: float) -> Reals:
    """[job, periods of delay]. Terms other than flow time count as tardiness."""
    terms, delay = work.criterion, np.arange(_PERIODS)
    flows = terms.flow_time and terms.flow_time / (terms.flow_time + terms.total_tardiness)
    flows = max(flows, tuning.FLUID_LEAST_FLOW)
    tardiness = np.fmax((end - work.due)[:, None] / period + delay, 0)
    weight = work.weight[:, None] / (work.weight.mean() or 1)
    return np.asarray(weight * (flows * delay + (1 - flows) * tardiness))


def _delays(usage: Reals, costs: Reals, prices: Reals) -> tuple[Reals, float]:
    """The shares [period, job, delay], and what the mean job pays, by a forward-backward pass.

    `usage` is [period, job, stage] without any delay, and `prices` are [stage, period]. Along a
    route, the delay can only grow.
    """
    paid = [part @ prices[:, at : at + _PERIODS] for at, part in enumerate(usage)]
    paid[-1] += costs
    exponents = np.array(paid) / -tuning.FLUID_SOFTNESS
    highest = exponents.max(axis=2, keepdims=True)
    factors = np.exp(np.maximum(exponents - highest, _LEAST_EXPONENT))
    shares, reach, total = factors.copy(), np.ones_like(costs), highest.sum()
    for share in shares:
        share *= reach
        share /= (sums := share.sum(axis=1, keepdims=True))
        reach, total = share.cumsum(axis=1) + _LEAST_SHARE, total + np.log(sums).sum()
    reach = np.ones_like(costs)
    for share, factor in zip(shares[::-1], factors[::-1], strict=True):
        share *= reach
        share /= share.sum(axis=1, keepdims=True)
        reach = (factor * reach)[:, ::-1].cumsum(axis=1)[:, ::-1]
        reach = reach / reach[:, :1] + _LEAST_SHARE
    return shares, float(-tuning.FLUID_SOFTNESS * total / len(costs))


def _prices(usage: Reals, costs: Reals, tick: Callable[[], None]) -> Reals:
    """Those that maximise the dual function. Its slope is how far each stage is overloaded."""
    shape = usage.shape[2], len(usage) + _PERIODS

    def negated_dual(prices: Reals) -> tuple[float, Reals]:
        tick()
        (shares, paid), spare = _delays(usage, costs, prices.reshape(shape)), np.ones(shape)
        for at, (part, share) in enumerate(zip(usage, shares, strict=True)):
            spare[:, at : at + _PERIODS] -= part.T @ share / len(costs)
        return prices.sum() - paid, spare.ravel()

    return _minimum(negated_dual, np.zeros(shape).ravel()).reshape(shape)


def _minimum(function: Callable[[Reals], tuple[float, Reals]], point: Reals) -> Reals:
    """Of a convex function where nothing is negative, by projected L-BFGS.

    SciPy has this too, but the solver does not depend on SciPy.
    """
    (value, slope), length = function(point), 1.0
    history: deque[tuple[Reals, Reals]] = deque(maxlen=_REMEMBERED)
    for _ in range(tuning.FLUID_STEPS):
        free = (point > 0) | (slope < 0)
        if np.abs(slope * free).max() < tuning.FLUID_OVERLOAD:
            break
        pairs = [(step * free, turn * free) for step, turn in history]
        tried = np.maximum(point - length * _newton_step(slope * free, pairs), 0)
        new_value, new_slope = function(tried)
        if new_value < value:
            history.append((tried - point, new_slope - slope))
            point, value, slope, length = tried, new_value, new_slope, 1.0
        else:
            length /= 3
    return point


def _newton_step(slope: Reals, pairs: list[tuple[Reals, Reals]]) -> Reals:
    """The two loops of Nocedal (1980), over past steps and how each turned the slope."""
    curved = [(step, turn, product) for step, turn in pairs if (product := step @ turn) > 1e-12]
    amounts = []
    for step, turn, product in reversed(curved):
        amounts.append(step @ slope / product)
        slope = slope - amounts[-1] * turn
    slope = slope * (curved[-1][2] / (curved[-1][1] @ curved[-1][1]) if curved else 0.01)
    for step, turn, product in curved:
        slope = slope + (amounts.pop() - turn @ slope / product) * step
    return slope
