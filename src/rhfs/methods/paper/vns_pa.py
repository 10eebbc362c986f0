"""VNS-PA: the paper's variable neighbourhood search with a priori preferences."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from rhfs import _core
from rhfs._validation import as_indices, as_integer
from rhfs.errors import InputError
from rhfs.methods.decoding import decode, native_grid, slice_size
from rhfs.methods.paper.preferences import ALL_PROVISIONS, ANGLE_BAND, as_band, choose, preferences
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
        Which of the provisions 1 to 7 count towards Z.
    threshold
        The least Z at which a neighbour is accepted.
    angle_band
        The angles, in degrees, that meet provision 1.
    """

    name: ClassVar[str] = "vns-pa"

    max_it: int = 10
    neighbours: int | None = None
    provisions: tuple[int, ...] = ALL_PROVISIONS
    threshold: int = 4
    angle_band: tuple[float, float] = ANGLE_BAND

    def __post_init__(self) -> None:
        counted = np.unique(as_indices("provisions", self.provisions, 1, len(ALL_PROVISIONS)))
        threshold = as_integer("threshold", self.threshold, 1)
        if threshold > len(counted):
            raise InputError(f"threshold is {threshold}, but only {len(counted)} provisions count")
        vars(self).update(
            max_it=as_integer("max_it", self.max_it, 1),
            provisions=tuple(counted.tolist()),
            threshold=threshold,
            angle_band=as_band(self.angle_band),
        )
        if self.neighbours is not None:
            vars(self)["neighbours"] = as_integer("neighbours", self.neighbours, 1, _MAX_NEIGHBOURS)

    def search(self, run: Run) -> str:
        wishes = preferences(run.objective, self.angle_band, self.provisions)
        neighbours = self.neighbours or run.instance.num_jobs
        _mention_idle_threads(run, neighbours)
        grid, first = native_grid(run.instance), first_permutation(run)
        with run.reserving(2):
            search = _core.VnsSearch(
                grid, run.threads, first, run.seed, wishes, self.threshold, neighbours, self.max_it
            )
        run.evaluations = 1

        def hold_choice() -> None:
            pairs, orders = search.front()
            chosen = choose(pairs, wishes, search.ideal)
            makespan, tardiness = pairs[chosen].tolist()
            run.archive = search.history()
            run.hold(makespan, tardiness, partial(decode, run.instance, orders[chosen]))

        # Slices start small, so that the trace shows the early descent.
        size, largest = _core.LANES * run.threads, slice_size(run.instance, run.threads)
        while search.iteration < self.max_it and not run.exhausted():
            hold_choice()
            run.tick(search.iteration / self.max_it)
            size = min(2 * size, largest)
            run.evaluations += _core.parallel(search.advance, min(size, run.evaluations_left))
        search.finish()
        hold_choice()
        return "max_it" if search.iteration == self.max_it else run.exhausted() or "max_it"


def _mention_idle_threads(run: Run, neighbours: int) -> None:
    """A thread takes a neighbour for each lane. In a tiny shop, more threads would not help."""
    busy = math.ceil(neighbours / _core.LANES)
    if busy < run.threads and run.instance.num_operations >= _core.THREAD_GRAIN:
        warnings.warn(
            f"vns-pa's {neighbours:,} neighbours keep only {busy} of {run.threads} threads busy;"
            f" {run.threads * _core.LANES:,} would fill them, and change the search",
            stacklevel=4,
        )
