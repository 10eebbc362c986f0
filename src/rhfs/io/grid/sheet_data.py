"""The cells of a workbook's sheets as XML. XlsxWriter makes all the rest of the file.

It needs some 15 microseconds for a cell, and a large plan has a million. So it gets one sample of
each text in each style, and one number. The rows are then made of what it wrote for the samples,
which leaves escaping and the numbering of texts and styles to it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from typing import Any
from zipfile import ZipFile

Stored = str | bool | float | None

_ANY_NUMBER = 0.5  # As a key, 0 and 1 would be taken for False and True.
_SAMPLES_IN_A_ROW = 1000
_WRITTEN_SAMPLE = re.compile(r'<c r="\w+"([^>/]*)(?:/>|><v>(.*?)</v></c>)')
_LINE_POINTS, _MOST_POINTS = 15, 400
_COMPRESSION = 2  # The default of 6 takes four times as long, for a file a fifth smaller.


class SheetData:
    """The columns of one of XlsxWriter's sheets, to which nothing else may write cells."""

    def __init__(self, sheet: Any) -> None:
        self.sheet = sheet
        self.lines = Counter[int]()  # of each row that is to be taller than one
        self._samples: dict[tuple[Stored, Any], int] = {}
        self._columns: list[tuple[Sequence[Stored], list[int]]] = []  # values, and their samples

    def add_column(self, values: Sequence[Stored], styles: Iterable[Any]) -> None:
        """A cell whose style is None is left out. Numbers must be finite."""
        known, samples = self._samples, []
        for value, style in zip(values, styles, strict=True):
            key = (_ANY_NUMBER if type(value) is float else value, style)
            if style is not None and key not in known:
                self._write_sample(*key)
                known[key] = len(known)
            samples.append(known.get(key, -1))
        self._columns.append((values, samples))

    def _write_sample(self, value: Stored, style: Any) -> None:
        place = divmod(len(self._samples), _SAMPLES_IN_A_ROW)
        if not isinstance(value, str):
            self.sheet.write(*place, value, style)
        elif value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it as XML.
            self.sheet.write_rich_string(*place, value[0], value[1], value[2:], style)
        else:
            self.sheet.write_string(*place, value, style)

    def in_place_of_samples(self, xml: str) -> str:
        """The sheet as XlsxWriter wrote it, but with the real rows."""
        from xlsxwriter.utility import xl_col_to_name

        samples = _WRITTEN_SAMPLE.findall(xml)
        if len(samples) != len(self._samples):
            raise RuntimeError("this release of XlsxWriter writes cells in an unknown form")
        if not samples:
            return xml
        names = [xl_col_to_name(at) for at in range(len(self._columns))]
        columns = (
            _cells(name, *column, samples)
            for name, column in zip(names, self._columns, strict=True)
        )
        rows = [
            f'<row r="{at + 1}"{self._height(at)}>{"".join(cells)}</row>'
            for at, cells in enumerate(zip(*columns, strict=True))
        ]
        before, _, after = re.split("</?sheetData>", xml)
        before = re.sub('(?<=<dimension ref=")[^"]*', f"A1:{names[-1]}{len(rows)}", before)
        return "".join((before, "<sheetData>", *rows, "</sheetData>", after))

    def _height(self, row: int) -> str:
        """Not every spreadsheet works this out as it opens a file."""
        if (lines := self.lines.get(row, 1)) == 1:
            return ""
        return f' ht="{min(_LINE_POINTS * lines, _MOST_POINTS)}" customHeight="1"'


def _cells(
    column: str, values: Sequence[Stored], kinds: list[int], samples: list[tuple[str, str]]
) -> Iterator[str]:
    for row, (value, kind) in enumerate(zip(values, kinds, strict=True), 1):
        if kind < 0:
            yield ""
            continue
        attributes, content = samples[kind]
        if type(value) is float:
            content = repr(value).removesuffix(".0")
        start = f'<c r="{column}{row}"{attributes}'
        yield f"{start}><v>{content}</v></c>" if content else f"{start}/>"


def completed(workbook: BytesIO, sheets: Sequence[SheetData]) -> bytes:
    """The file that XlsxWriter made, with the real rows of all its sheets, given in order."""
    result = BytesIO()
    with ZipFile(workbook) as draft, ZipFile(result, "w") as archive:
        parts = {name: draft.read(name) for name in draft.namelist()}
        texts = 0
        for number, sheet in enumerate(sheets, 1):
            name = f"xl/worksheets/sheet{number}.xml"
            parts[name] = sheet.in_place_of_samples(parts[name].decode()).encode()
            texts += parts[name].count(b' t="s">')
        if (name := "xl/sharedStrings.xml") in parts:
            parts[name] = re.sub(rb' count="\d+"', b' count="%d"' % texts, parts[name], count=1)
        for part in draft.infolist():
            archive.writestr(part, parts[part.filename], compresslevel=_COMPRESSION)
    return result.getvalue()
