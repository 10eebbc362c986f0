"""What the default method does with its budget.

No one representation suits every shop. So an epoch starts from the best of a few sorts and a tuned
dispatch rule, races the spaces that may suit, and polishes the best plan for as long as that gains.
Small shops get many epochs. `tuning.py` has the shares of the budget.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from statistics import fmean
from typing import NoReturn

import numpy as np

from rhfs.methods.auto import tuning
from rhfs.methods.auto.coupled import CoupledStrategy
from rhfs.methods.auto.engine import Allowance, Engine
from rhfs.methods.auto.giving_up import deadlines_with_fewer_late
from rhfs.methods.auto.rules import Rules, workload_of
from rhfs.methods.auto.scaled import TimedPlan
from rhfs.methods.auto.segments import SEGMENTS, Segments, relaxations
from rhfs.methods.auto.sorts import sorted_plans
from rhfs.methods.auto.spaces import (
    BEAMS,
    LAYERS,
    LINE,
    MIRRORED,
    PLAIN_LINE,
    SEQUENCES,
    TABU,
    LineOrders,
    Space,
    grace_between,
    layers,
    line,
    mirrored,
    plans,
    sequences,
    tabu,
)
from rhfs.methods.auto.sweeps import LocalSearch, TeamSearch
from rhfs.methods.decoding import plan_of
from rhfs.methods.start import initial_schedule
from rhfs.model import features
from rhfs.model.features import Feature, features_of
from rhfs.model.objective import TARDINESS, Weights

Task = tuple[Space, TimedPlan]  # Where to search, and from what.

_UNEVEN = features.HOURS | features.FLOOR | {Feature.LOCKS}


class Strategy:
    """Searches under whichever weights the engine has."""

    def __init__(self, engine: Engine) -> None:
        shop = engine.shop
        busiest = np.argsort(-shop.load, kind="stable").tolist()
        self._engine, self._shop = engine, shop
        self._workload = workload_of(shop)
        self._passes = Segments(shop, [], tuning.HOT)
        self._long_segments = Segments(shop, busiest[:2], tuning.HOT)
        self._relaxations = relaxations(self._passes)
        self._sorted: dict[Weights, list[TimedPlan]] = {}
        self._tuned_beside: dict[TimedPlan, list[TimedPlan]] = {}  # The other islands' plans.
        self._sweeps_gain = True  # As far as is known.
        self._fine_cuts = [5, 2, len(busiest), 0]  # How many stages; those that failed come last.
        self._random = np.random.default_rng(engine.run.seed)

    def rules(self) -> Rules:
        return Rules(self._shop, self._workload, self._engine.weights)

    def epoch(self, budget: Allowance, given: TimedPlan | None = None) -> None:
        """Search from a dispatch rule's plan, or polish the one given if that is no worse."""
        engine, work = self._engine, self._shop.work
        by_sort, rules = self._best_sort(budget.part(tuning.SORTS)), self.rules()
        (best,) = self._search([(rules, engine.best)], budget.part(tuning.FIRST_RULES))
        best = min([best, *by_sort], key=engine.cost)
        if given is not None and engine.cost(given) <= engine.cost(best):
            best = given
        elif SEQUENCES.covers(work):
            best = self._improved(partial(sequences, self._shop), best, budget, tuning.ONE_MACHINE)
        elif LINE.covers(work) and self._shop.has_only_makespan(engine.weights):
            share = tuning.FLOW_LINE if work.num_jobs > tuning.FEW_JOBS else tuning.SHORT_FLOW_LINE
            (best,) = self._search([(partial(line, self._shop), best)], budget.part(share))
            self._sweeps_gain = False
        elif PLAIN_LINE.covers(work) and not best.is_ruled_by_makespan(engine.weights):
            best = self._order_line(rules, best, budget)
        elif self._suits_tabu(budget):
            best = self._tabu_or_usual(rules, best, budget)
        else:
            best = self._usual(rules, best, budget)
        if features_of(work) & _UNEVEN and work.num_operations <= tuning.MOST_PLANNED:
            best = self._improved(partial(plans, self._shop), best, budget, tuning.PLANS)
        self.polish(best, budget)

    def compromise(self, heed: float, budget: Allowance, start: TimedPlan, kept: float = 0) -> None:
        """Tune and sweep the plan of a rule that heeds due dates only so far, from 0 to 1.

        That plan begins with the share of the start that is `kept`.
        """
        rules = self.rules()
        rules.heed_due_dates(heed)
        rules.kept = kept
        tuned = self._search([(rules, start)], budget.part(tuning.COMPROMISE_RULES))
        self._sweep(tuned, budget)

    def _best_sort(self, budget: Allowance) -> list[TimedPlan]:
        """Of those that there is time for. Later epochs have it from the first."""
        engine = self._engine
        if engine.weights not in self._sorted:
            if not self._sorted:
                self._choose_jobs_to_give_up(budget.part(0.5))
            plans = sorted_plans(self._shop, self._passes, engine.weights)
            self._sorted[engine.weights] = engine.best_of(plans, budget)
        return self._sorted[engine.weights]

    def _choose_jobs_to_give_up(self, budget: Allowance) -> None:
        """Rules go by the deadlines under which the first of them does best."""
        engine, lowest = self._engine, self._engine.cost(self._engine.best)
        for deadline in deadlines_with_fewer_late(self._shop):
            if not (budget.evaluations and budget.seconds):
                return
            workload = workload_of(self._shop, deadline)
            plan = Rules(self._shop, workload, engine.weights).first_plan()
            for found in engine.best_of(iter([plan]), budget):
                if engine.cost(found) < lowest:
                    self._workload, lowest = workload, engine.cost(found)

    def _order_line(self, rules: Rules, start: TimedPlan, budget: Allowance) -> TimedPlan:
        """Beams suit lines with many late jobs, and annealing the others. A trial tells which.

        The more machines a stage has, the more it costs that no job passes another. Then the trial
        also tells whether an order is any better than the start, once sweeps have let jobs pass.
        """
        cost, shop = self._engine.cost, self._shop
        kinds = (True, False) if BEAMS.covers(shop.work) else (False,)
        spaces = [LineOrders(shop, by_beams) for by_beams in kinds]
        orders = self._search([(each, start) for each in spaces], budget.part(tuning.LINE_TRIAL))
        best = min(orders, key=cost)
        close = tuning.LINE_FINALIST_LEAD * cost(best)
        spaces = [space for space, end in zip(spaces, orders, strict=True) if cost(end) <= close]
        if shop.work.machines.max() == 1:
            if spaces[0].by_beams:  # Annealing mends what they miss, if it does not melt the rest.
                best = self._improved(spaces[0], best, budget, tuning.BEAMS)
                spaces = [spaces[0], LineOrders(shop, False, temperature=tuning.LINE_WARM)]
            ends = self._search([(each, best) for each in spaces], budget.part(tuning.LINE_FINAL))
            return min(start, best, *ends, key=cost)
        ordered, other = self._sweep([best, start], budget.part(tuning.LINE_TRIAL_SWEEPS))
        if cost(ordered) > tuning.LINE_GIVEN_UP_LEAD * cost(other):
            ends = [self._improved(rules, start, budget, tuning.LINE_RULES)]
        else:
            grace = grace_between(shop, best, ordered)
            finalists = [(replace(each, grace=grace), best) for each in spaces]
            ends = self._search(finalists, budget.part(tuning.PARALLEL_LINE_FINAL))
        ends = self._sweep(ends, budget.part(tuning.LINE_SWEEPS), tuning.LINE_BREADTH)
        return min(ordered, other, *ends, key=cost)

    def _suits_tabu(self, budget: Allowance) -> bool:
        """A job shop has passes too. Flow shops of one pass keep to searches of the job order."""
        shop, work = self._shop, self._shop.work
        is_affordable = budget.sweeps > tuning.TABU_SWEEPS * work.num_operations
        is_plain = TABU.covers(work) and shop.has_only_makespan(self._engine.weights)
        return is_plain and is_affordable and work.num_passes > 1

    def _tabu_or_usual(self, rules: Rules, start: TimedPlan, budget: Allowance) -> TimedPlan:
        """A trial of each. The tabu search has the last word, from the best plan of all."""
        engine, space = self._engine, partial(tabu, self._shop)
        own = self._improved(space, start, budget, tuning.TABU_TRIAL)
        trial = budget.part(tuning.TABU_TRIAL)
        other = self.polish(self._usual(rules, start, trial), trial)
        if engine.cost(own) > tuning.TABU_LEAD * engine.cost(other):
            rest = budget.part(tuning.BEFORE_TABU)
            self.polish(min(other, self._usual(rules, start, rest), key=engine.cost), rest)
        return self._improved(space, engine.best, budget, tuning.TABU)

    def _usual(self, rules: Rules, best: TimedPlan, budget: Allowance) -> TimedPlan:
        """A race, if anything has a chance against the rules."""
        work = self._shop.work
        is_brief = (
            tuning.SWEEPS_FOR_EACH_JOB * work.num_jobs < budget.sweeps < tuning.SWEEPS_TO_RACE
        )
        if is_brief and SEGMENTS.covers(work):
            return self._improved(self._passes, best, budget, tuning.PASSES_ALONE)
        if rivals := list(self.rivals(best, budget)):
            return self._race([rules, *rivals], best, budget)
        has_breaks = any(work.calendars) or work.wait.any() or len(work.lock_start)
        if has_breaks or best.is_ruled_by_makespan(self._engine.weights):
            best = self._improved(rules, best, budget, tuning.RULES)
            return self._probe(rules, best, budget) if has_breaks else best
        rules.speed_up = tuning.SPEED_UP * min(math.log2(1 + budget.sweeps), tuning.MOST_DOUBLINGS)
        # Which rule suits the sweeps best is mostly luck. So each copy of a team gets its own.
        cost, threads = self._engine.cost, self._engine.run.threads
        team = TeamSearch(self._shop, threads)
        islands = team.suits(best, self._engine.weights, budget.sweeps) * team.copies
        islands = max(min(islands, threads // tuning.ISLAND), 1)
        ends = self._search([(rules, best)] * islands, budget.part(tuning.RULES))
        tuned, *others = sorted(ends, key=cost)
        self._tuned_beside = {tuned: others}
        return tuned if cost(tuned) < tuning.SPED_UP_LEAD * cost(best) else best

    def _probe(self, rules: Rules, best: TimedPlan, budget: Allowance) -> TimedPlan:
        """Try a few sweeps, and if they fail give most of their time to the rules.

        A rule fits its plan to the breaks as it goes. Sweeps shift the work against them, and in a
        large shop that may cost more than they gain.
        """
        cost = self._engine.cost
        (swept,) = self._sweep([best], budget.part(tuning.PROBE), breadth=0.5)
        if cost(swept) < (1 - tuning.WORTHWHILE) * cost(best):
            return swept
        return min(swept, self._improved(rules, best, budget, tuning.RULES_AFTER_PROBE), key=cost)

    def polish(self, best: TimedPlan, budget: Allowance) -> TimedPlan:
        """Anneal over fine segments while that gains, and sweep for the rest of the time."""
        cost = self._engine.cost
        is_tight = best.is_ruled_by_makespan(self._engine.weights)
        loss = tuning.MAKESPAN_LOSS if is_tight else tuning.TARDINESS_LOSS
        failures = 0
        for done in range(tuning.POLISH_ROUNDS):
            fine = ((cuts, self._fine_segments(cuts)) for cuts in self._fine_cuts)
            suited = (each for each in fine if self._suit(each[1], best, budget, loss))
            chosen = dict(islice(suited, 2))
            if not chosen or (failures > 2 and self._sweeps_gain):
                break
            share = budget.part(1 / (tuning.POLISH_ROUNDS + 1 - done))
            annealing = share.part(self._chosen(tuning.POLISH_ANNEALING))
            ends = self._search([(segments, best) for segments in chosen.values()], annealing)
            ends = self._sweep(ends, share, breadth=0.5)
            for cuts, end in zip(chosen, ends, strict=True):
                if cost(end) >= cost(best):
                    self._fine_cuts.remove(cuts)
                    self._fine_cuts.append(cuts)
                    failures += 1
            best = min(best, *ends, key=cost)
        threads, weights = self._engine.run.threads, self._engine.weights
        if threads == 1 or TeamSearch(self._shop, threads).suits(best, weights, budget.sweeps):
            return min(best, *self._sweep([best], budget, fmean(tuning.LAST_BREADTHS)), key=cost)
        spaces = [LocalSearch(self._shop, each, threads // 2) for each in tuning.LAST_BREADTHS]
        return min(best, *self._search([(each, best) for each in spaces], budget), key=cost)

    def _fine_segments(self, cuts: int) -> Segments:
        """Cut at the busiest stages, but not at the same ones each time if many are as busy."""
        load = self._shop.load * self._random.uniform(0.8, 1, len(self._shop.load))
        return Segments(self._shop, np.argsort(-load, kind="stable")[:cuts].tolist(), tuning.WARM)

    def rivals(self, start: TimedPlan, budget: Allowance) -> Iterator[Space]:
        """The spaces that have a chance against dispatch rules, on this shop and in this budget."""
        shop, weights = self._shop, self._engine.weights
        # Most family setups are lost if each job picks its machines in turn.
        if not self._suit(self._passes, start, budget, loss=2, speed=10):
            return
        yield from (each for each in self._relaxations if self._affords(budget, each.speed))
        if not self._affords(budget):
            return
        yield self._passes
        ruled_by_makespan = start.is_ruled_by_makespan(weights)
        if (ruled_by_makespan or shop.work.num_passes == 1) and LAYERS.covers(shop.work):
            yield partial(layers, shop)
        if shop.has_only_makespan(weights) and MIRRORED.covers(shop.work):
            image = shop.mirror_image
            yield partial(mirrored, shop, partial(layers, image))
            yield partial(mirrored, shop, Segments(image, [], tuning.HOT))
        elif shop.work.num_stages > 1:
            yield self._long_segments

    def _affords(self, budget: Allowance, speed: float = 1) -> bool:
        """Whether an annealer has time enough. The more jobs, the harder a rule is to beat.

        It tries every machine of every cell of the grid, also those that no operation can use.
        """
        work = self._shop.work
        tried = work.num_jobs * work.num_passes * len(work.free)
        speed /= max(tried / (tuning.SPARSE * int(work.num_choices.sum())), 1)
        return speed * budget.sweeps > work.num_jobs**2 / tuning.JOBS_SQUARED_FOR_A_SWEEP

    def _suit(
        self, segments: Segments, found: TimedPlan, budget: Allowance, loss: float, speed: float = 1
    ) -> bool:
        """Whether they are affordable, and lose at most that share when they take over the plan."""
        if not (SEGMENTS.covers(self._shop.work) and self._affords(budget, speed)):
            return False
        decoded = self._shop.timed(segments.plan(segments.state_of(found)))
        return self._engine.cost(decoded) <= (1 + loss) * self._engine.cost(found)

    def _race(self, spaces: list[Space], start: TimedPlan, budget: Allowance) -> TimedPlan:
        """A trial for all, and a final for the best two, or the best alone if it is far ahead.

        A space is judged by what sweeps make of its plan, which its own cost hardly foretells.
        Where sweeps add next to nothing, the final gets their time. Many threads enter each space
        several times, since its plans differ more by luck than by anything that follows.
        """
        cost, threads = self._engine.cost, self._engine.run.threads
        spaces = spaces * max(threads // (tuning.TRIAL_TEAM * len(spaces)), 1)
        trial = budget.part(tuning.TRIAL)
        roughs = self._search([(space, start) for space in spaces], trial.part(tuning.TRIAL_SEARCH))
        ends = self._sweep(roughs, trial)
        places = sorted(range(len(spaces)), key=lambda index: cost(ends[index]))
        del places[max(threads // tuning.FINAL_TEAM, 2) :]
        best = ends[places[0]]
        self._sweeps_gain = cost(best) < (1 - tuning.WORTHWHILE) * cost(roughs[places[0]])
        close = cost(best) * self._chosen(tuning.FINALIST_LEAD)
        finalists = [(spaces[at], roughs[at]) for at in places if cost(ends[at]) <= close]
        final = budget.part(self._chosen(tuning.FINAL))
        roughs = self._search(finalists, final.part(self._chosen(tuning.FINAL_SEARCH)))
        return min(start, best, *self._sweep(roughs, final), key=cost)

    def _chosen(self, pair: tuple[float, float]) -> float:
        return pair[not self._sweeps_gain]

    def _improved(
        self, space: Space, start: TimedPlan, budget: Allowance, share: float
    ) -> TimedPlan:
        found = self._search([(space, start)], budget.part(share))
        return min(start, *found, key=self._engine.cost)

    def _sweep(
        self, starts: Sequence[TimedPlan], budget: Allowance, breadth: float = 1
    ) -> list[TimedPlan]:
        threads = self._engine.run.threads
        team = TeamSearch(self._shop, threads, breadth, self._tuned_beside.get(starts[0], ()))
        if len(starts) == 1 and team.suits(starts[0], self._engine.weights, budget.sweeps):
            return [self._engine.search_together(partial(team, starts[0], budget.sweeps), budget)]
        sweeps = LocalSearch(self._shop, breadth, copies=threads // len(starts))
        return self._search([(sweeps, start) for start in starts], budget)

    def _search(self, tasks: Sequence[Task], budget: Allowance) -> list[TimedPlan]:
        sweeps = budget.sweeps / self._engine.waves(len(tasks))
        recipes = [partial(space, start, sweeps) for space, start in tasks]
        return self._engine.search(recipes, budget)


AnyStrategy = Strategy | CoupledStrategy


def strategy_for(engine: Engine) -> AnyStrategy:
    return CoupledStrategy(engine) if engine.shop.work.couplings else Strategy(engine)


def minimise(engine: Engine) -> NoReturn:
    """Lower the weighted objective until the engine ends the search."""
    run, strategy = engine.run, strategy_for(engine)
    initial = initial_schedule(run)
    engine.begin(strategy.rules().first_plan if initial is None else partial(plan_of, initial))
    given = None if initial is None else engine.best
    budgets = engine.epochs()
    if run.criterion.late_jobs and not run.criterion.total_tardiness:
        given = _nearly_on_time(engine, next(engine.epochs())) or given
    while True:
        strategy.epoch(next(budgets), given)
        given = None


def _nearly_on_time(engine: Engine, budget: Allowance) -> TimedPlan | None:
    """If few jobs need be late, a search for tardiness has a slope where their count has none."""
    shop = engine.shop
    given_up = next(deadlines_with_fewer_late(shop)) > np.fmin(shop.work.deadline, np.inf)
    if given_up.mean() > tuning.FEW_LATE:
        return None
    guided = Engine(engine.run, TARDINESS)
    guided.go_on_from(engine)
    strategy_for(guided).epoch(budget.part(tuning.BY_TARDINESS))
    return engine.adopt(guided)
