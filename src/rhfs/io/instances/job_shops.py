"""The text layouts of job shops: the numbers of jobs and machines, and then a line for each job.

In OR-Library's, a line has a machine and a time for each operation, and may end in -1 -1. In a
flexible job shop, it has the number of operations, and for each its number of machines and then
such pairs.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from rhfs import limits
from rhfs.errors import InputError, within
from rhfs.io.faults import warn
from rhfs.model.columns import kinds_of, ranks_in_runs, run_starts
from rhfs.model.instance import Instance

LAYOUTS = ("job-shop", "fjs")

Lines = Sequence[tuple[int, list[str]]]  # the number and the words of each line that has any
Route = list[list[float]]  # for each operation, its machines and times in turn

_SAMPLE = 50  # lines that tell the layout


def layout_of(lines: Iterable[tuple[int, list[str]]]) -> str | None:
    """The layout that most of the first lines fit, if there is one."""
    head, *jobs = [words for _, words in islice(lines, 1 + _SAMPLE)] or [[]]
    for layout in LAYOUTS:
        with suppress(InputError):
            count, machines = _size(head, layout)
            fitting = 0
            for words in jobs:
                with suppress(InputError):
                    fitting += bool(_route(words, machines, layout))
            if 2 * fitting > max(min(count, _SAMPLE), len(jobs)):
                return layout
    return None


def read_job_shop(lines: Lines, layout: str, name: str = "") -> Instance:
    """A job shop has a stage for each machine. A flexible one is a single stage with them all.

    Operations are numbered from 1 within their job.
    """
    if not lines:
        raise InputError("it has no numbers")
    with within(f"line {lines[0][0]}"):
        jobs, machines = _size(lines[0][1], layout)
    routes: list[Route] = []
    for line, words in lines[1:]:
        with within(f"line {line}"):
            if len(routes) == jobs:
                raise InputError(f"there are more lines than the {jobs:,} jobs need")
            routes.append(_route(words, machines, layout))
    if len(routes) < jobs:
        raise InputError(f"it ends after {len(routes):,} of its {jobs:,} jobs")
    choices = [pairs for route in routes for pairs in route]
    machine, time = np.reshape([value for pairs in choices for value in pairs], (-1, 2)).T
    first = 1 if machine.min() and (layout == "fjs" or machine.max() == machines) else 0
    if machine.max() - first >= machines:
        raise InputError(f"it has both a machine 0 and a machine {machines}, but only {machines}")
    job = np.repeat(np.arange(jobs), list(map(len, routes)))
    rows: dict[str, Any] = {"job": job, "number": 1 + ranks_in_runs(run_starts(job))}
    names = [f"M{number + first}" for number in range(machines)]
    if layout == "job-shop":
        rows |= {"stage": machine - first, "time": time}
        return Instance([1] * machines, operations=rows, stage_names=names, name=name)
    operation = np.repeat(np.arange(len(choices)), [len(pairs) // 2 for pairs in choices])
    by_time = np.argsort(time, kind="stable")
    at = by_time[kinds_of(operation[by_time], machine[by_time])[0]]
    if len(at) < len(time):
        warn("where an operation lists a machine twice, the shorter time was taken")
    modes = {"operation": operation[at], "machine": machine[at] - first, "time": time[at]}
    return Instance(
        [machines],
        operations=rows | {"stage": 0, "time": np.nan},
        modes=modes,
        name=name,
        stage_names=["Shop"],
        machine_names=[None if first else names],  # Else machine 0 would be called 1.
    )


def _size(words: list[str], layout: str) -> tuple[int, int]:
    """A flexible job shop may add the mean number of machines for an operation."""
    values = _numbers(words[:4])
    if not 2 <= len(values) <= 2 + (layout == "fjs") or any(n < 1 or n % 1 for n in values[:2]):
        raise InputError("expected the numbers of jobs and machines")
    jobs, machines = map(int, values[:2])
    limits.check_limit("jobs", jobs, limits.MAX_JOBS)
    most = limits.MAX_MACHINES if layout == "fjs" else limits.MAX_STAGES
    limits.check_limit("machines", machines, most)
    return jobs, machines


def _route(words: list[str], machines: int, layout: str) -> Route:
    values = _numbers(words[:-2] if words[-2:] == ["-1", "-1"] else words)
    if layout == "fjs":
        route = _flexible_route(values)
    elif not values or len(values) % 2:
        raise InputError(f"expected pairs of a machine and a time, not {len(values)} numbers")
    else:
        route = [values[at : at + 2] for at in range(0, len(values), 2)]
    for machine in (machine for pairs in route for machine in pairs[::2]):
        if machine % 1 or machine > machines:
            raise InputError(f"there is no machine {machine:g} among {machines}")
    return route


def _flexible_route(values: list[float]) -> Route:
    route, at = [], 1
    while at < len(values):
        if values[at] < 1 or values[at] % 1 or at + 2 * values[at] >= len(values):
            raise InputError(
                f"number {at + 1} is {values[at]:g}, but so many machines and times do not follow"
            )
        route.append(values[at + 1 : (at := at + 1 + 2 * int(values[at]))])
    if not route or len(route) != values[0]:
        raise InputError(f"it must begin with its number of operations, and lists {len(route)}")
    return route


def _numbers(words: list[str]) -> list[float]:
    for place, word in enumerate(words, 1):
        if not (word.isascii() and len(word) < 40 and word.replace(".", "", 1).isdecimal()):
            raise InputError(f"expected a number of 0 or more in place {place}, not {word!r:.40}")
    return list(map(float, words))
