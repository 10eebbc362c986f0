"""The text layouts of benchmarks that have one machine at each stage.

Taillard's has the numbers of jobs and machines, perhaps a seed and two bounds, and a line of times
for each machine. OR-Library's, which VRF shares, has a line for each job, with each machine's
number before its time. Both may have captions, and several shops. Cicirello's has sections.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rhfs import limits
from rhfs.errors import InputError, within
from rhfs.io.faults import listing
from rhfs.io.instances.job_shops import read_job_shop
from rhfs.model.instance import Instance

LAYOUTS = ("taillard", "or-library", "cicirello")
SECTIONS = re.compile(r"(?im)^\s*(begin problem specification|problem size\s*:|process times\s*:)")

_NUMBERS = re.compile(r"\s*(?:\d{1,18}(?:\.\d*)?(?:\s+|$))++", re.A)
_NAME = re.compile(r"\s*instance\s+(\S+)\s*", re.I)
_SECTIONS = ("process times", "weights", "duedates", "setup times")


@dataclass(frozen=True)
class Block:
    """One shop's lines."""

    name: str
    line: int
    layout: str
    rows: list[str]
    numbers: list[int]  # of their lines


def blocks_in(text: str) -> Iterator[Block]:
    """Each shop. A line of numbers that begins none, or does not fit, is an InputError."""
    lines, name, captioned = enumerate(text.splitlines(), 1), "", False
    for number, line in lines:
        if named := _NAME.fullmatch(line):
            name = named[1]
        if not _NUMBERS.fullmatch(head := line.partition("#")[0]):
            captioned |= bool(head.strip())
            continue
        words = head.split()
        # A hybrid shop of three stages may begin with five numbers too, but has no caption.
        is_hybrid = len(words) == 5 and words[1] == "3" and float(words[2]) <= limits.MAX_MACHINES
        seeded = len(words) == 5 and (captioned or not is_hybrid)
        if not (len(words) == 2 or seeded) or not all(map(str.isdecimal, words[:2])):
            raise InputError(f"line {number}: expected the numbers of jobs and machines")
        jobs, stages = map(int, words[:2])
        yield _block(name, number, jobs, stages, lines)
        name = ""


def _block(name: str, line: int, jobs: int, stages: int, lines: Iterator[tuple[int, str]]) -> Block:
    shapes = {"taillard": (stages, jobs), "or-library": (jobs, 2 * stages)}
    rows, numbers = list[str](), list[int]()
    for number, text in lines:
        text = text.partition("#")[0]
        if not _NUMBERS.fullmatch(text):
            if text.strip()[:1].isdigit() or (rows and text.strip()):
                raise InputError(f"line {number}: expected times, not {text.strip()!r:.40}")
            continue
        words = text.split()
        if not rows:
            is_paired = len(words) == 2 * stages and _numbers_machines(words[::2], jobs)
            layout = "or-library" if is_paired else "taillard"
        if len(words) != shapes[layout][1]:
            raise InputError(f"line {number}: it has {len(words)} numbers, not {shapes[layout][1]}")
        rows.append(text)
        numbers.append(number)
        if len(rows) == shapes[layout][0]:
            return Block(name, line, layout, rows, numbers)
    raise InputError(f"line {line}: the text ends before the times of these {jobs} jobs do")


def _numbers_machines(words: list[str], jobs: int) -> bool:
    firsts = (0, 1) if jobs > 1 else (0,)
    return any(set(words) == {str(first + at) for at in range(len(words))} for first in firsts)


def picked(blocks: list[Block], pick: object) -> Block:
    """By its name, or its place from 1."""
    known = {str(number): block for number, block in enumerate(blocks, 1)}
    known |= {block.name.casefold(): block for block in blocks if block.name}
    if pick is None and len(blocks) == 1:
        return blocks[0]
    if str(pick).casefold() not in known:
        names = [block.name for block in blocks if block.name]
        raise InputError(
            f"it holds {len(blocks)} instances; choose one with --pick 1 to {len(blocks)}"
            + f", or by its name: {listing(names)}" * bool(names)
        )
    return known[str(pick).casefold()]


def shop_of(block: Block) -> Instance:
    """A flow shop; or a job shop, if its jobs take the machines in different orders."""
    times = np.array([row.split() for row in block.rows], float)
    if block.layout == "taillard":
        return Instance([1] * len(times), times.T, name=block.name)
    if (times[:, ::2] != times[0, ::2]).any():
        size = [str(len(times)), str(times.shape[1] // 2)]
        lines = [(block.line, size), *zip(block.numbers, map(str.split, block.rows), strict=True)]
        return read_job_shop(lines, "job-shop", block.name)
    names = [f"S{number:.0f}" for number in times[0, ::2] - times[0, ::2].min() + 1]
    return Instance([1] * len(names), times[:, 1::2], stage_names=names, name=block.name)


def read_sections(text: str) -> Instance:
    """Cicirello's. A setup is the job before, the job, and the time; -1 is no job before."""
    times, weights, due, setups = (_section(text, name) for name in _SECTIONS)
    jobs, size = len(times), re.search(r"(?im)^\s*problem size\s*:\s*(\d{1,9})", text)
    for name, values in zip(_SECTIONS, (times, weights, due), strict=False):
        if len(values) != (wanted := int(size[1]) if size else jobs):
            raise InputError(f"its section {name!r} has {len(values)} numbers, not {wanted}")
    if len(setups) not in (3 * jobs * jobs, 3 * jobs * (jobs + 1)):
        raise InputError(
            f"its setups are {len(setups):,} numbers; {jobs} jobs need {3 * jobs**2:,}"
        )
    before, after, lengths = setups.reshape(-1, 3).T
    pairs = {(a, b) for a in range(-1, jobs) for b in range(jobs)}
    given = set(zip(before.tolist(), after.tolist(), strict=True))
    if wrong := sorted((given - pairs) or {(a, b) for a, b in pairs - given if a != b}):
        raise InputError(
            "its setup from job {:g} to job {:g} is missing or stray".format(*wrong[0])
        )
    table = np.zeros((jobs + 1, jobs))
    table[before.astype(int), after.astype(int)] = lengths
    return Instance([1], times[:, None], table[:-1], table[-1], due, weight=weights)


def _section(text: str, name: str) -> NDArray[np.float64]:
    found = re.search(rf"(?im)^[ \t]*{name}[ \t]*:((?:(?![a-z])[^\n]*+(?:\n[ \t]*|$))*+)", text)
    if not found:
        raise InputError(f"it lacks the section {name!r}")
    with within(f"its section {name!r}", ValueError):
        return np.array(found[1].split(), float)
