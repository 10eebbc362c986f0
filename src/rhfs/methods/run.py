"""What a method is given, and how it reports back: the budget, the clock and the best so far."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.methods.decoding import Decoder, decode
from rhfs.methods.precision import Precision
from rhfs.methods.threads import thread_count
from rhfs.model.instance import Instance, check_instance
from rhfs.model.objective import TARDINESS, Objective, criterion_of, non_dominated, weights_of
from rhfs.model.schedule import Schedule, check_schedule
from rhfs.model.work import Work, work_of

# Native code returns to Python this often, for signals, progress and the clock.
SLICE_SECONDS = 0.05

SETTINGS = ("makespan_weight", "time_limit", "max_evaluations", "seed", "threads")
STEP = ("elapsed", "evaluations", "makespan", "total_tardiness", "objective")
TRACE = np.dtype([(name, np.int64 if name == "evaluations" else np.float64) for name in STEP])


@dataclass(frozen=True)
class Progress:
    """What a progress callback receives, about every 50 ms.

    `fraction` is the share of the run that is done, or None where that is unknown.
    `best()` builds the best schedule so far, which the three measures describe. The tardiness is
    NaN under an objective with flow time, maximum lateness or late jobs.
    """

    elapsed: float
    evaluations: int
    fraction: float | None
    makespan: float
    total_tardiness: float
    objective: float
    best: Callable[[], Schedule] = field(repr=False)


@dataclass(frozen=True)
class Incumbent:
    """The answer if the run ended now. Its schedule is built only on demand."""

    makespan: float
    criterion: float
    schedule: Callable[[], Schedule]
    permutation: NDArray[np.int32] | None
    has_excess: bool = False  # Over a maximum wait.


def checked_budget(seconds: object, evaluations: object) -> tuple[float | None, int | None]:
    return (
        None if seconds is None else valid.as_number("time_limit", seconds, 0),
        None if evaluations is None else valid.as_integer("max_evaluations", evaluations, 1),
    )


class Finished(Exception):
    """The budget is spent or the bound is met. It ends the search from wherever that is."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Run:
    """One call of `solve` or `pareto_front`, as a method sees it.

    Ctrl-C can end a method anywhere, and the caller then gets the best so far. Only what is named
    here is public, with `evaluate`, `offer`, `exhausted` and `tick`.

    Attributes
    ----------
    instance, objective, seed, threads
        As the caller gave them. For a front, the objective weighs its two measures equally.
    evaluations
        How many candidates have been evaluated. Add those that you evaluate in another way.
    fraction
        The share of the budget that is spent, or None without a budget.
    best_objective
        That of the answer so far, or infinity.
    """

    initial: NDArray[np.int32] | Schedule | None = None
    evaluations: int = 0
    lower_bound: float = 0.0
    incumbent: Incumbent | None = None
    # The (makespan, criterion) pairs that the method accepted, in order; by default those held.
    archive: NDArray[np.float64] | None = None
    # For `pareto_front`: a way to build each non-dominated schedule so far.
    front: Sequence[Callable[[], Schedule]] = ()
    wants_front = False
    _has_tried = False  # Whether `evaluate` has had a whole permutation.
    _reported = -math.inf
    _reserve = 0.0

    def __init__(
        self,
        instance: Instance,
        objective: Objective,
        time_limit: float | None,
        max_evaluations: int | None,
        seed: int,
        threads: int | None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        check_instance(instance)
        self.instance, self.began = instance, time.perf_counter()
        self.time_limit, self.max_evaluations = checked_budget(time_limit, max_evaluations)
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function, not {progress!r:.60}")
        self.progress = progress
        self.objective, self.makespan_weight = objective, objective.makespan
        self.criterion, self.weights = criterion_of(objective), weights_of(objective)
        self.seed = valid.as_integer("seed", seed, 0, 2**64 - 1)
        self.threads = thread_count(threads)
        self.trace: list[tuple[float, int, float, float, float]] = []  # With the criterion.
        self._front_pairs = np.empty((0, 2))

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        return max(self.time_limit - self._reserve - self.elapsed, 0.0)

    @property
    def evaluations_left(self) -> int:
        return max((self.max_evaluations or 2**62) - self.evaluations, 0)

    @property
    def fraction(self) -> float | None:
        """The share of the budget that is spent, or None without a budget."""
        seconds, evaluations = self.time_limit, self.max_evaluations
        share = None if evaluations is None else self.evaluations / evaluations
        if seconds is not None:
            share = max(share or 0.0, self.elapsed / seconds if seconds else 1.0)
        return share if share is None or share < 1 else 1.0

    @property
    def best_objective(self) -> float:
        best = self.incumbent
        return self.weights(best.makespan, best.criterion) if best else math.inf

    @property
    def work(self) -> Work:
        return work_of(self.instance)

    @cached_property
    def precision(self) -> Precision:
        return Precision(self.instance, self.objective)

    @contextmanager
    def reserving(self, times: float = 1) -> Iterator[None]:
        """Time a first step, and keep so many times that for the last step and the answer."""
        began = self.elapsed
        yield
        self._reserve = times * (self.elapsed - began)

    def is_optimal(self) -> bool:
        """Whether the answer so far meets the lower bound."""
        if self.incumbent is None or self.incumbent.has_excess:
            return False
        return self.precision.proves(self.lower_bound, self.best_objective, self.incumbent.makespan)

    def exhausted(self) -> str | None:
        """The budget that has run out, as a stop reason, or None."""
        if not self.evaluations_left:
            return "max_evaluations"
        return None if self.seconds_left else "time_limit"

    def hold(
        self,
        makespan: float,
        criterion: float,
        schedule: Callable[[], Schedule],
        permutation: NDArray[np.int32] | None = None,
        *,
        has_excess: bool = False,
    ) -> None:
        """Make this the answer so far, and add it to the trace."""
        self.incumbent = Incumbent(makespan, criterion, cache(schedule), permutation, has_excess)
        if not self.trace or self.trace[-1][2:4] != (makespan, criterion):
            objective = self.weights(makespan, criterion)
            self.trace.append((self.elapsed, self.evaluations, makespan, criterion, objective))

    def hold_permutation(self, makespan: float, criterion: float, order: NDArray[np.int32]) -> None:
        self.hold(makespan, criterion, partial(decode, self.instance, order), order)

    def improves(self, makespan: float, criterion: float) -> bool:
        """Whether the pair beats the answer so far: in objective, then in each measure."""
        if (best := self.incumbent) is None or best.has_excess:
            return math.isfinite(self.weights(makespan, criterion))
        held = self.best_objective, best.makespan, best.criterion
        return (self.weights(makespan, criterion), makespan, criterion) < held

    def accepted(self, schedule: Schedule) -> Schedule:
        check_schedule("what a method offers", schedule)
        if schedule.instance != self.instance:
            raise InputError(f"a method offered a schedule of another {schedule.instance}")
        return schedule

    def offer(self, schedule: Schedule) -> None:
        """Keep a schedule if it is the best so far, or belongs to the front."""
        pair = self.accepted(schedule).makespan, schedule.objective(self.criterion)
        if self.wants_front:
            self._add_to_front(np.array([pair]), lambda _: lambda: schedule)
        if self.improves(*pair):
            self.hold(*pair, lambda: schedule)

    def evaluate(self, sequences: ArrayLike) -> NDArray[np.float64]:
        """[k, 2] measures of [k, size] job sequences; `objective(*pairs.T)` are their values.

        As `rhfs.evaluate`, and the sequences may leave jobs out. It also counts the evaluations,
        offers the whole permutations, and reports progress. Once there is an answer, it ends the
        method as soon as the budget is spent.
        """
        jobs, parts = self.instance.num_jobs, list[NDArray[np.float64]]()
        left = valid.as_permutations("sequences", sequences, jobs, ndim=2, partial=True)
        is_whole = left.shape[1] == jobs
        while len(left):
            if (reason := self.exhausted()) and (self.incumbent or self._has_tried):
                raise Finished(reason)
            size = min(self._decoder.slice, self.evaluations_left or len(left))
            orders, left = left[:size], left[size:]
            parts.append(pairs := self._decoder.pairs(orders))
            self.evaluations += len(orders)
            if is_whole:
                self._offer_permutations(orders, pairs)
            self.tick()
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, 2)), *parts])

    @cached_property
    def _decoder(self) -> Decoder:
        return Decoder(self.instance, self.criterion, self.threads)

    def _offer_permutations(self, orders: NDArray[np.int32], pairs: NDArray[np.float64]) -> None:
        self._has_tried = True
        if pairs.max() == math.inf:  # They strand an operation.
            fits = pairs[:, 0] < math.inf
            orders, pairs = orders[fits], pairs[fits]
        if self.wants_front:
            self._add_to_front(
                pairs, lambda row: partial(decode, self.instance, orders[row].copy())
            )
        if len(pairs):
            best = int(self.weights(*pairs.T).argmin())
            makespan, criterion = pairs[best].tolist()
            if self.improves(makespan, criterion):
                self.hold_permutation(makespan, criterion, orders[best].copy())

    def _add_to_front(
        self, pairs: NDArray[np.float64], builder: Callable[[int], Callable[[], Schedule]]
    ) -> None:
        known, every = len(self._front_pairs), np.concatenate((self._front_pairs, pairs))
        rows = non_dominated(every).tolist()
        self.front = [self.front[row] if row < known else builder(row - known) for row in rows]
        self._front_pairs = every[rows]

    def tick(self, fraction: float | None = None) -> None:
        """Call the progress callback if it is due. `fraction` is the method's own estimate."""
        best = self.incumbent
        if self.progress is None or best is None or self.elapsed - self._reported < SLICE_SECONDS:
            return
        self._reported = self.elapsed
        done = max({fraction, self.fraction} - {None}, default=None, key=lambda share: share or 0)
        tardiness = best.criterion if self.criterion == TARDINESS else math.nan
        measures = best.makespan, tardiness, self.best_objective
        self.progress(Progress(self._reported, self.evaluations, done, *measures, best.schedule))


@runtime_checkable
class Method(Protocol):
    """A frozen dataclass of parameters that can carry out a run."""

    name: ClassVar[str]

    def search(self, run: Run) -> str:
        """Search, leaving the answer in `run`, and return why the search stopped."""


@runtime_checkable
class FrontMethod(Method, Protocol):
    """A method that can also trade the makespan against the criterion."""

    def search_front(self, run: Run) -> str:
        """Search, leaving the answer in `run.front`, and return why the search stopped."""


def is_own(method: Method) -> bool:
    """Whether it is part of rhfs."""
    return type(method).__module__.startswith("rhfs.")
