"""Make a Matplotlib figure, and save one."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from rhfs.errors import InputError, import_extra
from rhfs.files import atomic_path
from rhfs.plotting._chart import GRID

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp")


def axes(ax: "Axes | None", size: tuple[float, float] = (7.0, 4.4)) -> "Axes":
    """The caller's axes, or those of a new figure of `size` inches that pyplot does not hold."""
    if ax is not None:
        return _checked(ax)
    figure = import_extra("matplotlib.figure", "plot").Figure(size, dpi=150, layout="constrained")
    new: Axes = figure.add_subplot()
    new.spines[["top", "right"]].set_visible(False)
    new.grid(color=GRID, linewidth=0.6)
    new.set_axisbelow(True)
    return new


def save_figure(ax: "Axes", path: str | os.PathLike[str]) -> None:
    """Save the whole figure that `ax` is part of. The file appears complete or not at all.

    The suffix gives the format: .png, .svg, .pdf, .eps, .jpg, .tif or .webp.
    """
    figure = _checked(ax).figure.figure  # Through a subfigure, if there is one.
    with atomic_path(path) as temporary:
        kind = Path(path).suffix.lower().removeprefix(".")
        if kind not in _FORMATS:
            raise InputError(f"{path}: a figure's name must end in .{', .'.join(_FORMATS)}")
        figure.savefig(temporary, format=kind, bbox_inches="tight")


def _checked(ax: "Axes") -> "Axes":
    if not issubclass(type(ax), import_extra("matplotlib.axes", "plot").Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    return ax
