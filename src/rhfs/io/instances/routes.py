"""Operations from a table that has a row for each, or for each machine that can run it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import groupby

from rhfs import limits
from rhfs.errors import within
from rhfs.io.faults import warn
from rhfs.io.grid.cells import DASHES, Cell, as_number, as_text
from rhfs.io.grid.table import Table
from rhfs.io.instances.columns import STEP
from rhfs.io.instances.draft import ANY, Draft, Visit, as_pass
from rhfs.io.instances.machines import machines_by_row
from rhfs.io.instances.order import stage_order
from rhfs.io.instances.settings import amount

_NUMBER = re.compile(r"\s*(?:[^\W\d]{1,4}[ .-]?)?(\d{1,18}(?:[.,]\d+)?)\s*", re.A)  # 10, or OP10

Route = list[tuple[int, float | None]]  # each row, and its operation's number


def continue_jobs(table: Table) -> None:
    """A row without a job belongs to the one above."""
    job, continued = None, []
    for row in table.rows:
        if (own := table.cell(row, "job")) is None and job is not None:
            table.implied[row, table.columns["job"]] = job
            continued.append(row)
        job = job if own is None else own
    if continued:
        lines = table.grid.lines(continued)
        warn(
            f"{table.grid.source}: a row without a job was taken to continue the one above: {lines}"
        )


def routes_of(table: Table, groups: Sequence[list[int]]) -> list[Route]:
    """The operations among each job's rows, by their numbers if they have any."""
    for word in STEP:
        column = table.other([word])
        cells = [] if column is None else table.filled(column)
        numeric = 2 * sum(bool(_NUMBER.fullmatch(as_text(cell))) for cell in cells) > len(cells)
        # With passes given, steps may well count from 1 in each.
        if column is not None and numeric and ("pass" not in table or table.said[column].mapped):
            table.adopt("operation number", column)
            break
    routes, moved = list[Route](), False
    for rows in groups:
        steps: Route = [(row, None) for row in rows if _is_operation(table, row)]
        if any(table.cell(row, "operation number") is not None for row, _ in steps):
            given = [(row, table.read(row, "operation number", _number)) for row, _ in steps]
            steps = sorted(given, key=lambda step: step[1] or 0.0)
            moved |= steps != given
        routes.append(steps)
    if moved:
        place = table.place(table.header, "operation number")
        warn(f"{place}: each job's operations were put in the order of this column")
    return routes


def _number(cell: Cell) -> float:
    match = _NUMBER.fullmatch(as_text(cell))
    return float(match[1].replace(",", ".")) if match else as_number(cell)


def _is_operation(table: Table, row: int) -> bool:
    """Not a job's own line in an export, and not skipped by a dash."""
    times = [table.columns[key] for key in ("time", "time per unit") if key in table]
    if any(table.cell(row, column) is not None for column in times):
        return True
    dashed = any(as_text(table.grid.cell(row, column)).strip() in DASHES for column in times)
    return table.cell(row, "stage") is not None and not dashed


def derive_stages(draft: Draft, table: Table, routes: Sequence[Route]) -> None:
    """The stages that the routes name, where no stages table gives their order."""
    names, paths = draft.names("stage"), []
    for route in routes:
        stages = (table.optional(row, "stage", names.find_or_add, None) for row, _ in route)
        # A stage twice running is a choice of machines, or else a pass in any order of stages.
        paths.append(tuple(stage for stage, _ in groupby(stages) if stage is not None))
    with within(table.grid.source):
        limits.check_limit("stages", len(names), limits.MAX_STAGES)
    known = list(names.index)
    for stage in stage_order(paths, len(known)):
        draft.add_stage(known[stage])


def read_operations(draft: Draft, table: Table, routes: Sequence[Route], done: set[int]) -> None:
    """Finished operations still count for the passes, so that the others keep theirs."""
    machines = machines_by_row(draft, table)
    for route in routes:
        if not route or draft.is_finished(table.cell(route[0][0], "job")):
            continue
        job = table.read(route[0][0], "job", draft.jobs.find)
        named: dict[tuple[int, int], set[int]] = defaultdict(set)  # the machines of each visit
        pass_, previous, last = 0, -1, None
        for row, number in route:
            stage = table.read(row, "stage", draft.stages.find)
            given = table.read(row, "pass", as_pass) if "pass" in table else 0
            own = machines.get(row, [ANY])
            if stage is not None and given is not None:
                is_choice = stage == previous and number == last
                if number is not None and number == last and not is_choice:
                    problem = "this job has that number at another stage; is it two jobs?"
                    table.fault(row, "operation number", problem)
                if number is None and is_choice:
                    is_choice = not _clash(named[pass_, stage], own)
                pass_ = given - 1 if given else pass_ + (stage <= previous and not is_choice)
                previous, last = stage, number
                if _clash(named[pass_, stage], own):
                    table.fault(row, "stage", "this operation is repeated")
                named[pass_, stage].update(own)
            if row not in done:
                visit = (ANY if job is None else job, pass_, ANY if stage is None else stage)
                _read_operation(draft, table, row, visit, own)


def _clash(named: set[int], machines: list[int]) -> bool:
    return bool(named) and (ANY in (*named, *machines) or not named.isdisjoint(machines))


def _read_operation(draft: Draft, table: Table, row: int, visit: Visit, own: list[int]) -> None:
    time = _nominal_time(draft, table, row, visit[0])
    setup, wait = (draft.optional_time(table, row, key) for key in ("setup", "wait"))
    draft.times.setdefault(visit, {}).update(dict.fromkeys(own, time))
    draft.operation_rows.setdefault(visit, row)
    if setup is not None:
        draft.setups.setdefault(visit, {}).update(dict.fromkeys(own, setup))
    if wait is not None and draft.waits.setdefault(visit, wait) != wait:
        table.fault(row, "wait", "this operation has another wait on another machine")


def _nominal_time(draft: Draft, table: Table, row: int, job: int) -> float:
    """time + quantity x time per unit, of which one term may be absent."""
    if table.cell(row, "time per unit") is None:
        return draft.time(table, row, "time" if "time" in table else "time per unit") or 0.0
    fixed, each = (draft.optional_time(table, row, key) for key in ("time", "time per unit"))
    quantity = 0.0 if job == ANY else draft.quantity[job]
    quantity = table.optional(row, "quantity", partial(amount, notation=table.notation), quantity)
    if each and quantity != quantity:
        table.fault(row, "time per unit", "this needs the job's quantity")
        return 0.0
    return (fixed or 0.0) + ((quantity or 0.0) * each if each else 0.0)
