"""An old CPU, another compiler, and no OpenMP."""

import platform
from dataclasses import replace
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile


# NumPy needs x86-64-v2, and Nehalem is the oldest CPU that has it. QEMU faults on an instruction
# that the CPU lacks.
@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 wheel")
def test_the_wheel_runs_without_avx2(tool, from_wheel, reference_schedule):
    emulated = replace(from_wheel, emulator=(tool("qemu-x86_64", "qemu-user"), "-cpu", "Nehalem"))
    assert emulated.core()["AVAILABLE"] == ["baseline"]
    assert emulated.main_job() == reference_schedule


def test_plain_c_without_openmp(install, source, reference_schedule):
    switches = "-Ccmake.define.RHFS_OPENMP=OFF", "-Ccmake.define.RHFS_PLAIN_C=ON"
    installation = install(*switches, source)
    core, info = installation.core(), installation.info()
    assert (core["OPENMP"], core["BUILT"], core["LANES"]) == (False, ["baseline"], 1)
    assert (info["openmp"], info["threads"]) == (False, 1)
    assert "one thread" in installation.rhfs("info")
    assert installation.main_job() == reference_schedule


def test_clang(tool, install, source, from_wheel, reference_schedule):
    # LLVM's strip would remove the compiler's name.
    installation = install("-Cinstall.strip=false", source, CC=tool("clang", "clang"))
    core = installation.core()
    with Path(core["__file__"]).open("rb") as library:
        assert b"clang" in ELFFile(library).get_section_by_name(".comment").data()
    assert core["BUILT"] == from_wheel.core()["BUILT"]
    assert installation.main_job() == reference_schedule
