"""A study as a TOML file."""

import dataclasses
import glob
import os
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgspec

from rhfs.errors import InputError
from rhfs.experiments.study import Budget, Study
from rhfs.generator import generate
from rhfs.instance import Instance
from rhfs.io import read
from rhfs.io.files import as_path, read_bytes
from rhfs.methods.run import Method
from rhfs.solve import _method

_MAX_BYTES = 10_000_000


class _File(msgspec.Struct, forbid_unknown_fields=True):
    path: str
    name: str | None = None
    format: str | None = None
    machines: list[int] | None = None
    start: Any = None
    time_unit: str | None = None
    sheet: str | None = None
    encoding: str | None = None


class _Drawn(msgspec.Struct, forbid_unknown_fields=True):
    generate: str
    name: str | None = None
    jobs: int | None = None
    stages: int | None = None
    passes: int | None = None
    machines: int | list[int] | None = None
    learning_index: float | None = None
    due_rule: str | None = None
    seed: int | list[int] = 0


class _Budget(msgspec.Struct, forbid_unknown_fields=True):
    time_limit: float | None = None
    max_evaluations: int | float | None = None


class _Study(msgspec.Struct, forbid_unknown_fields=True):
    instances: list[str | dict[str, Any]]
    methods: list[str | dict[str, Any]]
    seeds: tuple[int, ...] = (0,)
    budgets: tuple[_Budget, ...] = (_Budget(),)
    makespan_weights: tuple[float, ...] = (0.5,)
    best_known: dict[str, float] | None = None
    threads: int = 1


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study from TOML. Paths in it start from the file's folder."""
    file = as_path(path)
    data = read_bytes(file, _MAX_BYTES)
    try:
        given = msgspec.convert(tomllib.loads(data.decode("utf-8-sig")), _Study)
        return Study(
            _collect("instances", given.instances, lambda entry: _instances(entry, file.parent)),
            _collect("methods", given.methods, _methods),
            seeds=given.seeds,
            budgets=[Budget(**msgspec.structs.asdict(budget)) for budget in given.budgets],
            makespan_weights=given.makespan_weights,
            best_known=given.best_known,
            threads=given.threads,
        )
    except (ValueError, msgspec.ValidationError, RecursionError) as error:
        raise InputError(f"{file}: {error}") from None


def _collect(
    what: str, entries: list[Any], expand: Callable[[Any], Iterator[tuple[str, Any]]]
) -> dict[str, Any]:
    named = {}
    for number, entry in enumerate(entries):
        try:
            for name, value in expand(entry):
                if name in named:
                    key = "name" if what == "instances" else "label"
                    raise InputError(f"{name!r} is there twice; give this one another {key}")
                named[name] = value
        except (InputError, msgspec.ValidationError) as error:
            raise InputError(f"{what}[{number}]: {error}") from None
    return named


def _instances(entry: str | dict[str, Any], folder: Path) -> Iterator[tuple[str, Instance]]:
    """The instances of one entry. If it has a name and yields several, each adds its own."""
    if isinstance(entry, dict) and "generate" in entry:
        drawn = msgspec.convert(entry, _Drawn)
        options = {key: entry[key] for key in entry.keys() - {"generate", "name", "seed"}}
        seeds = drawn.seed if isinstance(drawn.seed, list) else [drawn.seed]
        instances = [generate(drawn.generate, seed=seed, **options) for seed in seeds]
        name, found = drawn.name, [(instance.name, instance) for instance in instances]
    else:
        file = msgspec.convert({"path": entry} if isinstance(entry, str) else entry, _File)
        options = msgspec.structs.asdict(file)
        name, paths = options.pop("name"), _matches(options.pop("path"), folder)
        found = [(path.stem, read(path, **options)) for path in paths]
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
    default: Any = _method(parameters.pop("method", None))
    label = str(parameters.pop("label", default.name))
    known = [field.name for field in dataclasses.fields(default)]
    if unknown := sorted(parameters.keys() - known):
        raise InputError(
            f"{default.name} has no parameter {unknown[0]!r}; it has {', '.join(known) or 'none'}"
        )
    yield label, dataclasses.replace(default, **parameters)
