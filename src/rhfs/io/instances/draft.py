"""A shop while its tables are being read."""

from collections import defaultdict
from functools import partial

from rhfs.errors import InputError
from rhfs.io.faults import Faults, listing
from rhfs.io.grid.cells import Cell, as_text, folded, trimmed
from rhfs.io.grid.names import Names
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances.settings import Settings
from rhfs.limits import MAX_MACHINES, MAX_PASSES

JOB = (
    *("job", "job name", "job id", "job no", "job number", "jobs"),
    *("order", "order id", "order no", "order number", "lot", "name", "id"),
)
STAGE = ("stage", "stage name", "stages")
FAMILY = ("family", "product family", "job family")
TIME = ("time", "processing time", "duration")
PASS = ("pass",)
MACHINE = ("machine",)
WAIT = ("wait", "wait time", "wait after")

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
        self.interruptible: list[bool] = []  # [stage], if there is a stages table
        self.stage_waits: list[float] = []  # likewise
        self.waits: dict[
            tuple[int, int, int], float
        ] = {}  # (job, pass, stage), where it has its own
        self.machine_names: dict[int, list[str]] = {}  # by stage, from the machines table
        self.machine_labels: dict[int, dict[str, int]] = {}  # likewise, from the operations alone
        self.last_families: dict[int, list[int]] = defaultdict(list)  # of each stage's machines
        self.quantity: list[float | None] = []  # [job]
        self.family: list[int | None] = []  # [job]
        self.job_rows: list[int] = []  # [job]: its row in the jobs table

    def time(self, table: Table, row: int, column: str | int) -> float | None:
        """A time that must be there; None if it is faulty."""
        return table.read(row, column, partial(self.settings.time, notation=table.notation))

    def machine(self, stage: int, cell: Cell) -> int:
        """A machine of the stage, by its name or its number."""
        count = self.machines[stage] or MAX_MACHINES
        names = self.machine_names.get(stage, [])
        known = {str(number + 1): number for number in range(count)}
        known |= self.machine_labels.get(stage, {})
        known |= {form(name): at for form in (folded, str) for at, name in enumerate(names)}
        for text in (trimmed(as_text(cell)), folded(cell)):
            if text in known:
                return known[text]
        problem = (
            f"unknown machine {as_text(cell)!r:.60}"
            if cell is not None
            else "the machine is missing"
        )
        own = listing(names) if names else f"1 to {count}, until the machines table names them"
        raise InputError(f"{problem}; those of {self.stages.name(stage)!r} are {own}")
