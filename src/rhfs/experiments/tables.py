"""Tables as CSV, with every digit, and rounded as Markdown and LaTeX."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import import_extra
from rhfs.experiments.records import Record
from rhfs.files import write_whole
from rhfs.io.grid.sheets import write_csv
from rhfs.model.objective import terms_of

Value = str | int | float | None
Row = dict[str, Value]
Results = list[Row]

_FAILURES_SHOWN = 5


def write_results(
    folder: Path, runs: Sequence[Record], tables: Mapping[str, Results], summary: str
) -> None:
    """Write runs.csv, each table in all forms, and summary.md."""
    _write_csv(folder / "runs.csv", [_flat(run) for run in runs])
    for name, table in tables.items():
        if table:
            _write_csv(folder / f"{name}.csv", table)
            write_whole(folder / f"{name}.md", markdown(table))
            write_whole(folder / f"{name}.tex", _latex(table))
        else:  # What an earlier study left under this name would pass for ours.
            for suffix in (".csv", ".md", ".tex"):
                (folder / f"{name}{suffix}").unlink(missing_ok=True)
    write_whole(folder / "summary.md", summary)


def column(table: Results, name: str) -> NDArray[np.float64]:
    return np.array([row[name] for row in table], dtype=np.float64)


def markdown(table: Results) -> str:
    """Columns are padded, so that the table can be read on a terminal too."""
    if not table:
        return ""
    lines = [_header(table), *([shown(value) for value in row.values()] for row in table)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def _latex(table: Results) -> str:
    """A `tabular`, which needs the package booktabs."""
    rows = [[a if isinstance(a, str) else shown(a) for a in row.values()] for row in table]
    sides = ["left" if isinstance(value, str) else "right" for value in table[0].values()]
    tabulate = import_extra("tabulate", "experiments").tabulate
    text = tabulate(rows, _header(table), "latex_booktabs", disable_numparse=True, colalign=sides)
    return f"{text}\n"


def _header(table: Results) -> list[str]:
    return [name.replace("_percent", " %").replace("_", " ") for name in table[0]]


def shown(value: Value) -> str:
    """Three significant digits below 1, and two decimals from there on."""
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 1 else f"{value:.2f}"
    return "" if value is None else " ".join(str(value).split()).replace("|", "\\|")


def failures_note(runs: Sequence[Record]) -> str:
    """A closing section for the summary, if any run failed."""
    failed = [run for run in runs if run.error is not None]
    if not failed:
        return ""
    examples = "".join(
        f"- {shown(f'{run.label} on {run.instance}, seed {run.seed}: {run.error}')}\n"
        for run in failed[:_FAILURES_SHOWN]
    )
    return (
        f"\n# Failed runs\n\n{len(failed)} of {len(runs)} runs failed and are left out of the"
        f" measures. runs.csv lists them all.\n\n{examples}"
    )


def _flat(run: Record) -> Row:
    row = {name: value for name, value in vars(run).items() if not isinstance(value, list)}
    if run.error is not None:
        outcome = list(row)[list(row).index("error") + 1 :]
        row |= dict.fromkeys(outcome)
    row["weights"] = terms_of(run.minimised)
    return row | {name: json.dumps(row[name]) for name in ("parameters", "hardware", "weights")}


def _write_csv(path: Path, table: Results) -> None:
    write_csv(path, [list(table[0]), *(list(row.values()) for row in table)])
