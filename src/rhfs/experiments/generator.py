"""Random instances by the rules of the paper's Section 5.1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError
from rhfs.instance import Instance


@dataclass(frozen=True)
class SizeClass:
    """A column of Table 1: the levels of each size, and the least and most of each time."""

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
}
DUE_RULES = ("printed", "tight")


def generate(
    size: str,
    *,
    jobs: int | None = None,
    stages: int | None = None,
    passes: int | None = None,
    machines: ArrayLike | None = None,
    learning_index: float = -0.152,
    due_rule: str = "printed",
    seed: int = 0,
) -> Instance:
    """Draw an instance as the paper does: setups wait for the job, and each pass starts afresh.

    Parameters
    ----------
    size
        The class of Table 1, which sets the ranges of the times: "special-small", "small",
        "medium" or "large".
    jobs, stages, passes
        Any size within the limits. One that is not given is drawn from the class's levels.
    machines
        One count for all stages, or a count for each. By default they are drawn from the class.
    learning_index
        It changes nothing else: one seed gives the same times and due dates at every index.
    due_rule
        Eq. 46 scales due dates by k = max(machines) / stages. "printed" uses k, and "tight" uses
        min(k, 1 / k), which fits the tardiness of the paper's Table 3.
    """
    for field, value, known in (("size", size, CLASSES), ("due_rule", due_rule, DUE_RULES)):
        if not isinstance(value, str) or value not in known:
            raise InputError(f"{field} must be one of {', '.join(known)}, not {value!r:.60}")
    levels = CLASSES[size]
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
    limits.check_limit(
        "setup times (passes x stages x jobs x jobs)", passes * stages * jobs**2, limits.MAX_SETUPS
    )
    if counts is None:
        # The stages of a special small problem all have the same count, as in Table 3.
        counts = machines_rng.choice(levels.machines, 1 if size == "special-small" else stages)
    if counts.shape not in ((), (1,), (stages,)):
        raise InputError(
            f"machines must be one count, or a count for each of {stages} stages;"
            f" its shape is {counts.shape}"
        )

    def times(span: tuple[int, int], *shape: int) -> NDArray[np.uint8]:
        return rng.integers(*span, size=shape, dtype=np.uint8, endpoint=True)

    processing = times(levels.processing, jobs, passes, stages)
    setup = times(levels.setup, passes, stages, jobs, jobs)
    work = processing.sum(axis=(1, 2)) + setup.sum(axis=(0, 1, 2)) / jobs  # Eqs. 44 and 45
    scale = int(counts.max()) / stages
    if due_rule == "tight":
        scale = min(scale, 1 / scale)
    return Instance(
        np.broadcast_to(counts, stages),
        processing,
        setup,
        times(levels.setup, passes, stages, jobs),
        due=work * scale * (1 + 3 * rng.random(jobs)),  # Eq. 46
        learning_index=learning_index,
        reset_each_pass=True,
        name=f"{size}-{jobs}x{stages}x{passes}-seed{seed}",
    )
