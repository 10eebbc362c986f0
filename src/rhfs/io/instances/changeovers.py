"""Setup times: those that two tables list, then each operation's own, then its stage's."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rhfs import limits
from rhfs.errors import within
from rhfs.io.faults import MAX_FAULTS, listing
from rhfs.io.grid.cells import Cell, is_blank
from rhfs.io.grid.headings import parse, plain
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import TITLE_ROWS, Table, whole
from rhfs.io.instances.columns import FAMILY, PASS, STAGE
from rhfs.io.instances.draft import Draft
from rhfs.io.instances.own_setups import OwnSetups, own_setups

CORNER = "from \\ to"  # heads a matrix: every column to its right is a family

_CORNERS = set(map(plain, (CORNER, "from/to", "from to")))
_TIME = ("time", "setup", "setup time", "changeover", "changeover time", "duration")
_SCOPE = {"stage": STAGE, "pass": PASS}
_FROM = ("from", "from family", "previous")
_TO = ("to", "to family", "next")
_LIST = _SCOPE | {"from": _FROM, "to": _TO, "time": _TIME}
_ALL = -1  # in place of a pass, stage or family

Listed = dict[tuple[int, ...], float]  # (pass, stage, families...) -> time


def read_setups(
    draft: Draft, grids: Mapping[str, Grid], processing: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """[pass, stage, previous, next] and, for a machine's first operation, [pass, stage, next]."""
    visits = np.asarray(~np.isnan(processing).all(axis=3))
    between, first = Listed(), Listed()
    if grid := grids.get("changeovers"):
        table, families = _changeover_table(draft, grid)
        if families:
            _read_matrix(draft, table, families, between, visits)
        elif table.require("time"):
            _read_list(draft, table, ("from", "to"), between, visits)
    if initial := grids.get("initial setups"):
        table = draft.table(initial, _SCOPE | {"family": (*FAMILY, "to", "job"), "time": _TIME})
        if table.require("time"):
            _read_list(draft, table, ("family",), first, visits)
    own, source = own_setups(draft, processing), grid.source if grid else "setups"
    setups, unlisted = _filled(draft, between, 2, own, source)
    for problem in _missing(draft, between, unlisted, visits):
        draft.faults.add(source, problem)
    return setups, _filled(draft, first, 1, own, initial.source if initial else source)[0]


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
            heading = [*cells[: left - 1], "from", *[None] * (len(cells) - left)]
            hidden = replace(grid, rows=[*grid.rows[:row], heading, *grid.rows[row + 1 :]])
            table = draft.table(hidden, _SCOPE | {"from": _FROM}, row)
            families = {c: cell for c, cell in enumerate(cells) if c >= left and not is_blank(cell)}
            table.headings |= families
            table.said |= dict.fromkeys(families, parse(cells[left - 1]))  # The corner's unit.
            return table, families
        if corners:
            break
    return draft.table(grid, _LIST), {}


def _scope(draft: Draft, table: Table, row: int, visits: NDArray[np.bool_]) -> list[int | None]:
    def pass_(cell: Cell) -> int:
        return whole(cell, visits.shape[1]) - 1

    return [
        table.optional(row, "pass", pass_, _ALL),
        table.optional(row, "stage", draft.stages.find, _ALL),
    ]


def _note(
    draft: Draft, table: Table, row: int, column: str | int, key: list[int | None], listed: Listed
) -> None:
    time = draft.time(table, row, column)
    index = tuple(part for part in key if part is not None)
    if len(index) < len(key):
        return
    if index in listed and not table.others:
        table.fault(row, column, "this setup was given before")
    elif listed.get(index, time) != time:
        table.fault(
            row,
            column,
            "a setup depends only on the pass, the stage and the families, not on"
            f" {listing(table.headings[each] for each in table.others)}; keep one row for each",
        )
    listed[index] = time or 0.0


def _read_list(
    draft: Draft, table: Table, keys: tuple[str, ...], listed: Listed, visits: NDArray[np.bool_]
) -> None:
    # A misspelt heading must not turn the rows into ones for any family.
    if table.others and not table.require(*keys):
        return
    for row in table.rows:
        families = [
            table.read(row, key, draft.families.find) if key in table else _ALL for key in keys
        ]
        _note(draft, table, row, "time", _scope(draft, table, row, visits) + families, listed)
    table.finish()


