"""The front and the course of a search, as Matplotlib figures."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.methods.front import Front
from rhfs.model.objective import TERMS, non_dominated
from rhfs.plotting import _chart as charts
from rhfs.plotting._figures import axes
from rhfs.solve import Result
from rhfs.words import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_front(
    front: Front | ArrayLike, *, ax: "Axes | None" = None, against: str = "total_tardiness"
) -> "Axes":
    """Draw a front over its makespans, and return the axes.

    `front` is a `Front`, or [k, 2] makespans and values of the term `against`, such as
    `result.archive`. Steps join the non-dominated points, and any others are hollow. Each call on
    the same `ax` takes the next colour, so that fronts can be compared.
    """
    points, against = charts.as_points(front), charts.other_term(front, against)
    name = TERMS[against].capitalize()
    unit = front[0].instance.time_unit if isinstance(front, Front) else None
    best = np.isin(np.arange(len(points)), non_dominated(points))
    ax = axes(ax)
    (line,) = ax.plot(*points[best].T, "o-", drawstyle="steps-post", ms=5, label="Non-dominated")
    if not best.all():
        ax.plot(*points[~best].T, "o", ms=4, color=line.get_color(), mfc="none", label="Dominated")
        ax.legend()
    if not points[:, 1].any():
        ax.update_datalim([(points[0, 0], 1)])  # Or half the axis would be negative tardiness.
    if len(points) == 1:
        text = f"Makespan {number(points[0, 0])}\n{name} {number(points[0, 1])}"
        ax.annotate(text, tuple(points[0]), (7, 7), textcoords="offset points")
    up = name if against == "late_jobs" else charts.with_unit(name, unit)
    _label(ax, charts.with_unit("Makespan", unit), up)
    return ax


def plot_convergence(result: Result | NDArray[np.void], *, ax: "Axes | None" = None) -> "Axes":
    """Draw the objective of a search's answer against its running time, and return the axes.

    `result` is a `Result`, whose lower bound is given too, or just its `trace`. Each call on the
    same `ax` takes the next colour, so that searches can be compared.
    """
    elapsed, objective = _course(result.trace if isinstance(result, Result) else result)
    ax = axes(ax)
    ended, name = elapsed[-1], "Objective"
    if isinstance(result, Result):
        ended, name = max(ended, result.runtime), result.method
    (line,) = ax.plot(
        np.append(elapsed, ended),
        np.append(objective, objective[-1]),
        "o-",
        drawstyle="steps-post",
        markevery=[0, len(elapsed) - 1],
        ms=5,
        label=f"{name}: {number(objective[-1])}",
    )
    if isinstance(result, Result) and result.lower_bound:
        label = f"Lower bound: {number(result.lower_bound)}"
        # A bound far below would flatten the search into a line.
        if 0 < 3 * np.ptp(objective) < objective.min() - result.lower_bound:
            ax.plot([], [], " ", color=line.get_color(), label=f"{label} (below the chart)")
        else:
            ax.axhline(result.lower_bound, color=line.get_color(), ls="--", lw=1, label=label)
    ax.legend(loc="best")
    _label(ax, "Search time (seconds)", "Weighted objective")
    return ax


def _course(trace: object) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times and the objectives of a trace."""
    fields = ("elapsed", "objective")
    if not isinstance(trace, np.ndarray) or not set(fields) <= set(trace.dtype.names or ()):
        raise InputError(
            "result must be a Result or its trace, an array with the fields elapsed and objective;"
            f" not {type(trace).__name__}"
        )
    if not trace.size:
        raise InputError("the trace is empty")
    elapsed, objective = (valid.as_numeric(field, trace[field]).ravel() for field in fields)
    return elapsed, objective


def _label(ax: "Axes", x: str, y: str) -> None:
    from matplotlib.ticker import ScalarFormatter

    ax.set(xlabel=x, ylabel=y)
    for axis in (ax.xaxis, ax.yaxis):
        # Close makespans would otherwise read as 0.5 and 1.0, with "+1.234e3" in a corner.
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
