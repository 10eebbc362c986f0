"""Whatever one argument is, a public function answers or raises InputError."""

import contextlib
import inspect
import math
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import rhfs

SHOP = rhfs.Instance([2, 1], [[1, 2], [3, 1]], setup=[[0, 1], [2, 0]], due=[2, 3])
SCHEDULE = rhfs.decode(SHOP, [0, 1])
FRONT = rhfs.Front([SCHEDULE])

ODD = [
    *(None, True, -1, 0, 1, 2**31, 2**63, 10**400, 0.5, -0.0, 5e-324, 1e100, 1e308),
    *(math.nan, math.inf, -math.inf, 1j, Decimal("NaN"), Fraction(1, 3), "", "1", b"\x00\x01"),
    *([], [[]], [None, None], [1, [2]], [0, 10**400], ["a", "b"], [1e100, 1e100], [5e-324, 1]),
    *({}, {0: 1}, {0, 1}, range(2), object(), int, ..., SHOP, SCHEDULE, SCHEDULE.operations),
    *(np.float16(1), np.longdouble(0.5), np.datetime64("2026"), np.timedelta64(1), np.ma.masked),
    *(np.array(None), np.array([1, 0], ">u8"), np.array([True, False]), np.array([1j, 0])),
    *(np.array([2**64 - 1, 0], "u8"), np.array([1, 0], "m8[s]"), np.zeros(2, "i4, f8")),
    *(np.zeros((0, 2)), np.zeros((2, 0)), np.ones((1,) * 9), np.ones((2, 2), np.float16)),
    np.frombuffer(bytes(17), offset=1),  # Not aligned.
    np.ma.masked_equal([0, 1], 1),
    np.eye(2, dtype=">i2")[::-1].T,
]

BUDGET = {"instance": SHOP, "time_limit": 0.02, "max_evaluations": 20, "threads": 1}
CALLS = {
    "Instance": (rhfs.Instance, {"machines": [2, 1], "processing": [[1, 2], [3, 1]]}),
    "Schedule": (rhfs.Schedule, {"instance": SHOP, "operations": SCHEDULE.operations}),
    "Front": (rhfs.Front, {"schedules": [SCHEDULE]}),
    "Objective": (rhfs.Objective, {"makespan": 1}),
    "VnsPa": (rhfs.VnsPa, {}),
    "Annealing": (rhfs.Annealing, {}),
    "decode": (rhfs.decode, {"instance": SHOP, "permutation": [0, 1]}),
    "evaluate": (rhfs.evaluate, {"instance": SHOP, "permutations": [[0, 1]]}),
    "provisions": (rhfs.provisions, {"candidate": (1, 2), "current": (2, 1), "ideal": (1, 1)}),
    "solve": (rhfs.solve, BUDGET),
    "vns-pa": (partial(rhfs.solve, method="vns-pa"), BUDGET),
    "enumerate": (partial(rhfs.solve, method="enumerate"), BUDGET),
    "pareto_front": (rhfs.pareto_front, BUDGET),
    "check": (SCHEDULE.check, {}),
    "objective": (SCHEDULE.objective, {}),
    "by_provisions": (FRONT.by_provisions, {}),
    "by_weight": (FRONT.by_weight, {}),
    "by_cap": (FRONT.by_cap, {}),
}


def use(made):
    """Send what was accepted on to native code."""
    if isinstance(made, rhfs.Instance):
        assert not rhfs.decode(made, range(made.num_jobs)).check()
        assert not rhfs.solve(**BUDGET | {"instance": made}).schedule.check()
    elif isinstance(made, rhfs.Objective):
        assert not rhfs.solve(**BUDGET, objective=made).schedule.check()
    elif isinstance(made, rhfs.VnsPa | rhfs.Annealing):
        assert not rhfs.solve(**BUDGET, method=made).schedule.check()


@pytest.mark.parametrize(("function", "usual"), CALLS.values(), ids=CALLS)
@pytest.mark.filterwarnings("ignore:.*converting a masked element")
def test_an_odd_argument_gives_an_answer_or_an_input_error(function, usual):
    faults = []
    for name in inspect.signature(function).parameters:
        for number, value in enumerate(ODD):
            if value is int and name == "progress":
                continue  # It is callable, and a callback's own errors propagate.
            try:
                with contextlib.suppress(rhfs.InputError):
                    use(function(**usual | {name: value}))
            except Exception as error:
                faults.append(f"{name}=ODD[{number}]: {error!r:.100}")
    assert not faults, "\n".join(faults)
