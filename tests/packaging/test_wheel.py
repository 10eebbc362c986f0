"""The repaired wheel, installed and run with no compiler on the PATH."""

import email
from pathlib import Path
from zipfile import ZipFile

THREADS_AND_LIBRARIES = """
import os, rhfs
shop = rhfs.generate("large", jobs=60, stages=20, passes=4, seed=1)
rhfs.solve(shop, "vns-pa", threads=1)
before = len(os.listdir("/proc/self/task"))
rhfs.solve(shop, "vns-pa", threads=2)
print(len(os.listdir("/proc/self/task")) - before)
print(*{line.split()[-1] for line in open("/proc/self/maps") if "libgomp" in line}, sep="\\n")
"""


def test_the_main_job_runs(reference_schedule):
    assert len(reference_schedule) == 30 * 10 * 3


def test_a_planner_needs_no_extra(from_wheel):
    from_wheel.rhfs("solve examples/bike-frames --max-evaluations 5000 -o plan.xlsx")
    from_wheel.rhfs("check examples/bike-frames plan.xlsx")
    assert "xl/workbook.xml" in ZipFile(from_wheel.folder / "plan.xlsx").namelist()


def test_openmp_and_the_vector_builds_are_in(from_wheel, assert_full_build):
    assert_full_build(from_wheel)


def test_each_instruction_set_has_its_own_width(from_wheel):
    script = "import os; os.environ['RHFS_ISA'] = {!r}; import rhfs; print(rhfs._core.LANES)"
    names = from_wheel.core()["AVAILABLE"]
    lanes = [int(from_wheel.python("-c", script.format(name))) for name in names]
    assert lanes == sorted(set(lanes))


def test_threads_start_in_the_bundled_runtime(from_wheel):
    new_threads, library = from_wheel.python("-c", THREADS_AND_LIBRARIES).splitlines()
    assert int(new_threads) == 1
    assert Path(library).parent.name == "rhfs.libs"


def test_it_ships_types_and_data_but_no_native_source(wheel):
    names = set(ZipFile(wheel).namelist())
    assert "manylinux" in wheel.name
    assert {"rhfs/py.typed", "rhfs/_core.pyi", "rhfs/plotting/report.html"} <= names
    assert not [name for name in names if name.endswith((".pyx", ".pxd", ".pxi", ".h", ".c"))]


def test_it_ships_metadata_and_the_licence(wheel, from_wheel):
    version = from_wheel.info()["version"]
    with ZipFile(wheel) as archive:
        metadata = email.message_from_bytes(archive.read(f"rhfs-{version}.dist-info/METADATA"))
        licence = archive.read(f"rhfs-{version}.dist-info/licenses/LICENSE")
    assert licence.startswith(b"MIT License")
    assert metadata["License-Expression"] == "MIT"
    assert metadata["Requires-Python"] == ">=3.11"
    assert set(metadata.get_all("Provides-Extra")) == {"plot", "mip", "experiments", "cluster"}
    assert metadata["Summary"] and metadata.get_payload()
