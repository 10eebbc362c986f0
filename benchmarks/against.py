"""Answers and times beside another release, which is installed for another Python.

Both run the same tasks in turn, round after round, so that the machine's noise falls on both.
"""

import argparse
import hashlib
import re
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import common
import numpy as np

import rhfs

SHOPS: dict[str, Callable[[], rhfs.Instance]] = {
    "15 x 5 x 2": partial(rhfs.generate, "small", jobs=15, stages=5, passes=2, seed=1),
    "60 x 20 x 4": common.large_shop,
    "plant of 200": partial(rhfs.generate, "plant", jobs=200, seed=1),
    "on shifts": lambda: common.on_shifts(rhfs.generate("plant", jobs=60, seed=1)),
}


def evaluate(shop: rhfs.Instance) -> Any:
    count = 20_000_000 // shop.num_operations // 2
    orders = np.random.default_rng(0).random((64, shop.num_jobs)).argsort()
    return rhfs.evaluate(shop, np.tile(orders, (count // 64, 1)), threads=1)


def solve(method: Any, operations: int, shop: rhfs.Instance) -> Any:
    budget = operations // (shop.num_operations + 1000)
    result = rhfs.solve(shop, method, max_evaluations=budget, seed=1, threads=1)
    return result.schedule.operations


TASKS: dict[str, Callable[[rhfs.Instance], Any]] = {
    "evaluate": evaluate,
    "vns-pa": partial(solve, rhfs.VnsPa(max_it=10**9), 40_000_000),
    "sa": partial(solve, "sa", 20_000_000),
    "auto": partial(solve, "auto", 30_000_000),
}


def serve() -> None:
    """For each line that names a task and a shop, print its seconds and a digest of its answer."""
    for line in sys.stdin:
        task, name = line.strip().split(":")
        shop = SHOPS[name]()  # A new one, so that its preparation counts.
        began = time.process_time()
        answer = TASKS[task](shop)
        seconds = time.process_time() - began
        print(seconds, hashlib.sha256(answer.tobytes()).hexdigest(), flush=True)


def ask(worker: Any, question: str) -> tuple[float, str]:
    print(question, file=worker.stdin, flush=True)
    seconds, digest = worker.stdout.readline().split()
    return float(seconds), digest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter that has the other release")
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--match", default="", help="only tasks and shops with this pattern")
    arguments = parser.parse_args()
    start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    program = ["-c", "import against; against.serve()"]
    with (
        start([sys.executable, *program], cwd=sys.path[0]) as ours,
        start([arguments.python, *program], cwd=sys.path[0]) as theirs,
    ):
        common.print_header(
            "Task and shop", "Time over theirs: median", "of the best", "Same answer"
        )
        for question in (f"{task}:{shop}" for task in TASKS for shop in SHOPS):
            if re.search(arguments.match, question):
                rounds = [
                    (ask(ours, question), ask(theirs, question)) for _ in range(arguments.rounds)
                ]
                times = np.array([(a[0], b[0]) for a, b in rounds])
                ratios = median(times[:, 0] / times[:, 1]), times[:, 0].min() / times[:, 1].min()
                same = all(a[1] == b[1] for a, b in rounds)
                common.print_row(
                    question, *(f"{each:.3f}" for each in ratios), "yes" if same else "no"
                )


if __name__ == "__main__":
    main()
