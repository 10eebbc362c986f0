"""What a plan says of its rows, beyond where and when they run.

It rides on a `Schedule` that was read or replanned, and is not compared.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class Change(IntEnum):
    """How an operation differs from the old plan. The last that applies is the one that counts."""

    NONE = 0
    TIME = 1
    ORDER = 2
    MACHINE = 3
    NEW = 4


@dataclass(frozen=True, eq=False)
class Marks:
    """Each is for the rows of the schedule's `operations`, and None if the plan does not say.

    Attributes
    ----------
    locked
        Whether replans are to leave it where it is.
    edited
        Whether it was changed in the workbook after that was written.
    tardiness
        On a job's last row, its weighted tardiness when the file was written; else NaN.
    change
        A `Change`.
    later_by
        Than in the old plan.
    """

    locked: NDArray[np.bool_] | None = None
    edited: NDArray[np.bool_] | None = None
    tardiness: NDArray[np.float64] | None = None
    change: NDArray[np.int8] | None = None
    later_by: NDArray[np.float64] | None = None


def marks_of(schedule: object) -> Marks:
    return vars(schedule).get("_marks") or Marks()


def set_marks(schedule: object, marks: Marks) -> None:
    vars(schedule)["_marks"] = marks
