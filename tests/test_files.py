import subprocess
import sys
import zipfile

import pytest
import xlsxwriter
from numpy.lib import format as npy
from shop_files import DATA, saved

import rhfs
from rhfs.files import atomic_path, check_writable

CAPPED = """
import resource, sys
import rhfs.io
with open("/proc/self/statm") as file:
    cap = int(file.read().split()[0]) * resource.getpagesize() + 200_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        rhfs.read(path)
    except rhfs.InputError as error:
        print(error)
"""


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = saved(tmp_path, "old")
    with pytest.raises(KeyError), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_unwritable_paths(tmp_path):
    check_writable(tmp_path / "new.json")
    assert not list(tmp_path.iterdir())
    for path in (tmp_path, tmp_path / "missing" / "new.json", tmp_path / ("x" * 300)):
        with pytest.raises(rhfs.InputError, match="cannot write"):
            check_writable(path)


def oversized(folder):
    """Files beyond the limits, each with what its message must say."""
    yield saved(folder, "2000000000 5\n1 1 1 1 1\n", "jobs.txt"), "2,000,000,000 jobs"
    yield saved(folder, '{"a":' + "[" * 100_000 + "]" * 100_000 + "}", "deep.json"), "nesting"
    yield saved(folder, "," * 10_000_001, "wide.csv"), "cells"
    with (folder / "long.json").open("wb") as file:
        file.truncate(2_000_000_000)
    yield folder / "long.json", "2,000,000,000 bytes"
    with zipfile.ZipFile(folder / "bomb.xlsx", "w") as bomb:
        bomb.writestr("xl/sharedStrings.xml", "")
        bomb.filelist[0].file_size = 4_000_000_000
    yield folder / "bomb.xlsx", "unpacked bytes"
    for cell in ("XFD1048576", "Z1000000"):
        with xlsxwriter.Workbook(folder / f"{cell}.xlsx") as book:
            sheet = book.add_worksheet("jobs")
            sheet.write("A1", "job")
            sheet.write(cell, 1)
        yield folder / f"{cell}.xlsx", "sheet 'jobs' spans too many cells"
    with zipfile.ZipFile(folder / "claim.npz", "w") as archive:
        for key in ("machines", "processing"):
            with archive.open(f"{key}.npy", "w") as member:
                header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
                npy.write_array_header_1_0(member, header)
    yield folder / "claim.npz", "too short for its shape"
    yield DATA / "far-cell.xls", "too many cells"
    yield DATA / "far-cell.ods", "too many cells"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory cap")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    paths, messages = zip(*oversized(tmp_path), strict=True)
    command = [sys.executable, "-c", CAPPED, *map(str, paths)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert not done.returncode, done.stderr
    for line, message in zip(done.stdout.splitlines(), messages, strict=True):
        assert message in line
