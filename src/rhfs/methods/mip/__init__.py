"""The exact method: a mixed-integer program, solved by HiGHS."""

import os
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from rhfs import _validation as valid
from rhfs.decoding import check_instance, decode, first_permutation, plan_of, schedule_of
from rhfs.errors import InputError, import_extra
from rhfs.instance import Instance
from rhfs.methods.auto import Auto
from rhfs.methods.mip.model import Model
from rhfs.methods.mip.network import Network, check_size
from rhfs.methods.run import SLICE_SECONDS, Progress, Run
from rhfs.schedule import Schedule

DEFAULT_SECONDS = 60.0

_WARM_SHARE = 0.25  # of the time limit, at most
_GAP = 1e-6  # relative; a bound this close to the objective is a proof
# HiGHS's tolerances are absolute, so it sees the widest window and the first objective as this.
_SCALE = 100.0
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


@dataclass(frozen=True, kw_only=True)
class Mip:
    """The parameters of `method="mip"`, which is exact over all schedules.

    It needs the extra `mip`. The time limit is 60 s unless one is given, and each node of the
    search counts as an evaluation. The stop reason "precision" means that HiGHS finished, but the
    times span too many orders of magnitude for its tolerances to give a proof.

    Parameters
    ----------
    warm_start
        Evaluations of the default method for a first schedule, which also narrows the model.
        With 0, the first schedule is `initial`, or a random permutation's.
    """

    name: ClassVar[str] = "mip"

    warm_start: int = 50_000

    def __post_init__(self) -> None:
        vars(self)["warm_start"] = valid.as_integer("warm_start", self.warm_start, 0)

    def search(self, run: Run) -> str:
        check_size(run.instance)
        import_extra("highspy", "mip")
        if run.time_limit is None:
            run.time_limit = DEFAULT_SECONDS
        known = self._first_schedule(run)
        if reason := _stop_reason(run):
            return reason
        network = Network(known, run.makespan_weight)
        widest = max((network.latest - network.earliest).max(), _GAP * known.makespan)
        objective_unit = known.objective(run.makespan_weight) / _SCALE
        model = Model(network, widest / _SCALE, objective_unit)
        return _stop_reason(run) or _Search(run, model, objective_unit).finish(known)

    def export(
        self, instance: Instance, path: str | os.PathLike[str], *, makespan_weight: float = 0.5
    ) -> None:
        """Write the model to an .lp or .mps file, for another solver.

        Its optimum is the instance's, in the same unit. It leaves out choices that cannot match
        the first schedule.
        """
        from rhfs.io.files import as_path, atomic_path, check_writable

        check_instance(instance)
        weight = valid.as_number("makespan_weight", makespan_weight, 0, 1)
        if as_path(path).suffix not in (".lp", ".mps"):
            raise InputError(f"{path}: the name of a model file must end in .lp or .mps")
        check_size(instance)
        highspy = import_extra("highspy", "mip")
        check_writable(path)
        known = self._first_schedule(Run(instance, weight, None, None, seed=0, threads=1))
        highs = Model(Network(known, weight), 1.0, 1.0).program.load(named=True)
        with atomic_path(path) as temporary:
            if highs.writeModel(str(temporary)) == highspy.HighsStatus.kError:
                raise OSError("HiGHS reported an error")

    def _first_schedule(self, run: Run) -> Schedule:
        """Hold a heuristic schedule in which nothing waits without need, and return it."""
        if isinstance(run.initial, Schedule):
            run.offer(schedule_of(run.instance, plan_of(run.initial)))
        else:
            run.offer(decode(run.instance, first_permutation(run)))
        run.evaluations = 1
        # Half of an evaluation budget is kept for the nodes.
        if budget := min(self.warm_start, run.evaluations_left // 2):
            seconds = None if run.time_limit is None else _WARM_SHARE * run.seconds_left
            warm = Run(run.instance, run.makespan_weight, seconds, budget, run.seed, run.threads)
            warm.initial, warm.lower_bound = run.initial, run.lower_bound

            def relay() -> None:
                run.evaluations = 1 + warm.evaluations
                if warm.incumbent is not None:
                    run.offer(warm.incumbent.schedule())

            def report(_: Progress) -> None:
                relay()
                run.tick()

            warm.progress = report if run.progress else None
            try:
                Auto().search(warm)
            finally:
                relay()
        assert run.incumbent is not None
        run.tick()
        return run.incumbent.schedule()


def _stop_reason(run: Run) -> str | None:
    assert run.incumbent is not None
    objective = run.objective(run.incumbent.makespan, run.incumbent.total_tardiness)
    if run.lower_bound < objective * (1 - _GAP):
        return run.exhausted()
    run.lower_bound = objective
    return "optimal"


class _Search:
    """HiGHS at work on a thread of its own, which leaves this one free for Ctrl-C and progress.

    HiGHS keeps its pool of workers with the thread that calls it. A new thread and no workers
    mean that nothing is shared with other solves, and nothing is left behind for a fork.
    """

    def __init__(self, run: Run, model: Model, objective_unit: float) -> None:
        self._run, self._model, self._unit = run, model, objective_unit
        self._warm_evaluations = run.evaluations
        self._cancelled = threading.Event()
        self._solutions: deque[NDArray[np.float64]] = deque()
        self._nodes, self._bound = 0, 0.0

    def finish(self, known: Schedule) -> str:
        """Improve on the known schedule until it is proven or the budget ends; say which."""
        run, model = self._run, self._model
        highs = model.program.load()
        options = _OPTIONS | {
            "random_seed": run.seed % 2**31,
            "time_limit": run.seconds_left,
            "mip_max_nodes": min(run.evaluations_left, 2**31 - 1),
        }
        for option, value in options.items():
            highs.setOptionValue(option, value)
        columns, values = model.start(model.network.arcs_of(known))
        highs.setSolution(len(columns), columns.astype(np.int32), values)
        highs.cbMipInterrupt.subscribe(self._look_in)
        highs.cbMipImprovingSolution.subscribe(self._keep)
        with ThreadPoolExecutor(1) as executor:
            try:
                solving = executor.submit(highs.run)
                while not wait([solving], SLICE_SECONDS).done:
                    self._report()
                    run.tick()
            finally:
                self._cancelled.set()
                self._report()
        solving.result()

        info, status = highs.getInfo(), highs.getModelStatus().name
        if highs.getSolution().value_valid:
            self._solutions.append(np.array(highs.getSolution().col_value))
        self._nodes = max(info.mip_node_count, 0)
        if status in ("kOptimal", "kTimeLimit", "kSolutionLimit"):
            self._bound = info.mip_dual_bound
        self._report()
        reasons = {"kTimeLimit": "time_limit", "kSolutionLimit": "max_evaluations"}
        return _stop_reason(run) or reasons.get(status, "precision")

    def _look_in(self, event: Any) -> None:
        self._nodes, self._bound = event.data_out.mip_node_count, event.data_out.mip_dual_bound
        event.interrupt(self._cancelled.is_set())

    def _keep(self, event: Any) -> None:
        self._solutions.append(np.array(event.data_out.mip_solution))

    def _report(self) -> None:
        run, model = self._run, self._model
        run.evaluations = self._warm_evaluations + self._nodes
        while self._solutions:
            if schedule := model.network.schedule(self._solutions.popleft()[model.arc] > 0.5):
                run.offer(schedule)
        if np.isfinite(self._bound):
            run.lower_bound = max(run.lower_bound, self._bound * self._unit)
