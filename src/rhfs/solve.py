"""solve() and pareto_front(): check the arguments, run a method, and return what it found."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhfs import _validation as valid
from rhfs.errors import InputError, InputWarning
from rhfs.methods.auto import Auto
from rhfs.methods.bounds import lower_bound
from rhfs.methods.front import Front
from rhfs.methods.mip import Mip
from rhfs.methods.paper.enumeration import Enumeration
from rhfs.methods.paper.sa import Annealing
from rhfs.methods.paper.sampling import Sampling
from rhfs.methods.paper.vns_pa import VnsPa
from rhfs.methods.precision import Precision
from rhfs.methods.run import SETTINGS, TRACE, Finished, FrontMethod, Method, Progress, Run, is_own
from rhfs.methods.start import initial_schedule
from rhfs.model.hours import needless_overtime
from rhfs.model.instance import Instance
from rhfs.model.objective import TARDINESS, Objective, against_makespan, as_objective
from rhfs.model.progress import facts_of
from rhfs.model.provenance import provenance_of
from rhfs.model.schedule import Schedule

_GRACE = 0.05  # Of a time limit and a second, by which a method of the user's may end late.

METHODS: dict[str, Callable[..., Method]] = {
    method.name: method for method in (Auto, VnsPa, Annealing, Sampling, Enumeration, Mip)
}


@dataclass(frozen=True)
class Changes:
    """How a new plan differs from the old.

    Attributes
    ----------
    moved, retimed
        How many operations changed machine, and how many others changed their start or end.
    became_late, became_on_time, added, dropped
        Names of jobs. A new job that is late has become late.
    reordered
        The fewest open operations that would have to move on their machines to give the new order.
    later_by
        By name, how much later each job ends, unless that is 0. It is negative for an earlier end.
    """

    moved: int
    retimed: int
    became_late: tuple[str, ...]
    became_on_time: tuple[str, ...]
    added: tuple[str, ...]
    dropped: tuple[str, ...]
    reordered: int = 0
    later_by: dict[str, float] = field(default_factory=dict, repr=False, hash=False)


@dataclass(frozen=True, eq=False)
class Result:
    """What `solve` found.

    Attributes
    ----------
    objective, lower_bound
        The schedule's weighted objective, and a value that no schedule can go below.
    stop_reason
        "time_limit", "max_evaluations", "optimal" (the bound is met), "max_it" (VNS-PA),
        "complete" (enumeration), "precision" (the MIP's tolerances prove nothing), "locks" (the
        MIP does not use the gaps before them), "frozen" (a replan can do no better around its
        frozen work), "kept" (it has nothing to mend), "promised" (it can promise nothing earlier),
        "excess" (locks break a maximum wait), "done" (a method of the user's gave no reason),
        "overran" (such a method spent more than its budget) or "interrupted".
    time_limit, max_evaluations
        The budget in force, which the method picks if the caller gives none.
    archive
        [k, 2] measures of the solutions that the method accepted, in order: the makespan, and the
        tardiness or the objective's other term. For enumeration, the front.
    trace
        A structured array with a row for each change of answer: elapsed, evaluations, makespan,
        total_tardiness and objective. The tardiness is NaN under an objective with flow time,
        maximum lateness or late jobs.
    changes
        What `replan` has changed in the old plan; otherwise None.
    minimised
        The `Objective`.
    permutation
        The job permutation that decodes to the schedule, if the method searches those; or None.
    """

    schedule: Schedule
    objective: float
    lower_bound: float
    evaluations: int
    runtime: float
    method: str
    stop_reason: str
    makespan_weight: float = field(repr=False)
    time_limit: float | None = field(repr=False)
    max_evaluations: int | None = field(repr=False)
    seed: int = field(repr=False)
    threads: int = field(repr=False)
    archive: NDArray[np.float64] = field(repr=False)
    trace: NDArray[np.void] = field(repr=False)
    changes: Changes | None = field(default=None, repr=False)
    permutation: NDArray[np.int32] | None = field(default=None, repr=False)
    _objective: Objective | None = field(default=None, repr=False)  # Release 0.2 pickled none.

    @property
    def minimised(self) -> Objective:
        return self._objective or as_objective(self.makespan_weight)

    @property
    def excess(self) -> float:
        """Over the maximum waits, in all. Unless it is 0, no feasible schedule was found."""
        return self.schedule.excess

    @property
    def gap(self) -> float:
        """The most that could still be gained, as a share of the objective.

        What has accrued by the first release is left out, so the clock's zero does not matter.
        With an `excess` it is 1.
        """
        if self.excess:
            return 1.0
        if self.lower_bound >= self.objective:
            return 0.0
        sunk = Precision(self.schedule.instance, self.minimised).sunk
        return (self.objective - self.lower_bound) / (self.objective - min(sunk, self.lower_bound))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best so far: a Result, or `pareto_front`'s Front."""

    def __init__(self, result: Result | Front) -> None:
        super().__init__("the search was interrupted; the best so far is in .result")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.result,)


