"""Fronts of the re-entrant reference cases, against pymoo's NSGA-II and the paper's method."""

from typing import Any

import common
import moocore
import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import rhfs


class Sequencing(Problem):
    """Job permutations, evaluated a population at a time by `rhfs.evaluate`."""

    def __init__(self, instance: rhfs.Instance, threads: int) -> None:
        super().__init__(
            n_var=instance.num_jobs, n_obj=2, xl=0, xu=instance.num_jobs - 1, vtype=int
        )
        self.instance, self.threads = instance, threads

    def _evaluate(self, orders: NDArray[Any], out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = rhfs.evaluate(self.instance, orders, threads=self.threads)


def nsga2(instance: rhfs.Instance, time_limit: float, threads: int, seed: int) -> rhfs.Front:
    algorithm = NSGA2(
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    found = minimize(
        Sequencing(instance, threads), algorithm, TimeBasedTermination(time_limit), seed=seed
    )
    return rhfs.Front(rhfs.decode(instance, order) for order in found.X)


def hypervolumes(*fronts: NDArray[np.float64]) -> list[float]:
    """With both objectives scaled to [0, 1] over all the fronts, from the point (1.1, 1.1)."""
    points = np.concatenate(fronts)
    low, width = points.min(axis=0), np.ptp(points, axis=0)
    width[width == 0] = 1
    return [moocore.hypervolume((front - low) / width, ref=[1.1, 1.1]) for front in fronts]


def main() -> None:
    parser = common.options(__doc__, seconds=4)
    parser.add_argument("--peer-factor", type=float, default=10, help="NSGA-II's time over ours")
    arguments = parser.parse_args()
    budget = common.budget(arguments)
    peer_budget = budget | {"time_limit": arguments.time_limit * arguments.peer_factor}
    common.print_header("Case", "Points", "Dominating VNS-PA", "Hypervolume", "NSGA-II's")
    dominating, larger = [], []
    for instance, reference in common.reference_cases(arguments.data):
        if instance.num_passes == 1:
            continue
        ours, theirs = rhfs.pareto_front(instance, **budget), nsga2(instance, **peer_budget)
        for schedule in (*ours, *theirs):
            common.checked(schedule)
        points, pair = ours.points, (reference["vns_pa_makespan"], reference["vns_pa_tardiness"])
        count = int(((points <= pair).all(axis=1) & (points < pair).any(axis=1)).sum())
        volume, peer_volume = hypervolumes(points, theirs.points)
        common.print_row(instance.name, len(ours), count, f"{volume:.3f}", f"{peer_volume:.3f}")
        dominating.append(count > 0)
        larger.append(volume > peer_volume)
    common.print_targets(
        [
            common.all_of("fronts that dominate VNS-PA's pair", dominating),
            common.all_of("hypervolumes above NSGA-II's", larger),
        ]
    )


if __name__ == "__main__":
    main()
