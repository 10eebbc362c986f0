"""What working time costs: each measure is a speed over that of the same shop without it."""

from functools import partial

import common
import numpy as np
import pytest
import timing

import rhfs


def variants(shop):
    """Each kind of working time, with the share of the speed that it should keep."""
    shifts = common.on_shifts(shop)
    down = common.with_downtime(shifts)
    stages = np.arange(shop.num_stages)
    return {
        "two shifts": (shifts, 0.9),
        "and downtime": (down, 0.5),
        "and two waits": (down.replace(wait=120 * (stages % 5 == 1)), 0.5),
        "and two stages that cannot pause": (down.replace(interruptible=stages % 5 != 3), 0.5),
        "and a stage that never closes": (
            down.replace(shifts=[*down.shifts, rhfs.Shift("Mon-Sun", 0, 24, stage=2)]),
            0,
        ),
    }


@pytest.mark.parametrize("call", ["evaluate", "auto"])
def test_speed_with_working_time(call, rounds, report, request):
    data = request.config.getoption("data")
    shop = rhfs.generate("plant", jobs=200, stages=10, seed=1)
    if data is not None:
        shop = common.stored_case(data / "large", "families-200")
    run = partial(rhfs.evaluate, permutations=timing.permutations(shop, 1024), threads=1)
    if call == "auto":
        run = partial(rhfs.solve, max_evaluations=60_000, threads=2)
    kinds = variants(shop)
    shops = [shop, *(each for each, _ in kinds.values())]
    plain, *others = timing.interleaved(rounds, *(partial(run, each) for each in shops))
    for (name, (_, least)), seconds in zip(kinds.items(), others, strict=True):
        ratios = plain / seconds
        value = f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        report(
            f"{call}, {name}",
            value,
            f"at least {least}" if least else "none",
            np.median(ratios) >= least,
        )
