"""A folder with a file for each table."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from rhfs.errors import InputError
from rhfs.files import MAX_TEXT_BYTES, atomic_path, os_errors, read_bytes
from rhfs.io.faults import listing, warn
from rhfs.io.grid.encoding import guess_code_page, unicode_form
from rhfs.io.grid.sheets import CSV_SUFFIXES, WORKBOOK_SUFFIXES, Grid, Rows, read_grids, write_csv
from rhfs.io.instances.choice import TABLES, lists_jobs, name_tables, table_name, table_names


def _suffix(path: Path) -> str:
    return path.suffix.lower().strip()


def _table_files(folder: Path) -> list[Path]:
    """Files that could hold a table; not hidden ones, nor a spreadsheet's lock files."""
    with os_errors(folder, "read"):
        paths = sorted(folder.iterdir())
    shown = (path for path in paths if not path.name.startswith((".", "~$")))
    return [path for path in shown if _suffix(path) in (*CSV_SUFFIXES, *WORKBOOK_SUFFIXES)]


def _lists_jobs(path: Path, encoding: str | None) -> bool:
    with suppress(InputError):
        return any(map(lists_jobs, read_grids(path, encoding=encoding)))
    return False


def read_folder(folder: Path, encoding: str | None) -> dict[str, Grid]:
    """The tables in a folder, by name."""
    files = _table_files(folder)
    named = table_names(path.stem for path in files)
    known = [path for path in files if path.stem in named]
    ignored = [path for path in files if path not in known]
    if not {"jobs", "operations"} & set(named.values()):
        exports = ignored if len(ignored) == 1 else [a for a in ignored if _lists_jobs(a, encoding)]
        if len(exports) != 1:
            found = listing(path.name for path in files) or "no table"
            raise InputError(
                f"{folder}: there is no jobs.csv in this folder, and no one file that lists jobs;"
                f" it holds {found}"
            )
        known += exports  # An export keeps its name, beside the tables that go with it.
        ignored.remove(exports[0])
    if ignored:
        names = listing(path.name for path in ignored)
        warn(f"{folder}: ignored {names}; tables are named {', '.join(TABLES)}")
    texts = (read_bytes(path, MAX_TEXT_BYTES) for path in known if _suffix(path) in CSV_SUFFIXES)
    legacy = b"\n".join(data for data in texts if unicode_form(data) is None)
    if legacy and encoding is None:  # One guess for all the files, so that their names match.
        encoding = guess_code_page(legacy, folder)
    grids = []
    for path in known:
        sheets = read_grids(path, encoding=encoding)
        shown = [grid for grid in sheets if not grid.hidden] or sheets
        grids += [replace(grid, name=path.stem) for grid in shown]
    return name_tables(grids, folder)


def write_folder(tables: Mapping[str, Rows], folder: Path) -> None:
    """Write a CSV file for each table. None replaces an old one until all are written."""
    paths = {folder / f"{name.replace(' ', '_')}.csv": rows for name, rows in tables.items()}
    with os_errors(folder, "write"):
        folder.mkdir(exist_ok=True)
    if stale := [
        path.name for path in _table_files(folder) if table_name(path.stem) and path not in paths
    ]:
        raise InputError(
            f"{folder}: {listing(stale)} would be read as part of this instance;"
            " remove that, or choose another folder"
        )
    with ExitStack() as stack:
        for path, rows in paths.items():
            write_csv(stack.enter_context(atomic_path(path)), rows)
