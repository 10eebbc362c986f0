"""Compile the plain C decoder, and call it as `rhfs.evaluate` is called."""

import ctypes
import os
import shlex
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

import rhfs

FLAGS = ("-O3", "-ffp-contract=off", "-shared", "-fPIC")


@cache
def _compiled() -> Callable[..., None]:
    with TemporaryDirectory() as folder:
        library, source = Path(folder, "plain.so"), Path(__file__).with_suffix(".c")
        compiler = shlex.split(os.environ.get("CC", "cc"))
        subprocess.run([*compiler, *FLAGS, source, "-o", library], check=True)
        function = ctypes.CDLL(str(library)).evaluate
    ints, doubles = (np.ctypeslib.ndpointer(kind, flags="C") for kind in (np.intc, np.float64))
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