def _read_matrix(
    draft: Draft, table: Table, headings: dict[int, Cell], listed: Listed, visits: NDArray[np.bool_]
) -> None:
    families = {}
    for column, cell in headings.items():
        with table.faults.at(table.place(table.header, column)):
            families[column] = draft.families.find(cell)
    for row in table.rows:
        key = [*_scope(draft, table, row, visits), table.read(row, "from", draft.families.find)]
        for column, family in families.items():
            if table.cell(row, column) is not None:
                _note(draft, table, row, column, [*key, family], listed)
    table.finish(headings)


def _filled(
    draft: Draft, listed: Listed, family_axes: int, own: OwnSetups, source: str
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The table, of length 1 along the axes that it is the same on; and where it has no value."""
    keys = np.array(list(listed), dtype=np.intp).reshape(-1, 2 + family_axes)
    times = np.array(list(listed.values()))
    named = keys != _ALL
    between = (1,) * (family_axes - 1)
    owns = own.times.reshape(*own.times.shape[:2], *between, -1)
    defaults = np.array(draft.default_setup, dtype=np.float64).reshape(-1, *between, 1)
    defaults = defaults if len(set(draft.default_setup)) > 1 else defaults[:1]
    shape = np.where(named.any(axis=0), [*own.visits, *[len(draft.families)] * family_axes], 1)
    with within(source):
        size = math.prod(np.broadcast_shapes(tuple(shape), owns.shape, defaults.shape))
        limits.check_limit("setup times", size, limits.MAX_TIMES)
    table = np.full(shape, np.nan)
    # Rows that name a stage override those that do not; among equals, those that name a pass.
    for pattern in sorted(
        {tuple(row) for row in np.unique(named, axis=0)}, key=lambda p: (p[1], p[0])
    ):
        rows = (named == pattern).all(axis=1)
        axes = np.flatnonzero(pattern)
        view = np.moveaxis(table, axes, range(len(axes)))
        view[tuple(keys[rows][:, axes].T)] = times[rows].reshape(
            -1, *[1] * (table.ndim - len(axes))
        )
    for axis in range(2, table.ndim):
        if table.shape[axis] > 1 and own.is_split:
            table = table.take(own.parent, axis)
    for fallback in (owns, defaults):
        table = np.where(np.isnan(table), fallback, table)
    unlisted = np.isnan(table)
    table[unlisted] = 0
    return table, unlisted


def _missing(
    draft: Draft, listed: Listed, unlisted: NDArray[np.bool_], visits: NDArray[np.bool_]
) -> Iterator[str]:
    """Changeovers that can occur and have no time, at stages that have any changeover."""
    covered = {key[1] for key in listed}
    family = np.array([_ALL if number is None else number for number in draft.family])
    names, count = list(draft.families.index), len(draft.families)
    unlisted = np.broadcast_to(unlisted, (len(unlisted), visits.shape[2], *unlisted.shape[2:]))
    for stage, stage_name in enumerate(draft.stages.index):
        if not covered & {stage, _ALL} or not unlisted[:, stage].any():
            continue
        jobs, passes = np.nonzero(visits[:, :, stage] & (family != _ALL)[:, None])
        uses = np.bincount(family[jobs], minlength=count)
        uses[draft.last_families[stage]] += 2  # A machine's first changeover may be from those.
        for pass_, gaps in enumerate(unlisted[:, stage]):
            in_pass = jobs[passes == pass_] if len(unlisted) > 1 else jobs
            pairs = (
                (before, after)
                for after in np.unique(family[in_pass])
                for before in np.flatnonzero(
                    np.broadcast_to(gaps, (count, count))[:, after] & (uses > 0)
                )
                if before != after or uses[after] > 1
            )
            for before, after in islice(pairs, MAX_FAULTS):
                yield (
                    f"no changeover from {names[before]!r} to {names[after]!r} at {stage_name!r}"
                    + f" in pass {pass_ + 1}" * (len(unlisted) > 1)
                    + "; list it, or give the stage a default setup"
                )
