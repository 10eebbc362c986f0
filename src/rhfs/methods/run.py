"""What a method is given, and how it reports back: the budget, the clock and the best so far."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.methods.precision import Precision
from rhfs.methods.threads import thread_count
from rhfs.model.instance import Instance, check_instance
from rhfs.model.objective import Objective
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
    `best()` builds the best schedule so far, which the three measures describe.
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
    total_tardiness: float
    schedule: Callable[[], Schedule]


def checked_budget(seconds: object, evaluations: object) -> tuple[float | None, int | None]:
    return (
        None if seconds is None else valid.as_number("time_limit", seconds, 0),
        None if evaluations is None else valid.as_integer("max_evaluations", evaluations, 1),
    )


class Run:
    """One call of `solve` or `pareto_front`.

    A method keeps `evaluations` up to date, calls `hold` with a first answer as early as it can
    and again with each better one, and calls `tick` between slices of work. Ctrl-C can end it
    anywhere, and the caller then gets what was last held.
    """

    initial: NDArray[np.int32] | Schedule | None = None
    evaluations: int = 0
    lower_bound: float = 0.0
    incumbent: Incumbent | None = None
    # The (makespan, tardiness) pairs that the method accepted, in order; by default those held.
    archive: NDArray[np.float64] | None = None
    # For `pareto_front`: a way to build each non-dominated schedule so far.
    front: Sequence[Callable[[], Schedule]] = ()
    _reported = -math.inf
    _reserve = 0.0

    def __init__(
        self,
        instance: Instance,
        makespan_weight: float,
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
        self.objective = Objective.of(makespan_weight)
        self.makespan_weight = self.objective.makespan
        self.seed = valid.as_integer("seed", seed, 0, 2**64 - 1)
        self.threads = thread_count(threads)
        self.trace: list[tuple[float, int, float, float, float]] = []

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return (
            math.inf
            if self.time_limit is None
            else max(self.time_limit - self._reserve - self.elapsed, 0.0)
        )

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
        return self.objective(best.makespan, best.total_tardiness) if best else math.inf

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
        if self.incumbent is None:
            return False
        return self.precision.proves(self.lower_bound, self.best_objective, self.incumbent.makespan)

    def exhausted(self) -> str | None:
        """The budget that has run out, as a stop reason, or None."""
        if not self.evaluations_left:
            return "max_evaluations"
        return None if self.seconds_left else "time_limit"

    def hold(self, makespan: float, tardiness: float, schedule: Callable[[], Schedule]) -> None:
        """Make this the answer so far, and add it to the trace."""
        self.incumbent = Incumbent(makespan, tardiness, cache(schedule))
        if not self.trace or self.trace[-1][2:4] != (makespan, tardiness):
            objective = self.objective(makespan, tardiness)
            self.trace.append((self.elapsed, self.evaluations, makespan, tardiness, objective))

    def improves(self, makespan: float, tardiness: float) -> bool:
        """Whether the pair beats the answer so far: in objective, then in each measure."""
        best = self.incumbent
        held = (self.best_objective, best.makespan, best.total_tardiness) if best else (math.inf,)
        return (self.objective(makespan, tardiness), makespan, tardiness) < held

    def accepted(self, schedule: Schedule) -> Schedule:
        check_schedule("what a method offers", schedule)
        if schedule.instance != self.instance:
            raise InputError(f"a method offered a schedule of another {schedule.instance}")
        return schedule

    def offer(self, schedule: Schedule) -> None:
        """Hold a schedule if it improves on the answer so far."""
        self.accepted(schedule)
        if self.improves(schedule.makespan, schedule.total_tardiness):
            self.hold(schedule.makespan, schedule.total_tardiness, lambda: schedule)

    def tick(self, fraction: float | None = None) -> None:
        """Call the progress callback if it is due. `fraction` is the method's own estimate."""
        best = self.incumbent
        if self.progress is None or best is None or self.elapsed - self._reported < SLICE_SECONDS:
            return
        self._reported = self.elapsed
        done = max({fraction, self.fraction} - {None}, default=None, key=lambda share: share or 0)
        measures = best.makespan, best.total_tardiness, self.best_objective
        self.progress(Progress(self._reported, self.evaluations, done, *measures, best.schedule))


@runtime_checkable
class Method(Protocol):
    """A frozen dataclass of parameters that can carry out a run."""

    name: ClassVar[str]

    def search(self, run: Run) -> str:
        """Search, leaving the answer in `run`, and return why the search stopped."""


@runtime_checkable
class FrontMethod(Method, Protocol):
    """A method that can also trade makespan against tardiness."""

    def search_front(self, run: Run) -> str:
        """Search, leaving the answer in `run.front`, and return why the search stopped."""


def is_own(method: Method) -> bool:
    """Whether it is part of rhfs."""
    return type(method).__module__.startswith("rhfs.")
