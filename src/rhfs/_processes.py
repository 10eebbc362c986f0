"""Programs that run apart, because a library in them may crash or not answer."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any


def start(program: Path, *arguments: object) -> "subprocess.Popen[bytes]":
    """Start a Python file, with pipes to it. Ctrl-C does not reach it."""
    path = os.pathsep.join(filter(None, map(str, sys.path)))
    return subprocess.Popen(
        [sys.executable, "-P", str(program), *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A preloaded allocator or sanitizer may reserve more than a memory cap allows.
        env=os.environ | {"PYTHONPATH": path, "LD_PRELOAD": ""},
        start_new_session=True,
    )


def replies(stream: IO[bytes]) -> Iterator[tuple[str, Any]]:
    """The pickled pairs that a program sent, until it ended or died."""
    with suppress(pickle.UnpicklingError, EOFError):
        while True:
            yield pickle.load(stream)
