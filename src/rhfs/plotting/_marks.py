"""How a chart tells jobs apart: by fills, and by names that are short enough for bars."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from rhfs.model.instance import Instance
from rhfs.model.operations import families_of
from rhfs.model.timetable import Rows

COLOURS = ("job", "family", "pass")
# The first eight are from Paul Tol's "light" scheme, made for colour-blind readers. All take black
# labels. Setups and lateness are darker and have shapes of their own, so they survive a grey print.
FILLS = (
    *("#77AADD", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#EE8866", "#BBCC33", "#C9A6E4"),
    *("#D9B38C", "#A8E6B0", "#FFC857", "#E78AC3", "#B5C4FF", "#AAAA00", "#5CC8D7", "#FFD9C2"),
    *("#8FB996", "#F4F75E", "#9F94E8", "#E9D8F4"),
)
_FOLLOWED = 100  # With more jobs, a fill no longer helps to follow one.
_SHORT = 8  # characters


@dataclass(frozen=True)
class Colouring:
    """Each operation's place in FILLS. If the fills repeat, their names are empty."""

    group: NDArray[np.intp]
    names: list[str]


def usual_colour(instance: Instance) -> str:
    if instance.num_jobs > len(FILLS) >= instance.num_families > 1:
        return "family"
    if instance.num_jobs <= _FOLLOWED:
        return "job"
    return "family" if instance.num_passes == 1 < instance.num_families else "pass"


def colouring(instance: Instance, operations: Rows, by: str) -> Colouring:
    if by == "pass":
        passes = max(instance.num_passes, int(operations["pass"].max(initial=0)) + 1)
        size = math.ceil(passes / len(FILLS))
        spans = [(first + 1, min(first + size, passes)) for first in range(0, passes, size)]
        names = [f"Pass {low}" if low == high else f"Passes {low} to {high}" for low, high in spans]
        group = operations["pass"].astype(np.intp) // size
        return Colouring(group, names if passes > 1 else ["Processing"])
    known = instance.job_names if by == "job" else instance.family_names
    each = operations["job"] if by == "job" else families_of(instance, operations)
    group = each.astype(np.intp)
    if len(known) <= len(FILLS):
        return Colouring(group, list(map(printable, known)))
    first = np.full(len(known), np.inf)  # Those that share a fill begin far apart.
    np.minimum.at(first, group, operations["start"])
    turn = np.argsort(np.argsort(first, kind="stable"))
    return Colouring(turn[group] % len(FILLS), [""] * len(FILLS))


def short_names(names: Sequence[str]) -> list[str]:
    """Distinct labels, each a part of its name: WO-2027-1004 may become 1004."""
    long = [name for name in names if len(name) > _SHORT]
    cores = _without_shared_ends(long)
    options = [cores, *([_end(core, words) for core in cores] for words in (1, -1))]
    options += [
        [_cut(core, size) for core in cores] for most in range(4, 13) for size in (most, -most)
    ]
    options.append([_initials(core) for core in cores])
    others = set(names) - set(long)
    distinct = (each for each in options if len(set(each) - others - {""}) == len(long))
    # Up to a few characters, the earlier way is the clearer one.
    best = min(distinct, key=lambda each: max([_SHORT, *map(len, each)]), default=long)
    short = dict(zip(long, best, strict=True))
    return [short.get(name, name) for name in names]


def _without_shared_ends(names: list[str]) -> list[str]:
    if len(names) < 2:
        return names
    shared = _shared_start(names)
    # Within a word, only a number may be cut from its letters and leading zeros.
    cut = r"[1-9]\d*$" if re.fullmatch(r"[^\W_]+\d", shared) else r"[^\W_]*$"
    head = re.sub(cut, "", shared)
    tail = re.sub(r"[^\W_]*$", "", _shared_start([name[::-1] for name in names]))
    return [name[len(head) : len(name) - len(tail)] for name in names]


def _shared_start(names: list[str]) -> str:
    pairs = takewhile(lambda pair: pair[0] == pair[1], zip(min(names), max(names), strict=False))
    return "".join(first for first, _ in pairs)[:200]


def _end(name: str, side: int) -> str:
    return str((re.findall(r"[^\W_]+", name) or [""])[0 if side > 0 else -1])


def _cut(name: str, size: int) -> str:
    if len(name) <= abs(size) + 1:
        return name
    return f"{name[:size].rstrip()}\u2026" if size > 0 else f"\u2026{name[size:].lstrip()}"


def _initials(name: str) -> str:
    return "".join(
        part if part.isdigit() else part[:2].title() for part in re.findall(r"\d+|[^\W\d_]+", name)
    )


def printable(name: str) -> str:
    """A name on one line, without the control codes that no font or SVG file can hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", name)
