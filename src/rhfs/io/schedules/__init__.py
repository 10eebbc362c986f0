"""Schedule files: JSON, CSV and workbooks."""

from itertools import chain

from rhfs.errors import InputError
from rhfs.files import MAX_WORKBOOK_BYTES, AnyPath, as_path, opening, unpacked_size
from rhfs.io.faults import warn
from rhfs.io.grid.pages import write_workbook
from rhfs.io.grid.sheets import read_grids, write_csv
from rhfs.io.schedules.contents import Contents
from rhfs.io.schedules.reader import read_operations
from rhfs.io.schedules.stored import read_contents_json, write_contents_json
from rhfs.io.schedules.workbook import pages_of
from rhfs.io.schedules.writer import operations_table
from rhfs.model.instance import Instance, check_instance
from rhfs.model.schedule import Schedule

FORMATS = ("json", "csv", "xlsx")

_OPERATIONS_IN_A_CSV = 200_000  # within its usual limits, at 500 bytes and 50 cells for each


def read_schedule(
    path: AnyPath, instance: Instance, *, encoding: str | None = None, old: bool = False
) -> Schedule:
    """Read a schedule of `instance` from JSON, a CSV file or a workbook.

    A table needs the columns job, stage, machine, start and end; pass and setup_start are worked
    out where they are missing. The schedule may be infeasible: call its `check`, with a tolerance
    if the file's times are rounded. `encoding` is the code page of a file that is not Unicode.

    With `old`, it is a plan to hand to `replan`: it may have jobs that `instance` no longer has.
    """
    return read_contents(path, instance, encoding=encoding, old=old).schedule


def schedule_format(path: AnyPath, format: str | None = None) -> str:
    """The format in which a schedule would be written to `path`."""
    if format is None:
        format = as_path(path).suffix.lower().removeprefix(".")
        if format not in FORMATS:
            raise InputError(f"{path}: a schedule's name must end in .json, .csv or .xlsx")
    if not isinstance(format, str) or format not in FORMATS:
        raise InputError(f"a schedule's format is json, csv or xlsx, not {format!r:.60}")
    return format


def write_contents(contents: Contents, path: AnyPath, *, format: str | None = None) -> None:
    """Write a schedule, and as much of its provenance as the format holds."""
    match schedule_format(path, format):
        case "json":
            write_contents_json(contents, as_path(path))
        case "csv":
            columns = operations_table(contents.schedule)
            write_csv(path, chain([list(columns)], zip(*columns.values(), strict=True)))
        case _:
            write_workbook(path, pages_of(contents))
            if unpacked_size(as_path(path)) > MAX_WORKBOOK_BYTES:
                warn(f"{path}: it is too large for rhfs to read back; save .csv or .json for that")


def read_contents(
    path: AnyPath, instance: Instance, *, encoding: str | None = None, old: bool = False
) -> Contents:
    """Read a schedule, its rounding, and from JSON its trace and front."""
    check_instance(instance)
    file = as_path(path)
    if file.suffix.lower() == ".json" or opening(file).lstrip().startswith(b"{"):
        return read_contents_json(file, instance, old=old)
    room = 1 + instance.num_operations // _OPERATIONS_IN_A_CSV
    return read_operations(read_grids(file, encoding=encoding, room=room), instance, old=old)
