"""Setup times: those that two tables list, then each operation's own, then its stage's."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import limits
from rhfs.errors import InputError
from rhfs.io.faults import MAX_FAULTS, listing
from rhfs.io.grid.cells import Cell, folded, is_blank
from rhfs.io.grid.headings import parse, plain
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import TITLE_ROWS, Table, whole
from rhfs.io.instances.columns import FAMILY, PASS, STAGE
from rhfs.io.instances.draft import Draft
from rhfs.io.instances.own_setups import split_families
from rhfs.model.columns import ALL, Rows
from rhfs.model.grid import fits_grid
from rhfs.model.operations import Indices, Times
from rhfs.model.setups import AXES, as_listed, looked_up

CORNER = "from \\ to"  # heads a matrix: every column to its right is a family

_CORNERS = set(map(plain, (CORNER, "from/to", "from to")))
_TURNED = re.compile(r"(to|next)\w*?\W*(from|previous)")
_TIME = ("time", "setup", "setup time", "changeover", "changeover time", "duration")
_SCOPE = {"stage": STAGE, "pass": PASS}
_FROM = ("from", "from family", "previous")
_TO = ("to", "to family", "next")
_LIST = _SCOPE | {"from": _FROM, "to": _TO, "time": _TIME}
_PAIRS_AT_ONCE = 4_000_000

Listed = dict[tuple[int, ...], float]  # (pass, stage, families...) -> time


def read_setups(
    draft: Draft, grids: Mapping[str, Grid], operations: Rows, *, has_modes: bool
) -> dict[str, Any]:
    """`setup` and `initial_setup`. It also settles the operations' own, in place."""
    listed = {"setup": Listed(), "initial_setup": Listed()}
    if grid := grids.get("changeovers"):
        table, families = _changeover_table(draft, grid)
        if families:
            _read_matrix(draft, table, families, listed["setup"])
        elif table.require("time"):
            _read_list(draft, table, ("from", "to"), listed["setup"])
    if initial := grids.get("initial setups"):
        table = draft.table(initial, _SCOPE | {"family": (*FAMILY, "to", "job"), "time": _TIME})
        if table.require("time"):
            _read_list(draft, table, ("family",), listed["initial_setup"])
    tables = {field: _as_rows(draft, field, each) for field, each in listed.items()}
    defaults = np.array(draft.default_setup, np.float64)
    own = np.where(
        np.isnan(operations["setup"]), defaults[operations["stage"]], operations["setup"]
    )
    for problem in _missing(draft, tables["setup"], operations, np.isnan(own)):
        draft.faults.add(grids["changeovers"].source, problem)
    if not draft.faults.count and _go_by_family(draft, operations, has_modes):
        arrays = _as_arrays(draft, tables, operations, defaults)
        tables, own = (arrays, np.zeros(1)) if arrays else (tables, own)
    operations["setup"] = np.nan_to_num(own)
    return tables


def families_named(grids: Mapping[str, Grid]) -> set[str]:
    """The folded cells that stand where the tables of setups have families."""
    headings = {*map(plain, (*_FROM, *_TO, *FAMILY, "name", "job")), *_CORNERS}
    named = set[Cell]()
    for name in grids.keys() & {"changeovers", "initial setups", "families"}:
        rows = grids[name].rows
        for header in rows[:TITLE_ROWS]:
            found = [at for at, cell in enumerate(header) if parse(cell).word in headings]
            named.update(
                header if found else (), (r[at] for r in rows for at in found if at < len(r))
            )
    return set(map(folded, named))


def _as_rows(draft: Draft, field: str, listed: Listed) -> Rows:
    keys = np.array(list(listed), np.intp).reshape(-1, len(AXES[field]))
    columns = dict(zip(AXES[field], keys.T, strict=True), time=list(listed.values()))
    sizes = {"pass": draft.passes, "stage": len(draft.stages)}
    return as_listed(field, columns, sizes | dict.fromkeys(("previous", "next"), limits.MAX_JOBS))


