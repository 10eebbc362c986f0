"""`rhfs replan`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rhfs
from rhfs.cli import answering, options, outputs
from rhfs.cli.methods import Tuning
from rhfs.errors import within
from rhfs.io.faults import without_folder
from rhfs.model.provenance import add_notes


@options.with_groups
def replan(
    path: options.InstancePath,
    plan: Annotated[Path, Argument(metavar="PLAN", help="The old plan: JSON, CSV or a workbook.")],
    *,
    now: Annotated[str, Option(metavar="T", help="A date and time, or a time since the start.")],
    freeze: Annotated[
        str, Option(metavar="D", help="Keep what begins this soon after now: a time, or H:MM.")
    ] = "0",
    output: options.ScheduleOutputs = None,
    report: options.Report = None,
    as_json: options.Json = False,
    method: options.Method = "auto",
    makespan_weight: options.MakespanWeight = 0.5,
    budget: options.Effort,
    reader: options.Reader,
    tuning: Tuning,
) -> None:
    """Plan a running shop again, from its old plan.

    INSTANCE is today's shop. Its statuses and progress say what is done; for a job with neither,
    the old plan does. What has begun or is about to keeps its machine and order, and the rest is
    searched.
    """
    solver, paths = tuning.method(method), output or []
    outputs.check_search_outputs(path, paths, report)
    with options.noted() as notes:
        instance = reader.read(path)
        old = rhfs.read_schedule(plan, instance, encoding=reader.encoding, old=True)
    add_notes(instance, without_folder(notes, path, plan))
    with within("--now"):
        time = options.moment(instance, now)
    with within("--freeze"):
        frozen = options.length(instance, freeze)
    search = partial(
        rhfs.replan,
        instance,
        old,
        now=time,
        freeze=frozen,
        method=solver,
        makespan_weight=makespan_weight,
    )
    checkpoints = outputs.Checkpoints(instance, paths, None, makespan_weight)
    answering.answer(search, budget, checkpoints, notes, report, as_json=as_json)
