"""`rhfs solve`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import rhfs
from rhfs.cli import options, outputs, signals, summary, terminal
from rhfs.cli.methods import Tuning
from rhfs.errors import InputError
from rhfs.io.schedules import read_record
from rhfs.io.schedules.record import Record

_SEARCH_FIELDS = (
    *("method", "makespan_weight", "objective", "lower_bound", "gap", "stop_reason"),
    *("time_limit", "max_evaluations", "seed", "threads", "evaluations", "runtime"),
)


@options.with_groups
def solve(
    path: options.InstancePath,
    *,
    output: options.ScheduleOutputs = None,
    report: options.Report = None,
    as_json: options.Json = False,
    method: Annotated[str, Option(help="auto, vns-pa, sa, enumerate or mip.")] = "auto",
    makespan_weight: options.MakespanWeight = 0.5,
    budget: options.Effort,
    initial: Annotated[Path | None, Option(help="Continue from the schedule in this file.")] = None,
    reader: options.Reader,
    tuning: Tuning,
    export: Annotated[
        Path | None, Option(help="mip: write the model as .lp or .mps, instead of solving it.")
    ] = None,
) -> None:
    """Find a schedule with low makespan and tardiness.

    With -o, a long run saves its best schedule now and then, and on Ctrl-C or SIGTERM.
    """
    solver, paths = tuning.method(method), output or []
    if export and (not isinstance(solver, rhfs.Mip) or paths or report or initial):
        raise InputError("--export needs --method mip, and goes without -o, --report and --initial")
    outputs.check_search_outputs(path, paths, report, export)
    with options.noted() as notes:
        instance = reader.read(path)
        start = _feasible(initial, instance, reader.encoding) if initial else None
    if export and isinstance(solver, rhfs.Mip):
        solver.export(instance, export, makespan_weight=makespan_weight)
        summary.say_written(instance, notes, export, as_json=as_json)
        return
    if not as_json:
        terminal.say_fields(summary.describe_instance(instance, notes))

    checkpoints = outputs.Checkpoints(instance, paths, start, makespan_weight)
    with signals.interruptible_once(), options.noted() as advice:
        result = outputs.searched(
            lambda progress: rhfs.solve(
                instance,
                solver,
                makespan_weight=makespan_weight,
                initial=start,
                progress=progress,
                **vars(budget),
            ),
            checkpoints,
        )
        search = {name: getattr(result, name) for name in _SEARCH_FIELDS}
        outputs.save(Record(result.schedule, search, trace=result.trace), paths)

    if as_json:
        values = summary.schedule_values(result.schedule) | search
        terminal.say_json(values | summary.instance_values(instance, notes + advice))
    else:
        terminal.say_fields(summary.describe_result(result, budget_given=budget.is_given))
        terminal.say_fields(("Note", note) for note in advice)
    if report:
        from rhfs.plotting import write_report

        write_report(result, report)
    if not as_json:
        terminal.say_fields(("Written", file) for file in (*paths, report) if file)
    if result.stop_reason == "interrupted":
        raise typer.Exit(terminal.INTERRUPTED)


def _feasible(path: Path, instance: rhfs.Instance, encoding: str | None) -> rhfs.Schedule:
    """The schedule in a file, timed afresh if its times were rounded."""
    record = read_record(path, instance, encoding=encoding)
    if violations := record.violations():
        raise InputError(
            f"{path}: --initial needs a feasible schedule, but {violations[0]};"
            " `rhfs check` lists every violation"
        )
    return record.unrounded()
