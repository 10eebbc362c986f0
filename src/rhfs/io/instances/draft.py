"""A shop while its tables are being read."""

from functools import partial

from rhfs.io.faults import Faults
from rhfs.io.grid.names import Names
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances.settings import Settings
from rhfs.limits import MAX_PASSES

JOB = (
    *("job", "job name", "job id", "job no", "job number", "jobs"),
    *("order", "order id", "order no", "order number", "lot", "name", "id"),
)
STAGE = ("stage", "stage name", "stages")
FAMILY = ("family", "product family", "job family")
TIME = ("time", "processing time", "duration")
PASS = ("pass",)

as_pass = partial(whole, high=MAX_PASSES)


class Draft:
    """The names and settings known so far, and the faults found."""

    def __init__(self, settings: Settings, faults: Faults) -> None:
        self.settings, self.faults = settings, faults
        self.jobs = Names("job", trim=settings.trim_names)
        self.stages = Names("stage", trim=settings.trim_names)
        self.families = Names("family", trim=settings.trim_names)
        self.passes = settings.passes  # at least
        self.machines: list[int | None] = []  # [stage]; None where faulty or not given
        self.default_setup: list[float | None] = []  # [stage]
        self.family: list[int | None] = []  # [job]
        self.job_rows: list[int] = []  # [job]: its row in the jobs table

    def time(self, table: Table, row: int, column: str | int) -> float | None:
        """A time that must be there; None if it is faulty."""
        return table.read(row, column, partial(self.settings.time, notation=table.notation))
