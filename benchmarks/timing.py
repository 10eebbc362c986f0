"""Time contenders side by side."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
import plain
from numpy.typing import NDArray

import rhfs
from rhfs import _core


def permutations(instance: rhfs.Instance, count: int) -> NDArray[np.intc]:
    rows = np.tile(np.arange(instance.num_jobs, dtype=np.intc), (count, 1))
    return np.random.default_rng(0).permuted(rows, axis=1)


def interleaved(rounds: int, *contenders: Callable[[], object]) -> NDArray[np.float64]:
    """[contender, round] seconds. They take turns, so that a busy spell slows all alike."""
    seconds = np.empty((len(contenders), rounds + 1))
    for turn in range(rounds + 1):
        for number, contender in enumerate(contenders):
            began = time.perf_counter()
            contender()
            seconds[number, turn] = time.perf_counter() - began
    return seconds[:, 1:]  # The first round builds tables and starts threads.


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    command = [sys.executable, "-c", "print(flush=True)\nwhile True: pass"]
    with ExitStack() as stack:
        for _ in range(count):
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            process.stdout.readline()
        yield


def against_plain_c(instance: rhfs.Instance, rounds: int) -> tuple[str, NDArray[np.float64]]:
    """This process's instruction set, and ns per operation of plain C and of `rhfs.evaluate`."""
    orders = permutations(instance, 1024)
    theirs = partial(plain.evaluator(instance), orders)
    ours = partial(rhfs.evaluate, instance, orders, threads=1)
    np.testing.assert_array_equal(ours(), theirs())
    operations = len(orders) * instance.num_operations
    return _core.INSTRUCTION_SET, 1e9 * interleaved(rounds, theirs, ours) / operations
