from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhfs import InputError
from rhfs.io.faults import Faults
from rhfs.io.grid.cells import (
    Broken,
    Notation,
    as_datetime,
    as_number,
    is_blank,
    is_dash,
    looks_dated,
    looks_numeric,
)
from rhfs.io.grid.column import Column
from rhfs.io.grid.sheets import Grid
from rhfs.io.grid.table import Table

FORMS = (
    *("#", "-#.##", "#.###", "#,###", "# ###", "#e###", "#:##", "WO-#", "##.##.####", "#/#/##"),
    *("20##-0#-## ##:##", "20##-##-#T#:##:##", "##/0#/20## #:##", "#.#.20## #:## pm", "-", " "),
)


@st.composite
def texts(draw):
    digit = st.sampled_from("001122369")
    return "".join(draw(digit) if each == "#" else each for each in draw(st.sampled_from(FORMS)))


OTHERS = (None, 1.0, True, "a\0b", Broken("#N/A"), datetime(1900, 1, 1, 2), datetime(2027, 3, 1, 6))
COLUMNS = st.lists(texts() | st.sampled_from(OTHERS), max_size=40)
NOTATIONS = st.builds(
    Notation, st.sampled_from([".", ",", None]), day_first=st.sampled_from([True, False, None])
)


@given(COLUMNS, NOTATIONS)
def test_a_column_is_read_as_its_cells_are(cells, notation):
    column = Column.of(cells)
    values = column.numbers(notation), column.moments(notation)
    for cell, number, moment in zip(cells, *values, strict=True):
        assert np.isnan(number) or number == as_number(cell, notation)
        assert np.isnat(moment) or moment.item() == as_datetime(cell, notation)


@given(COLUMNS, st.sampled_from([is_blank, is_dash, looks_dated, looks_numeric]))
def test_forms_rule_out_no_cell_that_passes_a_test(cells, test):
    passing = [cell is not None and test(cell) for cell in cells]
    assert Column.of(cells).where(test).tolist() == passing


def test_the_usual_forms_are_read_all_at_once():
    assert Column.of(["7", "0,25", 3.0]).numbers(Notation(",")).tolist() == [7, 0.25, 3]
    moment = datetime(2027, 3, 4, 6, 5)
    dates = Column.of(["2027-03-04 06:05:00", "4.3.2027 6:05", "04/03/2027 06:05", moment])
    assert dates.moments(Notation(day_first=True)).tolist() == [moment] * 4


def test_equal_cells_of_different_kinds_stay_apart():
    cells = [1.0, True, "#N/A", Broken("#N/A"), date(2027, 3, 1), datetime(2027, 3, 1)]
    assert Column.of(cells).map(type).tolist() == list(map(type, cells))


def test_a_cell_is_parsed_once_unless_it_is_faulty():
    rows = [["time"], ["5"], ["x"], ["5"], ["y"], ["x"]]
    table, seen = Table(Grid("it", "it", rows), {"time": ("time",)}, Faults()), []
    times = table.read_all(table.rows, "time", lambda cell: seen.append(cell) or as_number(cell))
    np.testing.assert_array_equal(times, [5, np.nan, 5, np.nan, np.nan])
    assert seen.count("5") == 1
    with pytest.raises(InputError, match=r"(?s)3 faults.*row 3.*'x'.*row 5.*'y'.*row 6.*'x'"):
        table.faults.raise_any()


def test_one_long_row_does_not_make_every_row_as_long():
    grid = Grid("it", "it", [["job"] * 20_000, *[["A"]] * 200_000])
    with pytest.raises(InputError, match="cells is more than the limit"):
        list(map(grid.column, range(20_000)))
