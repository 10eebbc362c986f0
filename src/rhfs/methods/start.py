"""Where a search starts."""

import numpy as np
from numpy.typing import NDArray

from rhfs.methods.decoding import decode, evaluate, first_appearances, plan_of
from rhfs.methods.run import Run
from rhfs.model.schedule import Schedule


def initial_schedule(run: Run) -> Schedule | None:
    """What the caller gave, decoded if it is a permutation."""
    if run.initial is None or isinstance(run.initial, Schedule):
        return run.initial
    return decode(run.instance, run.initial)


def first_permutation(run: Run) -> NDArray[np.int32]:
    """Where a search over permutations starts: `run.initial`, or a draw that the seed fixes."""
    if run.initial is None:
        return np.random.default_rng(run.seed).permutation(run.instance.num_jobs).astype(np.int32)
    if not isinstance(run.initial, Schedule):
        return run.initial
    # The decoder writes its rows in list order. For other schedules, start times say more.
    sequences = (
        run.initial.operations["job"][len(run.instance.progress) :],
        run.work.owner[run.work.job[plan_of(run.initial)[:, 0]]],
    )
    orders = np.array([first_appearances(jobs, run.instance.num_jobs) for jobs in sequences])
    pairs = evaluate(run.instance, orders, threads=1, objective=run.objective)
    return np.array(orders[np.argmin([run.objective(*pair) for pair in pairs])], dtype=np.int32)
