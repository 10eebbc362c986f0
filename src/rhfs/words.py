"""Wording that the command, the figures and the files share."""

STOP_REASONS = {
    "time_limit": "the time limit was reached",
    "max_evaluations": "the evaluations were used up",
    "optimal": "the schedule is optimal",
    "max_it": "all rounds were done (max_it)",
    "complete": "every job permutation was tried",
    "precision": "the solver finished, but its tolerances prove nothing",
    "interrupted": "the search was interrupted",
}


def counted(count: int, noun: str) -> str:
    """As in "1 job" and "2,000 passes"."""
    plural = "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"
