"""The operations and modes of a draft as arrays, with a product's route for each of its jobs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs import limits
from rhfs.errors import within
from rhfs.io.faults import listing, warn
from rhfs.io.grid.cells import as_operation_number
from rhfs.io.grid.table import Table
from rhfs.io.instances.draft import ANY, Draft
from rhfs.model.columns import ALL, Rows, as_rows, kinds_of, ranks_in_runs, run_starts, spans
from rhfs.model.operations import OPERATIONS

# A time on one machine, or on ANY: so much for the lot, and so much more for each unit.
_TIME = np.dtype([("operation", "i4"), ("machine", "i4"), ("time", "f8"), ("each", "f8")])
_PLACE = ("job", "pass", "stage", "machine")


def operations_of(draft: Draft, jobs: Table) -> tuple[Rows, dict[str, Any]]:
    """The rows, whose setup is NaN where they have none, and the modes."""
    (own, own_times), (shared, times) = _listed(draft.operations), _listed(draft.routes)
    if "next operation" in jobs:  # Then a place in the route is the only number that some have.
        places = 1 + ranks_in_runs(run_starts(shared["job"]))
        np.copyto(shared["number"], places, where=np.isnan(shared["number"]))
    job, first, count = _followers(draft, jobs, shared)
    with within(jobs.grid.source):
        limits.check_limit("operations", len(own) + int(count.sum()), limits.MAX_OPERATIONS)
    at = spans(first, count)
    rows, edges = shared[at], np.searchsorted(times["operation"], [at, at + 1])
    rows["job"], choices = np.repeat(job, count), edges[1] - edges[0]
    with within(jobs.grid.source):
        limits.check_limit("processing times", int(choices.sum()), limits.MAX_TIMES)
    times = times[spans(edges[0], choices)]
    times["operation"] = len(own) + np.repeat(np.arange(len(at)), choices)
    rows, times = np.concatenate((own, rows)), np.concatenate((own_times, times))

    by_unit = np.flatnonzero(times["each"])
    owner = rows["job"][times["operation"][by_unit]]
    quantity = draft.quantity[owner]
    times["time"][by_unit] += quantity * times["each"][by_unit]
    for lacking in np.unique(owner[np.isnan(quantity)]):
        problem = "this job needs a quantity, since its route has times per unit"
        jobs.fault(draft.first_rows[lacking], "job", problem)
    families = np.array(draft.family, np.intp)
    rows["family"][rows["family"] == families[rows["job"]]] = ALL
    anywhere, modes = times[times["machine"] == ANY], times[times["machine"] != ANY]
    rows["time"][anywhere["operation"]] = anywhere["time"]
    waits = np.array(draft.stage_waits or [0.0] * len(draft.stages))[rows["stage"]]
    np.copyto(rows["wait"], waits, where=np.isnan(rows["wait"]))
    index = rows["learning_index"]
    for column, owner, given in (
        (index, "job", draft.job_learning),
        (index, "stage", draft.stage_learning),
        (rows["max_wait"], "stage", draft.stage_max_waits),
    ):
        if len(given):
            np.copyto(column, np.array(given, np.float64)[rows[owner]], where=np.isnan(column))
    index[np.isnan(index)] = draft.settings.learning_index
    return rows, {name: modes[name] for name in ("operation", "machine", "time")}


def _listed(entries: Rows) -> tuple[Rows, Rows]:
    """Operations by owner and in route order, and their times. Faults and repeats are left out."""
    entries = entries[(entries["job"] != ANY) & (entries["stage"] != ANY)]
    entries = entries[np.sort(kinds_of(*(entries[name] for name in _PLACE))[0])]
    firsts, own = kinds_of(entries["job"], entries["pass"], entries["stage"])
    rows = as_rows(OPERATIONS, {name: entries[name][firsts] for name in OPERATIONS.names or ()})
    np.fmin.at(rows["setup"], own, entries["setup"])
    if (excess := np.nan_to_num(entries["setup"] - rows["setup"][own])).any():
        warn("where an operation's setup differs by machine, the excess was added to its run time")
    columns = {name: entries[name] for name in ("machine", "each")}
    times = as_rows(_TIME, columns | {"operation": own, "time": entries["time"] + excess})
    job, number, rows["time"] = rows["job"], rows["number"], np.nan
    # Given passes decide the order, and numbers that run against it identify nothing.
    number[np.isin(job, job[~run_starts(job) & ~(number > np.roll(number, 1))])] = np.nan
    return rows, times[np.argsort(own, kind="stable")]


def _followers(draft: Draft, jobs: Table, routes: Rows) -> NDArray[np.intp]:
    """The jobs that follow a product's route; where among the routes each joins; and for how long.

    A job with neither a route nor operations is a fault.
    """
    edges = np.searchsorted(routes["job"], np.arange(len(draft.products) + 1)).tolist()
    numbered = {key: at for at, key in enumerate(routes[["job", "number"]].tolist())}
    busy, found = set(draft.operations["job"].tolist()), []
    for job, row in enumerate(draft.first_rows):
        if job in busy:
            continue
        if jobs.cell(row, "product") is None:
            more = ", and no product" * ("product" in jobs)
            jobs.fault(row, "job", f"this job has no operation{more}")
        elif (product := jobs.read(row, "product", draft.products.find)) is not None:
            draft.product[job] = product
            number = jobs.optional(row, "next operation", as_operation_number, None)
            first = edges[product] if number is None else numbered.get((product, number))
            if first is None:
                problem = f"has no operation {number:.15g}"
                name = draft.products.name(product)
                jobs.fault(row, "next operation", f"the route of {name!r:.60} {problem}")
            elif first == edges[product + 1]:
                jobs.fault(row, "product", "this product has no operation")
            else:
                found.append((job, first, edges[product + 1] - first))
    used = set(draft.product.values())
    if unused := listing((name for name, at in draft.products.index.items() if at not in used), 5):
        warn(f"no job follows the route of {unused}")  # A misspelt row would shorten a route.
    return np.array(found, np.intp).reshape(-1, 3).T
