"""The simulated annealing baseline, a reconstruction: its source's parameters are not known."""

from collections import deque
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs._validation import as_integer, as_number
from rhfs.methods.decoding import native_grid
from rhfs.methods.run import Run
from rhfs.methods.start import first_permutation
from rhfs.model.instance import Instance

MAX_ARCHIVE = 65_536

# Swap, shift and inversion take turns.
_MOVES = bytes(range(3))


@dataclass(frozen=True, kw_only=True)
class Annealing:
    """The parameters of `method="sa"`: Metropolis acceptance on the weighted objective (Eq. 26).

    It has the decoder, the moves and the first permutation of VNS-PA, and cools geometrically over
    its budget. Without a budget it takes 200 evaluations for each job, or fewer in a huge shop.

    Parameters
    ----------
    temperature
        The first temperature, as a multiple of the mean change that a sampled move makes.
    cooling
        The last temperature, as a share of the first.
    samples
        Moves that are sampled to set the temperature. They count as evaluations, and take at most
        a tenth of the budget.
    """

    name: ClassVar[str] = "sa"

    # Tuned on generated shops of 10 to 40 jobs, at 50 and 200 evaluations a job.
    temperature: float = 0.3
    cooling: float = 0.1
    samples: int = 30

    def __post_init__(self) -> None:
        vars(self).update(
            temperature=as_number("temperature", self.temperature, 0),
            cooling=as_number("cooling", self.cooling, 0, 1),
            samples=as_integer("samples", self.samples, 1),
        )

    def search(self, run: Run) -> str:
        if run.time_limit is None and run.max_evaluations is None:
            run.max_evaluations = default_budget(run.instance)
        walk = _Walk(run)
        try:
            hottest = self.temperature * self._mean_change(run, walk)
            # A stream apart from the one that drew the first permutation.
            rng = np.random.default_rng([run.seed, 1])
            while not (reason := run.exhausted()):
                temperature = hottest * self.cooling ** (run.fraction or 0.0)
                # Metropolis: exp(-change / temperature) >= uniform, without the division.
                if walk.propose() <= temperature * rng.standard_exponential():
                    walk.accept()
        finally:
            run.archive = np.array(walk.archive)
        return reason

    def _mean_change(self, run: Run, walk: "_Walk") -> float:
        """The scale of the objective near the start, which frees the temperature of units."""
        total, count = 0.0, 0
        while count < self.samples and not run.exhausted():
            total += abs(walk.propose())
            count += 1
            if (run.fraction or 0.0) >= 0.1:
                break
        return total / max(count, 1)


class _Walk:
    """The current permutation and its latest neighbour. The run holds the best ever proposed.

    Neighbours are evaluated ahead, one in each SIMD lane. Those that an accepted move leaves unused
    are dropped unseen and uncounted, so the chain is the one that single evaluations would give.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.cost = run, run.weights.__call__  # A bound method is called sooner.
        self.evaluator = _core.Evaluator(native_grid(run.instance, run.criterion), 1)
        self.archive: list[tuple[float, float]] = []
        self.accepted = 0
        self.stride = 1
        self.lowest = np.inf
        first = first_permutation(run)
        with run.reserving(2):
            self.ahead = self._evaluated(first[None])
        self._take()
        self.accept()

    def propose(self) -> float:
        """Take a random neighbour, and return how much it would add to the objective."""
        if not self.ahead:
            run = self.run
            orders = _core.neighbours(self.current, _MOVES, run.seed, run.evaluations, _core.LANES)
            self.ahead = self._evaluated(orders)
        self._take()
        return self.candidate_objective - self.objective

    def accept(self) -> None:
        """Move to the latest neighbour. A full archive is thinned to every second pair."""
        self.current: NDArray[np.int32] = self.candidate
        self.objective: float = self.candidate_objective
        self.ahead.clear()
        if self.accepted % self.stride == 0:
            if len(self.archive) == MAX_ARCHIVE:
                del self.archive[1::2]
                self.stride *= 2
            self.archive.append(self.pair)
        self.accepted += 1

    def _evaluated(self, orders: NDArray[np.int32]) -> deque[tuple[NDArray[np.int32], list[float]]]:
        return deque(zip(orders, self.evaluator.evaluate(orders).tolist(), strict=True))

    def _take(self) -> None:
        run = self.run
        order, (makespan, criterion) = self.ahead.popleft()
        run.evaluations += 1
        self.candidate, self.pair = order, (makespan, criterion)
        self.candidate_objective: float = self.cost(makespan, criterion)
        if self.candidate_objective < self.lowest:
            self.lowest = self.candidate_objective
            run.hold_permutation(makespan, criterion, order)
        run.tick()


def default_budget(instance: Instance) -> int:
    """200 evaluations a job and at least 2,000, within 100 million operations decoded."""
    wanted = max(200 * instance.num_jobs, 2_000)
    return max(min(wanted, 100_000_000 // instance.num_operations), 20)
