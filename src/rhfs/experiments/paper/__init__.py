"""Section 5 of the paper, rerun: Tables 2 to 6, Figures 3 to 8, and a comparison with `auto`."""

import os
from collections.abc import Callable

from rhfs._validation import as_flag
from rhfs.errors import import_extra
from rhfs.experiments.paper.protocol import FULL, QUICK, Protocol, make_runs
from rhfs.experiments.paper.summary import summarise
from rhfs.experiments.paper.tables import tabulate
from rhfs.experiments.runner import Runner, StudyProgress, StudyResult
from rhfs.experiments.tables import failures_note, write_results


def run_paper(
    folder: str | os.PathLike[str],
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[StudyProgress], object] | None = None,
) -> StudyResult:
    """Rerun the paper's study, and write its tables and figures to `folder`.

    `quick` takes fewer problems, one replication and short time limits. The other options are
    those of `run_study`.
    """
    protocol = QUICK if as_flag("quick", quick) else FULL
    for module in ("scipy", "matplotlib", "highspy", "tabulate"):
        import_extra(module, "experiments")
    return follow(protocol, Runner(folder, 1, workers, scheduler, retry_failed, progress))


def follow(protocol: Protocol, runner: Runner) -> StudyResult:
    from rhfs.experiments.paper.figures import draw_figures

    runs = make_runs(protocol, runner)
    tables = tabulate(protocol, runs)
    summary = summarise(protocol, runs, tables) + failures_note(runs.distinct)
    write_results(runner.folder, runs.distinct, tables, summary)
    draw_figures(runner.folder, runs, tables)
    return StudyResult(runner.folder, runs.distinct, runner.made, tables, summary)
