"""One run to be made: what identifies it, and how a worker carries it out."""

import dataclasses
import hashlib
import inspect
import json
import platform
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rhfs
from rhfs import _core
from rhfs.errors import InputError
from rhfs.experiments.records import Made
from rhfs.methods.bounds import lower_bound
from rhfs.methods.front import Front
from rhfs.methods.run import FrontMethod, Method, is_own
from rhfs.methods.threads import allowed_cpus
from rhfs.model.instance import Instance
from rhfs.model.objective import (
    TERMS,
    Objective,
    as_objective,
    criterion_of,
    non_dominated,
    terms_of,
)
from rhfs.model.schedule import Schedule
from rhfs.model.stored import digest_of
from rhfs.solve import Result, pareto_front, solve

_EFFORT = ("time_limit", "max_evaluations", "seed", "threads")


@dataclass(frozen=True, kw_only=True, eq=False)
class Task:
    """The arguments of one `solve`, and the names that the study gives its instance and method."""

    name: str
    instance: Instance
    label: str
    method: Method
    objective: Objective = field(default_factory=as_objective)
    time_limit: float | None = None
    max_evaluations: int | None = None
    seed: int = 0
    threads: int = 1
    keep_archive: bool = False
    extras: tuple[str, ...] = ()  # Of "traces", "schedules" and "fronts".
    version: str = field(default_factory=lambda: rhfs.__version__)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The fields of the record that are known beforehand and could change the result."""
        weight = self.objective.makespan
        is_plain = weight <= 1 and self.objective == as_objective(weight)
        return {
            "instance_digest": digest_of(self.instance),
            "method": self.method.name,
            "parameters": parameters_of(self.method),
            "makespan_weight": weight,
            **({} if is_plain else {"weights": terms_of(self.objective)}),
        } | {name: getattr(self, name) for name in (*_EFFORT, "version")}

    @cached_property
    def key(self) -> str:
        identity = [
            self.settings,
            self.keep_archive,
            "" if is_own(self.method) else _code(type(self.method)),
            *self.extras,
        ]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]

    def record(self, hardware: dict[str, str | int], **outcome: Any) -> Made:
        return Made(
            key=self.key,
            instance=self.name,
            label=self.label,
            hardware=hardware,
            finished=datetime.now(UTC).isoformat(timespec="milliseconds"),
            **self.settings,
            **outcome,
        )


def carry_out(task: Task) -> Made:
    """Make a run and check its schedules. Whatever goes wrong ends up in the record."""
    hardware = _hardware()
    try:
        if task.version != rhfs.__version__:
            raise InputError(f"the worker has rhfs {rhfs.__version__}, not {task.version}")
        _warm_up()
        is_front = "fronts" in task.extras and isinstance(task.method, FrontMethod)
        found, schedules, outcome = (_traded if is_front else _solved)(task)
        for violation in (each for schedule in schedules for each in schedule.check()):
            return task.record(hardware, error=f"the schedule is infeasible: {violation}")
    except Exception as error:
        return task.record(hardware, error=f"{type(error).__name__}: {error}")
    best = min(schedules, key=lambda schedule: schedule.objective(task.objective))
    return task.record(
        hardware,
        **{term: getattr(best, term) for term in TERMS},
        objective=best.objective(task.objective),
        evaluations=int(found.evaluations),
        runtime=found.runtime,
        stop_reason=str(found.stop_reason),
        schedules=[each.operations for each in schedules if "schedules" in task.extras],
        **outcome,
    )


def _solved(task: Task) -> tuple[Result, Sequence[Schedule], dict[str, Any]]:
    """A method that finds no fronts has that of the solutions that it accepted."""
    effort = {name: getattr(task, name) for name in _EFFORT}
    result = solve(task.instance, task.method, objective=task.objective, **effort)
    outcome: dict[str, Any] = {"lower_bound": float(result.lower_bound)}
    if task.keep_archive:
        outcome["archive"] = _pairs(result.archive)
    if "traces" in task.extras:
        outcome["trace"] = result.trace[["elapsed", "evaluations", "objective"]].tolist()
    if "fronts" in task.extras:
        outcome["front"] = _pairs(result.archive[non_dominated(result.archive)])
    return result, [result.schedule], outcome


def _traded(task: Task) -> tuple[Front, Sequence[Schedule], dict[str, Any]]:
    effort = {name: getattr(task, name) for name in _EFFORT}
    (against,) = terms_of(criterion_of(task.objective))
    front = pareto_front(task.instance, task.method, against=against, **effort)
    bound = lower_bound(task.instance, task.objective)
    return front, front, {"lower_bound": bound, "front": _pairs(front.points)}


def _pairs(points: NDArray[np.float64]) -> list[tuple[float, ...]]:
    return list(map(tuple, points.tolist()))


def parameters_of(method: Method) -> dict[str, Any]:
    """A method's parameters, defaults included, as they will read back from JSON."""
    try:
        given = dataclasses.asdict(method) if dataclasses.is_dataclass(method) else vars(method)
        return dict(json.loads(json.dumps(given, allow_nan=False, default=_function)))
    except (TypeError, ValueError) as error:
        raise InputError(f"the parameters of {method.name!r} cannot be stored: {error}") from None


