"""A study as a TOML file."""

import glob
import inspect
import os
import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from rhfs.errors import InputError, within
from rhfs.experiments.study import Budget, Study
from rhfs.files import as_path, read_bytes
from rhfs.generator import generate
from rhfs.io import read
from rhfs.io.grid.encoding import decode_text
from rhfs.methods.run import Method
from rhfs.model.instance import Instance
from rhfs.model.objective import Objective
from rhfs.solve import as_method

_MAX_BYTES = 10_000_000


class _Study(msgspec.Struct, forbid_unknown_fields=True):
    instances: list[str | dict[str, Any]]
    methods: list[str | dict[str, Any]]
    seeds: tuple[int, ...] = (0,)
    budgets: tuple[dict[str, Any], ...] = ({},)
    makespan_weights: tuple[float, ...] | None = None
    objectives: tuple[dict[str, Any], ...] | None = None
    best_known: dict[str, float] | None = None
    threads: int = 1
    keep: str | tuple[str, ...] = ()
    fronts: bool = False


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study from TOML. Paths in it start from the file's folder."""
    file = as_path(path)
    text = decode_text(read_bytes(file, _MAX_BYTES), file)
    with within(file, ValueError, msgspec.ValidationError, RecursionError):
        given = msgspec.convert(tomllib.loads(text), _Study)
        instances = _collect("instances", given.instances, partial(_instances, folder=file.parent))
        methods = _collect("methods", given.methods, _methods)
        budgets = [_call("a budget", Budget, **budget) for budget in given.budgets]
        checked: dict[str, Any] = {"instances": instances, "methods": methods, "budgets": budgets}
        if given.objectives is not None:
            checked["objectives"] = [
                _call("an objective", Objective, **a) for a in given.objectives
            ]
        return Study(**msgspec.structs.asdict(given) | checked)


def _collect(
    what: str, entries: list[Any], expand: Callable[[Any], Iterator[tuple[str, Any]]]
) -> dict[str, Any]:
    named = {}
    for number, entry in enumerate(entries):
        with within(f"{what}[{number}]", InputError, msgspec.ValidationError):
            for name, value in expand(entry):
                if name in named:
                    key = "name" if what == "instances" else "label"
                    raise InputError(f"{name!r} is there twice; give this one another {key}")
                named[name] = value
    return named


def _instances(entry: str | dict[str, Any], folder: Path) -> Iterator[tuple[str, Instance]]:
    """The instances of one entry. If it has a name and yields several, each adds its own."""
    options: dict[str, Any] = {"path": entry} if isinstance(entry, str) else dict(entry)
    name = msgspec.convert(options.pop("name", None), str | None)
    if "generate" in options:
        size, seeds = options.pop("generate"), options.pop("seed", 0)
        seeds = seeds if isinstance(seeds, list) else [seeds]
        drawn = (_call("generate", generate, size, seed=seed, **options) for seed in seeds)
        found = [(instance.name, instance) for instance in drawn]
    elif isinstance(pattern := options.pop("path", None), str):
        paths = _matches(pattern, folder)
        found = [(path.stem, _call("a file", read, path, **options)) for path in paths]
    else:
        raise InputError("an instance needs a path, or a class to generate")
    for own, instance in found:
        yield (own if not name else name if len(found) == 1 else f"{name}-{own}"), instance


def _matches(pattern: str, folder: Path) -> list[Path]:
    if (folder / pattern).exists():
        return [folder / pattern]
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
    if not names:
        raise InputError(f"no file matches {folder / pattern}")
    return [folder / name for name in sorted(names)]


def _methods(entry: str | dict[str, Any]) -> Iterator[tuple[str, Method]]:
    parameters = {"method": entry} if isinstance(entry, str) else dict(entry)
    default: Any = as_method(parameters.pop("method", None))
    label = str(parameters.pop("label", default.name))
    yield label, _call(default.name, type(default), **parameters)


def _call(what: str, function: Callable[..., Any], /, *first: Any, **options: Any) -> Any:
    """The function checks the values of the options, but not their names."""
    known = list(inspect.signature(function).parameters)[len(first) :]
    if unknown := sorted(options.keys() - known):
        names = ", ".join(known) or "none"
        raise InputError(f"{what} has no parameter {unknown[0]!r}; it has {names}")
    return function(*first, **options)
