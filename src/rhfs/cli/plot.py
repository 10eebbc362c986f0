"""`rhfs plot`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from rhfs.cli import options, outputs, terminal
from rhfs.errors import InputError, within
from rhfs.io.schedules import read_contents
from rhfs.io.schedules.contents import TIMES, Contents
from rhfs.model.instance import Instance
from rhfs.model.schedule import Schedule


@dataclass(frozen=True)
class View:
    """What a Gantt figure shows. The report has controls for the same."""

    fold: Annotated[bool, Option("--fold", help="Fold away nights and weekends.")] = False
    colour: Annotated[str | None, Option("--colour", "--color", help="By job, family or pass.")] = (
        None
    )
    since: Annotated[
        str | None,
        Option("--from", metavar="T", help="A date and time, or a time since the start."),
    ] = None
    to: Annotated[str | None, Option(metavar="T", help="The same. A date includes its day.")] = None
    stage: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this stage. May be repeated.")
    ] = None

    def arguments(self, instance: Instance) -> dict[str, Any]:
        """Those of `plot_gantt`."""
        with within("--from"):
            since = self.since and options.moment(instance, self.since)
        until = options.end(instance, "to", self.to)
        window = tuple(None if edge == "" else edge for edge in (since, until))
        return {"fold": self.fold, "colour": self.colour, "window": window, "stages": self.stage}


@options.with_groups
def plot(
    path: options.InstancePath,
    schedule_path: options.SchedulePath,
    *,
    output: Annotated[
        Path, Option("--output", "-o", help="A figure (.png, .svg, .pdf), or the report (.html).")
    ],
    kind: Annotated[str, Option(help="gantt, front or convergence.")] = "gantt",
    view: View,
    reader: options.Reader,
) -> None:
    """Draw a saved schedule, its front or its convergence.

    The front is in the .json file of `rhfs front`, and the convergence in that of `rhfs solve`.
    """
    from rhfs import plotting

    is_report = output.suffix.lower() in outputs.REPORT_SUFFIXES
    if kind not in ("gantt", "front", "convergence"):
        raise InputError(f"--kind must be gantt, front or convergence, not {kind!r:.60}")
    if is_report and kind == "convergence":
        raise InputError("--kind convergence is a figure: end its name in .png, .svg or .pdf")
    if (is_report or kind != "gantt") and replace(view, fold=False) != View():
        raise InputError(
            "--colour, --from, --to and --stage are for a Gantt figure; the report has controls"
        )
    outputs.check_outputs([output], [path, schedule_path])
    with options.noted() as notes:
        contents = read_contents(schedule_path, reader.read(path), encoding=reader.encoding)
    if kind != "gantt" and (contents.front if kind == "front" else contents.trace) is None:
        command = "front" if kind == "front" else "solve"
        raise InputError(f"{schedule_path} holds no {kind}; `rhfs {command} -o FILE.json` saves it")
    if is_report:
        plotting.write_report(
            _unrounded(contents), output, front=contents.front, against=contents.against
        )
    elif kind == "front" and contents.front is not None:
        plotting.save_figure(plotting.plot_front(contents.front, against=contents.against), output)
    elif kind == "convergence" and contents.trace is not None:
        plotting.save_figure(plotting.plot_convergence(contents.trace), output)
    else:
        figure = plotting.plot_gantt(
            _unrounded(contents), **view.arguments(contents.schedule.instance)
        )
        plotting.save_figure(figure, output)
    terminal.say_fields([*(("Note", note) for note in notes), ("Written", output)])


def _unrounded(contents: Contents) -> Schedule:
    """The exact times if they are all near the file's, which a chart would call infeasible."""
    ours, theirs = (np.sort(each.operations) for each in (contents.unrounded(), contents.schedule))
    errors = (np.abs(ours[name] - theirs[name]).max(initial=0) for name in TIMES)
    return contents.unrounded() if max(errors) <= contents.tolerance else contents.schedule
