"""Studies: many runs, stored as they finish, and the comparison of their methods."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rhfs.experiments.paper import run_paper
    from rhfs.experiments.records import Record
    from rhfs.experiments.runner import StudyProgress, StudyResult
    from rhfs.experiments.store import read_runs
    from rhfs.experiments.study import Budget, Study, run_study
    from rhfs.experiments.study_file import read_study

__all__ = [
    "Budget",
    "Record",
    "Study",
    "StudyProgress",
    "StudyResult",
    "read_runs",
    "read_study",
    "run_paper",
    "run_study",
]

_HOMES = {
    "Budget": "study",
    "Record": "records",
    "Study": "study",
    "StudyProgress": "runner",
    "StudyResult": "runner",
    "read_runs": "store",
    "read_study": "study_file",
    "run_paper": "paper",
    "run_study": "study",
}


def __getattr__(name: str) -> object:
    """Load on first use, since `import rhfs` passes through here for the generator alone."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
