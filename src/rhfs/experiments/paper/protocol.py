"""Which runs the paper's study makes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import cycle, product
from typing import Any

from rhfs.experiments.paper import problems
from rhfs.experiments.paper.problems import LEARNING_INDICES, WEIGHTS, Problem
from rhfs.experiments.records import Record
from rhfs.experiments.runner import Runner
from rhfs.experiments.tasks import Task
from rhfs.methods.auto import Auto
from rhfs.methods.mip import Mip
from rhfs.methods.paper.enumeration import Enumeration
from rhfs.methods.paper.sa import Annealing
from rhfs.methods.paper.sampling import Sampling
from rhfs.methods.paper.vns_pa import VnsPa
from rhfs.methods.run import Method
from rhfs.model.objective import as_objective

READINGS = {"fail": VnsPa(), "count": VnsPa(ties=True)}  # Of a tie, in a provision.
RIVALS: dict[str, Method] = {"sa": Annealing(), "sampling": Sampling()}


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """The problems and budgets of the study."""

    title: str
    table_2: tuple[Problem, ...] = problems.TABLE_2
    table_3: tuple[Problem, ...] = problems.TABLE_3
    tables_4_to_6: tuple[Problem, ...] = problems.TABLES_4_TO_6
    scattered: Problem = problems.TABLES_4_TO_6[17]  # TM8, for Figure 6
    archived: Problem = problems.TABLES_4_TO_6[11]  # TM2, for Figures 7 and 8
    replications: int = 3
    scatter_runs: int = 20
    mip_seconds: float = 15.0
    equal_evaluations: int = 100  # for each job
    equal_seconds: float = 0.25
    draws: int = 5  # of every problem, for the claims

    @staticmethod
    def drawn(problems: tuple[Problem, ...], draw: int) -> tuple[Problem, ...]:
        """Of the same sizes. The first draw is that of the tables."""
        suffix = f" draw {draw + 1}" * bool(draw)
        return tuple(replace(a, name=a.name + suffix, seed=a.seed + 1000 * draw) for a in problems)


FULL = Protocol(title="The paper's study")
QUICK = Protocol(
    title="The paper's study, cut short by --quick",
    table_3=tuple(problem for problem in problems.TABLE_3 if problem.jobs < 10),
    tables_4_to_6=tuple(problems.TABLES_4_TO_6[place] for place in (0, 7, 11, 17, 20)),
    replications=1,
    scatter_runs=5,
    mip_seconds=1.0,
    equal_evaluations=50,
    equal_seconds=0.1,
    draws=2,
)


@dataclass(frozen=True)
class Runs:
    """The study's records, by the part that asked for them. Parts may share a run."""

    parts: dict[str, list[Record]]

    @property
    def distinct(self) -> tuple[Record, ...]:
        return tuple({run.key: run for part in self.parts.values() for run in part}.values())


def case_name(problem: Problem, learning_index: float) -> str:
    return f"{problem.name} at {learning_index}"


def part_of(claim: str, draw: int, reading: str) -> str:
    return f"{claim} {draw} {reading}"


def make_runs(protocol: Protocol, runner: Runner) -> Runs:
    """Make the runs in two rounds, since a rival gets as many evaluations as VNS-PA has used."""
    first = list(_tasks(protocol))
    records = runner.run([task for _, task in first])
    second = [
        (part, replace(task, label=name, method=RIVALS[name], max_evaluations=record.evaluations))
        for (part, task), record in zip(first, records, strict=True)
        for name in _rivals_in(part)
        if record.error is None
    ]
    records += runner.run([task for _, task in second])
    parts: dict[str, list[Record]] = {}
    for (part, _), record in zip(first + second, records, strict=True):
        parts.setdefault(part, []).append(record)
    return Runs(parts)


def _rivals_in(part: str) -> list[str]:
    if part.startswith("rivals"):
        return list(RIVALS)
    return ["sa"] if part in ("tables-4-6", "figure-6", "figures-7-8") else []


def _tasks(protocol: Protocol) -> Iterator[tuple[str, Task]]:
    """Each run of the first round, with its part. The longest come first."""
    draw = cache(Problem.draw)
    seeds = range(1, protocol.replications + 1)
    slow = LEARNING_INDICES[0]

    def task(problem: Problem, index: float, method: Method, **options: Any) -> Task:
        name, instance = case_name(problem, index), draw(problem, index)
        return Task(name=name, instance=instance, label=method.name, method=method, **options)

    for problem in protocol.table_2:
        yield "table-2", task(problem, slow, Mip(), time_limit=protocol.mip_seconds)
        yield "table-2", task(problem, slow, Enumeration(), keep_archive=True)
    for problem, index in product(protocol.table_3, LEARNING_INDICES):
        yield "table-3", task(problem, index, Enumeration(), keep_archive=True)
        for seed in seeds:
            yield "table-3", task(problem, index, VnsPa(), seed=seed)
    for problem, weight, index, seed in product(
        protocol.tables_4_to_6, WEIGHTS, LEARNING_INDICES, seeds
    ):
        yield "tables-4-6", task(problem, index, VnsPa(), objective=as_objective(weight), seed=seed)
    for seed in range(1, protocol.scatter_runs + 1):
        yield "figure-6", task(protocol.scattered, slow, VnsPa(), seed=seed)
    yield "figures-7-8", task(protocol.archived, slow, VnsPa(), seed=1, keep_archive=True)

    for number, (reading, search) in product(range(protocol.draws), READINGS.items()):
        part = part_of("optima", number, reading)
        for problem, index in product(protocol.drawn(protocol.table_3, number), LEARNING_INDICES):
            yield part, task(problem, index, Enumeration(), keep_archive=True)
            yield from ((part, task(problem, index, search, seed=seed)) for seed in seeds)
        # Each problem has one of the tables' six cases, and the next in each draw.
        part, settings = part_of("rivals", number, reading), [*product(WEIGHTS, LEARNING_INDICES)]
        for at, problem in enumerate(protocol.drawn(protocol.tables_4_to_6, number), number):
            weight, index = settings[at % len(settings)]
            for seed in seeds:
                yield part, task(problem, index, search, objective=as_objective(weight), seed=seed)

    # One index for each problem keeps the instances independent, as the signed-rank test assumes.
    # With max_it out of reach, VNS-PA spends the whole budget like its rivals.
    cases = zip(protocol.tables_4_to_6, cycle(LEARNING_INDICES))
    methods: tuple[Method, ...] = (VnsPa(max_it=10**9), Annealing(), Auto())
    for (problem, index), seed, method in product(cases, seeds, methods):
        count, seconds = protocol.equal_evaluations * problem.jobs, protocol.equal_seconds
        yield "equal-evaluations", task(problem, index, method, seed=seed, max_evaluations=count)
        yield "equal-time", task(problem, index, method, seed=seed, time_limit=seconds)
