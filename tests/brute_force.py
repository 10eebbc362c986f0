"""Every schedule of a tiny shop."""

import itertools

import strategies
import twin
from hypothesis import strategies as st


def all_pairs(arguments, gaps=None):
    """The (makespan, tardiness) of each of `all_completions`."""
    return set(map(twin.Shop(**arguments).objectives, all_completions(arguments, gaps)))


def all_completions(arguments, gaps=None):
    """Those of the jobs, in each schedule in which nothing waits without need.

    Work may use any gap before a lock, or only so many of the first `gaps` that have room.
    """
    shop = twin.Shop(**arguments)
    steps = list(itertools.product(range(shop.passes), range(shop.stages)))
    routes = [[step for step in steps if shop.machines_for(job, *step)] for job in range(shop.jobs)]
    histories = shop.histories if gaps == 0 else shop.pasts
    # A state is when each job has been ready so far, and each machine's history.
    states = {(tuple((ready,) for ready in shop.ready), frozenset(histories.items()))}
    for _ in range(sum(map(len, routes))):
        states = {
            after for state in states for after in _successors(shop, routes, gaps or None, *state)
        }
    return {tuple(times[-1] for times in readies) for readies, _ in states}


def _successors(shop, routes, gaps, readies, histories):
    histories = dict(histories)
    for job, own in enumerate(readies):
        for pass_, stage in routes[job][len(own) - 1 :][:1]:
            for machine in shop.machines_for(job, pass_, stage):
                history = histories.get((stage, machine), ())
                for each in list(shop.gaps(job, pass_, stage, machine, history, own[-1]))[:gaps]:
                    longer = histories | {(stage, machine): each}
                    ready = (*own, each[-1][2] + shop.wait[job][pass_][stage])
                    yield (*readies[:job], ready, *readies[job + 1 :]), frozenset(longer.items())


def tiny_arguments(**options):
    """The arguments of shops with a handful of operations, over every option."""
    shapes = [(3, 2, 1), (3, 1, 2), (2, 1, 3), (2, 3, 1), (4, 1, 1)]
    return st.one_of(
        strategies.arguments(jobs=jobs, max_stages=stages, passes=passes, max_machines=2, **options)
        for jobs, stages, passes in shapes
    ) | strategies.arguments(
        max_jobs=2, max_stages=2, max_passes=2, max_machines=3, skips=True, **options
    )
