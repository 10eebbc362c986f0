"""Random instances: by the rules of the paper's Section 5.1, or like a plant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError
from rhfs.model.instance import Instance


@dataclass(frozen=True)
class SizeClass:
    """As in Table 1: the levels of each size, and the least and most of each time."""

    jobs: tuple[int, ...]
    stages: tuple[int, ...]
    passes: tuple[int, ...]
    machines: tuple[int, ...]
    processing: tuple[int, int]
    setup: tuple[int, int]


CLASSES = {
    "special-small": SizeClass((5, 7, 10), (1, 2), (1, 2), (1, 3), (10, 20), (3, 6)),
    "small": SizeClass((10, 15, 20), (5, 7, 10), (1, 2), (1, 2, 3), (10, 20), (3, 6)),
    "medium": SizeClass((25, 30, 35), (10, 12, 15), (2, 3), tuple(range(1, 7)), (10, 40), (5, 10)),
    "large": SizeClass(
        (40, 50, 60), (15, 17, 20), (3, 4), tuple(range(1, 10)), (10, 100), (11, 22)
    ),
    "plant": SizeClass((200, 500, 1000), (6, 8, 10), (2,), (3, 4, 5, 6), (10, 100), (20, 120)),
}
DUE_RULES = ("printed", "tight")


def generate(
    size: str,
    *,
    jobs: int | None = None,
    stages: int | None = None,
    passes: int | None = None,
    machines: ArrayLike | None = None,
    learning_index: float | None = None,
    due_rule: str = "printed",
    seed: int = 0,
) -> Instance:
    """Draw an instance of one of the paper's classes, or a plant with family setups.

    Parameters
    ----------
    size
        "special-small", "small", "medium" or "large" is a class of Table 1, which sets the ranges
        of the times. Setups wait for the job, and each pass starts afresh.
        "plant" has product families, balanced stages, weights, and due dates over the horizon.
    jobs, stages, passes
        Any size within the limits. One that is not given is drawn from the class's levels.
    machines
        One count for all stages, or a count for each. By default they are drawn from the class.
    learning_index
        By default -0.152, or 0 in a plant. It changes nothing else: one seed gives the same times
        and due dates at every index.
    due_rule
        Eq. 46 scales due dates by k = max(machines) / stages. "printed" uses k, and "tight" uses
        min(k, 1 / k), which fits the tardiness of the paper's Table 3. A plant has its own rule.
    """
    levels, plant = CLASSES[valid.as_choice("size", size, CLASSES)], size == "plant"
    valid.as_choice("due_rule", due_rule, DUE_RULES)
    if plant and due_rule != DUE_RULES[0]:
        raise InputError("due_rule is for the paper's classes; a plant has a rule of its own")
    if learning_index is None:
        learning_index = 0 if plant else -0.152
    learning_index = valid.as_number("learning_index", learning_index, -1, 0)
    seed = valid.as_integer("seed", seed, 0, 2**64 - 1)
    # Separate streams, so that giving a size that would have been drawn changes nothing.
    sizes_rng, machines_rng, rng = np.random.default_rng(seed).spawn(3)
    drawn = [sizes_rng.choice(level) for level in (levels.jobs, levels.stages, levels.passes)]

    counts = None
    if machines is not None:
        counts = valid.as_indices("machines", machines, 1, limits.MAX_MACHINES)
        if stages is None and counts.ndim == 1 and counts.size:
            stages = len(counts)
    jobs = valid.as_integer("jobs", drawn[0] if jobs is None else jobs, 1)
    stages = valid.as_integer("stages", drawn[1] if stages is None else stages, 1)
    passes = valid.as_integer("passes", drawn[2] if passes is None else passes, 1)
    limits.check_size(jobs, passes, stages)
    if counts is None:
        # The stages of a special small problem all have the same count, as in Table 3.
        counts = machines_rng.choice(levels.machines, 1 if size == "special-small" else stages)
    if counts.shape not in ((), (1,), (stages,)):
        raise InputError(
            f"machines must be one count, or a count for each of {stages} stages;"
            f" its shape is {counts.shape}"
        )
    counts, name = np.broadcast_to(counts, stages), f"{size}-{jobs}x{stages}x{passes}-seed{seed}"
    if plant:
        shop = _draw_plant(rng, jobs, passes, counts, levels)
    else:
        shop = _draw_as_the_paper(rng, jobs, passes, counts, levels, due_rule)
    return Instance(counts, **shop, learning_index=learning_index, name=name)


def _draw_as_the_paper(
    rng: np.random.Generator,
    jobs: int,
    passes: int,
    counts: NDArray[np.integer],
    levels: SizeClass,
    due_rule: str,
) -> dict[str, Any]:
    stages = len(counts)
    limits.check_limit(
        "setup times (passes x stages x jobs x jobs)", passes * stages * jobs**2, limits.MAX_SETUPS
    )

    def times(span: tuple[int, int], *shape: int) -> NDArray[np.uint8]:
        return rng.integers(*span, size=shape, dtype=np.uint8, endpoint=True)

    processing = times(levels.processing, jobs, passes, stages)
    setup = times(levels.setup, passes, stages, jobs, jobs)
    work = processing.sum(axis=(1, 2)) + setup.sum(axis=(0, 1, 2)) / jobs  # Eqs. 44 and 45
    scale = int(counts.max()) / stages
    if due_rule == "tight":
        scale = min(scale, 1 / scale)
    return {
        "processing": processing,
        "setup": setup,
        "initial_setup": times(levels.setup, passes, stages, jobs),
        "due": work * scale * (1 + 3 * rng.random(jobs)),  # Eq. 46
        "reset_each_pass": True,
    }


def _draw_plant(
    rng: np.random.Generator, jobs: int, passes: int, counts: NDArray[np.integer], levels: SizeClass
) -> dict[str, Any]:
    """Without setups every job could be about on time, and with one for each job few would be."""
    stages, families = len(counts), int(np.clip(round(jobs**0.45), 2, 30))
    # A stage with more machines has longer operations, so that no stage is the only bottleneck.
    pace = counts / counts.mean() * rng.uniform(0.9, 1.1, stages)
    processing = np.ceil(rng.uniform(*levels.processing, (jobs, passes, stages)) * pace)
    setup = rng.integers(*levels.setup, (stages, families, families), endpoint=True)
    load = (processing.sum(axis=(0, 1)) / counts).max()
    return {
        "processing": processing,
        "setup": setup * ~np.eye(families, dtype=bool),
        "initial_setup": np.mean(levels.setup),
        "family": rng.integers(families, size=jobs),
        "due": processing.sum(axis=(1, 2)) + np.round(rng.uniform(0, 1.25 * load, jobs)),
        "weight": rng.integers(1, 3, jobs, endpoint=True),
    }
