"""The HTML report: one file that holds its own data, style and scripts."""

import json
import os
from collections import defaultdict
from html import escape
from importlib import resources
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs.errors import import_extra
from rhfs.files import write_whole
from rhfs.io.schedules.contents import NUMBER
from rhfs.io.schedules.writer import optional_columns
from rhfs.methods.front import Front
from rhfs.model.clock import TIME_UNITS, clock_of
from rhfs.model.hours import open_between
from rhfs.model.objective import TERMS, non_dominated
from rhfs.model.schedule import Schedule, late_jobs, setup_ends_of
from rhfs.model.timetable import Times
from rhfs.plotting import _chart as charts
from rhfs.plotting import _sections as sections
from rhfs.plotting._breaks import Pieces
from rhfs.plotting._marks import COLOURS, FILLS, colouring, printable, short_names, usual_colour
from rhfs.solve import Result

_COLOURS = {
    "setup": charts.SETUP,
    "late": charts.LATE,
    "line": charts.LINE,
    "ink": charts.INK,
    "grid": charts.GRID,
    "band": charts.BAND,
    "closed": charts.CLOSED,
}


def write_report(
    result_or_schedule: Result | Schedule,
    path: str | os.PathLike[str],
    *,
    front: Front | ArrayLike | None = None,
    against: str = "total_tardiness",
) -> None:
    """Write one HTML file, of about 5 MB, that opens offline and contacts no host.

    It has the headline figures, a Gantt chart with zoom and hover, all jobs, the utilisation of
    every machine, and what was assumed in reading the shop. A `Result` adds how the search went,
    and an infeasible schedule is headed by its violations. `front`, a `Front` or [k, 2] makespans
    and values of the term `against`, adds the trade-off with this schedule marked on it. The file
    appears complete or not at all.

    With more than 6,000 operations in view the chart is an overview: zoom in for hover and names.
    """
    schedule = charts.as_schedule("result_or_schedule", result_or_schedule)
    result = result_or_schedule if isinstance(result_or_schedule, Result) else None
    points = None if front is None else charts.as_points(front)
    chart, against = charts.lay_out(schedule), charts.other_term(front, against)
    data = _gantt(schedule, chart)
    if points is not None:
        points = points[non_dominated(points)]
        data["front"] = points.T.tolist()
        data["measures"] = [schedule.makespan, getattr(schedule, against)]
        data["against"] = {"name": TERMS[against].capitalize(), "isTime": against != "late_jobs"}
    page = Template(_asset("report.html")).substitute(
        title=escape(printable(schedule.instance.name).strip() or "Schedule"),
        colours="".join(f"--{name}: {colour};" for name, colour in _COLOURS.items()),
        style=_asset("report.css"),
        summary=sections.summary(schedule),
        violations=sections.violations(chart.violations),
        headlines=sections.headlines(schedule),
        jobs=sections.jobs(schedule),
        notes=sections.notes(schedule.instance),
        utilisation=sections.utilisation(schedule),
        front="" if points is None else sections.front(schedule, points, against),
        search="" if result is None else sections.search(result),
        # With no "<" in it, no name can end the element or open a comment.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=import_extra("plotly.offline", "plot").get_plotlyjs(),
        script=_asset("traces.js") + _asset("report.js"),
    )
    write_whole(path, page)


def _asset(name: str) -> str:
    return resources.files("rhfs.plotting").joinpath(name).read_text(encoding="utf-8")


def _gantt(schedule: Schedule, chart: charts.Chart) -> dict[str, Any]:
    """What the scripts draw. Operations are columns, ordered by row and then by start."""
    instance = schedule.instance
    order = np.lexsort((schedule.operations["start"], chart.row))
    columns: dict[str, NDArray[Any]] = {
        field: schedule.operations[field]
        for field in ("job", "pass", "setup_start", "start", "end")
    } | {"row": chart.row}
    setups = schedule.operations.copy()
    setups["start"] = columns["setup_end"] = setup_ends_of(schedule)
    columns["setup"] = open_between(instance, setups, "setup_start", "start")
    columns["time"] = open_between(instance, schedule.operations, "start", "end")
    unit, clock = TIME_UNITS[instance.time_unit or "seconds"].total_seconds(), clock_of(instance)
    changes, ahead = np.empty(0), np.zeros(1)
    if chart.start and clock:
        changes, ahead = clock.jumps(chart.span[0] * unit, chart.span[1] * unit)
    late, numbers = late_jobs(schedule), optional_columns(schedule).get(NUMBER, [])
    return {
        "operations": {field: column[order].tolist() for field, column in columns.items()},
        "batches": _batches(chart.batch[order]),
        "numbers": numbers and [numbers[at] for at in order],
        "jobs": list(map(printable, instance.job_names)),
        "due": [None if np.isnan(due) else due for due in instance.due.tolist()],
        "late": dict(zip(late.tolist(), schedule.tardiness[late].tolist(), strict=True)),
        "feasible": not chart.violations,
        "passes": instance.num_passes,
        "rows": chart.row_names,
        "bands": chart.bands,
        "labels": short_names(list(map(printable, instance.job_names))),
        "colour": usual_colour(instance),
        "colourings": {
            by: {
                "group": each.group[order].tolist(),
                "keys": list(zip(each.names, FILLS, strict=False)),
            }
            for by, each in ((by, colouring(instance, schedule.operations, by)) for by in COLOURS)
        },
        "span": chart.span,
        "start": chart.start and chart.start.isoformat(timespec="milliseconds"),
        "unit": instance.time_unit,
        "unitMs": unit * 1000,
        "clockChanges": (changes / unit).tolist(),
        "aheadMs": (ahead * 1000).tolist(),
        "pieces": {
            "work": _cut(chart.work, order, columns["start"], columns["end"]),
            "setup": _cut(chart.setups, order, columns["setup_start"], columns["setup_end"]),
        },
        "closed": [breaks.tolist() for breaks in chart.closed],
        "folds": chart.folds.tolist() if chart.start else [],
        "now": chart.now,
        "shapes": charts.SHAPES,
        "colours": _COLOURS,
    }


def _batches(batch: NDArray[np.intp]) -> list[list[int]]:
    """The operations of each that has several."""
    members = defaultdict(list)
    for at in np.flatnonzero(np.bincount(batch)[batch] > 1).tolist():
        members[batch[at]].append(at)
    return list(members.values())


def _cut(pieces: Pieces, order: NDArray[np.intp], left: Times, right: Times) -> dict[int, Any]:
    """The pieces of each operation that a break cuts, by its place in the order."""
    own, place = pieces.operation, np.argsort(order).tolist()
    spans = defaultdict(list)
    for at in np.flatnonzero((pieces.left != left[own]) | (pieces.right != right[own])):
        spans[place[own[at]]].append([pieces.left[at], pieces.right[at]])
    return spans
