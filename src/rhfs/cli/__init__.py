"""The `rhfs` command. It parses arguments and prints; the package does the work."""

from collections.abc import Sequence
from typing import Annotated

import typer

import rhfs
from rhfs.cli import terminal
from rhfs.cli.check import check
from rhfs.cli.experiment import experiment
from rhfs.cli.front import front
from rhfs.cli.info import info
from rhfs.cli.instances import convert, generate
from rhfs.cli.plot import plot
from rhfs.cli.signals import interruptible
from rhfs.cli.solve import solve
from rhfs.errors import InputError, MissingExtraError

# Help is plain text, since loading Rich would double the time that it takes.
app = typer.Typer(
    rich_markup_mode=None,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (solve, front, generate, check, plot, convert, experiment, info):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"rhfs {rhfs.__version__}")
        raise typer.Exit


@app.callback()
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
    try:
        with interruptible():
            typer.main.get_command(app).main(arguments, prog_name="rhfs")
    except SystemExit as end:
        return int(end.code or 0)
    except KeyboardInterrupt:
        return terminal.INTERRUPTED
    except (InputError, MissingExtraError, OSError) as error:
        terminal.complain(f"Error: {error}")
    except MemoryError:
        terminal.complain("Error: there is not enough memory for an input of this size")
    return terminal.BAD_INPUT
