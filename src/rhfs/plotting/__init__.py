"""Figures and the HTML report. They need the `plot` extra, which is imported on first use.

The `plot_` functions draw on the Matplotlib axes given as `ax`, or on a new figure, and return the
axes. They change no Matplotlib setting and never call pyplot: to get a window, pass an `ax` from
`pyplot.subplots()`.
"""

from rhfs.plotting._curves import plot_convergence, plot_front
from rhfs.plotting._figures import save_figure
from rhfs.plotting._gantt import plot_gantt
from rhfs.plotting._report import write_report

__all__ = ["plot_convergence", "plot_front", "plot_gantt", "save_figure", "write_report"]
