"""`rhfs replan`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rhfs
from rhfs.cli import answering, options, outputs
from rhfs.cli.methods import Tuning
from rhfs.errors import InputError, within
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
    change_price: Annotated[
        float | None,
        Option(
            metavar="P",
            help="Add this to the objective for each operation that changes machine or order; 0 is"
            " a free search. By default, the more has happened the more may change.",
        ),
    ] = None,
    promise: Annotated[
        list[str] | None,
        Option(metavar="JOB", help="End this job as early as it can without making others late."),
    ] = None,
    output: options.ScheduleOutputs = None,
    list_until: options.ListUntil = None,
    report: options.Report = None,
    as_json: options.Json = False,
    method: options.Method = "auto",
    goal: options.Goal,
    budget: options.Effort,
    reader: options.Reader,
    tuning: Tuning,
) -> None:
    """Plan a running shop again, from its old plan.

    INSTANCE is today's shop. Its statuses and progress say what is done; for a job with neither,
    the old plan does. What has begun or is about to keeps its machine and order, and the rest
    changes only where that pays.
    """
    solver, objective, paths = tuning.method(method), goal.read(), output or []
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
        change_price=change_price,
        promise=promise or (),
        method=solver,
        objective=objective,
    )
    until = options.end(instance, "list_until", list_until)
    if until is not None and until <= time:
        raise InputError("--list-until must be after --now, or the work lists would be empty")
    checkpoints = outputs.Checkpoints(instance, paths, None, objective, until)
    answering.answer(
        search, budget, checkpoints, notes, report, as_json=as_json, promised=promise or ()
    )
