"""`rhfs check`."""

from dataclasses import asdict
from typing import Annotated

import typer
from typer import Option

from rhfs.cli import options, summary, terminal
from rhfs.io.schedules import read_contents
from rhfs.words import counted


@options.with_groups
def check(
    path: options.InstancePath,
    schedule_path: options.SchedulePath,
    *,
    tolerance: Annotated[
        float | None,
        Option(help="The error allowed in a time. By default, as much as the file was rounded by."),
    ] = None,
    as_json: options.Json = False,
    reader: options.Reader,
) -> None:
    """Verify a schedule, and list each violation.

    The schedule may have been edited in a spreadsheet, or made by another tool. The exit code is 1
    if it breaks a rule.
    """
    with options.noted() as notes:
        instance = reader.read(path)
        contents = read_contents(schedule_path, instance, encoding=reader.encoding)
    schedule = contents.schedule
    allowed = contents.tolerance if tolerance is None else tolerance
    violations = contents.violations() if tolerance is None else schedule.check(tolerance)
    if tolerance is None and allowed and len(contents.strict_violations) > len(violations):
        notes.append(f"the times look rounded, so errors up to {allowed:.3g} were allowed")
    if as_json:
        terminal.say_json(
            summary.schedule_values(schedule)
            | {"feasible": not violations, "violations": [asdict(each) for each in violations]}
            | {"tolerance": allowed}
            | summary.instance_values(instance, notes)
        )
    else:
        verdict = f"no: {counted(len(violations), 'violation')}" if violations else "yes"
        terminal.say_fields(summary.describe_instance(instance, notes))
        terminal.say_fields([*summary.describe_schedule(schedule), ("Feasible", verdict)])
        terminal.say_fields((f"  {each.rule}", each) for each in violations)
    if violations:
        raise typer.Exit(terminal.FAILED_CHECK)
