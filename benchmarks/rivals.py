"""The default method against a few sorts and a plain rule, on shops drawn over the whole model.

A shop on which one of them wins is a weak kind. Each row names the draw, so `--first N --draws 1`
repeats it.
"""

from collections.abc import Iterator
from datetime import datetime
from statistics import geometric_mean
from typing import Any

import common
import dispatch_rule
import numpy as np

import rhfs

MOST_OPERATIONS = 20_000
TOLERANCE = 1.01


def log_uniform(rng: np.random.Generator, low: float, high: float) -> int:
    return int(np.exp(rng.uniform(np.log(low), np.log(high + 1))))


def drawn(seed: int) -> tuple[rhfs.Instance, float, str]:
    """A shop, its makespan weight, and a few words on it. Families are numbered light to dark."""
    rng = np.random.default_rng(seed)
    stages, passes = log_uniform(rng, 1, 30), int(rng.choice([1, 1, 2, 3]))
    jobs = log_uniform(rng, 10, min(MOST_OPERATIONS // (stages * passes), 3000))
    machines = rng.integers(1, rng.choice([2, 3, 7]), stages)
    speed = machines * rng.uniform(rng.choice([0.3, 0.9]), 1, stages)
    times = np.ceil(rng.uniform(1, 99, (jobs, passes, stages)) * speed)
    load = (times.sum(axis=(0, 1)) / machines).max()
    slack = rng.choice([0.2, 0.6, 1.2])
    shop: dict[str, Any] = {"due": times.sum(axis=(1, 2)) + rng.uniform(0, slack * load, jobs)}
    kinds = ("setups", "one-way", "waits", "releases", "weights", "shifts", "unequal", "learning")
    has = [kind for kind in kinds if rng.random() < 0.25]
    if {"setups", "one-way"} & set(has):
        count = log_uniform(rng, 2, min(jobs, 100))
        setup = rng.integers(5, 100, (count, count)) * ~np.eye(count, dtype=bool)
        if "one-way" in has:
            setup = np.where(np.tri(count, k=-1), rng.choice([300, 10**9]), setup // 10)
        shop |= {"setup": setup, "family": rng.integers(count, size=jobs)}
    if "waits" in has:
        longest = rng.choice([200, load / passes])
        shop["wait"] = np.round(rng.uniform(0, longest, times.shape))
        shop["wait"] *= np.arange(stages) == rng.choice([rng.integers(stages), stages - 1])
    if "releases" in has:
        shop["release"] = np.round(rng.uniform(0, 0.8 * load, jobs))
        shop["due"] += shop["release"]
    if "weights" in has:
        shop["weight"] = rng.choice([1, 2, 10], jobs)
    if "shifts" in has:
        shop |= _shifts(rng, stages, fits=times.max() + 2 * 300 < 960) | {"due": 2 * shop["due"]}
    if "unequal" in has:
        times = np.ceil(times[..., None] * rng.uniform(1, 2, (*times.shape, machines.max())))
        shop.pop("interruptible", None)
    shop["learning_index"] = -0.1 * ("learning" in has)
    weight = float(rng.choice([0, 0.5, 1]))
    words = f"{jobs}x{stages}x{passes}, up to {machines.max()}, slack {slack}, weight {weight}"
    return rhfs.Instance(machines, times, **shop), weight, ", ".join([words, *has])


def _shifts(rng: np.random.Generator, stages: int, *, fits: bool) -> dict[str, Any]:
    ends = rng.choice(["14:00", "22:00"], stages)
    return {
        "shifts": [rhfs.Shift("Mon-Fri", "06:00", end, stage) for stage, end in enumerate(ends)],
        "interruptible": (ends == "14:00") | (not fits),
        "start": datetime(2027, 3, 1, 6),
        "time_unit": "minutes",
    }


def rivals(shop: rhfs.Instance, weight: float) -> Iterator[tuple[str, rhfs.Schedule]]:
    rows = shop.operations
    time, wait = (
        np.bincount(rows["job"], np.nan_to_num(rows[name], nan=50)) for name in ("time", "wait")
    )
    sorts = {
        "due": (shop.due,),
        "slack": (shop.due - time - wait,),
        "shortest": (time / shop.weight,),
        "longest": (-time,),
        "longest wait": (-wait,),
        "release": (shop.due, shop.release),
        "family": (shop.due, shop.family),
    }
    for name, keys in sorts.items():
        yield name, rhfs.decode(shop, np.lexsort(keys))
    yield "rule", dispatch_rule.tuned(shop, weight, seconds=0, seed=0)


def main() -> None:
    parser = common.options(__doc__, seconds=1, data=False)
    parser.add_argument("--draws", type=int, default=200, help="how many shops")
    parser.add_argument("--first", type=int, default=0, help="the number of the first")
    arguments = parser.parse_args()
    common.print_header("Draw", "Shop", "Best rival", "Ratio")
    ratios = []
    for seed in range(arguments.first, arguments.first + arguments.draws):
        shop, weight, words = drawn(seed)
        ours = common.solve(shop, makespan_weight=weight, **common.budget(arguments)).objective
        best, name = min((each.objective(weight), name) for name, each in rivals(shop, weight))
        ratios.append((ours + 1) / (best + 1))  # Either may be 0.
        if ratios[-1] > 1:
            common.print_row(seed, words, name, f"{ratios[-1]:.4f}")
    print(f"\nGeometric mean {geometric_mean(ratios):.3f}, worst {max(ratios):.4f}")
    common.print_targets([common.all_of("Within 1%", [each <= TOLERANCE for each in ratios])])


if __name__ == "__main__":
    main()
