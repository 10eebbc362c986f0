"""What Calamine does not tell: broken cells, hidden rows and columns, and most merged ranges.

It reads an error such as #N/A, or a formula without a result, as an empty cell, and an empty cell
has a meaning: no due date, or a skipped stage.
"""

import re
import struct
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

# Of an error or a formula. A search is fast if it begins with a rare letter.
_XLSX_HINTS = re.compile(rb"""e["'](?<=t=["']e.)"""), re.compile(rb"f[ >](?<=[<:]f.)")
_XLSX_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)( [^<>]*?\bhidden=["'](?:1|true)[^<>]*)>""")
_XLSX_MERGED = re.compile(
    rb"""mergeCell(?<=[<:].{9})\s+ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})"""
)
_XLSX_STALE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_COLUMN_SUM = re.compile(
    r"(?:of:=)?(?:SUM\(|SUBTOTAL\(\d+[,;])\W*([A-Z]{1,3})\$?\d+:\W*\1\$?\d+\W*"
)
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")  # a worksheet's BOF record
_XLS_ERROR = re.compile(  # a FORMULA record whose result is an error, or a BOOLERR record
    rb"\x06\x00..(....)..\x02.[\x00\x07\x0f\x17\x1d\x24\x2a\x2b]...\xff\xff"  # The rest is junk.
    rb"|\x05\x02\x08\x00(....)...\x01",
    re.S,
)
_XLS_ROW = re.compile(rb"\x08\x02\x10\x00(..).{10}(.)", re.S)  # its number, and its flags
_XLS_COLUMNS = re.compile(rb"\x7d\x00\x0c\x00(....)....(.)", re.S)  # first and last, and flags
_XLSB_HEAD = re.compile(rb"([\x80-\xff]?[\x00-\x7f])([\x80-\xff]{0,3}[\x00-\x7f])")
_XLSB_ROW, _XLSB_ERRORS, _XLSB_COLUMNS, _XLSB_SHEET, _XLSB_MERGE = 0, (3, 11), 60, 156, 176


@dataclass
class Marks:
    """Those of one sheet. Rows and columns count from 0."""

    broken: list[tuple[int, int, str]] = field(default_factory=list)  # row, column, what it shows
    merged: list[tuple[range, range]] = field(default_factory=list)  # rows, columns
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    sums: set[tuple[int, int]] = field(default_factory=set)  # Formulas that add up their column.


def span(first: int, last: int | None = None) -> range:
    """From `first` to `last`, both included."""
    return range(first, (first if last is None else last) + 1)


def in_zip(archive: ZipFile) -> dict[str, Marks]:
    """Those of an xlsx, xlsb or ods workbook, by sheet."""
    if "xl/workbook.xml" in archive.namelist():
        return dict(_in_xlsx(archive))
    if "xl/workbook.bin" in archive.namelist():
        return dict(_in_xlsb(archive))
    return _in_ods(archive) if "content.xml" in archive.namelist() else {}


def in_xls(data: bytes, sheets: list[str]) -> dict[str, Marks]:
    """Those of an xls workbook whose records lie in order, as spreadsheets save them."""
    starts = [match.start() for match in _XLS_SHEET.finditer(data)]
    if len(starts) != len(sheets):
        return {}
    marks = [Marks() for _ in range(len(sheets) + 1)]  # The first is for what precedes all sheets.
    for match in _XLS_ERROR.finditer(data):
        row, column = struct.unpack("<2H", match[1] or match[2])
        marks[bisect(starts, match.start())].broken.append((row, column, "#ERROR"))
    for match in _XLS_ROW.finditer(data):
        if match[2][0] & 0x20:
            rows = span(*struct.unpack("<H", match[1]))
            marks[bisect(starts, match.start())].hidden_rows.append(rows)
    for match in _XLS_COLUMNS.finditer(data):
        if match[2][0] & 1:
            columns = span(*struct.unpack("<2H", match[1]))
            marks[bisect(starts, match.start())].hidden_columns.append(columns)
    return dict(zip(sheets, marks[1:], strict=True))


def _attribute(element: Element, name: str, default: str = "") -> str:
    """An attribute in any namespace; the last if there are several."""
    values = {key.rpartition("}")[2]: value for key, value in element.items()}
    return values.get(name, default)


def _unpacked(archive: ZipFile, name: str) -> bytes:
    with archive.open(name) as member:  # Reading without a size would trust the packed stream.
        return member.read(archive.getinfo(name).file_size)


def _parts(archive: ZipFile, suffix: str) -> dict[str | None, str]:
    """The members that the workbook links to, by the link's id."""
    links = fromstring(_unpacked(archive, f"xl/_rels/workbook.{suffix}.rels"))
    return {link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:] for link in links}


