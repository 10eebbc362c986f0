import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from rhfs.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line, split at spaces, in a folder that holds the example as `shop`."""
    shutil.copytree(EXAMPLES / "bike-frames", tmp_path / "shop")
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        ran = Ran(main(line.split()), *capsys.readouterr())
        assert ran.code == code, ran.out + ran.err
        return ran

    return run
