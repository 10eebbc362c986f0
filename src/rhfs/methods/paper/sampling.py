"""Random sampling, the baseline that any search should beat."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rhfs.methods.decoding import slice_size
from rhfs.methods.paper.sa import default_budget
from rhfs.methods.run import Run
from rhfs.methods.start import first_permutation

_MOST_DRAWN = 100_000  # Jobs, over all the permutations of a batch.


@dataclass(frozen=True)
class Sampling:
    """`method="sampling"`: the best of random permutations. It has SA's start and budget."""

    name: ClassVar[str] = "sampling"

    def search(self, run: Run) -> str:
        if run.time_limit is None and run.max_evaluations is None:
            run.max_evaluations = default_budget(run.instance)
        orders, jobs = first_permutation(run)[None], run.instance.num_jobs
        largest = min(slice_size(run.instance, run.threads), _MOST_DRAWN // jobs + 1)
        rng = np.random.default_rng([run.seed, 1])
        while True:
            run.evaluate(orders)
            if reason := run.exhausted():
                return reason
            count = min(2 * len(orders), largest, run.evaluations_left)
            orders = rng.permuted(np.tile(np.arange(jobs, dtype=np.int32), (count, 1)), axis=1)

    search_front = search
