"""Processing times, from an operations table or from the stage columns of one table."""

import re
from collections import defaultdict
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from rhfs import limits
from rhfs.errors import InputError
from rhfs.io.faults import listing, warn, within
from rhfs.io.grid.cells import Cell, as_text, folded, looks_numeric, trimmed
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances.draft import JOB, MACHINE, PASS, STAGE, TIME, WAIT, Draft, as_pass

OPERATIONS = {"job": JOB, "stage": STAGE, "time": TIME, "machine": MACHINE, "pass": PASS} | {
    "wait": WAIT,
    "time per unit": ("time per unit", "time per piece", "unit time"),
}

_COUNTED = re.compile(r"(.*) \((\d{1,9}) machines?\)\s*", re.S | re.I)
_NOT_STAGES = {"quantity", "qty", "count", "priority", "price", "cost", "total", "id", "no", "#"}
_ANY = -1  # in place of a machine

Times = dict[tuple[int, int, int], dict[int, float]]  # (job, pass, stage) -> machine -> time


def read_operations(draft: Draft, table: Table) -> Times:
    """A row for each operation, or for each machine that can run it, in route order."""
    times: Times = {}
    latest: dict[int, tuple[int, int]] = {}  # job -> its last pass and stage
    machines = _machine_numbers(draft, table)
    for row in table.rows:
        job = table.read(row, "job", draft.jobs.find)
        stage = table.read(row, "stage", draft.stages.find)
        time = _nominal_time(draft, table, row, job)
        wait = None if table.cell(row, "wait") is None else draft.time(table, row, "wait")
        given = table.read(row, "pass", as_pass) if "pass" in table else 0
        if job is None:
            continue
        if stage is None or given is None:
            times[job, 0, _ANY] = {}  # So that the job is not also said to have no operation.
            continue
        machine = machines.get(row, _ANY)
        pass_, previous = latest.get(job, (0, -1))
        if "pass" in table:
            pass_ = given - 1
        elif stage < previous or (stage == previous and _taken(times[job, pass_, stage], machine)):
            pass_ += 1
        latest[job] = pass_, stage
        options = times.setdefault((job, pass_, stage), {})
        if _taken(options, machine):
            table.fault(row, "stage", "this operation is repeated")
        options[machine] = time or 0.0
        if wait is not None and draft.waits.setdefault((job, pass_, stage), wait) != wait:
            table.fault(row, "wait", "this operation has another wait on another machine")
    table.finish()
    return times


def _nominal_time(draft: Draft, table: Table, row: int, job: int | None) -> float | None:
    """time + quantity x time per unit, of which one term may be absent."""
    if table.cell(row, "time per unit") is None:
        return draft.time(table, row, "time" if "time" in table else "time per unit")
    fixed = 0.0 if table.cell(row, "time") is None else draft.time(table, row, "time")
    each, quantity = (
        draft.time(table, row, "time per unit"),
        0 if job is None else draft.quantity[job],
    )
    if each and quantity != quantity:
        table.fault(row, "time per unit", "this needs the job's quantity, in the jobs table")
        return None
    return (fixed or 0.0) + ((quantity or 0.0) * each if each else 0.0)


def _taken(options: dict[int, float], machine: int) -> bool:
    return bool(options) and (machine == _ANY or machine in options or _ANY in options)


def _machine_numbers(draft: Draft, table: Table) -> dict[int, int]:
    """Row -> machine within its stage. A machine is its number, or has a name."""
    labels: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row in table.rows:
        machine, name = table.cell(row, "machine"), table.cell(row, "stage")
        if None not in (machine, name) and (stage := draft.stages.get(name)) is not None:
            label = trimmed(as_text(machine)) if looks_numeric(machine) else folded(machine)
            labels[stage][label].append(row)
    numbers = {}
    for stage, rows in labels.items():
        count = draft.machines[stage] or limits.MAX_MACHINES
        if stage in draft.machine_names:
            for row in chain.from_iterable(rows.values()):
                numbers[row] = table.read(row, "machine", partial(draft.machine, stage)) or 0
            continue
        named = {} if all(map(looks_numeric, rows)) else _named(list(rows), count)
        if named and len(named) <= count:
            draft.machine_labels[stage] = {label: number - 1 for label, number in named.items()}
            pairs = ", ".join(f"{label!r:.40} is {number}" for label, number in named.items())
            warn(f"{table.grid.source}: machines of {draft.stages.name(stage)!r}: {pairs}")
        for label, uses in rows.items():
            for row in uses:
                if len(named) > count:
                    table.fault(row, "machine", f"{listing(named)} are more than {count} machines")
                number = named.get(label) or table.read(row, "machine", partial(whole, high=count))
                numbers[row] = (number or 1) - 1
    return numbers