def _go_by_family(draft: Draft, operations: Rows, has_modes: bool) -> bool:
    """Whether to keep arrays over all families. By default, only a shop like the paper's does."""
    has_own = (operations["family"] != ALL).any()
    if any(draft.capacity) and (operations["setup"] >= 0).any():
        return False  # Arrays would need a family for each setup time, and so split the batches.
    if (setting := draft.settings.setups_by) is not None:
        return setting == "family" and not (has_own and (operations["setup"] >= 0).any())
    widest = max(count or 1 for count in draft.machines) if has_modes else 1
    shape = len(draft.jobs), draft.passes, len(draft.stages)
    return not has_own and not draft.product and fits_grid(shape, widest)


def _as_arrays(
    draft: Draft, tables: Mapping[str, Rows], operations: Rows, defaults: NDArray[np.float64]
) -> dict[str, Any] | None:
    """They have length 1 along the axes that they are the same on. None if they are too large."""
    has_own = not np.isnan(operations["setup"]).all()
    split = split_families(draft, operations if has_own else operations[:0])
    places = np.arange(draft.passes), np.arange(len(draft.stages)), np.array(split.parent)
    axes = dict(zip(AXES["setup"], (*places, places[2]), strict=True))
    varying = {"pass", "stage", "next"} if has_own else set()
    varying |= {"stage"} if len(set(draft.default_setup)) > 1 else set()
    meshes = {
        field: np.ix_(
            *(
                axes[axis] if axis in varying or (rows[axis] != ALL).any() else axes[axis][:1]
                for axis in AXES[field]
            )
        )
        for field, rows in tables.items()
    }
    if max(np.broadcast(*mesh).size for mesh in meshes.values()) > limits.MAX_TIMES:
        return None
    own = split.own_setups(draft, operations) if has_own else np.full((1, 1, 1), np.nan)
    by_stage = defaults[:, None] if "stage" in varying else defaults[0]
    own = np.nan_to_num(np.where(np.isnan(own), by_stage, own))
    split.apply(draft)
    return {
        "setup": looked_up(tables["setup"], meshes["setup"], own[:, :, None]),
        "initial_setup": looked_up(tables["initial_setup"], meshes["initial_setup"], own),
    }


def _changeover_table(draft: Draft, grid: Grid) -> tuple[Table, dict[int, Cell]]:
    """The table and, if it is a matrix, the headings of its columns of families."""
    for row, cells in enumerate(grid.rows[:TITLE_ROWS]):
        words = [parse(cell).word for cell in cells]
        corners = [column for column, word in enumerate(words) if word in _CORNERS]
        if not corners and set(words) & set(map(plain, _TIME)) and sum(map(bool, words)) > 1:
            break
        corners += [column for column, word in enumerate(words) if word in map(plain, _FROM)]
        corners += [  # A matrix may have anything in its corner, or nothing.
            column
            for column, cell in enumerate(cells[1:])
            if not is_blank(cell) and draft.families.get(cell) is not None
        ]
        if corners and (words[corners[0]] in _CORNERS or not set(words) & set(map(plain, _TO))):
            # Families may be called anything, even "stage", so they are hidden from the search.
            left = corners[0] + 1
            if _TURNED.match(words[left - 1]):
                raise InputError(
                    f"{grid.place(row, left - 1)}: the rows must be the previous families and the"
                    f" columns the next; turn the matrix over, and head it {CORNER}"
                )
            families = {c: cell for c, cell in enumerate(cells) if c >= left and not is_blank(cell)}
            if not families:
                break
            heading = [*cells[: left - 1], "from", *[None] * (len(cells) - left)]
            hidden = replace(grid, rows=[*grid.rows[:row], heading, *grid.rows[row + 1 :]])
            table = draft.table(hidden, _SCOPE | {"from": _FROM}, row)
            table.headings |= families
            table.said |= dict.fromkeys(families, parse(cells[left - 1]))  # The corner's unit.
            return table, families
        if corners:
            break
    return draft.table(grid, _LIST), {}


