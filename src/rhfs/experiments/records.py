"""What is kept of one run."""

from dataclasses import dataclass, field
from typing import Any

from rhfs.model.objective import Objective, as_objective, criterion_of, terms_of


@dataclass(frozen=True, kw_only=True)
class Record:
    """One run of a study: what was asked, where it ran, and what came of it.

    Attributes
    ----------
    key
        A digest of all that could change the result. It names the run's file.
    instance, label
        The study's names for the instance and the method. They are not part of the key.
    instance_digest
        A digest of the instance's numbers and options.
    time_limit, max_evaluations
        The budget that the study gave.
    version, hardware, finished
        The release of rhfs, the machine that made the run, and the UTC time at which it ended.
    error
        Why the run failed, or None. A failed run has zeros in the fields that follow.
    archive
        The (makespan, total tardiness) pairs of `Result.archive`, where a figure needs them.
    weights
        Those of the `Objective`, unless `makespan_weight` says it all.
    flow_time, max_lateness, late_jobs
        Of the schedule. A run of release 0.2 has None.
    trace
        If the study keeps traces: the seconds, evaluations and objective at each change of answer.
    front
        In a study of fronts: the non-dominated pairs.
    """

    key: str
    instance: str
    instance_digest: str
    label: str
    method: str
    parameters: dict[str, Any]
    makespan_weight: float
    time_limit: float | None
    max_evaluations: int | None
    seed: int
    threads: int
    version: str
    hardware: dict[str, str | int]
    finished: str
    error: str | None = None
    makespan: float = 0.0
    total_tardiness: float = 0.0
    objective: float = 0.0
    lower_bound: float = 0.0
    evaluations: int = 0
    runtime: float = 0.0
    stop_reason: str = ""
    archive: list[tuple[float, float]] = field(default_factory=list, repr=False)
    weights: dict[str, float] | None = None
    flow_time: float | None = None
    max_lateness: float | None = None
    late_jobs: float | None = None
    trace: list[tuple[float, int, float]] = field(default_factory=list, repr=False)
    front: list[tuple[float, float]] = field(default_factory=list, repr=False)

    @property
    def minimised(self) -> Objective:
        return Objective(**self.weights) if self.weights else as_objective(self.makespan_weight)

    @property
    def pair(self) -> tuple[float, float]:
        """The makespan, and the total tardiness or the objective's other term."""
        terms = terms_of(criterion_of(self.minimised)).items()
        return self.makespan, sum(weight * (getattr(self, term) or 0.0) for term, weight in terms)


@dataclass(frozen=True, kw_only=True)
class Made(Record):
    """A record on its way from a worker, with the operations of each schedule to be kept."""

    schedules: list[Any] = field(default_factory=list, repr=False)
