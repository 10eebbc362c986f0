"""What a method is given, and how it reports back: the budget, the clock and the best so far."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from rhfs.instance import Instance
from rhfs.methods.precision import Precision
from rhfs.schedule import Schedule

# Native code returns to Python this often, for signals, progress and the clock.
SLICE_SECONDS = 0.05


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


@dataclass
class Run:
    """One call of `solve` or `pareto_front`, with its arguments already checked.

    A method keeps `evaluations` up to date, calls `hold` with a first answer as early as it can
    and again with each better one, and calls `tick` between slices of work. Ctrl-C can end it
    anywhere, and the caller then gets what was last held.
    """

    instance: Instance
    makespan_weight: float
    time_limit: float | None
    max_evaluations: int | None
    seed: int
    threads: int
    initial: NDArray[np.int32] | Schedule | None = None
    progress: Callable[[Progress], object] | None = None
    began: float = field(default_factory=time.perf_counter)

    evaluations: int = 0
    lower_bound: float = 0.0
    incumbent: Incumbent | None = None
    # The (makespan, tardiness) pairs that the method accepted, in order; by default those held.
    archive: NDArray[np.float64] | None = None
    # For `pareto_front`: a way to build each non-dominated schedule so far.
    front: Sequence[Callable[[], Schedule]] = ()
    trace: list[tuple[float, int, float, float, float]] = field(default_factory=list)
    _reported: float = -math.inf

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else max(self.time_limit - self.elapsed, 0.0)

    @property
    def evaluations_left(self) -> int:
        return max((self.max_evaluations or 2**62) - self.evaluations, 0)

    @property
    def fraction(self) -> float | None:
        """The share of the budget that is spent, or None without a budget."""
        shares = []
        if self.time_limit is not None:
            shares.append(self.elapsed / self.time_limit if self.time_limit else 1.0)
        if self.max_evaluations is not None:
            shares.append(self.evaluations / self.max_evaluations)
        return min(max(shares), 1.0) if shares else None

    @property
    def best_objective(self) -> float:
        best = self.incumbent
        return self.objective(best.makespan, best.total_tardiness) if best else math.inf

    @cached_property
    def precision(self) -> Precision:
        return Precision(self.instance, self.makespan_weight)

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

    def objective(self, makespan: float, tardiness: float) -> float:
        """Eq. 26."""
        return self.makespan_weight * makespan + (1 - self.makespan_weight) * tardiness

    def hold(self, makespan: float, tardiness: float, schedule: Callable[[], Schedule]) -> None:
        """Make this the answer so far, and add it to the trace."""
        self.incumbent = Incumbent(makespan, tardiness, cache(schedule))
        if not self.trace or self.trace[-1][2:4] != (makespan, tardiness):
            objective = self.objective(makespan, tardiness)
            self.trace.append((self.elapsed, self.evaluations, makespan, tardiness, objective))

    def improves(self, makespan: float, tardiness: float) -> bool:
        """Whether the pair beats the answer so far: in objective, then in each measure."""
        best = self.incumbent
        held = (best.makespan, best.total_tardiness) if best else ()
        return (self.objective(makespan, tardiness), makespan, tardiness) < (
            self.best_objective,
            *held,
        )

    def offer(self, schedule: Schedule) -> None:
        """Hold a schedule if it improves on the answer so far."""
        if self.improves(schedule.makespan, schedule.total_tardiness):
            self.hold(schedule.makespan, schedule.total_tardiness, lambda: schedule)

    def tick(self, fraction: float | None = None) -> None:
        """Call the progress callback if it is due. `fraction` is the method's own estimate."""
        best = self.incumbent
        if self.progress is None or best is None or self.elapsed - self._reported < SLICE_SECONDS:
            return
        self._reported = self.elapsed
        done = max(
            (share for share in (fraction, self.fraction) if share is not None), default=None
        )
        pair = (best.makespan, best.total_tardiness)
        self.progress(
            Progress(
                self._reported, self.evaluations, done, *pair, self.objective(*pair), best.schedule
            )
        )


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
