"""One solve by HiGHS, and how far to believe its bound."""

from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rhfs import _processes
from rhfs.methods.bounds.least import least_times
from rhfs.methods.decoding import plan_of, schedule_of, shop_behind_locks
from rhfs.methods.mip.model import Model
from rhfs.methods.mip.network import Network
from rhfs.methods.run import Run
from rhfs.model.work import behind_locks

_PROGRAM = Path(__file__).with_name("highs.py")
_GAP = 1e-6  # of what the first schedule may gain; a bound this close to the objective is a proof
# HiGHS's tolerances are absolute, so it sees the widest window and that possible gain as this.
_SCALE = 100.0
_WIDEST = 1e6  # operations in a window; beyond that, their times drown in the tolerances
_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": _GAP / 10,
    "mip_abs_gap": 0.0,
    # The first schedule is good and the relaxation weak, so time is best spent on plain nodes.
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Attempt:
    """The model of all schedules that are as good as the run's, timed from the shop's origin."""

    def __init__(self, run: Run) -> None:
        assert run.incumbent is not None
        self._run, self._earlier = run, run.evaluations
        known = plan_of(run.incumbent.schedule())
        work = behind_locks(run.instance)
        self._network = network = Network(work.from_origin(), known, run.objective)
        times, self._best = network.timed(known)
        self._gain = max(self._best - network.least_objective, 0.0)

        # The first schedule may have setups that stand for "never", which are no typical time.
        usual = float(np.mean(work.time + least_times(work).setup)) or np.inf
        typical = min(float(np.mean(times[:, 2] - times[:, 0])), usual)
        widest = max((network.latest - network.earliest).max(), typical) or 1.0
        self._unit = (self._gain or 1.0) / _SCALE
        self._model = Model(network, widest / _SCALE, self._unit)
        self._start = self._model.start(network.arcs_of(known))
        resolved = _GAP * self._gain <= run.precision.finest(typical)
        self._believed = work is run.work and resolved and widest <= _WIDEST * (typical or 1.0)

    def finish(self) -> None:
        """Improve the run's schedule and bound, until HiGHS is done or the budget ends."""
        run, (columns, values) = self._run, self._start
        options = _OPTIONS | {
            "random_seed": run.seed % 2**31,
            "mip_max_nodes": min(run.evaluations_left, 2**31 - 1),
        }
        request = self._model.program.model(), options, (columns.astype(np.int32), values)
        with closing(_processes.conversation(_PROGRAM, request)) as replies:
            for kind, value in replies:
                if kind == "died":
                    cause = value.rpartition("\n")[2] or "a crash, or too little memory"
                    raise OSError(f"HiGHS stopped: {cause}")
                if kind == "solution":
                    self._keep(np.array(value))
                elif kind == "progress":
                    self._note(*value)
                if kind == "end" or not run.seconds_left:
                    return
                run.tick()

    def _keep(self, values: NDArray[np.float64]) -> None:
        run = self._run
        if (plan := self._network.plan(values[self._model.arc] > 0.5)) is not None:
            self._best = min(self._best, self._network.timed(plan)[1])
            run.offer(schedule_of(run.instance, plan, shop_behind_locks(run.instance)))

    def _note(self, nodes: int, bound: float) -> None:
        run = self._run
        run.evaluations = self._earlier + max(nodes, 0)
        if self._believed and np.isfinite(bound):
            bound = self._network.least_objective + bound * self._unit
            if bound - self._best > 100 * _GAP * self._gain:  # Its tolerances have misled HiGHS.
                self._believed = False
            elif self._best - bound <= _GAP * self._gain:
                run.lower_bound = run.best_objective
            else:
                bound += run.objective.makespan * run.work.origin
                run.lower_bound = max(run.lower_bound, bound)
