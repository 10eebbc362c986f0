"""The rival of the default method: the rule of `dispatch_rule.c`, tuned on one core.

It is that of Lee, Bhaskaran and Pinedo (1997). A (1+1) evolution strategy tunes its constants.
"""

import ctypes
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import common
import numpy as np
from numpy.typing import NDArray

import rhfs
from rhfs.methods.decoding import schedule_of

# Haste, lead, bottleneck work, weight, surcharge and setup price; then a factor for each stage.
FIRST_GUESS = (0.1, 2.0, 1.0, 1.0, 1.0, 5.5)

Outcome = tuple[NDArray[np.intc], NDArray[np.float64]]


@cache
def _compiled() -> Callable[..., None]:
    function = common.compiled(Path(__file__).with_suffix(".c")).dispatch
    ints, doubles = common.INTS, common.DOUBLES
    scalars = [*[ctypes.c_int] * 7, *[ctypes.c_double] * 3]
    function.argtypes = [*scalars, ints, ints, *[doubles] * 6, ints, doubles]
    function.restype = None
    return function


def simulator(instance: rhfs.Instance) -> Callable[[NDArray[np.float64]], Outcome]:
    """From the rule's constants to its plan and completions."""
    jobs, passes, stages = instance.visits.shape
    widest, families = int(instance.machines.max()), instance.num_families
    times = instance.processing_time(*np.indices((jobs, passes, stages, widest), sparse=True))
    times = np.nan_to_num(times, nan=np.inf).reshape(jobs, -1, widest).copy()
    least = times.min(axis=2)
    setup = np.empty((passes, stages, families + 1, families))
    setup[:, :, 0], setup[:, :, 1:] = instance.initial_setup, instance.setup

    work = np.where(np.isinf(least), 0, least)
    load = work.reshape(-1, stages).sum(axis=0) / instance.machines
    unit = work.sum() / instance.num_operations + setup.mean()
    at_bottleneck = work * np.tile(load >= 0.8 * load.max(), passes)
    rest, busy_rest = (np.cumsum(each[:, ::-1], axis=1)[:, ::-1] for each in (work, at_bottleneck))
    log_rest, log_weight = np.log(busy_rest + 0.1 * unit), np.log(instance.weight + 1e-3)[:, None]
    due = np.nan_to_num(instance.due, nan=10 * load.max())[:, None]
    sizes = (jobs, passes, stages, widest, families)
    rules = (instance.anticipatory, instance.reset_each_pass, instance.learning_index)
    tables = (instance.machines, instance.family, times, least, setup)
    growth = (jobs / 60) ** 0.2  # Longer runs pay in a larger shop, where tuning has few tries.
    function = _compiled()

    def simulate(constants: NDArray[np.float64]) -> Outcome:
        haste, lead, by_rest, by_weight, surcharge, price = constants[: len(FIRST_GUESS)]
        lead, price = lead * growth, price * growth
        rank = np.ascontiguousarray(by_rest * log_rest - by_weight * log_weight)
        latest = np.ascontiguousarray(due - lead * rest)
        prices = price * constants[len(FIRST_GUESS) :] / unit
        outcome = np.empty((instance.num_operations, 3), np.intc), instance.release.copy()
        function(*sizes, *rules, haste / unit, surcharge, *tables, rank, latest, prices, *outcome)
        return outcome

    return simulate


def tuned(instance: rhfs.Instance, weight: float, seconds: float, seed: int) -> rhfs.Schedule:
    simulate, random = simulator(instance), np.random.default_rng(seed)
    constants = mutant = np.array([*FIRST_GUESS, *[1] * instance.num_stages])
    deadline, lowest, best = time.perf_counter() + seconds, np.inf, None
    while best is None or time.perf_counter() < deadline:
        plan, completion = simulate(mutant)
        tardiness = instance.weight @ np.fmax(completion - instance.due, 0)
        cost = weight * completion.max() + (1 - weight) * tardiness
        if cost < lowest:
            lowest, best, constants = cost, plan, mutant
        changed = random.random(len(constants)) < 0.3
        mutant = constants * np.exp(changed * random.normal(0, 0.4, len(constants)))
    numbers = instance.visits.cumsum().reshape(instance.num_jobs, -1) - 1
    return schedule_of(instance, np.column_stack((numbers[best[:, 0], best[:, 1]], best[:, 2])))