def _in_xlsx(archive: ZipFile) -> Iterator[tuple[str, Marks]]:
    parts, book = _parts(archive, "xml"), _unpacked(archive, "xl/workbook.xml")
    # Libraries that cannot calculate store 0 as each result, and ask the spreadsheet to do it.
    unknown = ("", "0") if _XLSX_STALE.search(book) else ("",)
    for sheet in fromstring(book).iterfind(".//{*}sheet"):
        if (part := parts.get(_attribute(sheet, "id"), "")) in archive.namelist():
            xml, marks = _unpacked(archive, part), Marks()
            for kind, attributes in _XLSX_HIDDEN.findall(xml) if b"hidden=" in xml else ():
                edges = re.findall(rb"""\s(?:r|min|max)=["'](\d{1,7})""", attributes)
                hidden = marks.hidden_rows if kind == b"row" else marks.hidden_columns
                hidden += [span(*sorted(int(edge) - 1 for edge in edges[:2]))] if edges else []
            for left, top, right, bottom in _XLSX_MERGED.findall(xml):
                columns = span(_column(left.decode()), _column(right.decode()))
                marks.merged.append((span(int(top) - 1, int(bottom) - 1), columns))
            if any(hint.search(xml) for hint in _XLSX_HINTS):
                _note_formulas(archive, part, unknown, marks)
            yield sheet.get("name", ""), marks


def _column(letters: str) -> int:
    return int(sum((ord(each) - 64) * 26**power for power, each in enumerate(letters[::-1]))) - 1


def _adds_up(formula: str, column: int) -> bool:
    return bool((match := _COLUMN_SUM.fullmatch(formula)) and _column(match[1]) == column)


def _note_formulas(archive: ZipFile, part: str, unknown: tuple[str, ...], marks: Marks) -> None:
    """A row or cell that gives no address follows the one before it."""
    at = -1
    for _, row in iterparse(archive.open(part)):
        if row.tag.endswith("}row"):
            at, column = int(row.get("r", at + 2)) - 1, -1
            for cell in row:
                column += 1
                if place := re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", cell.get("r", "")):
                    at, column = int(place[2]) - 1, _column(place[1])
                if shown := _xlsx_fault(cell, unknown):
                    marks.broken.append((at, column, shown))
                if _adds_up(cell.findtext("{*}f") or "", column):
                    marks.sums.add((at, column))
            row.clear()


def _xlsx_fault(cell: Element, unknown: tuple[str, ...]) -> str | None:
    value, formula = cell.findtext("{*}v") or "", cell.findtext("{*}f")
    if cell.get("t") == "e":
        return value or "#ERROR"
    if formula is not None and value in unknown and cell.get("t") not in ("str", "b"):
        return f"={formula}"
    return None


def _in_xlsb(archive: ZipFile) -> Iterator[tuple[str, Marks]]:
    parts = _parts(archive, "bin")
    for kind, body in _records(_unpacked(archive, "xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            split = 12 + 2 * int.from_bytes(body[8:12], "little")  # Each text follows its length.
            link, name = body[12:split].decode("utf-16-le"), body[split + 4 :].decode("utf-16-le")
            if (part := parts.get(link, "")) in archive.namelist():
                yield name, _xlsb_marks(_unpacked(archive, part))


def _xlsb_marks(sheet: bytes) -> Marks:
    marks, row = Marks(), 0
    for kind, body in _records(sheet):
        if kind == _XLSB_ROW:
            row, flags = struct.unpack_from("<I7xB", body)
            marks.hidden_rows += [span(row)] if flags & 0x10 else []
        elif kind in _XLSB_ERRORS:
            marks.broken.append((row, int.from_bytes(body[:4], "little"), "#ERROR"))
        elif kind == _XLSB_COLUMNS:
            first, last, flags = struct.unpack_from("<2I8xB", body)
            marks.hidden_columns += [span(first, last)] if flags & 1 else []
        elif kind == _XLSB_MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            marks.merged.append((span(top, bottom), span(left, right)))
    return marks


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has its type and its size in front, in bytes of seven bits."""
    at = 0
    while head := _XLSB_HEAD.match(data, at):
        kind, size = (
            sum((byte & 127) << 7 * place for place, byte in enumerate(part))
            for part in head.groups()
        )
        at = head.end() + size
        yield kind, data[head.end() : at]


def _in_ods(archive: ZipFile) -> dict[str, Marks]:
    def run(element: Element, name: str, first: int) -> range:
        return range(first, first + int(_attribute(element, f"number-{name}", "1")))

    sheets, marks = defaultdict[str, Marks](Marks), Marks()
    rows = columns = range(0)
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start" and tag == "table":
            marks, rows, columns = sheets[_attribute(element, "name")], range(0), range(0)
        elif event == "end" and tag in ("table-column", "table-row"):
            hidden = _attribute(element, "visibility") in ("collapse", "filter")
            if tag == "table-column":
                columns = run(element, "columns-repeated", columns.stop)
                marks.hidden_columns += [columns] * hidden
                continue
            rows, column = run(element, "rows-repeated", rows.stop), 0
            marks.hidden_rows += [rows] * hidden
            for cell in element:
                if _attribute(cell, "value-type") == "error":
                    marks.broken.append((rows.start, column, "".join(cell.itertext()) or "#ERROR"))
                if _adds_up(_attribute(cell, "formula"), column):
                    marks.sums.add((rows.start, column))
                area = run(cell, "rows-spanned", rows.start), run(cell, "columns-spanned", column)
                marks.merged += [area] * (max(map(len, area)) > 1)
                column = run(cell, "columns-repeated", column).stop
            element.clear()
    return sheets
