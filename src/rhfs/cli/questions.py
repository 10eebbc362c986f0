"""`rhfs explain` and `rhfs compare`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

import rhfs
from rhfs.cli import options, summary, terminal
from rhfs.io.schedules import read_contents
from rhfs.model.clock import time_text
from rhfs.model.explanation import Delay, job_named
from rhfs.model.schedule import Schedule, late_jobs
from rhfs.words import duration

_JOBS_EXPLAINED, _PARTS_SHOWN = 3, 4
_CAUSES = {
    "processing": "Processing",
    "setup": "Setups",
    "wait": "Planned waits",
    "job": "Behind jobs",
    "part": "Parts",
    "batch": "Rest of its batch",
    "crew": "Setup crew",
    "max wait": "Held back",
    "downtime": "Downtime",
    "closed": "Closed hours",
    "idle": "Machine idle",
}


@options.with_groups
def explain(
    path: options.InstancePath,
    schedule_path: options.SchedulePath,
    jobs: Annotated[
        list[str] | None, Argument(metavar="JOB...", help="By default, the three latest.")
    ] = None,
    *,
    as_json: options.Json = False,
    reader: options.Reader,
) -> None:
    """Say where a job's time goes, and what it waits for.

    "Machine idle" is time in which the job's machine is free, but is kept for other work or closes
    too soon for it. "Held back" is so that its next operation can follow within a maximum wait.
    """
    with options.noted() as notes:
        instance = reader.read(path)
        contents = read_contents(schedule_path, instance, encoding=reader.encoding)
    schedule = contents.schedule
    if violations := contents.violations():
        notes.append(f"the plan breaks a rule, so its times may mislead: {violations[0]}")
    chosen = [job_named(instance, "JOB", name) for name in jobs or ()]
    chosen = chosen or late_jobs(schedule)[:_JOBS_EXPLAINED].tolist()
    delays = {job: rhfs.explain(schedule, job) for job in chosen}
    if as_json:
        found = {instance.job_names[job]: list(map(asdict, delays[job])) for job in chosen}
        terminal.say_json({"jobs": found} | summary.instance_values(instance, notes))
        return
    terminal.say_fields([("Note", notes[-1])] if violations else [])
    if not chosen:
        terminal.say("No job is late. Name a job to see where its time goes.")
    for job in chosen:
        terminal.say_fields(_described(schedule, job, delays[job]))


def _described(schedule: Schedule, job: int, delays: Sequence[Delay]) -> summary.Fields:
    instance, unit = schedule.instance, schedule.instance.time_unit
    text = f"{instance.job_names[job]} ends at {time_text(instance, schedule.completion[job])}"
    is_late = job in late_jobs(schedule)
    yield "Job", text + f", {duration(schedule.tardiness[job], unit)} late" * is_late
    for cause, heading in _CAUSES.items():
        own = [each for each in delays if each.cause == cause]
        parts = defaultdict[str, float](float)
        for each in own:
            parts[f"{each.behind} at {each.stage}" if each.behind else each.stage] += each.time
        shown = [f"{name} {duration(time, unit)}" for name, time in parts.items()]
        if own:
            total = duration(sum(parts.values()), unit)
            yield f"  {heading}", f"{total}: {summary.some(shown, _PARTS_SHOWN)}"


@options.with_groups
def compare(
    path: options.InstancePath,
    first: Annotated[Path, Argument(help="A plan: JSON, CSV or a workbook.")],
    second: Annotated[Path, Argument(help="Another, such as a later one or one with more shifts.")],
    *,
    as_json: options.Json = False,
    reader: options.Reader,
) -> None:
    """Set two plans side by side.

    INSTANCE is the second plan's shop. Both are judged by its due dates, and neither is checked.
    """
    with options.noted() as notes:
        instance = reader.read(path)
        plans = [
            rhfs.read_schedule(first, instance, encoding=reader.encoding, old=True),
            rhfs.read_schedule(second, instance, encoding=reader.encoding),
        ]
    # A copy, without the tardiness that the first plan's file remembers.
    changes = rhfs.compare(Schedule(plans[0].instance, plans[0].operations), plans[1])
    if as_json:
        values = dict(zip(("first", "second"), map(summary.schedule_values, plans), strict=True))
        terminal.say_json(
            values | {"changes": asdict(changes)} | summary.instance_values(instance, notes)
        )
        return
    columns = [
        {"": str(name)} | summary.measures(plan)
        for name, plan in zip((first, second), plans, strict=True)
    ]
    width = max(map(len, columns[0].values())) + 3
    terminal.say_fields(
        (key, f"{text:<{width}}{columns[1][key]}") for key, text in columns[0].items()
    )
    terminal.say_fields(summary.describe_changes(changes, plans[1]))
