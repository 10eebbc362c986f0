"""JSON files that open with a format name and a version."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rhfs.errors import InputError, within
from rhfs.files import AnyPath, atomic_path, read_bytes
from rhfs.io.grid.encoding import decode_text, unicode_form
from rhfs.limits import check_limit

if TYPE_CHECKING:
    from msgspec import Raw

MAX_NESTING = 32
MAX_BRACKETS = 10_000_000  # lists and objects in one file
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def write_json(path: AnyPath, name: str, version: int, fields: Mapping[str, object]) -> None:
    """Write an object atomically, a field to a line. NaN is null.

    NumPy arrays are streamed, and so is an iterator of ready bytes.
    """
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        opening = b"{\n"
        for key, value in {"format": name, "version": version, **fields}.items():
            file.write(opening + f' "{key}": '.encode())
            file.writelines(_pieces(value))
            opening = b",\n"
        file.write(b"\n}\n")


def _pieces(value: object) -> Iterator[bytes]:
    import msgspec

    if isinstance(value, Iterator):
        yield from value
    elif isinstance(value, np.ndarray) and value.ndim > 1:
        yield b"["
        for number, part in enumerate(value):
            yield b",\n" if number else b""
            yield from _pieces(part)
        yield b"]"
    elif isinstance(value, dict) and any(isinstance(each, np.ndarray) for each in value.values()):
        for number, (name, column) in enumerate(value.items()):
            yield f'{"," if number else "{"}\n  "{name}": '.encode()
            yield from _pieces(column)
        yield b"\n }"
    else:
        yield msgspec.json.encode(value.tolist() if isinstance(value, np.ndarray) else value)


def read_json(path: AnyPath, name: str, version: int) -> dict[str, "Raw"]:
    """The other fields of a file in format `name`, up to `version`, for `parse` to decode."""
    import msgspec

    data = read_bytes(path)
    if unicode_form(data) != "utf-8" or data.startswith(b"\xef\xbb\xbf"):
        data = decode_text(data, path, "utf-8").encode()
    with within(path):
        _check_nesting(data)
        try:
            fields: dict[str, Raw] = parse(data, dict[str, msgspec.Raw], "not a whole JSON object")
        except InputError:
            _refuse_constants(data)
            raise
        if not {"format", "version"} <= fields.keys():
            raise InputError(f'it must have the fields "format": "{name}" and "version": {version}')
        found = parse(fields.pop("format"), str, "format")
        if found != name:
            raise InputError(f"its format is {found!r:.60}, not {name!r}")
        stored = parse(fields.pop("version"), int, "version")
        if stored > version:
            raise InputError(
                f"it is in version {stored} of its format, newer than the version {version}"
                " that this release reads; upgrade rhfs"
            )
        if stored < 1:
            raise InputError(f"there is no version {stored} of its format")
    return fields


def parse(raw: "Raw | bytes", kind: Any, field: str) -> Any:
    """Decode JSON as the type `kind`, or raise InputError naming the field."""
    import msgspec

    with within(field, msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return msgspec.json.decode(raw, type=kind)


def _refuse_constants(data: bytes) -> None:
    """Python's own JSON writer puts them in, though they are not JSON."""
    for found in re.finditer(rb'"(?:[^"\\]++|\\.)*+"?|(NaN|Infinity)', data):
        if found[1]:
            line = data.count(b"\n", 0, found.start()) + 1
            raise InputError(f"line {line}: JSON has no {found[1].decode()}; write null for none")


def _check_nesting(data: bytes) -> None:
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    check_limit("lists and objects", len(marks) // 2, MAX_BRACKETS)
    brackets = np.frombuffer(re.sub(rb'"[^"]*"?', b"", marks), dtype=np.int8)
    steps = (brackets & 2) - 1  # Bit 1 is set in [ and {, and clear in ] and }.
    check_limit("levels of nesting", steps.cumsum(dtype=np.int32).max(initial=0), MAX_NESTING)
