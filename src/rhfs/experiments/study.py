"""A user's study: every method on every instance, for every objective, budget and seed."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from rhfs import _validation as valid
from rhfs.errors import InputError, import_extra
from rhfs.experiments.comparison import compare
from rhfs.experiments.figures import draw_study
from rhfs.experiments.runner import Runner, StudyProgress, StudyResult
from rhfs.experiments.tables import failures_note, markdown, write_results
from rhfs.experiments.tasks import Task, parameters_of
from rhfs.io import read
from rhfs.limits import MAX_THREADS, MAX_VALUE, check_limit
from rhfs.methods.run import Method, checked_budget
from rhfs.model.instance import Instance
from rhfs.model.objective import Objective, as_objective, criterion_of, terms_of
from rhfs.solve import as_method
from rhfs.words import counted

MAX_RUNS = 1_000_000

_KEPT = ("traces", "schedules")

Source = Instance | str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Budget:
    """What each method may spend on a run, as in `solve`. With neither, it picks its own."""

    time_limit: float | None = None
    max_evaluations: int | None = None

    def __post_init__(self) -> None:
        seconds, count = checked_budget(self.time_limit, self.max_evaluations)
        vars(self).update(time_limit=seconds, max_evaluations=count)

    def __str__(self) -> str:
        limits = []
        if self.max_evaluations is not None:
            limits.append(f"{self.max_evaluations} evaluations")
        if self.time_limit is not None:
            limits.append(f"{self.time_limit:.15g} s")
        return " or ".join(limits) or "the method's own"


@dataclass(frozen=True, init=False, eq=False)
class Study:
    """What to run. It is checked as a whole before any run starts.

    Parameters
    ----------
    instances
        Instances or paths, in a list or in a dict by name.
    methods
        Names or parameters objects, as `solve` takes them, in a list or in a dict by label.
    seeds, makespan_weights
        Each method is run with each of them. The weight is 0.5 by default.
    objectives
        Any `Objective`s, in place of the weights.
    budgets
        The methods are compared within each `Budget`.
    best_known
        Objective values by instance name, to measure deviations from. They need a single objective.
    threads
        The threads of each run.
    keep
        "traces", which also gives anytime curves, and "schedules", which are written as files.
    fronts
        Whether each run is to find a front, of the makespan and the objective's other term. The
        tables then have the hypervolume and IGD+.
    """

    instances: dict[str, Instance] = field(repr=False)
    methods: dict[str, Method]
    seeds: tuple[int, ...]
    budgets: tuple[Budget, ...]
    makespan_weights: tuple[float, ...] | None
    best_known: dict[str, float] = field(repr=False)
    threads: int
    objectives: tuple[Objective, ...] | None
    keep: tuple[str, ...]
    fronts: bool

    def __init__(
        self,
        instances: Iterable[Source] | Mapping[str, Source],
        methods: Iterable[str | Method] | Mapping[str, str | Method],
        *,
        seeds: Iterable[int] = (0,),
        budgets: Iterable[Budget] = (Budget(),),
        makespan_weights: Iterable[float] | None = None,
        objectives: Iterable[Objective] | None = None,
        best_known: Mapping[str, float] | None = None,
        threads: int = 1,
        keep: str | Iterable[str] = (),
        fronts: bool = False,
    ) -> None:
        goals = _objectives(makespan_weights, objectives)
        kept = [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else keep
        vars(self).update(
            instances=_named("instances", instances, _instance),
            methods=_named("methods", methods, _storable_method),
            seeds=_distinct("seeds", seeds, lambda x: valid.as_integer("a seed", x, 0, 2**64 - 1)),
            budgets=_distinct("budgets", budgets, _budget),
            makespan_weights=tuple(each.makespan for each in goals) if objectives is None else None,
            objectives=None if objectives is None else goals,
            keep=tuple(sorted({valid.as_choice("keep", each, _KEPT) for each in kept})),
            fronts=valid.as_flag("fronts", fronts),
            threads=valid.as_integer("threads", threads, 1, MAX_THREADS),
        )
        if self.fronts and "traces" in self.keep:
            raise InputError("a front has no trace; make one study of fronts, and one with traces")
        for each in goals if self.fronts else ():
            if len(terms_of(criterion_of(each))) > 1:
                raise InputError(f"a front trades the makespan against one term, unlike {each}")
        vars(self)["best_known"] = self._best_known({} if best_known is None else best_known)
        runs = len(self.instances) * len(self.methods) * len(self.seeds)
        check_limit("runs", runs * len(self.budgets) * len(goals), MAX_RUNS)

    @property
    def _minimised(self) -> tuple[Objective, ...]:
        return _objectives(self.makespan_weights, self.objectives)

    def _best_known(self, values: Mapping[str, float]) -> dict[str, float]:
        if not isinstance(values, Mapping):
            raise InputError(f"best_known must map instance names to values, not {values!r:.60}")
        if values and len(self._minimised) > 1:
            raise InputError("best_known holds objectives, so the study must have a single weight")
        for name in values:
            if name not in self.instances:
                raise InputError(
                    f"best_known names {name!r}, which is not among the instances:"
                    f" {', '.join(self.instances):.200}"
                )
        low = -MAX_VALUE if self._minimised[0].max_lateness else 0
        return {
            name: valid.as_number(f"best_known[{name!r}]", values[name], low) for name in values
        }


def run_study(
    study: Study,
    folder: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[StudyProgress], object] | None = None,
) -> StudyResult:
    """Make the runs that `folder` does not hold yet, and write the comparison there.

    Parameters
    ----------
    workers
        The most local processes to use. Workers x threads never exceeds the allowed CPUs.
    scheduler
        The address of a Dask scheduler, to make the runs there.
    retry_failed
        Whether to make again the runs that are stored as failed.
    progress
        Called with a `StudyProgress` after each run. An exception that it raises ends the study.
    """
    if not isinstance(study, Study):
        raise InputError(f"study must be a Study, such as read_study gives; not {study!r:.60}")
    for module in ("scipy", "tabulate", *["moocore"] * study.fronts):
        import_extra(module, "experiments")
    if study.fronts or "traces" in study.keep:
        import_extra("matplotlib", "experiments")
    runner = Runner(folder, study.threads, workers, scheduler, retry_failed, progress)
    cases = product(study.budgets, study.instances, study._minimised, study.seeds, study.methods)
    runs = runner.run(
        [
            Task(
                name=name,
                instance=study.instances[name],
                label=label,
                method=study.methods[label],
                objective=objective,
                extras=study.keep + ("fronts",) * study.fronts,
                seed=seed,
                threads=study.threads,
                **vars(budget),
            )
            for budget, name, objective, seed, label in cases
        ]
    )
    each = len(runs) // len(study.budgets)
    by_budget = {
        str(budget): runs[number * each : (number + 1) * each]
        for number, budget in enumerate(study.budgets)
    }
    tables = compare(by_budget, study.best_known)
    summary = f"# Methods\n\n{markdown(tables['methods'])}"
    if tables["pairs"]:
        summary += f"\n# Pairs\n\n{markdown(tables['pairs'])}"
    if tables["friedman"]:
        summary += f"\n# Friedman's test\n\n{markdown(tables['friedman'])}"
    summary += failures_note(runs)
    if over := Counter(run.label for run in runs if run.stop_reason == "overran"):
        counts = ", ".join(f"{counted(count, 'run')} of {label}" for label, count in over.items())
        summary += f"\nThese spent more than their budget: {counts}.\n"
    write_results(runner.folder, runs, tables, summary)
    draw_study(runner.folder, by_budget, tables)
    return StudyResult(runner.folder, tuple(runs), runner.made, tables, summary)


def _objectives(weights: object, objectives: object) -> tuple[Objective, ...]:
    if objectives is None:
        given = (0.5,) if weights is None else weights
        numbers = _distinct(
            "makespan_weights", given, lambda x: valid.as_number("a weight", x, 0, 1)
        )
        return tuple(map(as_objective, numbers))
    if weights is not None:
        raise InputError("give makespan_weights or objectives, not both")
    return _distinct("objectives", objectives, lambda each: as_objective(None, each or ()))


def _instance(source: Any) -> Instance:
    if isinstance(source, Instance):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"instances must hold instances or paths, not {source!r:.60}")
    return read(source)


def _storable_method(given: object) -> Method:
    method = as_method(given)
    parameters_of(method)
    return method


def _budget(budget: object) -> Budget:
    if not isinstance(budget, Budget):
        raise InputError(f"budgets must hold Budget objects, not {budget!r:.60}")
    return budget


def _items(what: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise InputError(f"{what} must be a list, not {given!r:.60}")
    if isinstance(given, range):
        check_limit(what, len(given[: 2**62]), MAX_RUNS)
    if not (items := list(given)):
        raise InputError(f"{what} is empty")
    return items


def _distinct(what: str, given: object, check: Callable[[Any], Any]) -> tuple[Any, ...]:
    values = tuple(map(check, _items(what, given)))
    value, uses = Counter(values).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{what} holds {value} twice")
    return values


def _named(what: str, given: object, check: Callable[[Any], Any]) -> dict[str, Any]:
    """The values by the dict's keys, or else by their own names."""
    items = _items(what, given)
    if isinstance(given, Mapping):
        return {str(name): check(given[name]) for name in items}
    named: dict[str, Any] = {}
    for number, value in enumerate(map(check, items), 1):
        name = value.name or f"instance-{number}"
        if name in named:
            raise InputError(f"two {what} are called {name!r}; name them in a dict")
        named[name] = value
    return named
