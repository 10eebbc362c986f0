"""Every schedule of a tiny shop."""

import math

import strategies
import twin
from hypothesis import strategies as st


def all_pairs(arguments):
    """The (makespan, tardiness) of each schedule in which nothing waits without need."""
    shop = twin.Shop(**arguments)
    routes = [
        [
            (pass_, stage, machines)
            for pass_, stages in enumerate(passes)
            for stage, times in enumerate(stages)
            if (machines := [k for k in range(shop.machines[stage]) if not math.isnan(times[k])])
        ]
        for passes in shop.times
    ]
    # A state is each job's ends so far, and each machine's history.
    states = {(((),) * shop.jobs, frozenset())}
    for _ in range(sum(map(len, routes))):
        states = {after for state in states for after in _successors(shop, routes, *state)}
    return {
        shop.measure({(job, 0, 0): (0, times[-1]) for job, times in enumerate(ends)})
        for ends, _ in states
    }


def _successors(shop, routes, ends, histories):
    histories = dict(histories)
    for job, done in enumerate(ends):
        if len(done) == len(routes[job]):
            continue
        pass_, stage, machines = routes[job][len(done)]
        ready = done[-1] if done else shop.release[job]
        for machine in machines:
            history = histories.get((stage, machine), ())
            end = _end(shop, job, pass_, stage, machine, history, ready)
            longer = histories | {(stage, machine): (*history, (job, pass_, end))}
            yield (*ends[:job], (*done, end), *ends[job + 1 :]), frozenset(longer.items())


def _end(shop, job, pass_, stage, machine, history, ready):
    """Unlike the twin's decoder, this allows for passes that interleave."""
    previous, previous_pass, free = history[-1] if history else (None, None, 0.0)
    if not history or (shop.reset_each_pass and previous_pass != pass_):
        table, place = shop.initial_setup, (pass_, stage, shop.family[job])
    else:
        table, place = shop.setup, (pass_, stage, shop.family[previous], shop.family[job])
    setup = table.item(*(at % size for at, size in zip(place, table.shape, strict=True)))
    position = 1 + sum(done == pass_ or not shop.reset_each_pass for _, done, _ in history)
    factor, time = position**shop.learning_index, shop.times[job][pass_][stage][machine]
    if shop.anticipatory:
        return max(free + setup * factor, ready) + time * factor
    return max(free, ready) + (setup + time) * factor


def tiny_arguments():
    """The arguments of shops with a handful of operations, over every option."""
    shapes = [(3, 2, 1), (3, 1, 2), (2, 1, 3), (2, 3, 1), (4, 1, 1)]
    return st.one_of(
        strategies.arguments(jobs=jobs, max_stages=stages, passes=passes, max_machines=2)
        for jobs, stages, passes in shapes
    ) | strategies.arguments(max_jobs=2, max_stages=2, max_passes=2, max_machines=3, skips=True)
