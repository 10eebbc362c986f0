"""Find the cells that show an error such as #N/A, or hold a formula that was never calculated.

Calamine reads these as empty, and an empty cell has a meaning: no due date, or a skipped stage.
"""

import re
from bisect import bisect
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

Broken = Iterator[tuple[str, int, int, str]]  # sheet, row, column, what it shows

_XLSX_HINT = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >]""")
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")  # a worksheet's BOF record
_XLS_ERROR = re.compile(  # a FORMULA record whose result is an error, or a BOOLERR record
    rb"\x06\x00..(....)..\x02\x00.\x00\x00\x00\xff\xff|\x05\x02\x08\x00(....)...\x01", re.S
)
_XLSB_HEAD = re.compile(rb"([\x80-\xff]?[\x00-\x7f])([\x80-\xff]{0,3}[\x00-\x7f])")
_XLSB_ROW, _XLSB_ERRORS, _XLSB_SHEET = 0, (3, 11), 156  # record types


def in_zip(archive: ZipFile) -> Broken:
    """Those of an xlsx, xlsb or ods workbook."""
    if "xl/workbook.xml" in archive.namelist():
        yield from _in_xlsx(archive)
    elif "xl/workbook.bin" in archive.namelist():
        yield from _in_xlsb(archive)
    elif "content.xml" in archive.namelist():
        yield from _in_ods(archive)


def in_xls(data: bytes, sheets: list[str]) -> Broken:
    """Those of an xls workbook whose records lie in order, as spreadsheets save them."""
    starts = [match.start() for match in _XLS_SHEET.finditer(data)]
    for match in _XLS_ERROR.finditer(data) if len(starts) == len(sheets) else ():
        if number := bisect(starts, match.start()):
            column, row = divmod(int.from_bytes(match[1] or match[2], "little"), 1 << 16)
            yield sheets[number - 1], row, column, "#ERROR"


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


def _in_xlsx(archive: ZipFile) -> Broken:
    parts = _parts(archive, "xml")
    for sheet in fromstring(_unpacked(archive, "xl/workbook.xml")).iterfind(".//{*}sheet"):
        part = parts.get(_attribute(sheet, "id"), "")
        if part not in archive.namelist() or not _XLSX_HINT.search(_unpacked(archive, part)):
            continue
        for _, row in iterparse(archive.open(part)):
            if row.tag.endswith("}row"):
                for cell in row:
                    place = re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", cell.get("r", ""))
                    if place and (shown := _xlsx_fault(cell)):
                        letters = enumerate(reversed(place[1]))
                        column = sum((ord(letter) - 64) * 26**power for power, letter in letters)
                        yield sheet.get("name", ""), int(place[2]) - 1, column - 1, shown
                row.clear()


def _xlsx_fault(cell: Element) -> str | None:
    value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
    if cell.get("t") == "e":
        return value or "#ERROR"
    if formula is not None and not value and cell.get("t") != "str":
        return f"={formula} (never calculated)"
    return None


def _in_xlsb(archive: ZipFile) -> Broken:
    parts = _parts(archive, "bin")
    for kind, body in _records(_unpacked(archive, "xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            split = 12 + 2 * int.from_bytes(body[8:12], "little")  # Each text follows its length.
            link, name = body[12:split].decode("utf-16-le"), body[split + 4 :].decode("utf-16-le")
            part, row = parts.get(link, ""), 0
            cells = _unpacked(archive, part) if part in archive.namelist() else b""
            for inner, fields in _records(cells):
                if inner == _XLSB_ROW:
                    row = int.from_bytes(fields[:4], "little")
                elif inner in _XLSB_ERRORS:
                    yield name, row, int.from_bytes(fields[:4], "little"), "#ERROR"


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


def _in_ods(archive: ZipFile) -> Broken:
    sheet, row = "", 0
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            sheet, row = _attribute(element, "name"), 0
        elif event == "end" and element.tag.endswith("}table-row"):
            column = 0
            for cell in element:
                if _attribute(cell, "value-type") == "error":
                    yield sheet, row, column, "".join(cell.itertext()) or "#ERROR"
                column += int(_attribute(cell, "number-columns-repeated", "1"))
            row += int(_attribute(element, "number-rows-repeated", "1"))
            element.clear()
