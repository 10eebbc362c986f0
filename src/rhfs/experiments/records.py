"""What is kept of one run."""

from dataclasses import dataclass, field
from typing import Any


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

    @property
    def pair(self) -> tuple[float, float]:
        """Makespan and total tardiness."""
        return self.makespan, self.total_tardiness