def _scope(draft: Draft, table: Table) -> Times:
    """[pass or stage, row], with NaN where it is faulty."""
    parsers = {"pass": lambda cell: whole(cell, draft.passes) - 1, "stage": draft.stages.find}
    values = [table.read_all(table.rows, key, how, optional=True) for key, how in parsers.items()]
    return np.where([table.column(key).given for key in parsers], values, ALL)


def _note(
    draft: Draft, table: Table, rows: Indices, column: str | int, keys: Times, listed: Listed
) -> None:
    times, sound = draft.times(table, rows, column, True), ~np.isnan(keys).any(axis=0)
    indices = zip(*keys[:, sound].astype(int).tolist(), strict=True)
    for row, index, time in zip(rows[sound], indices, times[sound].tolist(), strict=True):
        if index in listed and not table.others:
            table.fault(row, column, "this setup was given before")
        elif listed.get(index, time) != time:
            table.fault(
                row,
                column,
                "a setup depends only on the pass, the stage and the families, not on"
                f" {listing(table.headings[each] for each in table.others)}; keep one row for each",
            )
        listed[index] = time


def _read_list(draft: Draft, table: Table, keys: tuple[str, ...], listed: Listed) -> None:
    # A misspelt heading must not turn the rows into ones for any family.
    if table.others and not table.require(*keys):
        return
    rows, every = table.rows, np.full(len(table.rows), ALL)
    with draft.faults.ranked():
        names = [
            table.read_all(rows, k, draft.families.find) if k in table else every for k in keys
        ]
        _note(draft, table, rows, "time", np.vstack([_scope(draft, table), *names]), listed)
    table.finish()


def _read_matrix(draft: Draft, table: Table, headings: dict[int, Cell], listed: Listed) -> None:
    families = {}
    for column, cell in headings.items():
        with table.faults.at(table.place(table.header, column)):
            families[column] = draft.families.find(cell)
    with draft.faults.ranked():
        scope, rows = _scope(draft, table), table.rows
        keys = np.vstack([scope, table.read_all(rows, "from", draft.families.find), rows])
        for column, family in families.items():
            keys[-1], given = family, table.column(column).given
            _note(draft, table, rows[given], column, keys[:, given], listed)
    table.finish(headings)


def _missing(
    draft: Draft, listed: Rows, operations: Rows, has_none: NDArray[np.bool_]
) -> Iterator[str]:
    """Changeovers that can occur and have no time, at stages that have any changeover.

    `has_none` marks the operations that have no setup to fall back on.
    """
    names, by_pass = list(draft.families.index), (listed["pass"] != ALL).any()
    family = np.array(draft.family)[operations["job"]]
    family = np.where(operations["family"] == ALL, family, operations["family"])
    for stage, stage_name in enumerate(draft.stages.index if len(listed) else ()):
        rows = listed[np.isin(listed["stage"], (stage, ALL))]
        here = np.flatnonzero((operations["stage"] == stage) & (family != ALL))
        if not len(rows) or not has_none[here].any():
            continue
        uses = np.bincount(family[here], minlength=len(names))
        uses[draft.last_families[stage]] += 2  # A machine's first changeover may be from those.
        at, before = here[has_none[here]], np.flatnonzero(uses)
        wanted = np.unique([operations["pass"][at] * by_pass, family[at]], axis=1)[..., None]
        parts = np.array_split(wanted, wanted.size * len(before) // _PAIRS_AT_ONCE + 1, axis=1)
        gaps = (
            (pass_[a, 0], before[b], after[a, 0])
            for pass_, after in parts
            for a, b in np.argwhere(
                np.isnan(looked_up(rows, (pass_, stage, before, after), np.nan))
                & ((before != after) | (uses[after] > 1))
            )
        )
        for pass_, previous, following in islice(gaps, MAX_FAULTS):
            yield (
                f"no changeover from {names[previous]!r} to {names[following]!r} at {stage_name!r}"
                + f" in pass {pass_ + 1}" * bool(by_pass)
                + "; list it, or give the stage a default setup"
            )
