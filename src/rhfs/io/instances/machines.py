"""How many machines each stage has, and what a list of operations calls them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import DASHES, as_number, as_text, folded, looks_numeric, trimmed
from rhfs.io.grid.column import Column
from rhfs.io.grid.table import Table, whole
from rhfs.io.instances.draft import ANY, Draft
from rhfs.limits import MAX_MACHINES
from rhfs.model.columns import kinds_of
from rhfs.model.operations import Indices
from rhfs.words import counted

Counts = list[int] | dict[str, int]  # one for all stages, or one for each; or by name
# By the first of the rows that are alike: the machines that may run it.
Labels = dict[int, list[str]]

_ANY = {"any", "all", "*", *map(str.casefold, DASHES)}
_LIST = re.compile(r"[,;|\n]| / | or ")


def as_counts(machines: Any) -> Counts:
    given = list(machines.values()) if isinstance(machines, Mapping) else machines
    counts = np.atleast_1d(valid.as_indices("machines", given, 1, MAX_MACHINES))
    if counts.ndim != 1:
        raise InputError(f"machines must list a count for each stage; its shape is {counts.shape}")
    if isinstance(machines, Mapping):
        return dict(zip(map(str, machines), counts.tolist(), strict=True))
    return list(map(int, counts))


def apply_counts(draft: Draft, counts: Counts, source: str, hint: str = "") -> None:
    if isinstance(counts, dict):
        for name, count in counts.items():
            with draft.faults.at("--machines"):
                draft.machines[draft.stages.find(name)] = count
    elif len(counts) == len(draft.stages):
        draft.machines[:] = counts
    elif len(counts) == 1:
        draft.machines[:] = counts * len(draft.stages)
    else:
        draft.faults.add(source, f"--machines has {len(counts)} counts, but {read_so(draft)}{hint}")


def read_so(draft: Draft) -> str:
    verb = "was" if len(draft.stages) == 1 else "were"
    return f"{counted(len(draft.stages), 'stage')} {verb} read: {listing(draft.stages.index)}"


def count_the_rest(draft: Draft, tables: Iterable[Table], source: str) -> None:
    """A stage without a count has the machines that the first of these tables names, or one."""
    for table in tables:
        for stage, rows in _labels(draft, table).items():
            if not draft.machines[stage]:
                named = {folded(label) for labels in rows.values() for label in labels}
                draft.machines[stage] = min(len(named), MAX_MACHINES)
                draft.counted_by_names.add(stage)
    if lone := [name for name, stage in draft.stages.index.items() if not draft.machines[stage]]:
        warn(
            f"{source}: one machine was assumed at {listing(lone)}; for more, give a count for"
            f' each stage, or as in --machines "{lone[0]}=2"'
        )
        draft.machines[:] = [count or 1 for count in draft.machines]


def machines_by_row(draft: Draft, table: Table) -> Column:
    """[row of the grid]: its machines within its stage, or ANY. Their names are kept."""
    alike, numbers = _first_alike(table), np.empty(len(table.grid.rows), object)
    numbers.fill([ANY])
    homes: dict[str, int] = {}
    for stage, rows in _labels(draft, table).items():
        count = draft.machines[stage] or MAX_MACHINES
        spelt: dict[str, str] = {}
        for label in (label for labels in rows.values() for label in labels):
            spelt.setdefault(folded(label), label)
        # A list such as 1,2 may have become a fraction, which is no name.
        whole_labels = [
            each for each in spelt.values() if each.isdecimal() or not looks_numeric(each)
        ]
        own = names_among(draft, stage, whole_labels)
        if own and stage not in draft.machine_names and draft.machines[stage]:
            if len(spelt) > count:
                limit = f"{counted(count, 'machine')} of {draft.stages.name(stage)!r}"
                table.fault(
                    min(rows), "machine", f"{listing(spelt.values())} are more than the {limit}"
                )
                continue
            draft.machine_names[stage] = _placed(own, list(spelt), count)
        find = cache(partial(_machine, draft, stage))
        errors = {}
        for row, labels in rows.items():
            try:
                numbers[row] = list(map(find, labels))
            except InputError as error:
                errors[row] = error
        for row in np.flatnonzero(np.isin(alike, list(errors))).tolist() if errors else ():
            table.fault(row, "machine", errors[alike[row]])
        for name in own:
            if (first := homes.setdefault(folded(name), stage)) != stage:
                warn(
                    f"{table.grid.source}: {name!r:.60} at {draft.stages.name(first)!r} and at"
                    f" {draft.stages.name(stage)!r} were taken as two machines, which can run at"
                    " once; if it is one, give its operations one stage"
                )
    return Column(numbers, alike, alike)


def _first_alike(table: Table) -> Indices:
    """[row of the grid]: the first with its stage and machine. Without one, the headings'."""
    rows = table.rows[table.column("machine").given]
    alike = np.full(len(table.grid.rows), table.header)
    firsts, kinds = kinds_of(*(table.column(key, rows).codes for key in ("stage", "machine")))
    alike[rows] = rows[firsts][kinds]
    return alike


