"""Setups that operations have of their own. The model keeps them by family, for all machines."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rhfs.io.faults import listing, warn
from rhfs.io.instances.draft import ANY, Draft


@dataclass(frozen=True)
class OwnSetups:
    visits: tuple[int, int]  # passes and stages
    times: NDArray[np.float64]  # [pass, stage, family], with NaN for none; or a single NaN
    parent: list[int]  # [family]: the one that it was split from, or itself

    @property
    def is_split(self) -> bool:
        return self.parent != list(range(len(self.parent)))


def own_setups(draft: Draft, processing: NDArray[np.float64]) -> OwnSetups:
    """Split each family whose jobs' setups differ. A machine's excess is added to its time."""
    _, passes, stages, _ = processing.shape
    parent = list(range(len(draft.families)))
    if not draft.setups or draft.faults.count:
        return OwnSetups((passes, stages), np.full((1, 1, 1), np.nan), parent)
    by_job = _least_by_job(draft, processing)
    kinds: dict[int, list[int]] = defaultdict(list)  # what each family has been split into
    known: dict[int, dict[tuple[int, int], float | None]] = defaultdict(dict)
    names, jobs = list(draft.families.index), list(draft.jobs.index)
    for job, own in by_job.items():
        family = draft.family[job] or 0
        kinds[family] = kinds[family] or [family]
        fits = (k for k in kinds[family] if all(known[k].get(v, t) == t for v, t in own.items()))
        if (kind := next(fits, None)) is None:
            kind = draft.families.find_or_add(f"{names[family]} ({jobs[job]})")
            kinds[family].append(kind)
            parent += [family] * (len(draft.families) - len(parent))
        draft.family[job] = kind
        known[kind] |= own
    if split := [names[family] for family, each in kinds.items() if each[1:]]:
        warn(f"the jobs of {listing(split)} differ in their setups, so those families were split")
    times = np.full((passes, stages, len(parent)), np.nan)
    for kind, own in known.items():
        for (pass_, stage), time in own.items():
            times[pass_, stage, kind] = np.nan if time is None else time
    return OwnSetups((passes, stages), times, parent)


def _least_by_job(
    draft: Draft, processing: NDArray[np.float64]
) -> dict[int, dict[tuple[int, int], float | None]]:
    by_job: dict[int, dict[tuple[int, int], float | None]] = defaultdict(dict)
    uneven = False
    for visit in draft.times:
        setups = draft.setups.get(visit, {})
        by_job[visit[0]][visit[1:]] = least = min(setups.values(), default=None)
        for machine, setup in setups.items():
            if machine != ANY and least is not None and setup > least:
                processing[(*visit, machine)] += setup - least
                uneven = True
    if uneven:
        warn("where an operation's setup differs by machine, the excess was added to its run time")
    return by_job
