"""The Gantt chart as a Matplotlib figure."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rhfs._validation import as_flag
from rhfs.clock import clock_of
from rhfs.plotting import _chart as charts
from rhfs.plotting._breaks import Folding, Pieces
from rhfs.plotting._chart import Chart
from rhfs.plotting._figures import axes
from rhfs.schedule import Schedule, late_jobs
from rhfs.solve import Result
from rhfs.words import counted

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# With more jobs than this, bars get no names; with more operations, vector files hold an image.
_MAX_DETAIL = 5_000


def plot_gantt(
    schedule: Schedule | Result, *, ax: "Axes | None" = None, fold: bool = False
) -> "Axes":
    """Draw a row for each machine and a bar for each operation, and return the axes.

    A bar has the colour of its pass (of its job, in a shop of one pass and up to eight jobs), and
    carries the job's name where that fits. Setups are thin grey bars, the bars of late jobs are
    underlined in dark red, and an operation of no length is a diamond. An infeasible schedule is
    drawn as it stands, and the title says that it is one.

    Closed time is shaded, a line joins the parts of a paused operation, and `now` is marked. `fold`
    shrinks the times when the whole plant is closed, such as nights and weekends, to seams.

    The x axis counts the instance's time units, and is labelled with clock times if the instance
    has a start: `ax.set_xlim(0, 24)` zooms in, and more names appear. Without `ax`, the chart gets
    a new figure sized to suit it.
    """
    schedule = charts.as_schedule("schedule", schedule)
    instance, chart = schedule.instance, charts.lay_out(schedule)
    if not as_flag("fold", fold):
        chart = replace(chart, folds=chart.folds[:0])
    ax = axes(ax, _size(schedule, chart))

    from rhfs.plotting._artists import literal

    names = (instance.name, *instance.job_names, *instance.stage_names)
    style = literal(map(charts.printable, names))
    _time_axis(ax, schedule, chart)
    _machine_axis(ax, chart, style)
    _legend(ax, _operations(ax, schedule, chart) + _calendar(ax, chart), style)
    _job_labels(ax, schedule, chart, style)
    ax.set_title(_title(schedule, chart), loc="left", fontsize=11, **style)
    return ax


def _size(schedule: Schedule, chart: Chart) -> tuple[float, float]:
    """Inches: wide enough for names on most bars, if a wide page can do that."""
    operations, rows = schedule.operations, len(chart.row_names)
    letters = np.median([len(name) for name in schedule.instance.job_names])
    lengths = operations["end"] - operations["start"]
    short = np.quantile(lengths[lengths > 0], 0.2) if (lengths > 0).any() else math.inf
    width = (np.ptp(chart.span) - np.diff(chart.folds).sum()) / short * 0.055 * (letters + 1)
    longest = sum(max(map(len, names)) for names in (chart.row_names, chart.group_names))
    margins = 1.4 + 0.08 * min(longest, 400)
    height = min(0.6 * rows, max(6, 0.13 * rows, min(0.36 * rows, 9)), 18)
    return margins + float(np.clip(width, 8, 13)), 1.3 + max(height, 1.5)


def _title(schedule: Schedule, chart: Chart) -> str:
    instance = schedule.instance
    facts = [f"Makespan {charts.duration(instance, schedule.makespan)}"]
    if late := len(late_jobs(schedule)):
        facts.append(f"total tardiness {charts.duration(instance, schedule.total_tardiness)}")
        facts.append(f"{late:,} of {instance.num_jobs:,} late")
    elif not np.isnan(instance.due).all():
        facts.append("no job late")
    lines = [charts.printable(instance.name), ", ".join(facts)]
    if broken := len(chart.violations):
        lines.append(f"NOT FEASIBLE: {counted(broken, 'violation')}")
    return "\n".join(filter(None, lines))


def _time_axis(ax: "Axes", schedule: Schedule, chart: Chart) -> None:
    from rhfs.plotting._artists import ClockFormatter, ClockLocator

    unit, clock = schedule.instance.time_unit, clock_of(schedule.instance)
    if len(chart.folds):
        folding = Folding(chart.folds, chart.span)
        ax.set_xscale("function", functions=(folding.forward, folding.inverse))
    ax.set_xlim(chart.span)
    ax.tick_params(axis="x", labelsize=9)
    if chart.start and clock:
        ax.xaxis.set_major_locator(ClockLocator(clock, chart.folds))
        ax.xaxis.set_major_formatter(ClockFormatter(schedule.instance))
        ax.set_xlabel(f"Clock time, from {chart.start:%d %b %Y, %H:%M}")
    else:
        ax.set_xlabel(charts.with_unit("Time", unit))


def _machine_axis(ax: "Axes", chart: Chart, style: dict[str, Any]) -> None:
    """Name every machine if there is room, and otherwise as many stages as there is room for."""
    rows = len(chart.row_names)
    points = 72 * ax.bbox.height / ax.figure.dpi / rows
    ticks: dict[float, str] = dict(enumerate(chart.row_names))
    if points < 7:
        ticks, free = {}, -math.inf
        for name, first, stop in chart.bands:
            if (middle := (first + stop - 1) / 2) >= free:
                ticks[middle], free = name, middle + 9 / points
    size = min(9, points) if points >= 7 else 8
    ax.set_yticks(list(ticks), list(ticks.values()), fontsize=size, **style)
    ax.set_ylim(rows - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    for _, first, stop in chart.bands[1::2]:
        ax.axhspan(first - 0.5, stop - 0.5, color=charts.BAND, linewidth=0, zorder=0)


def _operations(ax: "Axes", schedule: Schedule, chart: Chart) -> "list[tuple[Artist, str]]":
    """Draw the bars, and return the legend's entries."""
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    operations = schedule.operations
    setup_start, start, end = (operations[field] for field in ("setup_start", "start", "end"))
    late = np.isin(operations["job"], late_jobs(schedule))
    # Outlines would blot out bars that are hardly wider than they are.
    outline = 0.4 if np.bincount(chart.row).max(initial=0) <= 60 else 0.0

    pieces = {"setup": chart.setups, "pause": Pieces(np.arange(len(start)), start, end)}
    paused = np.bincount(chart.work.operation, minlength=len(start)) > 1

    def bars(shape: str, chosen: NDArray[np.bool_], fill: str, label: str) -> None:
        own = pieces.get(shape, chart.work)
        top, bottom = (chart.row[own.operation] + edge for edge in charts.SHAPES[shape])
        corners = np.array(
            [(own.left, top), (own.right, top), (own.right, bottom), (own.left, bottom)]
        )
        collection = PolyCollection(
            list(corners.transpose(2, 0, 1)[chosen[own.operation]]),
            zorder=0.9 if shape == "pause" else 1,
            facecolor=fill,
            alpha=0.65 if chart.violations and shape == "work" else 1,  # To show overlaps.
            edgecolor=charts.INK,
            linewidth=outline if shape == "work" else 0,
            rasterized=len(operations) > _MAX_DETAIL,
            label=label,
        )
        ax.add_collection(collection, autolim=False)

    entries: list[tuple[Artist, str]] = []
    for group in np.unique(chart.group):
        fill, name = charts.FILLS[group], chart.group_names[group]
        bars("work", chart.group == group, fill, name)
        entries.append((Patch(facecolor=fill, edgecolor=charts.INK, linewidth=0.4), name))
    for shape, chosen, fill, name, width in (
        ("setup", start != setup_start, charts.SETUP, "Setup", 5),
        ("late", late, charts.LATE, "Late job", 2.5),
        ("pause", paused, charts.INK, "Paused", 1.2),
    ):
        if chosen.any():
            bars(shape, chosen, fill, name)
            entries.append((Line2D([], [], color=fill, lw=width, solid_capstyle="butt"), name))
    if (instant := start == end).any():
        fills = np.array(charts.FILLS)[chart.group[instant]].tolist()
        edges = np.where(late[instant], charts.LATE, charts.INK).tolist()
        ax.scatter(end[instant], chart.row[instant], 24, fills, marker="D", edgecolors=edges)
        key = Line2D([], [], ls="", marker="D", markersize=5, color=charts.INK, mfc="white")
        entries.append((key, "Takes no time"))
    return entries