def _machine(draft: Draft, stage: int, label: str) -> int:
    if stage in draft.machine_names:
        return draft.machine(stage, label)
    return whole(label, draft.machines[stage] or MAX_MACHINES) - 1 if looks_numeric(label) else 0


def names_among(draft: Draft, stage: int, labels: Sequence[str]) -> list[str]:
    """Those that are no machine's place in the stage. A lone digit is more likely a mistake."""
    count = draft.machines[stage] or MAX_MACHINES
    all_named = stage in draft.counted_by_names or (len(labels) == count and "1" not in labels)
    others = [label for label in labels if label not in _positions(count)]
    return [label for label in others if all_named or len(label) > 1 or not label.isdecimal()]


def _positions(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


def _placed(own: Sequence[str], labels: Sequence[str], count: int) -> list[str]:
    """Number machines as their names end, as in "Oven 2"; failing that, in the names' order."""
    names = _positions(count)
    free = [at for at, number in enumerate(names) if number not in labels]
    ends = {name: int((re.findall(r"\d{1,9}$", name) or [0])[0]) for name in own}
    ordered = sorted(own, key=lambda name: (ends[name], folded(name)))
    if len({end - 1 for end in ends.values()} & set(free)) == len(own):
        free = [ends[name] - 1 for name in ordered]
    for at, name in zip(free, ordered, strict=False):
        names[at] = name
    return names


def _labels(draft: Draft, table: Table) -> dict[int, Labels]:
    """By stage. A list is a choice, unless the stage has no room for so many machines."""
    cells: dict[int, dict[int, str]] = defaultdict(dict)
    for row in np.unique(_first_alike(table)[table.rows[table.column("machine").given]]).tolist():
        text, name = trimmed(as_text(table.cell(row, "machine"))), table.cell(row, "stage")
        if text and name is not None:
            with suppress(InputError):
                stage = draft.stages.find(name)
                if text.casefold() not in _ANY or text in draft.machine_names.get(stage, ()):
                    cells[stage][row] = text
    labels = {}
    for stage, texts in cells.items():
        count = draft.machines[stage] or MAX_MACHINES
        known = set(map(folded, draft.machine_names.get(stage, ())))
        distinct = set(texts.values())
        whole_names = {folded(text) for text in distinct}
        parts = {text: _parts(text, known, whole_names, count) for text in distinct}
        if len({folded(part) for each in parts.values() for part in each}) > count >= len(distinct):
            parts = {text: [_tidied(text, count)] for text in distinct}
        labels[stage] = {row: parts[text] for row, text in texts.items()}
    return labels


def _parts(text: str, known: set[str], others: set[str], count: int) -> list[str]:
    if folded(text) in known:
        return [text]
    parts = [part for part in map(trimmed, _LIST.split(text)) if part] or [text]
    slashed = [part for part in map(trimmed, text.split("/")) if part]
    # A name may have a slash, so its parts must be alike, or one be named alone too.
    alike = len({re.sub(r"\d+", "", part) for part in slashed}) == 1
    if len(parts) == 1 < len(slashed) and (alike or (known | others) & set(map(folded, slashed))):
        parts = slashed
    return list(dict.fromkeys(_tidied(part, count) for part in parts))


def _tidied(label: str, count: int) -> str:
    """Machine 2 may have become 02 or 2.0."""
    with suppress(InputError):
        if (number := as_number(label)).is_integer() and 1 <= number <= min(count, 99):
            return as_text(number)
    return label
