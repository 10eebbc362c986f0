"""Compile the plain C decoder, and call it as `rhfs.evaluate` is called."""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path

import common
import numpy as np
from numpy.typing import NDArray

import rhfs


@cache
def _compiled() -> Callable[..., None]:
    function = common.compiled(Path(__file__).with_suffix(".c")).evaluate
    ints, doubles = common.INTS, common.DOUBLES
    tables = [ints, doubles, doubles, ints, *[doubles] * 3]
    function.argtypes = [*[ctypes.c_int] * 6, *tables, ctypes.c_int, ints, doubles]
    function.restype = None
    return function


def evaluator(instance: rhfs.Instance) -> Callable[[NDArray[np.intc]], NDArray[np.float64]]:
    """For an instance with the rules of `plain.c`. Tables are built here, outside any timing."""
    jobs, passes, stages = instance.processing.shape
    families = instance.num_families
    setup = np.empty((passes, stages, families + 1, families))
    setup[:, :, 0], setup[:, :, 1:] = instance.initial_setup, instance.setup
    processing = np.moveaxis(instance.processing, 0, -1).copy()
    factors = np.array([n**instance.learning_index for n in range(1, jobs * passes + 1)], float)
    widest = int(instance.machines.max())
    sizes = (jobs, passes, stages, widest, families, instance.reset_each_pass)
    by_job = (instance.due, instance.weight)
    tables = (instance.machines, processing, setup, instance.family, factors, *by_job)
    function = _compiled()

    def evaluate(permutations: NDArray[np.intc]) -> NDArray[np.float64]:
        objectives = np.empty((len(permutations), 2))
        function(*sizes, *tables, len(permutations), permutations, objectives)
        return objectives

    return evaluate
