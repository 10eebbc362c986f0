"""`rhfs solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

import rhfs
from rhfs.cli import answering, options, outputs, summary
from rhfs.cli.methods import Tuning
from rhfs.errors import InputError
from rhfs.io.faults import warn
from rhfs.io.schedules import read_contents
from rhfs.model.schedule import locked_rows


@options.with_groups
def solve(
    path: options.InstancePath,
    *,
    output: options.ScheduleOutputs = None,
    list_until: options.ListUntil = None,
    report: options.Report = None,
    as_json: options.Json = False,
    method: options.Method = "auto",
    goal: options.Goal,
    budget: options.Effort,
    initial: Annotated[Path | None, Option(help="Continue from the schedule in this file.")] = None,
    reader: options.Reader,
    tuning: Tuning,
    export: Annotated[
        Path | None, Option(help="mip: write the model as .lp or .mps, instead of solving it.")
    ] = None,
) -> None:
    """Find a schedule with low makespan and tardiness, or another objective.

    With -o, a long run saves its best schedule now and then, and on Ctrl-C or SIGTERM.
    """
    solver, objective, paths = tuning.method(method), goal.read(), output or []
    if export and (not isinstance(solver, rhfs.Mip) or paths or report or initial):
        raise InputError("--export needs --method mip, and goes without -o, --report and --initial")
    outputs.check_search_outputs(path, paths, report, export)
    with options.noted() as notes:
        instance = reader.read(path)
        start = _feasible(initial, instance, reader.encoding) if initial else None
    if export and isinstance(solver, rhfs.Mip):
        solver.export(instance, export, objective=objective)
        summary.say_written(instance, notes, export, as_json=as_json)
        return
    search = partial(rhfs.solve, instance, solver, objective=objective, initial=start)
    until = options.end(instance, "list_until", list_until)
    checkpoints = outputs.Checkpoints(instance, paths, start, objective, until)
    answering.answer(search, budget, checkpoints, notes, report, as_json=as_json)


def _feasible(path: Path, instance: rhfs.Instance, encoding: str | None) -> rhfs.Schedule:
    """The schedule in a file, timed afresh if its times were rounded."""
    contents = read_contents(path, instance, encoding=encoding)
    if violations := contents.violations():
        raise InputError(
            f"{path}: --initial needs a feasible schedule, but {violations[0]};"
            " `rhfs check` lists every violation"
        )
    if locked_rows(contents.schedule).any():
        warn(f"{path}: solve does not keep its locks; `rhfs replan` does")
    return contents.unrounded()