def solve(
    instance: Instance,
    method: str | Method = "auto",
    *,
    makespan_weight: float | None = None,
    objective: Objective | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    initial: Schedule | ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a schedule with a low makespan and total tardiness, or with another objective.

    Parameters
    ----------
    method
        "auto", "vns-pa", "sa", "sampling", "enumerate" or "mip"; a parameters object such as
        `VnsPa(...)`; or a method of your own, which has a `name` and a `search(run)`.
    makespan_weight
        The objective is makespan_weight x makespan + (1 - makespan_weight) x total tardiness.
        It is 0.5 by default.
    objective
        Any `Objective`, in place of that.
    time_limit, max_evaluations
        The budget, in seconds or in candidates; whichever runs out first ends the search.
        Without a time limit, the same seed, evaluations and threads give the same schedule.
    threads
        By default, every CPU that the process may use, and at most OMP_NUM_THREADS.
    initial
        A job permutation or a feasible schedule to start from. The objective is never worse.
    progress
        Called with a `Progress` about every 50 ms. An exception that it raises ends the search.
    """
    solver, objective = as_method(method), as_objective(makespan_weight, objective)
    run = Run(instance, objective, time_limit, max_evaluations, seed, threads, progress)
    run.initial = _initial(instance, initial)
    if (note := needless_overtime(instance)) and note not in provenance_of(instance).notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    if not run.work.num_operations:
        return _result(run, solver, _all_done(run))
    try:
        run.lower_bound = lower_bound(instance, objective)
        return _result(run, solver, _searched(run, solver, solver.search))
    except KeyboardInterrupt:
        if run.incumbent is None:
            raise
        raise Interrupted(_result(run, solver, "interrupted")) from None


def pareto_front(
    instance: Instance,
    method: str | Method = "auto",
    *,
    against: str = "total_tardiness",
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Front:
    """Find schedules that trade the makespan against one other term, within one budget.

    `against` is "total_tardiness", "flow_time", "max_lateness" or "late_jobs". `method` is "auto",
    "sampling", "enumerate", or one of your own with a `search_front(run)`. The other arguments are
    those of `solve`.
    """
    solver = as_method(method)
    if not isinstance(solver, FrontMethod):
        raise InputError(f"method {solver.name!r} does not find fronts; use 'auto' or 'enumerate'")
    objective = against_makespan(against)
    run = Run(instance, objective, time_limit, max_evaluations, seed, threads, progress)
    run.wants_front, run.lower_bound = True, -np.inf
    if not run.work.num_operations:
        return _front(run, against, _all_done(run))
    try:
        return _front(run, against, _searched(run, solver, solver.search_front))
    except KeyboardInterrupt:
        if not run.front:
            raise
        raise Interrupted(_front(run, against, "interrupted")) from None


def as_method(method: object) -> Method:
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    if isinstance(method, Method) and not isinstance(method, type):
        return method
    raise InputError(
        f"method must be one of {', '.join(METHODS)}, or a parameters object; not {method!r:.60}"
    )


def _searched(run: Run, method: Method, search: Callable[[Run], str]) -> str:
    """Why it stopped. What a method of the user's has found and spent is checked."""
    try:
        reason = search(run) or "done"
    except Finished as finished:
        reason = finished.reason
    if is_own(method) and run.incumbent:
        return reason
    if run.incumbent is None and run.initial is None:
        raise InputError(f"method {method.name!r} ended without offering a schedule")
    for build in run.front or ([run.incumbent.schedule] if run.incumbent else []):
        schedule = run.accepted(build())
        if violations := Schedule(run.instance, schedule.operations).check():
            raise InputError(f"method {method.name!r} gave an infeasible schedule: {violations[0]}")
    seconds = np.inf if run.time_limit is None else _GRACE * (run.time_limit + 1) + run.time_limit
    is_over = run.elapsed > seconds or run.evaluations > (run.max_evaluations or np.inf)
    return "overran" if is_over else reason


def _all_done(run: Run) -> str:
    """Every operation is a fact."""
    schedule = Schedule(run.instance, facts_of(run.instance))
    run.offer(schedule)
    run.lower_bound = run.best_objective
    return "optimal"


def _initial(
    instance: Instance, initial: Schedule | ArrayLike | None
) -> Schedule | NDArray[np.int32] | None:
    if initial is None:
        return None
    if not isinstance(initial, Schedule):
        return valid.as_permutations("initial", initial, instance.num_jobs, ndim=1)
    if initial.now is not None:
        raise InputError(
            "initial comes from a replan, and solve would plan its past again; to improve it,"
            " replan it with the same now"
        )
    schedule = Schedule(instance, initial.operations)
    if violations := schedule.check():
        raise InputError(f"initial is not a feasible schedule of this instance: {violations[0]}")
    return schedule


def _result(run: Run, method: Method, stop_reason: str) -> Result:
    if (initial := initial_schedule(run)) is not None:
        run.offer(initial)  # The provisions may prefer one that is worse, or a decoder miss it.
    assert run.incumbent is not None
    schedule, permutation = run.incumbent.schedule(), run.incumbent.permutation
    if schedule is initial and not isinstance(run.initial, Schedule):
        permutation = run.initial
    objective, trace = schedule.objective(run.objective), np.array(run.trace, dtype=TRACE)
    if run.criterion != TARDINESS:
        trace["total_tardiness"] = np.nan
    is_optimal = run.is_optimal() and not schedule.excess  # No search sees one between locks.
    if schedule.excess and stop_reason == "optimal":
        stop_reason = "excess"
    return Result(
        schedule,
        objective,
        lower_bound=objective if is_optimal else run.lower_bound,
        method=method.name,
        stop_reason=stop_reason,
        **{name: getattr(run, name) for name in ("evaluations", *SETTINGS)},
        archive=np.array([row[2:4] for row in run.trace] if run.archive is None else run.archive),
        trace=trace,
        permutation=permutation,
        _objective=run.objective,
        runtime=run.elapsed,
    )


def _front(run: Run, against: str, stop_reason: str) -> Front:
    schedules = [build() for build in run.front]
    spent: dict[str, Any] = {"evaluations": run.evaluations, "runtime": run.elapsed}
    spent |= {"stop_reason": stop_reason, "time_limit": run.time_limit}
    return Front(schedules, against=against, **spent)
