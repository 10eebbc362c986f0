"""Programs that run apart, because a library in them may crash or not answer."""

import os
import pickle
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from subprocess import PIPE, Popen
from typing import Any

_SILENCE_SECONDS = 0.05


def conversation(program: Path, request: object) -> Generator[tuple[str, Any], None, None]:
    """The (kind, value) pairs that a Python file pickles in answer; ("", None) while it is silent.

    When it ends, there comes "died" and its standard error. Ctrl-C does not reach it, and closing
    the generator kills it.
    """
    inbox: SimpleQueue[tuple[str, Any]] = SimpleQueue()

    def listen(process: Any) -> None:
        with suppress(OSError):
            pickle.dump(request, process.stdin)
            process.stdin.flush()
        with suppress(pickle.UnpicklingError, EOFError):
            while True:
                inbox.put(pickle.load(process.stdout))
        inbox.put(("died", process.stderr.read().decode(errors="replace").strip()))

    # A preloaded allocator or sanitizer may reserve more than a memory cap allows.
    path = os.pathsep.join(filter(None, map(str, sys.path)))
    env = os.environ | {"PYTHONPATH": path, "LD_PRELOAD": ""}
    command = [sys.executable, "-P", str(program)]
    child = Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=env, start_new_session=True)
    with suppress(BrokenPipeError), child:
        listener = threading.Thread(target=listen, args=(child,), daemon=True)
        listener.start()
        try:
            while True:
                try:
                    yield inbox.get(timeout=_SILENCE_SECONDS)
                except Empty:
                    yield "", None
        finally:
            child.kill()
            listener.join()
