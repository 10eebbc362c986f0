"""The `rhfs` command. It parses arguments and prints; the package does the work."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

import rhfs
from rhfs.cli import terminal
from rhfs.cli.signals import interruptible
from rhfs.errors import InputError

# Each command's module, and its line in `rhfs --help`. Only the one that runs is loaded.
COMMANDS = {
    "solve": ("solve", "Find a schedule with low makespan and tardiness."),
    "replan": ("replan", "Plan a running shop again, from its old plan."),
    "front": ("front", "Trade makespan against tardiness, and choose a schedule."),
    "generate": ("instances", "Draw an instance by the paper's rules, or a plant."),
    "check": ("check", "Verify a schedule, and list each violation."),
    "explain": ("questions", "Say where a job's time goes, and what it waits for."),
    "compare": ("questions", "Set two plans side by side."),
    "plot": ("plot", "Draw a saved schedule, its front or its convergence."),
    "convert": ("instances", "Write an instance in another format, without loss."),
    "experiment": ("experiment", "Run a study and compare its methods."),
    "info": ("info", "Show the version, instruction set, OpenMP and threads."),
}


def application(words: Sequence[str]) -> typer.Typer:
    """The command, with those subcommands loaded that are among the words."""
    # Help is plain text, since loading Rich would double the time that it takes.
    app = typer.Typer(
        rich_markup_mode=None,
        add_completion=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_options)
    for name, (module, line) in COMMANDS.items():
        command = getattr(import_module(f"rhfs.cli.{module}"), name) if name in words else _unused
        app.command(name, short_help=line)(command)
    return app


def _unused() -> None:
    """It stands for a command that is only listed."""


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"rhfs {rhfs.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Schedule re-entrant hybrid flow shops for makespan and total tardiness.

    Exit codes: 0 done, 1 a failed check, 2 bad input, 130 interrupted.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    terminal.accept_any_script()
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with interruptible():
            typer.main.get_command(application(words)).main(arguments, prog_name="rhfs")
    except SystemExit as end:
        return int(end.code or 0)
    except KeyboardInterrupt:
        return terminal.INTERRUPTED
    except (InputError, ImportError, OSError) as error:
        terminal.complain(f"Error: {error}")
    except MemoryError:
        terminal.complain("Error: there is not enough memory for an input of this size")
    return terminal.BAD_INPUT
