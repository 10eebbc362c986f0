"""A shop while its tables are being read."""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from functools import partial

from rhfs.errors import InputError
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import Cell, as_number, as_text, folded, trimmed
from rhfs.io.grid.names import Names
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances.settings import Settings
from rhfs.limits import MAX_MACHINES, MAX_PASSES
from rhfs.words import counted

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

_SERIAL_ZERO = datetime(1899, 12, 30).toordinal()  # day 0 of spreadsheets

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

    def mention_day_numbers(self, table: Table, *columns: str) -> None:
        """Warn of moments that look like dates which have lost their format."""
        serial = (self.settings.start or datetime.min).toordinal() - _SERIAL_ZERO
        near = []
        for cell in (table.cell(row, column) for row in table.rows for column in columns):
            with suppress(InputError):
                near.append(abs(as_number(cell, table.notation) - serial) < 1000)
        if near and serial > 0 and all(near):
            warn(
                f"{table.grid.source}: its moments were read as {self.settings.time_unit} after the"
                " start, but look like a spreadsheet's day numbers; if so, format them as dates"
            )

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
        raise InputError(
            f"{problem}; {self.stages.name(stage)!r} has {counted(count, 'machine')}: {own}"
        )
