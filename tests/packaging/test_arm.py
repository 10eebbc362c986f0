"""Cross-compile for 64-bit ARM, and run that build under QEMU."""

import platform
import sys
from dataclasses import replace

import pytest
from elftools.elf.elffile import ELFFile

PYTHON = f"python3.{sys.version_info.minor}"


@pytest.fixture(scope="module")
def arm_packages(tool, run, source, tmp_path_factory):
    """A folder with rhfs and its dependencies. This machine's Python headers serve for ARM too."""
    compiler = tool("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross")
    folder = tmp_path_factory.mktemp("arm-packages")
    pip = sys.executable, "-m", "pip", "install", "--no-compile", "--only-binary=:all:"
    platforms = "--platform=manylinux_2_28_aarch64", "--platform=manylinux2014_aarch64"
    run(*pip, *platforms, "--target", folder, source, CC=compiler)
    for library in list(folder.glob("rhfs/**/*.so")):  # Their names still claim this machine.
        library.rename(library.with_suffix("").with_suffix(".so"))
    return folder


@pytest.fixture
def arm_root(run, tmp_path):
    """Debian's Python for ARM, unpacked into a folder. The system's own packages are untouched."""
    if platform.freedesktop_os_release()["ID"] != "debian":
        pytest.skip("needs Debian's arm64 packages")
    for folder in "lists/partial", "archives/partial":
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "status").touch()
    options = (
        *("-oAPT::Architecture=arm64", "-oAPT::Architectures=arm64"),
        *(f"-oDir::State={tmp_path}", f"-oDir::Cache={tmp_path}"),
        f"-oDir::State::status={tmp_path}/status",
    )
    run("apt-get", *options, "update")
    if not run("apt-cache", *options, "pkgnames", f"{PYTHON}-minimal"):
        pytest.skip(f"this release of Debian has no {PYTHON}")
    download = "install", "--yes", "--download-only", "--no-install-recommends"
    run("apt-get", *options, *download, PYTHON, "libgomp1", "libstdc++6")
    for package in tmp_path.glob("archives/*.deb"):
        run("dpkg-deb", "--extract", package, tmp_path / "root")
    return tmp_path / "root"


def test_it_compiles(arm_packages):
    libraries = list(arm_packages.glob("rhfs/**/*.so"))
    assert {"_core", "exact_baseline"} <= {library.stem for library in libraries}
    for library in libraries:
        with library.open("rb") as file:
            assert ELFFile(file).get_machine_arch() == "AArch64"


def test_it_runs(tool, arm_packages, arm_root, from_wheel, reference_schedule):
    qemu = tool("qemu-aarch64", "qemu-user"), "-L", arm_root, "-E", f"PYTHONPATH={arm_packages}"
    (arm_packages / "bin/python").symlink_to(arm_root / "usr/bin" / PYTHON)
    emulated = replace(from_wheel, folder=arm_packages, emulator=qemu)
    core = emulated.core()
    assert (core["OPENMP"], core["BUILT"], core["LANES"]) == (True, ["baseline"], 2)
    assert emulated.main_job() == reference_schedule
