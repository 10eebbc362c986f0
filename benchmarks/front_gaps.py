"""How evenly the fronts of the large shops are covered.

A gap is the distance between two neighbouring points, as a share of the front's range on that axis.
"""

import common
import numpy as np
from sets import SETS

import rhfs

MOST_JOBS, FEWEST_POINTS, WIDEST_GAP = 1000, 12, 0.3


def main() -> None:
    arguments = common.options(__doc__, seconds=8).parse_args()
    common.print_header("Shop", "Points", "Widest gap", "Least makespan", "Least tardiness")
    counts, gaps = [], []
    for case in SETS["large"].cases(arguments.data):
        if (shop := case.load()).num_jobs > MOST_JOBS:
            continue
        front = rhfs.pareto_front(shop, **common.budget(arguments))
        for schedule in front:
            common.checked(schedule)
        points = front.points
        steps = np.abs(np.diff(points, axis=0)) / np.ptp(points, axis=0)
        counts.append(len(points))
        gaps.append(steps.max() if len(steps) else 1.0)
        ends = (f"{least:,.0f}" for least in points.min(axis=0))
        common.print_row(case.name, counts[-1], f"{gaps[-1]:.0%}", *ends)
    common.print_targets(
        [
            common.all_of("At least 12 points", [each >= FEWEST_POINTS for each in counts]),
            common.all_of("No gap above 30%", [each <= WIDEST_GAP for each in gaps]),
        ]
    )


if __name__ == "__main__":
    main()
