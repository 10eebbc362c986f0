"""What has been released keeps working. `released.txt` only ever grows.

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

LINES = [line.split() for line in Path(__file__).with_name("released.txt").read_text().splitlines()]


def lines_of(kind):
    return [pytest.param(*line[1:2], line[2:], id=line[1]) for line in LINES if line[0] == kind]


def assert_kept(released, positional, every):
    count = released.index("*")
    assert positional[:count] == released[:count]
    assert set(released) - {"*"} <= set(every)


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
    assert {each.name for each in parameters if each.default is each.empty} <= set(released)


@pytest.mark.parametrize(("name", "released"), lines_of("command"))
def test_flags(name, released):
    group = typer.main.get_command(cli.application([name]))
    command = group if name == "rhfs" else group.commands[name]
    words = [word for parameter in command.params for word in parameter.opts]
    assert_kept(released, [word for word in words if not word.startswith("-")], words)
