import csv
import struct
import zipfile

import pytest
import xlsxwriter
from shop_files import DATA, refusal, saved, write_workbook

import rhfs
from rhfs.io import InputWarning
from rhfs.io.grid.sheets import read_grids, write_csv

CLEAN = "job,Sägen,Weld,due\n007,1.5,2,9\nMüller,,3.25,10\n"
SHOP = rhfs.Instance(
    [1, 2],
    [[1.5, 2], [None, 3.25]],
    due=[9, 10],
    job_names=["007", "Müller"],
    stage_names=["Sägen", "Weld"],
)


@pytest.mark.filterwarnings("error::rhfs.io.InputWarning")
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\r\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        CLEAN.replace(",", " , ").replace("job", " JOB").replace("due", "Due_Date"),
        "Orders, week 9\n\n" + CLEAN.replace("\n", "\n,,,\n"),
        "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert rhfs.read(saved(tmp_path, content), machines=[1, 2]) == SHOP


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ("Größe", "Façade")),
        ("cp1251", ("Рама дорожная", "Вилка передняя")),
        ("cp932", ("自転車のフレーム", "前のフォーク")),
    ],
)
def test_a_guessed_code_page_is_announced(tmp_path, page, names):
    path = saved(tmp_path, "job,Cut\n{},1\n{},2\n".format(*names).encode(page))
    with pytest.warns(InputWarning, match=page):
        assert rhfs.read(path, machines=[1]).job_names == names


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path):
    path = saved(tmp_path, "job,Sägen\nGröße,1\nCafé".encode() + b"\xff,2\n")
    assert "line 3 has a byte" in refusal(path, machines=[1])


def test_a_given_code_page(tmp_path):
    path = saved(tmp_path, "job,Cut\nčep,1\n".encode("cp1250"))
    assert rhfs.read(path, machines=[1], encoding="cp1250").job_names == ("čep",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,A,B\nP,1,2\nQ,3", "cut short"),
        ('job,A,B\n"P,1,2\nQ,3,4\n', "row 2: a quotation mark is never closed"),
        ("job,A,B\nP,1,5,2\n", "row 2, column D: this row is longer"),
        ("job,A,B\n", "no rows"),
    ],
)
def test_broken_csv(tmp_path, text, message):
    assert message in refusal(saved(tmp_path, text), machines=[1, 1])


def test_written_text_cannot_run(tmp_path):
    rows = [["job", "x"], *([name, -1.0] for name in ("=1+1", "+A1", " @x", "\r-1", "'=1"))]
    write_csv(tmp_path / "out.csv", rows)
    with (tmp_path / "out.csv").open(newline="") as file:
        assert list(csv.reader(file))[1:] == [["'" + row[0], "-1"] for row in rows[1:]]
    write_workbook(tmp_path / "out.xlsx", {"jobs": rows})
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")
    assert read_grids(tmp_path / "out.xlsx")[0].rows == rows


@pytest.mark.parametrize(
    ("value", "cause"),
    [("#N/A", "the cell shows the error #N/A"), ("", "=NA() has no result"), (0, "has no result")],
)
def test_a_broken_formula_is_not_a_skip(tmp_path, value, cause):
    with xlsxwriter.Workbook(tmp_path / "shop.xlsx") as book:
        sheet = book.add_worksheet("Week 9")
        for row, cells in enumerate([["job", "A", "B"], ["P", 1, 2], ["Q", 3]]):
            sheet.write_row(row, 0, cells)
        sheet.write_formula("C3", "=NA()", None, value)
    message = refusal(tmp_path / "shop.xlsx", machines=[1, 1])
    assert "sheet 'Week 9', row 3, column C (B): " in message
    assert cause in message


@pytest.mark.parametrize("name", ["error-cell.xls", "error-cell.ods"])
def test_error_cells_in_other_workbooks(name):
    assert "row 3, column C (B): the cell shows the error" in refusal(DATA / name, machines=[1, 1])


def write_xlsb(path, last_cell, hidden=None, merged=None):
    """A sheet "Plan" of (job, A, B), (P, 1, last_cell) and (Q, 3, 3), by the format's records."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    rows = [[(6, text(word)) for word in ("job", "A", "B")]]
    rows.append([(6, text("P")), (5, struct.pack("<d", 1)), last_cell])
    rows.append([(6, text("Q")), *[(5, struct.pack("<d", 3))] * 2])
    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 2)) + record(145)
    for row, cells in enumerate(rows):
        sheet += record(0, struct.pack("<I7xB5x", row, 0x10 * (row == hidden)))
        for column, (kind, body) in enumerate(cells):
            sheet += record(kind, struct.pack("<I4x", column) + body)
    ending = record(176, struct.pack("<4I", *merged)) if merged else b""
    listed = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("Plan"))
    link = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(path, "w") as book:
        book.writestr(
            "xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(132)
        )
        book.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        book.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + ending + record(130))


@pytest.mark.parametrize(
    "error", [(3, b"\x2a"), (11, b"\x07" + bytes(10))], ids=["value", "formula"]
)
def test_error_cells_in_xlsb(tmp_path, error):
    write_xlsb(tmp_path / "shop.xlsb", (5, struct.pack("<d", 2)))
    assert rhfs.read(tmp_path / "shop.xlsb", machines=[1, 1]).processing.tolist() == [
        [[1, 2]],
        [[3, 3]],
    ]
    write_xlsb(tmp_path / "shop.xlsb", error)
    message = refusal(tmp_path / "shop.xlsb", machines=[1, 1])
    assert "sheet 'Plan', row 2, column C (B): the cell shows the error" in message


def test_merged_and_hidden_cells_in_xlsb(tmp_path):
    write_xlsb(tmp_path / "shop.xlsb", (1, b""), hidden=2, merged=(1, 1, 1, 2))
    with pytest.warns(InputWarning, match="hidden, and read all the same: row 3"):
        instance = rhfs.read(tmp_path / "shop.xlsb", machines=[1, 1])
    assert instance.processing[0, 0].tolist() == [1, 1]


def test_the_only_sheet_of_jobs_may_have_any_name(tmp_path):
    write_workbook(tmp_path / "shop.xlsx", {"Notes": [["hi"]], "Week 9": [["job", "A"], ["P", 1]]})
    with pytest.warns(InputWarning, match="ignored sheets 'Notes'"):
        assert rhfs.read(tmp_path / "shop.xlsx", machines=[1]).job_names == ("P",)


def test_one_sheet_of_several(tmp_path):
    sheets = {"Week 8": [["job", "A"], ["P", 1]], "Week 9": [["job", "A"], [12, "2,5"]]}
    write_workbook(tmp_path / "shop.xlsx", sheets)
    assert "--sheet" in refusal(tmp_path / "shop.xlsx")
    instance = rhfs.read(tmp_path / "shop.xlsx", machines=[1], sheet="week 9")
    assert (instance.job_names, instance.processing.item()) == (("12",), 2.5)