def _function(value: object) -> str:
    """A function among the parameters, such as a provision, is known by its name and its code."""
    if not isinstance(value, FunctionType):
        raise TypeError(f"{value!r:.60} is neither plain data nor a plain function")
    code = repr([*_compiled(value, value.__module__, set())])
    return f"{value.__qualname__} {hashlib.sha256(code.encode()).hexdigest()[:16]}"


def _code(kind: type) -> str:
    """What stands for the version of a method that is not part of rhfs."""
    return _source(kind) or repr([*_compiled(kind, kind.__module__, set())])


@cache
def _source(kind: type) -> str | None:
    with suppress(OSError, TypeError):  # It was typed at a prompt, or in a notebook.
        return inspect.getsource(kind)
    return None


def _compiled(thing: Any, module: str, seen: set[int]) -> Iterator[object]:
    """Its byte code and constants, and those of what it names in its module."""
    thing, parts = getattr(thing, "__func__", getattr(thing, "fget", thing)), []
    if isinstance(thing, str | int | float | bytes):
        yield thing
    elif isinstance(thing, np.ndarray | np.generic):
        yield thing.tolist()
    elif isinstance(thing, tuple | frozenset):
        parts = list(thing) if isinstance(thing, tuple) else sorted(map(repr, thing))
    elif isinstance(thing, CodeType):
        named = (getattr(sys.modules.get(module), name, None) for name in thing.co_names)
        parts = [thing.co_code, thing.co_names, thing.co_consts, *named]
    elif getattr(thing, "__module__", None) == module and id(thing) not in seen:
        seen.add(id(thing))
        if isinstance(thing, FunctionType):
            parts = [thing.__code__, thing.__defaults__]
            parts += [cell.cell_contents for cell in thing.__closure__ or ()]
        elif isinstance(thing, type):
            members = (each for name, each in vars(thing).items() if name != "__firstlineno__")
            parts = [thing.__bases__, *members]
    for part in parts:
        yield from _compiled(part, module, seen)


@cache
def _warm_up() -> None:
    """Load what a first search would load, so that no run of this worker pays for it."""
    solve(Instance([1], [[1], [2]]), "vns-pa", threads=1)


@cache
def _hardware() -> dict[str, str | int]:
    cpu = platform.machine()
    with suppress(OSError, IndexError):
        after = Path("/proc/cpuinfo").read_text().partition("model name")[2]
        cpu = after.splitlines()[0].strip("\t :")
    return {
        "cpu": cpu,
        "cpus": allowed_cpus(),
        "instruction_set": _core.INSTRUCTION_SET,
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "numpy": np.__version__,
    }
