"""Run Python in a process of its own, for what only a new interpreter can show."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path


def run_python(code, *arguments, status=0, **environment):
    """What the code prints. It can import the tests' helpers; a variable set to None is removed."""
    path = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(path)} | environment
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)],
        env={name: value for name, value in variables.items() if value is not None},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return (done.stderr if status else done.stdout).strip()
