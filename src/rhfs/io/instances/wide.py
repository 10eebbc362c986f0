"""Operations from a table that has a row for each job and a column for each visit to a stage."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rhfs.errors import InputError
from rhfs.io.faults import warn
from rhfs.io.grid.cells import Broken, Cell, as_number, as_text, compact_year, folded, looks_numeric
from rhfs.io.grid.headings import parse, plain
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances import columns, leftovers, lots, machines, shape, totals
from rhfs.io.instances import jobs as job_rows
from rhfs.io.instances.draft import ANY, Draft, as_entries
from rhfs.limits import MAX_MACHINES

# Numbers under these headings are times only if the count of stages says so.
_NOT_STAGES = {
    *map(plain, (*columns.QUANTITY, *columns.STATUS, *columns.STEP)),
    *(plain(word) for words in columns.JOBS.values() for word in words),
    *map(plain, ("count", "pieces", "priority", "prio", "rank", "price", "cost", "value", "no")),
    *map(plain, ("total", "total time", "sum", "week", "line", "item", "pos", "part", "part no")),
    *map(plain, ("item no", "customer", "customer no", "material", "material no")),
}
_LIMITS = re.compile(r"max(imum)?(wait|queue|delay|lag)")  # "Max 300" may well be a stage.
_IGNORE = '--column "HEADING=ignore" leaves one out'
_COUNTS = set(map(plain, columns.COUNT))
_SETUP = re.compile(r"(.*?)setup(?:time)?(.*)")


def read_wide(
    draft: Draft, grids: Mapping[str, Grid], table: Table, counts: machines.Counts | None
) -> tuple[dict[str, Any], list[int]]:
    """The jobs' arguments, and the columns that held their times."""
    source = table.grid.source
    _take_counts(table)
    totals.drop_captions(table)
    if draft.settings.totals:
        totals.drop_summaries(table, time_columns(table))
    one_each = isinstance(counts, list) and len(counts) > 1
    chosen = _stage_columns(draft, table, len(counts or ()) if one_each else None)
    if not chosen:
        draft.faults.add(source, "it has no column of times, and there is no operations table")
        draft.faults.raise_any()
    if (quantity := table.other(columns.QUANTITY)) is not None and quantity not in chosen:
        by_unit = any(table.others[column].per_unit for column in chosen)
        lots.settle_quantity(draft, [table], by_unit=by_unit, mention=True)
    done = job_rows.finished_rows(draft, table)
    groups = table.rows, np.arange(len(table.rows))
    per_job = job_rows.read_jobs(draft, table, groups, done, grids.keys())
    used = _read_stage_columns(draft, table, chosen)
    table.rows = table.rows[~done[table.rows]]
    leftovers.finish(table, used)
    if counts is not None:
        hint = f"; if its rows are the stages, give {shape.TURN}" * (len(counts) == len(table.rows))
        machines.apply_counts(draft, counts, source, hint)
    if counts and not one_each and any(not table.others[each].machines for each in chosen[1:]):
        # No count of the stages would have caught a stray column of numbers.
        warn(f"{source}: {machines.read_so(draft)}; {_IGNORE}")
    if isinstance(counts, dict):
        machines.count_the_rest(draft, (), source)
    elif None in draft.machines and not draft.faults.count:
        draft.faults.add(
            source,
            "give a count for each stage, as in --machines 2,3,1, or --machines 1 for one at each;"
            f" {machines.read_so(draft)}; {_IGNORE}",
        )
    return per_job, used


def _take_counts(table: Table) -> None:
    """A row called Machines gives the counts, as if the headings did."""
    for row in table.rows:
        if parse(table.cell(row, "job")).word in _COUNTS:
            for column, said in table.others.items():
                if (cell := table.cell(row, column)) is not None:
                    table.read(row, column, lambda cell: whole(cell, MAX_MACHINES))
                    table.others[column] = replace(said, machines=as_text(cell))
            table.rows = table.rows[table.rows != row]
            return


def time_columns(table: Table) -> list[int]:
    """Those that hold numbers under a heading which could be a stage's."""
    return [
        column
        for column, said in table.others.items()
        if (
            said.machines
            or not (said.measure or said.word in _NOT_STAGES or _LIMITS.match(said.word))
        )
        and any(map(_starts_numeric, cells := table.filled(column)))
        and (said.machines or not all(map(compact_year, cells)))
    ]


def _stage_columns(draft: Draft, table: Table, count: int | None) -> list[int]:
    """The columns that are stages. `count` is how many distinct ones there are, if known."""
    said = table.others
    names = {column: folded(heading.name) for column, heading in said.items()}
    listed = set(map(folded, draft.stages.index))
    sure = {c for c in said if said[c].machines or listed & {names[c], folded(said[c].label)}}
    numeric = {c for c in said if any(map(_starts_numeric, table.filled(c)))} - sure
    likely = {c for c in time_columns(table) if not _SETUP.fullmatch(said[c].word)} - sure
    likely -= {column for column in likely if _is_derived(table, column, sorted(sure | likely))}
    broken = {c for c in said if all(isinstance(cell, Broken) for cell in table.filled(c))}
    # With nothing to count by, a column of broken formulas may well be a stage, and is refused.
    unknown = set() if sure else {column for column in broken if table.filled(column)}
    choices = [likely, numeric, likely | broken, numeric | broken]
    fitting = (each for each in choices if len({names[c] for c in sure | each}) == count)
    chosen = sure | next(fitting, likely | unknown if sure or likely else numeric | unknown)
    for column in sorted((numeric - likely) & chosen):
        warn(f"{table.grid.place(table.header, column)}: {said[column].name!r} was read as a stage")
    for column in range(min(table.headings), max(table.headings)):
        if column not in table.headings and table.has_numbers(column):
            table.fault(table.header, column, "this column of numbers has no heading")
    stages = {names[column] for column in chosen}
    return [column for column in said if names[column] in stages]


