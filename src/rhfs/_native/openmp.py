"""GNU OpenMP takes its settings once, as it is loaded, and has no call to change them later."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

# A thread that waits for another spins this often before it sleeps: about 0.1 ms. The default is
# several milliseconds, for which it would keep that other thread off the cores of a busy server.
_SPINS = "3000"


@contextmanager
def affinity_kept() -> Iterator[None]:
    """Under OMP_PROC_BIND or OMP_PLACES, the runtime ties a thread that first meets it to one CPU.

    That is for its own threads. The caller's would seem to have one CPU, and so would its children.
    """
    before = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    try:
        yield
    finally:
        if before and os.sched_getaffinity(0) != before:
            os.sched_setaffinity(0, before)


@contextmanager
def loading_openmp() -> Iterator[None]:
    """Load the runtime in this block. The process is left as it was, and so are its children."""
    chosen = {"OMP_WAIT_POLICY", "GOMP_SPINCOUNT"} & os.environ.keys()
    if not chosen:
        os.environ["GOMP_SPINCOUNT"] = _SPINS
    try:
        with affinity_kept():
            yield
    finally:
        if not chosen:
            del os.environ["GOMP_SPINCOUNT"]
