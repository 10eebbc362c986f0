"""Build the package and install it in clean environments, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
DESCRIBE_BUILD = """
import json, rhfs._core as core
names = "__file__", "OPENMP", "BUILT", "AVAILABLE", "INSTRUCTION_SET", "LANES"
print(json.dumps({name: getattr(core, name) for name in names}))
"""


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Run a command that must succeed, with more environment variables, and return its output."""
    folder = tmp_path_factory.mktemp("run")
    # OPENBLAS_CORETYPE would make NumPy use instructions that an emulated CPU lacks.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "RHFS_", "OMP_", "OPENBLAS_", "GIT_"))
    }
    # A cache that outlived the session could answer with a build of older code.
    inherited["PIP_CACHE_DIR"] = str(folder / "cache")

    def run(*command, cwd=folder, **variables):
        done = subprocess.run(
            command, cwd=cwd, env=inherited | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    return run


@dataclass(frozen=True)
class Installation:
    """A virtual environment that holds rhfs, with nothing else on the PATH."""

    folder: Path
    run: object
    emulator: tuple = ()

    def python(self, *arguments):
        scripts = self.folder / "bin"
        command = *self.emulator, scripts / "python", *arguments
        return self.run(*command, cwd=self.folder, PATH=str(scripts))

    def rhfs(self, arguments):
        return self.python("bin/rhfs", *arguments.split())

    def core(self):
        core = json.loads(self.python("-c", DESCRIBE_BUILD))
        assert Path(core["__file__"]).is_relative_to(self.folder)
        return core

    def info(self):
        return json.loads(self.rhfs("info --json"))

    def main_job(self):
        """Generate, solve and check. Return VNS-PA's schedule, which no build may change."""
        self.rhfs("generate large --jobs 30 --stages 10 --passes 3 --seed 1 -o shop.json")
        for method in "vns-pa", "auto":
            budget = "--max-evaluations 5000 --threads 2"
            self.rhfs(f"solve shop.json --method {method} {budget} -o {method}.json")
            self.rhfs(f"check shop.json {method}.json")
        return json.loads((self.folder / "vns-pa.json").read_text())["operations"]


@pytest.fixture(scope="session")
def install(run, tmp_path_factory):
    """`pip install` into a new virtual environment."""

    def install(*arguments, **variables):
        folder = tmp_path_factory.mktemp("venv")
        run(sys.executable, "-m", "venv", "--without-pip", folder)
        pip = sys.executable, "-m", "pip", "--python", folder / "bin/python"
        run(*pip, "install", "--no-compile", *arguments, **variables)
        shutil.copytree(CHECKOUT / "examples", folder / "examples")
        return Installation(folder, run)

    return install


@pytest.fixture(scope="session")
def tool():
    """Find a program, or skip the test and name the Debian package that has it."""
    return lambda name, package: shutil.which(name) or pytest.skip(f"apt-get install {package}")


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture(scope="session")
def sdist(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    run(sys.executable, "-m", "build", "--sdist", "--outdir", folder, CHECKOUT)
    return next(folder.glob("*.tar.gz"))


@pytest.fixture(scope="session")
def source(sdist):
    """The sdist unpacked, for builds with other settings: pip never caches a folder."""
    shutil.unpack_archive(sdist, sdist.parent, filter="data")
    return sdist.with_name(sdist.name.removesuffix(".tar.gz"))


@pytest.fixture(scope="session")
def wheel(run, sdist, tmp_path_factory):
    """The wheel built from the sdist, and repaired."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, sdist)
    run(sys.executable, "-m", "auditwheel", "repair", *folder.glob("*.whl"), cwd=folder)
    return next(folder.glob("wheelhouse/*.whl"))


@pytest.fixture(scope="session")
def from_wheel(install, wheel, tmp_path_factory):
    return install("--only-binary=:all:", wheel, PATH=str(tmp_path_factory.mktemp("no-compiler")))


@pytest.fixture(scope="session")
def reference_schedule(from_wheel):
    return from_wheel.main_job()


@pytest.fixture(scope="session")
def assert_full_build():
    """Check that OpenMP and the vector builds are in, and that `rhfs info` agrees."""

    def check(installation):
        core, info = installation.core(), installation.info()
        x86 = os.uname().machine == "x86_64"
        assert core["BUILT"] == (["baseline", "avx2", "avx512"] if x86 else ["baseline"])
        assert core["LANES"] > 1
        assert core["OPENMP"]
        assert info["openmp"]
        assert info["instruction_set"] == core["AVAILABLE"][-1]

    return check
