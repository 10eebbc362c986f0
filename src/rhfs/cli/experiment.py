"""`rhfs experiment`: the paper's study, or one of the user's own."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rhfs import experiments
from rhfs.cli import terminal
from rhfs.cli.signals import interruptible_once
from rhfs.errors import InputError
from rhfs.words import counted


def experiment(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A TOML file, or 'paper' for the paper's study.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The results folder.  [default: NAME-results]"),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Cut the paper's study down to under a minute.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(help="The most local processes.  [default: as the CPUs allow]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Make the runs on this Dask scheduler.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Make the runs that failed earlier again.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Run a study and compare its methods.

    Each run is stored as it finishes, and the same command resumes a study that was cut short.
    """
    if quick and study != "paper":
        raise InputError("--quick is for the paper's study; give your own a smaller budget")
    folder = output or Path(f"{Path(study).stem}{'-quick' if quick else ''}-results")
    options: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "retry_failed": retry_failed,
    }
    try:
        with interruptible_once(), terminal.progress_bar() as show:
            options["progress"] = lambda now: show(
                f"{now.done:,} of {counted(now.total, 'run')}", now.done / max(now.total, 1)
            )
            if study == "paper":
                result = experiments.run_paper(folder, quick=quick, **options)
            else:
                own = experiments.read_study(study)
                result = experiments.run_study(own, folder, **options)
    except KeyboardInterrupt:
        terminal.complain(f"Interrupted. Finished runs are in {folder}; the same command resumes.")
        raise
    counts = {"runs": len(result.runs), "made": result.made, "failed": len(result.failed)}
    if as_json:
        terminal.say_json({"folder": str(folder), **counts, "tables": result.tables})
    else:
        terminal.say(result.summary)
        runs = counted(len(result.runs), "run")
        terminal.say(f"{runs}, {result.made:,} of them new. The results are in {folder}.")
    if result.failed:
        failed = counted(len(result.failed), "run")
        terminal.complain(f"Warning: {failed} failed. Use --retry-failed to try again.")
