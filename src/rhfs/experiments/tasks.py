"""One run to be made: what identifies it, and how a worker carries it out."""

import dataclasses
import hashlib
import inspect
import json
import platform
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np

import rhfs
from rhfs import _core
from rhfs.errors import InputError
from rhfs.experiments.records import Record
from rhfs.methods.run import SETTINGS, Method, is_own
from rhfs.methods.threads import allowed_cpus
from rhfs.model.instance import Instance
from rhfs.model.stored import digest_of
from rhfs.solve import solve


@dataclass(frozen=True, kw_only=True, eq=False)
class Task:
    """The arguments of one `solve`, and the names that the study gives its instance and method."""

    name: str
    instance: Instance
    label: str
    method: Method
    makespan_weight: float = 0.5
    time_limit: float | None = None
    max_evaluations: int | None = None
    seed: int = 0
    threads: int = 1
    keep_archive: bool = False
    version: str = field(default_factory=lambda: rhfs.__version__)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The fields of the record that are known beforehand and could change the result."""
        return {
            "instance_digest": digest_of(self.instance),
            "method": self.method.name,
            "parameters": parameters_of(self.method),
        } | {name: getattr(self, name) for name in (*SETTINGS, "version")}

    @cached_property
    def key(self) -> str:
        identity = [
            self.settings,
            self.keep_archive,
            "" if is_own(self.method) else _code(type(self.method)),
        ]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]

    def record(self, hardware: dict[str, str | int], **outcome: Any) -> Record:
        return Record(
            key=self.key,
            instance=self.name,
            label=self.label,
            hardware=hardware,
            finished=datetime.now(UTC).isoformat(timespec="milliseconds"),
            **self.settings,
            **outcome,
        )


def carry_out(task: Task) -> Record:
    """Make a run and check its schedule. Whatever goes wrong ends up in the record."""
    hardware = _hardware()
    try:
        if task.version != rhfs.__version__:
            raise InputError(f"the worker has rhfs {rhfs.__version__}, not {task.version}")
        _warm_up()
        result = solve(task.instance, task.method, **{key: task.settings[key] for key in SETTINGS})
        if violations := result.schedule.check():
            return task.record(hardware, error=f"the schedule is infeasible: {violations[0]}")
    except Exception as error:
        return task.record(hardware, error=f"{type(error).__name__}: {error}")
    return task.record(
        hardware,
        makespan=float(result.schedule.makespan),
        total_tardiness=float(result.schedule.total_tardiness),
        objective=float(result.objective),
        lower_bound=float(result.lower_bound),
        evaluations=int(result.evaluations),
        runtime=result.runtime,
        stop_reason=str(result.stop_reason),
        archive=list(map(tuple, result.archive.tolist())) if task.keep_archive else [],
    )


def parameters_of(method: Method) -> dict[str, Any]:
    """A method's parameters, defaults included, as they will read back from JSON."""
    try:
        given = dataclasses.asdict(method) if dataclasses.is_dataclass(method) else vars(method)
        return dict(json.loads(json.dumps(given, allow_nan=False)))
    except (TypeError, ValueError) as error:
        raise InputError(f"the parameters of {method.name!r} cannot be stored: {error}") from None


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
    elif isinstance(thing, tuple | frozenset):
        parts = list(thing) if isinstance(thing, tuple) else sorted(map(repr, thing))
    elif isinstance(thing, CodeType):
        named = (getattr(sys.modules.get(module), name, None) for name in thing.co_names)
        parts = [thing.co_code, thing.co_names, thing.co_consts, *named]
    elif getattr(thing, "__module__", None) == module and id(thing) not in seen:
        seen.add(id(thing))
        if isinstance(thing, FunctionType):
            parts = [thing.__code__, thing.__defaults__]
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
