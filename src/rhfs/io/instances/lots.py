"""Whether run times are for the lot or for each unit."""

from collections.abc import Sequence

from rhfs.io.faults import warn
from rhfs.io.grid.cells import folded
from rhfs.io.grid.headings import plain
from rhfs.io.grid.table import Table
from rhfs.io.instances import columns
from rhfs.io.instances.draft import ANY, Draft

_FIXED = set(map(plain, ("time", "processing time", "duration")))
_EACH = set(map(plain, ("time per unit", "unit time")))
_PER = '--set "times per={}"'


def settle_times(draft: Draft, jobs: Table, operations: Table) -> None:
    keys = {"lot": "time", "unit": "time per unit"}
    if all(key in operations for key in keys.values()) and not _are_terms(operations):
        operations.release("time" if draft.settings.times_per == "unit" else "time per unit")
    given = [per for per, key in keys.items() if key in operations]
    if (per := draft.settings.times_per) and given != [per] and len(given) == 1:
        operations.adopt(keys[per], operations.columns.pop(keys[given[0]]))
    tables = list(dict.fromkeys((operations, jobs)))
    # Our own heading leaves no doubt.
    heading = operations.headings.get(operations.columns.get("time per unit", ANY))
    counted = any(table.other(columns.QUANTITY) is not None for table in tables)
    doubt = len(given) == 1 and folded(heading) != "time per unit" and counted
    by_unit = "time per unit" in operations
    settle_quantity(draft, tables, by_unit=by_unit, mention=doubt or jobs is operations)


def _are_terms(table: Table) -> bool:
    """Our own two headings add up. An export gives one time twice, for the lot and for the unit."""
    fixed, each = (table.said[table.columns[key]] for key in ("time", "time per unit"))
    return fixed.mapped or (fixed.word in _FIXED and (each.mapped or each.word in _EACH))


def settle_quantity(draft: Draft, tables: Sequence[Table], *, by_unit: bool, mention: bool) -> None:
    per = draft.settings.times_per
    for table in tables if per == "unit" or by_unit else ():
        if (column := table.other(columns.QUANTITY)) is not None:
            table.adopt("quantity", column)
    if mention and per is None:
        reading = (
            f"for each unit, times the quantity; if they are for the lot, give {_PER.format('lot')}"
            if by_unit
            else f"for the whole lot; if they are for each unit, give {_PER.format('unit')}"
        )
        warn(f"{tables[0].grid.source}: run times were taken as {reading}")
