import os
import sys

import numpy as np
import pytest
from fresh_process import run_python
from strategies import random_instance

import rhfs

capped = pytest.mark.skipif(
    sys.platform != "linux" or bool(os.environ.get("RHFS_SANITIZE")),
    reason="needs Linux's address-space limit, which the sanitizer's own memory exceeds",
)

# Each line of the output is how one of the arguments, an expression, ended.
UNDER_A_CAP = """
    import resource, sys
    from pathlib import Path
    import numpy as np
    import rhfs

    def ones(*shape):
        return np.broadcast_to(1.0, shape)

    wide = rhfs.Instance([2] * 2, ones(50_000, 2))
    small = rhfs.Instance([1], [[1], [2]])
    rhfs.solve(small, "vns-pa", threads=1)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 100 * 2**20,) * 2)
    for expression in sys.argv[1:]:
        try:
            print(eval(expression))
        except rhfs.InputError as error:
            print("InputError:", error)
        except MemoryError:
            print("MemoryError")
"""


def test_the_limits_lie_above_real_use():
    instance = random_instance(0, jobs=10_000, machines=[64, 2], passes=1, families=20)
    assert not rhfs.decode(instance, np.arange(10_000)).check()


@capped
def test_what_is_beyond_a_limit_is_refused_before_memory_is_allocated():
    refusals = {
        "rhfs.Instance([1], ones(2 * 10**9, 1))": "2,000,000,000 jobs is more than the limit",
        "rhfs.Instance([1], ones(1, 10**9, 1))": "1,000,000,000 passes",
        "rhfs.Instance(ones(10**9), [[1]])": "1,000,000,000 stages",
        "rhfs.Instance([10**9], [[1]])": "machines[0] is 1000000000",
        "rhfs.Instance([1] * 500, ones(10**5, 500, 500))": "operations",
        "rhfs.Instance([1000], ones(10**5, 10, 1, 1000))": "processing times",
        "rhfs.Instance([1], [[1]], family=[2 * 10**9])": "family[0] is 2000000000",
        "rhfs.Instance([1], [[1]], ones(10**6, 10**6), family=[0])": "1,000,000 families",
        "rhfs.Instance([1], [[1]], due=ones(10**10))": "due must have one value",
    }
    lines = run_python(UNDER_A_CAP, *refusals).splitlines()
    for line, message in zip(lines, refusals.values(), strict=True):
        assert line.startswith("InputError")
        assert message in line


@capped
def test_a_failed_allocation_is_a_memory_error_and_the_process_carries_on():
    greedy = [
        "rhfs.Instance([400], ones(10**5, 1, 1, 400))",
        "rhfs.evaluate(small, np.broadcast_to([0, 1], (10**9, 2)), threads=1)",
        "rhfs.solve(small, rhfs.VnsPa(neighbours=10**7), threads=1)",
    ]
    if rhfs._core.OPENMP:
        greedy.append("rhfs.solve(wide, 'vns-pa', threads=1000, max_evaluations=10**5)")
    modest = "rhfs.solve(small, 'vns-pa', threads=1).schedule.makespan"
    assert run_python(UNDER_A_CAP, *greedy, modest).split() == ["MemoryError"] * len(greedy) + [
        "3.0"
    ]
