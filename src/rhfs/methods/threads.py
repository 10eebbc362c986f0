"""How many threads to use."""

import os
from functools import cache

from rhfs import _core
from rhfs._validation import as_integer
from rhfs.limits import MAX_THREADS


def allowed_cpus() -> int:
    """The CPUs that this process may use, given its affinity and its container's quota."""
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return _cpu_count(len(affinity))


@cache
def _cpu_count(_affinity: int) -> int:
    """Reading the quota takes longer than a small evaluation, so do it once for each affinity."""
    from loky import cpu_count

    return int(cpu_count())


def thread_count(threads: int | None = None) -> int:
    """The threads asked for; by default the allowed CPUs, capped by OpenMP's variables."""
    if threads is not None:
        threads = as_integer("threads", threads, 1, MAX_THREADS)
    else:
        threads = min(allowed_cpus(), MAX_THREADS)
        for variable in ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT"):
            wanted = os.environ.get(variable, "").partition(",")[0].strip()
            if wanted.isdecimal() and int(wanted):
                threads = min(threads, int(wanted))
    return threads if _core.OPENMP else 1
