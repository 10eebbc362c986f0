"""A small schedule whose times were worked by hand."""

from datetime import datetime

import numpy as np

import rhfs

SHOP = rhfs.Instance(
    [1, 2],
    [[[2, 4], [1, np.nan]], [[3, 5], [np.nan, np.nan]]],
    setup=0.5,
    due=[7, 20],
    name="Two jobs",
    job_names=["Door", "Lid"],
    stage_names=["Saw", "Oven"],
    start=datetime(2027, 3, 1, 6),
    time_unit="hours",
)
HAND = [
    (0, 0, 0, 0, 0.0, 0.0, 2.0),
    (1, 0, 0, 0, 2.0, 2.5, 5.5),
    (0, 0, 1, 0, 2.0, 2.0, 6.0),
    (1, 0, 1, 1, 5.5, 5.5, 10.5),
    (0, 1, 0, 0, 6.0, 6.5, 7.5),
]
PLAN = rhfs.Schedule(SHOP, np.array(HAND, dtype=rhfs.model.schedule.OPERATION))
