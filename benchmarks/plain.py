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
    function.argtypes = [*[ctypes.c_int] * 4, ints, *[doubles] * 4, ctypes.c_int, ints, doubles]
    function.restype = None
    return function


def evaluator(instance: rhfs.Instance) -> Callable[[NDArray[np.intc]], NDArray[np.float64]]:
    """For an instance from `rhfs.generate`. The tables are built here, outside any timing."""
    jobs, passes, stages = instance.processing.shape
    setup = np.empty((passes, stages, jobs + 1, jobs))
    setup[:, :, 0], setup[:, :, 1:] = instance.initial_setup, instance.setup
    processing = np.moveaxis(instance.processing, 0, -1).copy()
    factors = np.array([position**instance.learning_index for position in range(1, jobs + 1)])
    sizes = (jobs, passes, stages, int(instance.machines.max()))
    tables = (instance.machines, processing, setup, factors, instance.due)
    function = _compiled()

    def evaluate(permutations: NDArray[np.intc]) -> NDArray[np.float64]:
        objectives = np.empty((len(permutations), 2))
        function(*sizes, *tables, len(permutations), permutations, objectives)
        return objectives

    return evaluate
