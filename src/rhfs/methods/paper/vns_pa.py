"""VNS-PA: the paper's variable neighbourhood search with a priori preferences."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from rhfs import _core
from rhfs._validation import as_flag, as_indices, as_integer
from rhfs.errors import InputError
from rhfs.methods.decoding import native_grid, slice_size
from rhfs.methods.paper.preferences import (
    ALL_PROVISIONS,
    ANGLE_BAND,
    Pairs,
    as_band,
    choose,
    preferences,
)
from rhfs.methods.run import Run
from rhfs.methods.start import first_permutation

_MAX_NEIGHBOURS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class VnsPa:
    """The parameters of `method="vns-pa"`. The defaults are the paper's.

    Parameters
    ----------
    max_it
        Rounds of swap, shift and inversion.
    neighbours
        Random neighbours in a step; by default one for each job.
    provisions
        What counts towards Z: the numbers of the paper's seven, and functions of your own. Such a
        function takes a step's [k, 2] candidates, the current pair and the ideal point, and
        returns [k] booleans. A pair is a makespan and the objective's other term.
    threshold
        The least Z at which a neighbour is accepted.
    angle_band
        The angles, in degrees, that meet provision 1.
    ties
        Whether a value that is just as good meets provisions 3 to 7, as in the paper's Table 4.
        The search can then move among permutations with equal objectives.
    """

    name: ClassVar[str] = "vns-pa"

    max_it: int = 10
    neighbours: int | None = None
    provisions: tuple[int | Callable[..., Any], ...] = ALL_PROVISIONS
    threshold: int = 4
    angle_band: tuple[float, float] = ANGLE_BAND
    ties: bool = False

    def __post_init__(self) -> None:
        given = list(self.provisions) if np.iterable(self.provisions) else [self.provisions]
        numbers: Any = [each for each in given if not callable(each)]
        numbers = np.unique(as_indices("provisions", numbers, 1, len(ALL_PROVISIONS)))
        counted = (*numbers.tolist(), *filter(callable, given))
        threshold = as_integer("threshold", self.threshold, 1)
        if threshold > len(counted):
            raise InputError(f"threshold is {threshold}, but only {len(counted)} provisions count")
        vars(self).update(
            max_it=as_integer("max_it", self.max_it, 1),
            provisions=counted,
            threshold=threshold,
            angle_band=as_band(self.angle_band),
            ties=as_flag("ties", self.ties),
        )
        if self.neighbours is not None:
            vars(self)["neighbours"] = as_integer("neighbours", self.neighbours, 1, _MAX_NEIGHBOURS)

    def search(self, run: Run) -> str:
        numbers = [each for each in self.provisions if not callable(each)]
        wishes = preferences(run.objective, run.instance, self.angle_band, numbers, ties=self.ties)
        own = self._own_scores if len(numbers) < len(self.provisions) else None
        neighbours = self.neighbours or run.instance.num_jobs
        _mention_idle_threads(run, neighbours)
        grid, first = native_grid(run.instance, run.criterion), first_permutation(run)
        steps = self.threshold, neighbours, self.max_it
        with run.reserving(2):
            search = _core.VnsSearch(grid, run.threads, first, run.seed, wishes, *steps, own)
        run.evaluations = 1

        def hold_choice(*, final: bool = False) -> None:
            pairs, orders = search.front()
            chosen = choose(pairs, wishes, search.ideal, own if final else None)
            run.archive = search.history()
            run.hold_permutation(float(pairs[chosen, 0]), float(pairs[chosen, 1]), orders[chosen])

        # Slices start small, so that the trace shows the early descent.
        size = _core.LANES * run.threads
        largest = slice_size(run.instance, run.threads, search.turns)
        while search.iteration < self.max_it and not run.exhausted():
            hold_choice()
            run.tick(search.iteration / self.max_it)
            size = min(2 * size, largest)
            run.evaluations += _core.parallel(search.advance, min(size, run.evaluations_left))
        search.finish()
        hold_choice(final=True)
        return "max_it" if search.iteration == self.max_it else run.exhausted() or "max_it"

    def _own_scores(self, candidates: Pairs, current: Pairs, ideal: Pairs) -> NDArray[np.int32]:
        scores = np.zeros(len(candidates), np.int32)
        for provision in (each for each in self.provisions if callable(each)):
            met = np.asarray(provision(candidates.copy(), current.copy(), ideal.copy()))
            if met.dtype != bool or met.shape != scores.shape:
                raise InputError(
                    f"the provision {getattr(provision, '__name__', provision)} must return a"
                    f" boolean for each of {len(scores)} candidates, not {met.dtype} values of the"
                    f" shape {met.shape}"
                )
            scores += met
        return scores


def _mention_idle_threads(run: Run, neighbours: int) -> None:
    """A thread takes a neighbour for each lane. In a tiny shop, more threads would not help."""
    busy = math.ceil(neighbours / _core.LANES)
    if busy < run.threads and run.instance.num_operations >= _core.THREAD_GRAIN:
        warnings.warn(
            f"vns-pa's {neighbours:,} neighbours keep only {busy} of {run.threads} threads busy;"
            f" {run.threads * _core.LANES:,} would fill them, and change the search",
            stacklevel=4,
        )