def _calendar(ax: "Axes", chart: Chart) -> "list[tuple[Artist, str]]":
    """Shade closed time and mark now, and return the legend's entries."""
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    entries: list[tuple[Artist, str]] = []
    boxes = [
        [(left, row - 0.5), (right, row - 0.5), (right, row + 0.5), (left, row + 0.5)]
        for row, breaks in enumerate(chart.closed)
        for left, right in breaks.tolist()
    ]
    if boxes:
        look: dict[str, Any] = {"facecolor": charts.CLOSED, "linewidth": 0, "label": "Closed"}
        shade = PolyCollection(boxes, zorder=0.7, antialiased=False, **look)
        ax.add_collection(shade, autolim=False)
        entries.append((Patch(**look), "Closed"))
    if chart.now is not None:
        entries.append(
            (ax.axvline(chart.now, color=charts.LINE, lw=1.6, ls="--", label="Now"), "Now")
        )
    return entries


def _legend(ax: "Axes", entries: "list[tuple[Artist, str]]", style: dict[str, Any]) -> None:
    if not entries:
        return
    handles, names = zip(*entries, strict=True)
    # The names go in afterwards, since a legend drops any that starts with an underscore.
    legend = ax.legend(
        handles, ["-"] * len(names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, fontsize=9, **style)


def _job_labels(ax: "Axes", schedule: Schedule, chart: Chart, style: dict[str, Any]) -> None:
    from rhfs.plotting._artists import JobLabel

    work = chart.work
    jobs, row = schedule.operations["job"][work.operation], chart.row[work.operation]
    top, bottom = (row + edge for edge in charts.SHAPES["work"])
    late = np.isin(jobs, late_jobs(schedule))
    bottom[late] = row[late] + charts.SHAPES["late"][0]
    bars = np.array([(work.left, top), (work.right, bottom)]).transpose(2, 0, 1)
    for job in np.unique(jobs) if schedule.instance.num_jobs <= _MAX_DETAIL else ():
        name = charts.printable(schedule.instance.job_names[job])
        ax.add_artist(JobLabel(name, bars[jobs == job], fontsize=8, color="black", **style))
