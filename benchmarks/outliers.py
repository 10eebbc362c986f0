"""Whether one huge number spoils the search of all the rest.

A changeover that stands for "never", or a job that must not be late at any price, is set once to a
large value and once to a huge one. Neither need cost anything, so the two should end alike.
"""

from collections.abc import Callable
from statistics import fmean

import common
import numpy as np

import rhfs

TOLERANCE = 1.05


def with_changeover(shop: rhfs.Instance, time: float) -> rhfs.Instance:
    setup = shop.setup.astype(np.float64)
    setup[..., 0, 1] = time
    return shop.replace(setup=setup)


def with_weight(shop: rhfs.Instance, weight: float) -> rhfs.Instance:
    is_first = np.arange(shop.num_jobs) == 0
    far = 10 * shop.due.max()
    return shop.replace(
        weight=np.where(is_first, weight, shop.weight), due=np.where(is_first, far, shop.due)
    )


CASES: dict[str, tuple[Callable[[rhfs.Instance, float], rhfs.Instance], float, float]] = {
    "A changeover": (with_changeover, 1e4, 1e12),
    "A weight": (with_weight, 1, 1e6),
}


def main() -> None:
    parser = common.options(__doc__, seconds=1)
    parser.add_argument("--seeds", type=int, default=8)
    arguments = parser.parse_args()
    shop = rhfs.read(arguments.data / "large/families-200.npz")
    common.print_header("Outlier", "Usual", "Huge", "Ratio of the means")
    ratios = []
    for name, (changed, *values) in CASES.items():
        budgets = [common.budget(arguments) | {"seed": seed} for seed in range(arguments.seeds)]
        usual, huge = (
            fmean(common.solve(changed(shop, value), **budget).objective for budget in budgets)
            for value in values
        )
        ratios.append(huge / usual)
        common.print_row(name, f"{usual:,.0f}", f"{huge:,.0f}", f"{ratios[-1]:.3f}")
    common.print_targets([common.all_of("Within 5%", [each <= TOLERANCE for each in ratios])])


if __name__ == "__main__":
    main()
