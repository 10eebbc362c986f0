"""The exact method: a mixed-integer program, solved by HiGHS."""

import math
import os
from dataclasses import dataclass
from typing import ClassVar

from rhfs import _validation as valid
from rhfs.errors import InputError, import_extra
from rhfs.files import as_path, atomic_path, check_writable
from rhfs.methods.auto import Auto
from rhfs.methods.decoding import decode, plan_of, retimed
from rhfs.methods.mip import highs
from rhfs.methods.mip.model import Model
from rhfs.methods.mip.network import Network, check_size
from rhfs.methods.mip.search import Attempt
from rhfs.methods.run import Progress, Run
from rhfs.methods.start import first_permutation
from rhfs.model.instance import Instance
from rhfs.model.objective import Objective, as_objective
from rhfs.model.schedule import Schedule
from rhfs.model.work import behind_locks

DEFAULT_SECONDS = 60.0

_WARM_SHARE = 0.25  # of the time limit, at most


@dataclass(frozen=True, kw_only=True)
class Mip:
    """The parameters of `method="mip"`, which is exact over all schedules.

    It needs the extra `mip`. The time limit is 60 s unless one is given, and each node of the
    search counts as an evaluation. The stop reason "precision" means that HiGHS finished, but the
    times or weights span too many orders of magnitude for its tolerances to give a proof. The
    model leaves the gaps before locks empty, so in a shop with such gaps it proves nothing either.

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
        check_size(behind_locks(run.instance).under(run.criterion))
        import_extra("highspy", "mip")
        if run.time_limit is None:
            run.time_limit = DEFAULT_SECONDS
        self._first_schedule(run)
        # A better schedule gives a narrower model, which may be precise enough for a proof.
        before = math.inf
        while not run.is_optimal():
            if reason := run.exhausted():
                return reason
            if run.best_objective >= before:
                return "locks" if len(run.work.lock_start) else "precision"
            before = run.best_objective
            Attempt(run).finish()
        return "optimal"

    def export(
        self,
        instance: Instance,
        path: str | os.PathLike[str],
        *,
        makespan_weight: float | None = None,
        objective: Objective | None = None,
    ) -> None:
        """Write the model to an .lp or .mps file, for another solver.

        Its optimum is the instance's, in the same unit. It leaves out choices that cannot match
        the first schedule, and all work in the gaps before locks.
        """
        run = Run(instance, as_objective(makespan_weight, objective), None, None, seed=0, threads=1)
        if as_path(path).suffix not in (".lp", ".mps"):
            raise InputError(f"{path}: the name of a model file must end in .lp or .mps")
        check_size(behind_locks(run.instance).under(run.criterion))
        if not run.work.num_operations:
            raise InputError("every operation is a fact, so there is nothing to model")
        highspy = import_extra("highspy", "mip")
        check_writable(path)
        network = Network(behind_locks(instance), plan_of(self._first_schedule(run)), run.objective)
        program = Model(network, 1.0, 1.0).program
        # Solvers disagree on how a file gives the objective a constant.
        one = program.columns("one", high=1, cost=network.least_objective)
        program.rows("constant", 1, (0, one, 1), low=1, high=1)
        if (solver := highs.load(program.model(named=True))) is None:
            raise InputError("the times or weights span too many orders of magnitude for HiGHS")
        with atomic_path(path) as temporary:
            if solver.writeModel(str(temporary)) == highspy.HighsStatus.kError:
                raise OSError("HiGHS reported an error")
            if temporary.suffix == ".lp":
                temporary.write_text(highs.portable_lp(temporary.read_text()))

    def _first_schedule(self, run: Run) -> Schedule:
        """Hold a heuristic schedule in which nothing waits without need, and return it."""
        if isinstance(run.initial, Schedule):
            run.offer(retimed(run.initial))
        else:
            run.offer(decode(run.instance, first_permutation(run)))
        run.evaluations = 1
        # Half of an evaluation budget is kept for the nodes.
        if budget := min(self.warm_start, run.evaluations_left // 2):
            seconds = None if run.time_limit is None else _WARM_SHARE * run.seconds_left
            warm = Run(run.instance, run.objective, seconds, budget, run.seed, run.threads)
            warm.initial, warm.lower_bound = run.initial, run.lower_bound

            def relay(now: Progress | None = None) -> None:
                run.evaluations = 1 + warm.evaluations
                if warm.incumbent is not None:
                    run.offer(warm.incumbent.schedule())
                if now:
                    run.tick()

            warm.progress = relay if run.progress else None
            try:
                Auto().search(warm)
            finally:
                relay()
        assert run.incumbent is not None
        run.tick()
        return run.incumbent.schedule()
