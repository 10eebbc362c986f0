"""Constructive starts: priority rules for the dispatch decoder, tuned to the instance."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs.methods.auto.engine import Budget, Engine
from rhfs.methods.auto.scaled import Found, Ints, ScaledShop

_RULES = 48  # At most this many are tried for a start, or a few for each thread.
_THRIFTS = (0.0, 0.0, 1.0, 3.0, 10.0, 30.0)
_FROZEN: _core.Cooling = {"temperature": 0, "first_uphill": 1, "last_uphill": 1, "softness": 0}


@dataclass(frozen=True)
class Rule:
    """Rank jobs by a blend of their traits, then gather families within windows of that order.

    `thrift` is how strongly a job prefers the machine with the shortest setup.
    """

    blend: NDArray[np.float64]
    window: int = 1
    thrift: float = 0.0


@dataclass(frozen=True)
class Start:
    order: Ints
    thrift: float
    found: Found


class RuleBook:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._traits = _traits(engine.shop)
        self._family = engine.shop.instance.family
        self._shares_families = len(np.unique(self._family)) < len(self._family)

    def first_plan(self) -> Ints:
        """Dispatch by due date, whatever the budget."""
        chain = self._chain(self._seeds()[0], self._engine.setting())
        return chain.plan(chain.best_state())

    def start(self, budget: Budget) -> Start:
        """The best rule that a short evolution finds."""
        engine, threads = self._engine, self._engine.run.threads
        waiting = self._seeds()
        best: tuple[Rule, _core.Chain] | None = None
        for _ in range(max(_RULES // threads, 6)):
            rules, waiting = waiting[:threads], waiting[threads:]
            parent = best[0] if best else rules[0]
            rules += [self._mutant(parent) for _ in range(threads - len(rules))]
            recipes = [partial(self._chain, rule) for rule in rules]
            chains = engine.search(recipes, engine.budget(len(rules)))
            best = min(
                [*([best] if best else []), *zip(rules, chains, strict=True)],
                key=lambda pair: pair[1].best_cost,
            )
            if not budget:
                break
        assert best is not None
        return Start(best[1].best_state(), best[0].thrift, engine.best_of(best[1]))

    def _chain(self, rule: Rule, setting: _core.Setting) -> _core.Chain:
        shop = self._engine.shop.native
        return _core.DispatchChain(shop, setting, _FROZEN, self._order(rule), rule.thrift)

    def _seeds(self) -> list[Rule]:
        due, work, bottleneck, slope, _, weight = np.eye(len(self._traits))
        rules = [Rule(due), Rule(due + 0.5 * bottleneck + weight), Rule(slope), Rule(work + weight)]
        if self._shares_families:
            jobs = len(self._family)
            rules[1:1] = [Rule(due + weight, window, 10.0) for window in (jobs // 12 + 2, jobs)]
        return rules

    def _mutant(self, rule: Rule) -> Rule:
        random, jobs = self._engine.random, len(self._family)
        kind = random.random()
        if kind < 0.15:
            return replace(rule, thrift=random.choice(_THRIFTS))
        if kind < 0.45 and self._shares_families:
            return replace(rule, window=int(np.clip(rule.window * 4 ** random.normal(), 2, jobs)))
        changed = random.random(len(rule.blend)) < 0.4
        return replace(rule, blend=rule.blend + changed * random.normal(0, 0.35, len(changed)))

    def _order(self, rule: Rule) -> Ints:
        # Not a matrix product: BLAS may round differently from one CPU to another.
        order = np.argsort((rule.blend[:, None] * self._traits).sum(axis=0), kind="stable")
        if rule.window > 1:
            order = order[np.lexsort((self._family[order], np.arange(len(order)) // rule.window))]
        return order.astype(np.int32)


def _traits(shop: ScaledShop) -> NDArray[np.float64]:
    """[trait, job], standardised. A low value is a reason to go first."""
    instance, times = shop.instance, shop.times
    due = np.where(np.isnan(instance.due), np.nanmax(instance.due, initial=0) + 1, instance.due)
    route = times.reshape(instance.num_jobs, -1)
    traits = np.array(
        [
            np.minimum(due, instance.release.max() + times.sum()),  # Some may stand for "never".
            route.sum(axis=1),
            times[:, :, shop.load.argmax()].sum(axis=1),
            (route * np.linspace(1, -1, route.shape[1])).sum(axis=1),  # Palmer's slope
            instance.release,
            -np.log(instance.weight + 1e-3 * (instance.weight.max() or 1)),
        ]
    )
    traits -= traits.min(axis=1, keepdims=True)
    spread = traits.std(axis=1, keepdims=True)
    return np.asarray(traits / np.where(spread, spread, 1))