def _read_stage_columns(draft: Draft, table: Table, chosen: Sequence[int]) -> list[int]:
    """Read the times and setups, and return the columns that were used."""
    listed, said = len(draft.stages) > 0, table.others
    converted = any(draft.unit(table, column) for column in chosen)
    setups_of, pass_, previous = _setup_columns(table, chosen), 0, -1
    entries = [draft.operations]
    for column in chosen:
        heading = said[column]
        # A unit stays in a stage's name for as long as it is true.
        keeps_unit = draft.stages.has(heading.label) if listed else not converted
        name = heading.label if keeps_unit and not heading.per_unit else heading.name
        stage = ANY
        with table.faults.at(table.place(table.header, column)):
            is_new = not listed and draft.stages.get(name) is None
            stage = draft.add_stage(name) if is_new else draft.stages.find(name)
            if heading.machines:
                _set_count(draft, stage, heading.machines)
        pass_, previous = pass_ + (stage <= previous), stage
        by_unit = {"lot": False, "unit": True}.get(draft.settings.times_per or "", heading.per_unit)
        job = np.flatnonzero(table.column(column, draft.job_rows).given)
        rows, quantity = draft.job_rows[job], draft.quantity[job] if by_unit else np.ones(len(job))
        visits = {"job": job, "pass": pass_, "stage": stage, "row": rows}
        with draft.faults.ranked():
            visits["time"] = draft.times(table, rows, column) * quantity
            for row in rows[np.isnan(quantity)]:
                table.fault(row, column, "a time per unit needs the job's quantity")
            if column in setups_of:
                visits["setup"] = draft.times(table, rows, setups_of[column])
        entries.append(as_entries(visits))
    draft.operations = np.concatenate(entries)
    draft.passes = max(draft.passes, pass_ + 1)
    return [*chosen, *setups_of.values()]


def _set_count(draft: Draft, stage: int, text: str) -> None:
    count = whole(text, MAX_MACHINES)
    if draft.machines[stage] not in (None, count):
        raise InputError(f"elsewhere this stage has {draft.machines[stage]} machines")
    draft.machines[stage] = count


def _setup_columns(table: Table, stages: Sequence[int]) -> dict[int, int]:
    """For each column of times, the nearest headed "Saw setup" or "Setup Saw"; or else "Setup".

    One of those is for all stages. Of several, each is for the stage beside it.
    """
    named = {}
    for column, said in table.others.items():
        if column not in stages and (match := _SETUP.fullmatch(plain(said.name))):
            named[column] = match[1] + match[2]
    lead = min(named, default=0) < min(stages)  # Each comes before its stage, or each after.
    bare = [column for column, stage in named.items() if not stage]
    found = dict.fromkeys(stages, bare[0]) if len(bare) == 1 else {}
    for column in bare if len(bare) > 1 else ():
        beside = [each for each in stages if (each > column) == lead]
        stage = min(beside, key=lambda each: abs(each - column), default=None)
        if stage is None or found.setdefault(stage, column) != column:
            table.fault(table.header, column, "whose setups are these? Head it as in 'Saw setup'")
    for column in stages:
        own = plain(table.others[column].name)
        names = {own, re.sub(r"(run|runtime|time)$", "", own)} - {""}
        if near := [other for other, stage in named.items() if stage in names]:
            found[column] = min(near, key=lambda at: (abs(at - column), (at > column) == lead))
    return found


def _is_derived(table: Table, column: int, times: Sequence[int]) -> bool:
    """Whether it numbers the rows, or sums each across."""
    with suppress(InputError):
        own = [as_number(table.cell(row, column), table.notation) for row in table.rows]
        if column < table.columns["job"]:
            return len(own) > 1 and own == sorted(set(own)) and own[0] == 1
        others = [each for each in times if each != column]
        sums = (
            sum(as_number(table.cell(row, each) or 0, table.notation) for each in others)
            for row in table.rows
        )
        agree = all(
            abs(mine - total) <= 1e-9 * total for mine, total in zip(own, sums, strict=True)
        )
        return agree and column == times[-1] and len(others) > 1 and len(set(own)) > 2
    return False


def _starts_numeric(cell: Cell) -> bool:
    """Whether a cell was meant as a time, as "12 Minuten" was."""
    return looks_numeric(cell) or bool(
        re.fullmatch(r"\s*[\d.,]+ ?(h|s|d|min|hour|day|sec)\w*\s*", as_text(cell))
    )
