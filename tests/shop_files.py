"""Small shops on disk, for the tests of the readers."""

import shutil
import warnings
from pathlib import Path

import pytest
import xlsxwriter

import rhfs
from rhfs.io.grid import pages

EXAMPLES = Path(__file__).parents[1] / "examples"
BIKES = EXAMPLES / "bike-frames"
SHIFTS = EXAMPLES / "bike-frames-shifts"
DATA = Path(__file__).parent / "io" / "data"


def bikes(tmp_path, **tables):
    """A copy of the example, with some tables replaced."""
    folder = shutil.copytree(BIKES, tmp_path / "bikes")
    return shop(folder, **tables)


def shop(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def saved(tmp_path, content, name="shop.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_workbook(path, sheets):
    pages.write_workbook(path, {name: pages.Page(rows) for name, rows in sheets.items()})


def workbook(tmp_path, edit=None, **sheets):
    """Sheets of rows, or of lines with commas; then `edit(book, first_sheet)` may do more."""
    path = tmp_path / "shop.xlsx"
    options = {"strings_to_numbers": True, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(path, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            rows = (
                [line.split(",") for line in rows.splitlines()] if isinstance(rows, str) else rows
            )
            for row, cells in enumerate(rows):
                sheet.write_row(row, 0, cells)
        if edit:
            edit(book, book.worksheets()[0])
    return path


def noted(path, **options):
    """The instance, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = rhfs.read(path, **options)
    return instance, "\n".join(str(warning.message) for warning in caught)


def refusal(path, **options):
    with pytest.raises(rhfs.InputError) as caught:
        rhfs.read(path, **options)
    return str(caught.value)
