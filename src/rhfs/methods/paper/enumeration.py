"""Full enumeration of job permutations."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from rhfs import _core
from rhfs.errors import InputError
from rhfs.methods.decoding import decode, native_grid, slice_size
from rhfs.methods.paper.preferences import choose, preferences
from rhfs.methods.run import Run
from rhfs.model.objective import TARDINESS

MAX_JOBS = 12


@dataclass(frozen=True)
class Enumeration:
    """`method="enumerate"`: every job permutation under the paper's decoder, for up to 12 jobs.

    It is exact over permutations, not over all schedules: a schedule that the decoder cannot make
    may be better. `solve` chooses from the front by the provisions, as the paper does. Under an
    objective with other terms than the paper's, it takes the lowest value.
    """

    name: ClassVar[str] = "enumerate"

    def search(self, run: Run) -> str:
        jobs = run.instance.num_jobs
        if jobs > MAX_JOBS:
            raise InputError(
                f"enumeration takes up to {MAX_JOBS} jobs; {jobs} jobs have"
                f" {_count_in_words(jobs)} permutations"
            )
        total = math.factorial(jobs)
        search = _core.Enumeration(native_grid(run.instance, run.criterion), run.threads)
        size, largest = _core.LANES * run.threads, slice_size(run.instance, run.threads)
        while True:
            size = min(8 * size, largest)
            count = min(size, total - run.evaluations, run.evaluations_left)
            run.evaluations += _core.parallel(search.advance, count)
            pairs, orders = search.front()
            makers = [partial(decode, run.instance, order) for order in orders]
            chosen = int(run.weights(*pairs.T).argmin())
            if run.criterion == TARDINESS:
                chosen = choose(pairs, preferences(run.objective))
            run.archive, run.front = pairs, makers
            run.hold_permutation(float(pairs[chosen, 0]), float(pairs[chosen, 1]), orders[chosen])
            if reason := "complete" if run.evaluations == total else run.exhausted():
                return reason
            run.tick(run.evaluations / total)

    search_front = search


def _count_in_words(jobs: int) -> str:
    if jobs <= 25:
        return f"{math.factorial(jobs):,}"
    exponent, rest = divmod(math.lgamma(jobs + 1) / math.log(10), 1)
    return f"about {10**rest:.1f}e{exponent:.0f}"
