"""The arguments that several commands share."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option, echo

import rhfs
from rhfs._validation import as_choice
from rhfs.errors import InputError, within
from rhfs.io.faults import InputWarning
from rhfs.io.formats import FORMATS
from rhfs.io.grid.cells import STANDARD, as_number
from rhfs.io.instances.settings import Settings, day_alone
from rhfs.model.clock import clock_of
from rhfs.model.instance import Instance
from rhfs.model.objective import TERMS, Objective, as_objective
from rhfs.model.plant_arguments import as_time

Number = TypeVar("Number", int, float)

InstancePath = Annotated[
    Path,
    Argument(
        metavar="INSTANCE", help="JSON, CSV, a workbook, a folder of tables or benchmark text."
    ),
]
SchedulePath = Annotated[Path, Argument(metavar="SCHEDULE", help="JSON, CSV or a workbook.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.")]
ScheduleOutputs = Annotated[
    list[Path] | None,
    Option("--output", "-o", metavar="FILE", help="Save as .json, .csv or .xlsx. May be repeated."),
]
ListUntil = Annotated[
    str | None,
    Option(metavar="T", help="End the workbook's work lists then. A date includes its day."),
]
Method = Annotated[str, Option(help="auto, vns-pa, sa, sampling, enumerate or mip.")]
Report = Annotated[Path | None, Option(help="Write an .html report with a Gantt chart.")]


@dataclass(frozen=True)
class Goal:
    """What to minimise."""

    makespan_weight: Annotated[
        float | None,
        Option(
            metavar="W",
            help="The objective is W x makespan + (1 - W) x total tardiness.  [default: 0.5]",
        ),
    ] = None
    objective: Annotated[
        str | None,
        Option(
            metavar="TERM=W,...",
            help=f"Or any weighted sum of {', '.join(TERMS)}. A term alone has the weight 1.",
        ),
    ] = None

    def read(self) -> Objective:
        if self.objective is None:
            return as_objective(self.makespan_weight)
        if self.makespan_weight is not None:
            raise InputError("give --makespan-weight or --objective, not both")
        weights: dict[str, float] = {}
        with within("--objective"):
            for name, sign, value in (each.partition("=") for each in self.objective.split(",")):
                if (key := term(name)) in weights:
                    raise InputError(f"{key} is there twice")
                weights[key] = as_number(value.strip()) if sign else 1
            return Objective(**weights)


def term(name: str) -> str:
    return as_choice("a term", name.strip().lower().replace("-", "_").replace(" ", "_"), TERMS)


@dataclass(frozen=True)
class Effort:
    """The arguments that `rhfs.solve` and `rhfs.pareto_front` have in common."""

    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="By default the method picks a budget.")
    ] = None
    max_evaluations: Annotated[
        int | None, Option(help="A budget of candidates. With it alone, a run can be repeated.")
    ] = None
    seed: Annotated[int, Option(help="The seed of the random numbers.")] = 0
    threads: Annotated[int | None, Option(help="By default every CPU that may be used.")] = None

    @property
    def is_given(self) -> bool:
        return (self.time_limit, self.max_evaluations) != (None, None)


@dataclass(frozen=True)
class Reader:
    """The options of `rhfs.read`."""

    format: Annotated[
        str | None, Option(help=f"The instance's format, if in doubt: {', '.join(FORMATS)}.")
    ] = None
    machines: Annotated[
        str | None,
        Option(
            metavar="N,N,...",
            help="Without a stages table: a count for each stage, one for all, or as in Mill=2.",
        ),
    ] = None
    start: Annotated[
        str | None, Option(metavar="DATE", help="For tables: the clock time of time 0.")
    ] = None
    time_unit: Annotated[
        str | None, Option(help="For tables: seconds, minutes, hours or days.")
    ] = None
    sheet: Annotated[str | None, Option(help="The sheet to read as the whole shop.")] = None
    encoding: Annotated[
        str | None, Option(help="The code page, such as cp1250, of files that are not Unicode.")
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            "--column",
            "--columns",
            metavar="HEADING=NAME",
            help="What a column is, as in Termin=due or Qty=ignore.",
        ),
    ] = None
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            "--settings",
            metavar="SETTING=VALUE",
            help='Any setting of tables, as in "due time=17:00".',
        ),
    ] = None
    pick: Annotated[
        str | None, Option(help="Of several instances in benchmark text: a name, or a place.")
    ] = None

    def read(self, path: Path) -> Instance:
        values: dict[str, Any] = dict(vars(self))
        if self.machines and "=" in self.machines:
            named = _pairs("machines", self.machines.split(",")) or {}
            counts = split("machines", ",".join(named.values()), int) or ()
            values["machines"] = dict(zip(named, counts, strict=True))
        else:
            values["machines"] = split("machines", self.machines, int)
        values["columns"] = _pairs("column", self.columns, last=True)
        values["settings"] = _pairs("set", self.settings)
        return rhfs.read(path, **values)


def _pairs(name: str, texts: list[str] | None, *, last: bool = False) -> dict[str, str] | None:
    """From NAME=VALUE, split at the first or the `last` sign."""
    pairs = [text.rpartition("=") if last else text.partition("=") for text in texts or ()]
    for key, sign, value in pairs:
        if not (key.strip() and sign):
            raise InputError(
                f"{flag(name)} takes a name, = and a value, not {key + sign + value!r:.60}"
            )
    return {key.strip(): value.strip() for key, _, value in pairs} or None


def moment(instance: Instance, text: str) -> float:
    """A date and time, or a time since the start, in the instance's unit."""
    return _units(instance).moment(text, STANDARD, past=True)


def end(instance: Instance, name: str, text: str | None) -> float | None:
    """The moment that a flag gives for the end of a span, in which a date includes its day."""
    with within(flag(name)):
        if text and (day := day_alone(text, STANDARD)):
            return as_time("that", day, clock_of(instance), whole_day=True)
        return moment(instance, text) if text else None


def length(instance: Instance, text: str) -> float:
    return _units(instance).time(text, STANDARD)


def _units(instance: Instance) -> Settings:
    return Settings(
        start=instance.start, time_unit=instance.time_unit, time_zone=instance.time_zone
    )


def split(name: str, text: str | None, kind: type[Number]) -> tuple[Number, ...] | None:
    """The numbers of an option such as `--machines 2,3,1`."""
    if text is None:
        return None
    try:
        return tuple(map(kind, text.split(",")))
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{flag(name)} takes {wanted} and commas, not {text!r:.60}") from None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@contextmanager
def noted() -> Iterator[list[str]]:
    """A list that holds, after the block, what readers and writers warned of."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            yield notes
        except InputError:  # A table that was ignored may be the cause.
            for note in dict.fromkeys(str(warning.message) for warning in caught):
                echo(f"Note: {note}", err=True)
            raise
    notes += dict.fromkeys(str(warning.message) for warning in caught)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, so that a group is declared once."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        kind = parameter.annotation
        if isinstance(kind, type) and is_dataclass(kind):
            groups[parameter.name] = kind
            flat += inspect.signature(kind).parameters.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    vars(regrouped)["__signature__"] = inspect.Signature(
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    )
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped
