"""`rhfs info`."""

import platform

import rhfs
from rhfs import _core
from rhfs.cli import options, terminal
from rhfs.methods.threads import thread_count


def info(as_json: options.Json = False) -> None:
    """Show the version, instruction set, OpenMP and threads."""
    values: dict[str, object] = {
        "version": rhfs.__version__,
        "python": platform.python_version(),
        "instruction_set": _core.INSTRUCTION_SET,
        "available": _core.AVAILABLE,
        "built": _core.BUILT,
        "openmp": _core.OPENMP,
        "threads": thread_count(),
    }
    if as_json:
        return terminal.say_json(values)
    values |= {"available": ", ".join(_core.AVAILABLE), "built": ", ".join(_core.BUILT)}
    values["openmp"] = "yes" if _core.OPENMP else "no: this build runs on one thread"
    labels = ("Version", "Python", "Instruction set", "Available", "Built", "OpenMP", "Threads")
    return terminal.say_fields(zip(labels, values.values(), strict=True))
