"""Written workbooks, as a reader other than our own sees them."""

import math
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from rhfs import InputError
from rhfs.io.grid.pages import Page, write_workbook
from rhfs.io.grid.sheets import read_grids


def opened(tmp_path, **pages):
    write_workbook(tmp_path / "out.xlsx", pages)
    return openpyxl.load_workbook(tmp_path / "out.xlsx")


@pytest.mark.parametrize("title", [None, "For people"])
def test_every_kind_of_cell_comes_back(tmp_path, title):
    kept = [0, False, 1, True, 0.5, "0.5", 0.1 + 0.2, 1e-300, -1e22, None, "a<b & c", "<r>x</r>"]
    kept += [" x ", "=A1", datetime(2027, 3, 1, 6, 30), time(22, 15), timedelta(hours=30)]
    changed = [(math.nan, None), ("", None), (math.inf, "inf"), (np.int32(7), 7)]
    changed += [(date(2027, 3, 1), datetime(2027, 3, 1)), (date(1900, 1, 5), "1900-01-05")]
    changed += [(datetime(2027, 3, 1, 6, tzinfo=UTC), datetime(2027, 3, 1, 6))]
    given, expected = zip(*zip(kept, kept, strict=True), *changed, strict=True)
    sheet = opened(tmp_path, a=Page([["cell"], *([cell] for cell in given)], title))["a"]
    found = [cell.value for cell in sheet["A"][1:]]
    assert [(type(each), each) for each in found] == [(type(each), each) for each in expected]


def test_sheets_share_their_texts_and_keep_their_own_size(tmp_path):
    long = [("job", "time"), *((f"J{at}", at / 7) for at in range(2500))]
    wide = [tuple(f"J{at}" for at in range(30)), tuple(range(30))]
    opened(tmp_path, long=Page(long), wide=Page(wide))
    book = openpyxl.load_workbook(tmp_path / "out.xlsx", read_only=True)  # It trusts stated sizes.
    assert [list(sheet.values) for sheet in book] == [long, wide]
    book.close()
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        texts = ElementTree.fromstring(archive.read("xl/sharedStrings.xml"))
    assert texts.attrib == {"count": "2532", "uniqueCount": "2502"}


def test_a_page_for_people_marks_rows_and_makes_room_for_text(tmp_path):
    rows = [("job", "note"), ("P", "word " * 20), ("P", None)]
    sheet = opened(tmp_path, a=Page(rows, "Jobs", marked={2}))["a"]
    assert [sheet.row_dimensions[row].height for row in (1, 2, 3)] == [None, 45, None]
    assert [cell.fill.fill_type for cell in (*sheet[2], *sheet[3])] == [None, None, *["solid"] * 2]
    assert sheet["A1"].font.bold


def test_control_characters_come_back(tmp_path):
    rows = [["job"], ["a\x01b"], ["_x0041_"], ["two\nlines"]]
    write_workbook(tmp_path / "out.xlsx", {"jobs": Page(rows)})
    assert read_grids(tmp_path / "out.xlsx")[0].rows == rows


@pytest.mark.parametrize("rows", [[["x" * 32_768]], [["x"] * 16_385], [["x"]] * 1_048_577])
def test_a_sheet_that_is_too_large_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match="sheet 'big' does not fit"):
        write_workbook(tmp_path / "out.xlsx", {"big": Page(rows)})
    assert not list(tmp_path.iterdir())
