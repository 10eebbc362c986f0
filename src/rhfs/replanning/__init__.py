"""replan(): carry a plan over to today's shop, keep its past, and search the rest."""

import time
from dataclasses import replace
from datetime import timedelta
from typing import Any, cast

import numpy as np

from rhfs import _validation as valid
from rhfs.errors import InputError
from rhfs.methods.bounds import lower_bounds
from rhfs.model.clock import TIME_UNITS, clock_of, time_text
from rhfs.model.instance import Instance, check_instance
from rhfs.model.objective import Objective
from rhfs.model.operations import codes
from rhfs.model.plant import Moment
from rhfs.model.plant_arguments import as_time
from rhfs.model.provenance import UNREPORTED, provenance_of, set_provenance
from rhfs.model.schedule import Schedule, late_jobs
from rhfs.model.timetable import Rows, float_error
from rhfs.replanning.first import first_schedule
from rhfs.replanning.matching import OldPlan
from rhfs.replanning.past import settle
from rhfs.solve import Changes, Interrupted, Result, solve


def replan(
    instance: Instance,
    schedule: Schedule,
    *,
    now: Moment,
    freeze: float | timedelta = 0,
    unreported: str | None = None,
    **solve_options: Any,
) -> Result:
    """Plan a running shop again. The result's `changes` say what differs from the old plan.

    Parameters
    ----------
    instance
        Today's shop. It may have new jobs, fewer jobs, other due dates and new downtime. What the
        floor reports overrules the old plan: a status, `progress`, or a route that has lost its
        first operations.
    schedule
        The old plan, whose rows are matched by job and operation number, or else by their routes.
    now
        A time since the start, or a local date and time.
    freeze
        Operations whose setup begins within this time from `now` keep their machine and order.
        They are timed again, never earlier than they were. A downtime that would delay one sets it
        free.
    unreported
        For a job without a report, what the old plan ended by `now` is done "as planned", or is
        "not done". The default is the setting in the shop's tables, or else "as planned".
    solve_options
        Those of `solve`, but for `initial`. A time limit covers the whole call.
    """
    began = time.perf_counter()
    check_instance(instance)
    if not isinstance(schedule, Schedule):
        raise InputError(f"schedule must be an rhfs.Schedule, not {type(schedule).__name__}")
    if "initial" in solve_options:
        raise InputError("replan starts from the old plan, so it takes no initial")
    now, freeze = _times(instance, now, freeze)
    provenance = provenance_of(instance)
    unreported = valid.as_choice("unreported", unreported or provenance.unreported, UNREPORTED)
    today, old = instance.replace(), OldPlan.of(schedule, instance, now)
    set_provenance(today, replace(provenance, unreported=unreported))
    past, shop, kept = settle(today, old, now, now + freeze)
    unfrozen = lower_bounds(past) if len(shop.progress) > len(past.progress) else None
    options = dict(solve_options)
    initial = first_schedule(shop, old.rows, options.get("makespan_weight", 0.5))

    def whole(found: Schedule) -> Schedule:
        """In today's shop, with the setups of the kept operations."""
        rows = found.operations.copy()
        _, own, given = _matches(instance, rows, kept)
        rows[own] = kept[given]
        return Schedule(instance, rows, now)

    def concluded(result: Result) -> Result:
        new, limit = whole(result.schedule), solve_options.get("time_limit") or result.time_limit
        changes, runtime = _changes(old, new), time.perf_counter() - began
        if unfrozen is not None:  # The search's own bound holds only around the frozen work.
            bound = Objective.of(result.makespan_weight)(*unfrozen)
            reason = "frozen" if result.stop_reason == "optimal" else result.stop_reason
            result = replace(result, lower_bound=min(bound, result.objective), stop_reason=reason)
        return replace(result, schedule=new, changes=changes, runtime=runtime, time_limit=limit)

    if callable(report := options.get("progress")):
        options["progress"] = lambda step: report(replace(step, best=lambda: whole(step.best())))
    if options.get("time_limit") is not None:
        limit = valid.as_number("time_limit", options["time_limit"], 0)
        options["time_limit"] = max(limit - (time.perf_counter() - began), 0.0)
    try:
        return concluded(solve(shop, initial=initial, **options))
    except Interrupted as stop:
        raise Interrupted(concluded(cast("Result", stop.result))) from None


def _times(instance: Instance, now: object, freeze: object) -> tuple[float, float]:
    clock = clock_of(instance)
    time = as_time("now", now, clock)
    if time < (instance.now or 0.0):
        limit = "the shop's own setting of now" if instance.now else "the shop's start"
        raise InputError(f"now is {time_text(instance, time)}, which is before {limit}")
    if isinstance(freeze, timedelta):
        if instance.time_unit is None:
            raise InputError("freeze is a timedelta, which needs the shop to have a time unit")
        freeze = freeze / TIME_UNITS[instance.time_unit]
    return time, valid.as_number("freeze", freeze, 0)


def _matches(instance: Instance, one: Rows, other: Rows) -> tuple[Any, ...]:
    return np.intersect1d(codes(instance, one), codes(instance, other), return_indices=True)


def _changes(old: OldPlan, new: Schedule) -> Changes:
    names, rows = new.instance.job_names, new.operations
    _, own, given = _matches(new.instance, rows, old.rows)
    after, before = rows[own], old.rows[given]
    moved = after["machine"] != before["machine"]
    shift = np.maximum(*(np.abs(after[name] - before[name]) for name in ("start", "end")))
    retimed = ~moved & (shift > float_error(rows, after["end"], roundings=64))
    late, known = {names[job] for job in late_jobs(new)}, set(before["job"].tolist())
    return Changes(
        moved=int(moved.sum()),
        retimed=int(retimed.sum()),
        became_late=tuple(name for name in names if name in late and name not in old.late),
        became_on_time=tuple(name for name in names if name in old.late and name not in late),
        added=tuple(name for job, name in enumerate(names) if job not in known),
        dropped=old.dropped,
    )
