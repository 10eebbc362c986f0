"""What has been released keeps working, and nothing becomes public by accident.

`released.txt` only ever grows. `unreleased.txt` has what the next release will add to it.

A line is a name with its members or its parameters, or a command with its arguments and flags.
Those before a `*` can be given by position, and those with `=` may be left out.
"""

import dataclasses
import inspect
import pkgutil
from pathlib import Path

import pytest
import typer

from rhfs import cli

PACKAGES = ("rhfs", "rhfs.plotting", "rhfs.experiments", "rhfs.io")
LINES = [
    line.split()
    for name in ("released.txt", "unreleased.txt")
    for line in Path(__file__).with_name(name).read_text().splitlines()
]


def lines_of(kind):
    return [pytest.param(*line[1:2], line[2:], id=line[1]) for line in LINES if line[0] == kind]


def assert_kept(released, positional, every):
    count = released.index("*")
    assert positional[:count] == released[:count]
    assert set(released) - {"*"} <= set(every)


def flags_of(name):
    group = typer.main.get_command(cli.application([name]))
    command = group if name == "rhfs" else group.commands[name]
    return [word for parameter in command.params for word in parameter.opts]


def members_of(holder):
    """Its fields, and whatever else it has from classes of ours."""
    fields = dataclasses.fields(holder) if dataclasses.is_dataclass(holder) else ()
    own = (name for base in holder.__mro__ if "rhfs" in base.__module__ for name in vars(base))
    names = dict.fromkeys([*(field.name for field in fields), *own])
    return [name for name in names if not name.startswith("_")]


def parameters_of(function):
    parameters = inspect.signature(function).parameters.values()
    words = [each.name + "=" * (each.default is not each.empty) for each in parameters]
    words.insert(sum(each.kind < each.KEYWORD_ONLY for each in parameters), "*")
    return words


def public_lines():
    """The lines that describe today's package and command."""
    seen = []
    for package in PACKAGES:
        names = pkgutil.resolve_name(package).__all__
        yield ["has", f"{package}:", *names]
        for name in (f"{package}:{each}" for each in names):
            if (public := pkgutil.resolve_name(name)) in seen:
                continue
            seen.append(public)
            if name == "rhfs:Run":  # Only what is listed is public. The rest serves our methods.
                continue
            if not inspect.isclass(public):
                yield ["takes", name, *parameters_of(public)]
            elif members := members_of(public):
                yield ["takes", name, *parameters_of(public)]
                yield ["has", name, *members]
                for member in members:
                    if inspect.isfunction(method := getattr(public, member, None)):
                        yield ["takes", f"{name}.{member}", *parameters_of(method)]
    for name in ("rhfs", *cli.COMMANDS):
        words = flags_of(name)
        flags = [word for word in words if word.startswith("-")]
        yield ["command", name, *(word for word in words if word not in flags), "*", *flags]


@pytest.mark.parametrize(("name", "members"), lines_of("has"))
def test_names(name, members):
    holder = pkgutil.resolve_name(name)
    fields = dataclasses.fields(holder) if dataclasses.is_dataclass(holder) else ()
    missing = set(members) - {field.name for field in fields}
    assert [member for member in missing if not hasattr(holder, member)] == []


@pytest.mark.parametrize(("name", "released"), lines_of("takes"))
def test_parameters(name, released):
    parameters = inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    positional = [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY]
    every = [each.name for each in parameters]
    assert_kept([each.rstrip("=") for each in released], positional, every)
    needed = {each.name for each in parameters if each.default is each.empty}
    assert needed <= set(next(line for line in LINES if line[:2] == ["takes", name]))


@pytest.mark.parametrize(("name", "released"), lines_of("command"))
def test_flags(name, released):
    words = flags_of(name)
    assert_kept(released, [word for word in words if not word.startswith("-")], words)


def test_everything_public_is_listed():
    listed = {(*line[:2], word.rstrip("=")) for line in LINES for word in line[2:]}
    public = {(*line[:2], word.rstrip("=")) for line in public_lines() for word in line[2:]}
    assert sorted(public - listed) == []
