"""Setups that operations have of their own, as a table by family. That may split families."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from rhfs.io.faults import listing, warn
from rhfs.io.instances.draft import Draft
from rhfs.model.columns import Rows


@dataclass(frozen=True)
class Split:
    """Families in which no two jobs have different setups in one pass and stage."""

    family: list[int]  # [job]
    parent: list[int]  # [family]: the one that it was split from, or itself
    founders: list[int]  # the first job of each new family

    def own_setups(self, draft: Draft, operations: Rows) -> NDArray[np.float64]:
        """[pass, stage, family], with NaN for none."""
        times = np.full((draft.passes, len(draft.stages), len(self.parent)), np.nan)
        family = np.array(self.family)[operations["job"]]
        times[operations["pass"], operations["stage"], family] = operations["setup"]
        return times

    def apply(self, draft: Draft) -> None:
        names, jobs = list(draft.families.index), list(draft.jobs.index)
        parents = self.parent[len(names) :]
        for parent, job in zip(parents, self.founders, strict=True):
            name = f"{names[parent]} ({jobs[job]})"
            while draft.families.get(name) is not None:
                name += "'"
            draft.families.add(name)
        draft.family[:] = self.family
        if parents:
            split = listing(names[parent] for parent in dict.fromkeys(parents))
            warn(f"the jobs of {split} differ in their setups, so those families were split")


def split_families(draft: Draft, operations: Rows) -> Split:
    split = Split(list(draft.family), list(range(len(draft.families))), [])
    kinds: dict[int, list[int]] = defaultdict(list)  # what each family has been split into
    known: dict[int, dict[tuple[int, int], float]] = defaultdict(dict)
    columns = [operations[name].tolist() for name in ("job", "pass", "stage")]
    rows = zip(*columns, np.nan_to_num(operations["setup"], nan=-1).tolist(), strict=True)
    for job, route in groupby(rows, itemgetter(0)):
        own, family = {(pass_, stage): time for _, pass_, stage, time in route}, split.family[job]
        kinds[family] = kinds[family] or [family]
        fits = (k for k in kinds[family] if all(known[k].get(v, t) == t for v, t in own.items()))
        if (kind := next(fits, None)) is None:
            kinds[family].append(kind := len(split.parent))
            split.parent.append(family)
            split.founders.append(job)
        split.family[job] = kind
        known[kind] |= own
    return split
