"""`rhfs info`."""

import platform

import rhfs
from rhfs import _core
from rhfs.cli import options, terminal
from rhfs.methods.threads import thread_count


def info(as_json: options.Json = False) -> None:
    """Show the version, instruction set, OpenMP and threads."""
    python, threads = platform.python_version(), thread_count()
    if as_json:
        terminal.say_json(
            {
                "version": rhfs.__version__,
                "python": python,
                "instruction_set": _core.INSTRUCTION_SET,
                "available": _core.AVAILABLE,
                "built": _core.BUILT,
                "openmp": _core.OPENMP,
                "threads": threads,
            }
        )
        return
    terminal.say_fields(
        [
            ("Version", rhfs.__version__),
            ("Python", python),
            ("Instruction set", _core.INSTRUCTION_SET),
            ("Available", ", ".join(_core.AVAILABLE)),
            ("Built", ", ".join(_core.BUILT)),
            ("OpenMP", "yes" if _core.OPENMP else "no: this build runs on one thread"),
            ("Threads", threads),
        ]
    )
