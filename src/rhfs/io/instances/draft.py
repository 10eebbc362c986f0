"""A shop while its tables are being read."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from rhfs.errors import InputError
from rhfs.io.faults import Faults, listing, warn
from rhfs.io.grid.cells import UNITS, Cell, as_headed, as_text, folded, trimmed
from rhfs.io.grid.headings import Renames
from rhfs.io.grid.names import Names
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Columns, Table, whole
from rhfs.io.instances.settings import Settings, learning_index
from rhfs.limits import MAX_MACHINES, MAX_PASSES, MAX_VALUE
from rhfs.model.columns import ALL, Rows, as_rows
from rhfs.model.operations import OPERATIONS, Indices, Times
from rhfs.model.provenance import Report
from rhfs.words import counted

ANY = -1  # in place of a machine, or of what is faulty

# What a row of a table says of an operation on one machine, or on ANY. Its job may be a product.
# The time is for the lot, and `each` more is for each unit. NaN is a blank.
ENTRY = np.dtype([*OPERATIONS.descr, ("each", "f8"), ("machine", "i4"), ("row", "i8")])
_BLANKS = dict.fromkeys(ENTRY.names or (), np.nan) | {"family": ALL, "each": 0, "machine": ANY}

as_pass = partial(whole, high=MAX_PASSES)


def as_entries(columns: Mapping[str, Any]) -> Rows:
    return as_rows(ENTRY, {**_BLANKS, **columns})


def or_any(numbers: Times) -> Indices:
    """With ANY for those that are blank or faulty."""
    return np.where(np.isnan(numbers), ANY, numbers).astype(np.intp)


class Draft:
    """The names and settings known so far, and the faults found."""

    def __init__(self, settings: Settings, faults: Faults) -> None:
        self.settings, self.faults = settings, faults
        self.renames = Renames(settings.columns)
        self.jobs, self.finished = self.names("job"), self.names("job")
        self.stages, self.families = self.names("stage"), self.names("family")
        self.products, self.crews = self.names("product"), self.names("crew")
        self.crew_size: list[int | None] = []
        self.passes = settings.passes  # at least
        # [stage]
        self.machines: list[int | None] = []  # None where faulty or not given
        self.default_setup: list[float | None] = []
        self.interruptible: list[bool] = []
        self.stage_waits: list[float] = []
        self.stage_learning: list[float] = []
        self.stage_max_waits: list[float | None] = []
        self.capacity: list[float | None] = []
        self.crew: list[int | None] = []
        self.machine_names: dict[int, list[str]] = {}
        self.counted_by_names: set[int] = set()  # stages with as many machines as are named
        self.last_families: dict[int, list[int]] = defaultdict(list)  # of each stage's machines
        # The rows of the table that lists the jobs, by job; and whose each is.
        self.job_rows = self.row_jobs = np.zeros(0, np.intp)
        # [job]
        self.first_rows: list[int] = []
        self.quantity: Times = np.zeros(0)
        self.family: list[int] = []  # ANY where faulty
        self.job_learning: Times = np.zeros(0)
        self.after: list[tuple[int, int]] = []  # pairs of a job and one of its parts
        self.product: dict[int, int] = {}  # of the jobs that follow a product's route
        self.operations = self.routes = np.zeros(0, ENTRY)
        self.reports: dict[int, Report] = {}
        self.declares_families = False  # Then no other table may add one.
        self._converted: set[tuple[str, str | int]] = set()

    def names(self, kind: str) -> Names:
        return Names(kind, trim=self.settings.trim_names)

    def table(self, grid: Grid, columns: Columns, header: int | None = None) -> Table:
        return Table(
            grid,
            columns,
            self.faults,
            header=header,
            renames=self.renames,
            day_first=self.settings.day_first,
        )

    def add_stage(self, name: Cell) -> int:
        """A stage that no stages table describes."""
        stage = self.stages.add(name)
        self.machines.append(None)
        self.default_setup.append(None)
        return stage

    def find_family(self, cell: Cell) -> int:
        return (self.families.find if self.declares_families else self.families.find_or_add)(cell)

    def is_finished(self, job: Cell) -> bool:
        known = job is not None and len(self.finished) and self.jobs.get(job) is None
        return bool(known) and self.finished.has(job)

    def unit(self, table: Table, column: str | int) -> str | None:
        """The unit of a column's numbers, if it is not the shop's."""
        unit, shop = table.unit(column), self.settings.time_unit
        if unit in (None, shop):
            return None
        if (key := (table.grid.source, column)) not in self._converted:
            self._converted.add(key)
            if table.has_numbers(column):
                done = f"was converted from {unit} to {shop}" if shop else "was not converted"
                cure = "" if shop else ", since the shop has no time unit (--time-unit)"
                warn(f"{table.place(table.header, column)}: this column {done}{cure}")
        return unit

    def time(self, table: Table, row: int, column: str | int) -> float | None:
        """A time that must be there; None if it is faulty."""
        unit, index = self.unit(table, column), table.index(column)
        if index in table.row_units:
            unit = UNITS.get(folded(table.cell(row, table.row_units[index])))
        own = unit or table.unit(column)

        def read(cell: Cell) -> float:
            return self.settings.time(as_headed(cell, own), table.notation, unit)

        time = table.read(row, column, read)
        return time and time / self._pieces(table, column)

    def _pieces(self, table: Table, column: str | int) -> int:
        is_for_lot = self.settings.times_per == "lot" and column != "time per unit"
        index = table.index(column)
        return table.said[index].pieces if index in table.said and not is_for_lot else 1

    def times(self, table: Table, rows: Indices, column: str | int, needed: Any = False) -> Times:
        """0 where one is faulty. A blank is NaN, or a fault where a time is `needed`."""
        times, cells = np.full(len(rows), np.nan), table.column(column, rows)
        if (own := cells.given | needed).any():
            units = [each for at, each in table.row_units.items() if at == table.index(column)]
            plain = cells[own].numbers(table.notation)
            is_converted = bool(self.unit(table, column) or units)
            plain[(plain < 0) | (plain > MAX_VALUE) | is_converted] = np.nan
            plain /= self._pieces(table, column)
            read = partial(self.time, table, column=column)
            times[own] = np.nan_to_num(table.once(rows[own], read, column, *units, known=plain))
        return times

    def optional_time(self, table: Table, row: int, column: str | int) -> float | None:
        """None only if it is blank."""
        return None if table.cell(row, column) is None else self.time(table, row, column) or 0.0

    def learning_indices(self, table: Table, rows: Indices) -> Times:
        read = partial(learning_index, notation=table.notation)
        return table.read_all(rows, "learning index", read, optional=True)

    def machine(self, stage: int, cell: Cell) -> int:
        """A machine of the stage, by its name or its number."""
        count = self.machines[stage] or MAX_MACHINES
        names = self.machine_names.get(stage, [])
        known = {str(number + 1): number for number in range(count)}
        known |= {form(name): at for form in (folded, str) for at, name in enumerate(names)}
        # A data frame writes 1.0 in a column that has blanks.
        for text in (trimmed(as_text(cell)), folded(cell), as_text(cell).removesuffix(".0")):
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
