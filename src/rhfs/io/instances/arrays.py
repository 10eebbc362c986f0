"""Instances as their arguments by name: JSON, and NumPy's .npz."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import ZipFile, ZipInfo

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from rhfs import _validation as valid
from rhfs import limits
from rhfs.errors import InputError, within
from rhfs.files import MAX_FILE_BYTES, atomic_path, damage_reported, open_zip, read_bytes
from rhfs.io.envelope import parse, read_json, write_json
from rhfs.io.faults import listing
from rhfs.io.grid.cells import as_datetime
from rhfs.model.clock import moment_text
from rhfs.model.columns import as_rows
from rhfs.model.instance import Instance
from rhfs.model.stored import ARGUMENTS, TABLES, stored_arguments

if TYPE_CHECKING:
    from msgspec import Raw

FORMAT = "rhfs-instance"
VERSION = max(each.since for each in ARGUMENTS.values())  # A file has the oldest that holds it.

_AS_JSON = {name: each.json for name, each in ARGUMENTS.items() if each.json and each.since == 2}
_NOT_ARRAYS = {name: each.json for name, each in ARGUMENTS.items() if each.json and each.since != 2}
_PIECE = 2_000_000  # bytes of JSON turned into Python objects at a time


def arguments(instance: Instance) -> dict[str, Any]:
    """The arguments that give this instance: short ones first, and the start as text."""
    values = stored_arguments(instance)
    values = {key: values[key] for key in _NOT_ARRAYS if key in values} | values
    values |= {key: _plain(values[key]) for key in values.keys() & _AS_JSON}
    return values | {"start": instance.start and moment_text(instance.start, "T")}


def _plain(value: Any) -> Any:
    """With a dict for each row, without what it leaves open."""
    if hasattr(value, "_asdict"):
        return {key: part for key, part in value._asdict().items() if part is not None}
    if isinstance(value, tuple):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray) else value


def _instance(values: dict[str, Any]) -> Instance:
    if values.get("start") is not None:
        with within("start"):
            values["start"] = as_datetime(values["start"])
    return Instance(**values)


def _check_keys(given: Mapping[str, object]) -> None:
    if unknown := [key for key in given if key not in ARGUMENTS]:
        raise InputError(f"unknown fields {listing(unknown)}; known are {', '.join(ARGUMENTS)}")
    needed = "machines", "operations" if "operations" in given else "processing"
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"it lacks {listing(missing)}")


def write_instance_json(instance: Instance, path: Path) -> None:
    """Setups keep their compact shape."""
    values = arguments(instance)
    write_json(path, FORMAT, max(ARGUMENTS[key].since for key in values), values)


def read_instance_json(path: Path) -> Instance:
    """Large tables are decoded a piece at a time, into the narrowest type."""
    stored = read_json(path, FORMAT, VERSION)
    with within(path):
        _check_keys(stored)
        values = {key: _field(key, stored.pop(key)) for key in list(stored)}
        return _instance(values)


def _field(key: str, raw: "Raw") -> Any:
    if kind := (_NOT_ARRAYS | _AS_JSON).get(key):
        return parse(raw, kind, key)
    if key in TABLES and re.match(rb"\s*\{", memoryview(raw)):
        return _columns(key, raw)
    return None if len(raw) == 4 and bytes(raw) == b"null" else _array(key, raw)


def _columns(field: str, raw: "Raw") -> dict[str, NDArray[Any]]:
    import msgspec

    most = limits.MAX_OPERATIONS if field == "operations" else limits.MAX_TIMES
    columns = parse(raw, dict[str, msgspec.Raw], field)
    return {name: _array(f"{field}[{name!r}]", each, most) for name, each in columns.items()}


def _array(field: str, raw: "Raw", most: int = limits.MAX_JOBS) -> NDArray[Any]:
    import msgspec

    if len(raw) <= _PIECE:
        if b'"' in (text := bytes(raw)) or b"true" in text or b"false" in text:
            raise InputError(f"{field} must hold only numbers and null")
        array = valid.as_numeric(field, parse(raw, Any, field))
        return valid.narrowest(array) if array.size and array.min() >= 0 else array
    if not re.match(rb"\[\s*\[", memoryview(raw)):  # One long row, or much white space.
        limits.check_limit(f"values in {field}", bytes(raw).count(b",") + 1, most)
        return valid.as_numeric(field, parse(raw, list[float | None], field))
    pieces = enumerate(parse(raw, list[msgspec.Raw], field))
    parts = [_array(f"{field}[{number}]", piece) for number, piece in pieces]
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"{field} must be a rectangular array of numbers")
    return np.stack(parts)


def write_npz(instance: Instance, path: Path) -> None:
    """A compressed array for each argument that is not None. A table is a structured one."""
    values = {key: value for key, value in arguments(instance).items() if value is not None}
    values |= {key: json.dumps(values[key]) for key in (values.keys() & _AS_JSON) - {"now"}}
    for key, columns in values.items():
        if isinstance(columns, dict):
            values[key] = as_rows(np.dtype([(a, b.dtype) for a, b in columns.items()]), columns)
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **values)


def read_npz(path: Path) -> Instance:
    """Nothing is unpickled, and no array is allocated that the file is too short to fill."""
    data = read_bytes(path)
    with within(path):
        with damage_reported("an .npz file of plain arrays"):
            archive = open_zip(data, MAX_FILE_BYTES)
            members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
            _check_keys(members)
            values = {key: _load(archive, info) for key, info in members.items()}
        for key in values.keys() & _NOT_ARRAYS:
            limits.check_limit(f"values in {key}", values[key].size, limits.MAX_JOBS)
            values[key] = values[key].tolist()
        for key in values.keys() & _AS_JSON:
            value = values[key].tolist()
            is_json = isinstance(value, str) and value.startswith(("[", '"'))
            values[key] = parse(value.encode(), _AS_JSON[key], key) if is_json else value
        return _instance(values)


def _load(archive: ZipFile, info: ZipInfo) -> NDArray[Any]:
    with archive.open(info) as file:
        if npy.read_magic(file) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(file)
        else:
            shape, _, dtype = npy.read_array_header_2_0(file)
        if math.prod(size or 1 for size in shape) * max(dtype.itemsize, 1) > info.file_size:
            raise InputError(f"{info.filename} is too short for its shape, {shape}")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
