"""Studies: many runs, stored as they finish, and the comparison of their methods."""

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
