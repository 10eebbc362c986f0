"""The largest input that rhfs takes. Anything larger is refused before memory is allocated."""

from rhfs.errors import InputError

MAX_JOBS = 100_000
MAX_STAGES = 1_000
MAX_PASSES = 100_000
MAX_MACHINES = 1_024  # in one stage
MAX_OPERATIONS = 2_000_000
MAX_CELLS = 2_000_000  # jobs x passes x stages, for what needs them all laid out as a grid
MAX_TIMES = 50_000_000  # modes, rows of setups, or entries of a grid of times
MAX_SETUPS = 400_000_000  # entries of the setup table; its byte offsets must fit 31 bits
MAX_VALUE = 1e100  # a time or weight; sums of products of two must stay finite
MAX_THREADS = 1_024
MAX_YEARS = 100  # from the start to a dated shift, a downtime or a fact, in a shop with shifts
MAX_STRETCHES = 20_000_000  # of open time, over all calendars

# What the kernels add to the end of an operation that no stretch ahead can hold.
STRANDED = 1e15


def check_limit(what: str, count: int, limit: int) -> None:
    """Raise InputError if there are more of `what` than the limit allows."""
    if count > limit:
        raise InputError(f"{count:,} {what} is more than the limit of {limit:,}")


def check_size(jobs: int, passes: int, stages: int, most: int = MAX_OPERATIONS) -> None:
    """Raise InputError if a grid of this size is beyond the limits."""
    check_limit("jobs", jobs, MAX_JOBS)
    check_limit("passes", passes, MAX_PASSES)
    check_limit("stages", stages, MAX_STAGES)
    check_limit("operations (jobs x passes x stages)", jobs * passes * stages, most)