def _named(labels: list[str], count: int) -> dict[str, int]:
    """Number machines as their names end, as in "Oven 2"; failing that, in the names' order."""
    ends = {label: int((re.findall(r"\d{1,9}$", label) or [0])[0]) for label in labels}
    if len({end for end in ends.values() if 1 <= end <= count}) == len(labels):
        return ends
    ordered = sorted(labels, key=lambda label: (ends[label], label))
    return {label: number for number, label in enumerate(ordered, 1)}


def read_stage_columns(draft: Draft, table: Table, counts: int) -> Times:
    """A row for each job and a column for each visit. `counts` is how many were given apart."""
    columns = _stage_columns(draft, table, counts)
    listed = len(draft.stages) > 0
    times: Times = {}
    pass_, previous = 0, -1
    for column, (name, count) in columns.items():
        try:
            stage = draft.stages.find(name) if listed else draft.stages.find_or_add(name)
            if stage == len(draft.machines):
                draft.machines.append(None)
                draft.default_setup.append(None)
            if count is not None:
                number = whole(count, limits.MAX_MACHINES)
                if draft.machines[stage] not in (None, number):
                    raise InputError(f"elsewhere this stage has {draft.machines[stage]} machines")
                draft.machines[stage] = number
        except InputError as error:
            table.fault(table.header, column, error)
            stage = _ANY
        pass_, previous = pass_ + (stage <= previous), stage
        for job, row in enumerate(draft.job_rows):
            if table.cell(row, column) is not None:
                times[job, pass_, stage] = {_ANY: draft.time(table, row, column) or 0.0}
    draft.passes = max(draft.passes, pass_ + 1)
    table.finish(columns)
    return times


def _stage_columns(draft: Draft, table: Table, counts: int) -> dict[int, tuple[str, str | None]]:
    """Column -> stage and machine count. Columns of words are left out, and so are empty ones."""
    headed: dict[int, tuple[str, str | None]] = {}
    for column, cell in table.others.items():
        match = _COUNTED.fullmatch(as_text(cell))
        headed[column] = (
            (match[1], match[2]) if match and trimmed(match[1]) else (as_text(cell), None)
        )
    cells = {column: [table.cell(row, column) for row in table.rows] for column in headed}
    if len(draft.stages):
        stages = {folded(name) for name in draft.stages.index}
    else:
        stages = {folded(name) for name, count in headed.values() if count}
    stages |= {folded(headed[key][0]) for key in headed if any(map(_starts_numeric, cells[key]))}
    empty = {folded(headed[key][0]) for key in headed if set(cells[key]) <= {None}}
    if counts == len(stages | empty):
        stages |= empty
    for column, (name, count) in headed.items():
        if count is None and folded(name) in stages & _NOT_STAGES:
            warn(f"{table.grid.place(table.header, column)}: {name!r} was read as a stage")
    for column in range(min(table.headings), max(table.headings)):
        if column not in table.headings and any(
            looks_numeric(table.cell(row, column)) for row in table.rows
        ):
            table.fault(table.header, column, "this column of numbers has no heading")
    return {column: pair for column, pair in headed.items() if folded(pair[0]) in stages}


def _starts_numeric(cell: Cell) -> bool:
    """Whether a cell was meant as a time, as "12 min" was."""
    return looks_numeric(cell) or bool(
        re.fullmatch(r"\s*[\d.,]+ ?(h|s|d|min|hour|day|sec)\w*\s*", as_text(cell))
    )


def processing_array(draft: Draft, times: Times, source: str) -> NDArray[np.float64]:
    """[job, pass, stage, machine], with one machine standing for all if none is named."""
    passes = max(draft.passes, 1 + max(pass_ for _, pass_, _ in times))
    counts = [count or 1 for count in draft.machines]
    by_machine = any(_ANY not in options for options in times.values())
    shape = (len(draft.jobs), passes, len(counts), max(counts) if by_machine else 1)
    with within(source):
        limits.check_size(*shape[:3])
        limits.check_limit("processing times", int(np.prod(shape)), limits.MAX_TIMES)
    array = np.full(shape, np.nan)
    for (job, pass_, stage), options in times.items():
        for machine, time in options.items():
            if stage != _ANY and machine < counts[stage]:  # Otherwise a fault has been noted.
                chosen = slice(counts[stage]) if machine == _ANY else machine
                array[job, pass_, stage, chosen] = time
    return array
