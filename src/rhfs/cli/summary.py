"""What the commands say about an instance, a schedule and a search."""

from collections.abc import Iterator, Sequence

import numpy as np

from rhfs.cli.terminal import number, say_fields, say_json
from rhfs.files import AnyPath
from rhfs.methods.front import Front
from rhfs.model import insight
from rhfs.model.clock import clock_time, time_text
from rhfs.model.hours import in_words
from rhfs.model.instance import Instance
from rhfs.model.objective import formula_of
from rhfs.model.operations import has_max_waits
from rhfs.model.schedule import Schedule, late_jobs, now_of
from rhfs.solve import Changes, Result
from rhfs.words import STOP_REASONS, counted, duration, lower_bound, quality

Fields = Iterator[tuple[str, str]]

_JOBS_SHOWN, _JOBS_EXPLAINED = 8, 3


def describe_instance(instance: Instance, notes: Sequence[str] = ()) -> Fields:
    sizes = {
        "job": instance.num_jobs,
        "stage": instance.num_stages,
        "pass": instance.num_passes,
        "operation": instance.num_operations,
    }
    size = ", ".join(counted(count, noun) for noun, count in sizes.items())
    yield "Instance", f"{instance.name}: {size}" if instance.name else size
    room = np.zeros(instance.num_stages) if instance.capacity is None else instance.capacity
    stages = zip(instance.stage_names, instance.machines, room, strict=True)
    yield (
        "Stages",
        ", ".join(f"{a} ({b}{f', batches of {c:g}' * bool(c > 0)})" for a, b, c in stages),
    )
    if instance.crew_names and instance.crew_size is not None:
        crews = zip(instance.crew_names, instance.crew_size, strict=True)
        yield "Crews", ", ".join(f"{name} ({size})" for name, size in crews)
    if has_max_waits(instance):
        count = int(np.isfinite(instance.operations["max_wait"]).sum())
        yield "Maximum waits", f"after {counted(count, 'operation')}"
    if instance.start is not None:
        yield "Start", instance.start.isoformat(" ")
    if instance.start is not None or instance.downtime:
        yield "Working time", in_words(instance)
    for note in notes:
        yield "Note", note


def describe_schedule(schedule: Schedule) -> Fields:
    instance = schedule.instance
    end, late = clock_time(instance, schedule.makespan), late_jobs(schedule)
    if excess := insight.excess_in_words(schedule):
        yield "Not feasible", excess
    if (now := now_of(schedule)) is not None:
        yield "Now", str(clock_time(instance, now) or number(now))
    yield "Makespan", _length(instance, schedule.makespan) + (f", ending {end}" if end else "")
    tardiness = _length(instance, insight.shown_tardiness(schedule))
    yield "Total tardiness", tardiness + ", weighted" * insight.is_weighted(instance)
    if len(late):
        yield "Late jobs", f"{len(late):,} of {instance.num_jobs:,}: {some(_late_jobs(schedule))}"
    for job in late[:_JOBS_EXPLAINED]:
        yield "", f"{instance.job_names[job]} is {insight.why_late(schedule, job)}"
    yield "Flow time", insight.flow_in_words(schedule)
    if not np.isnan(instance.due).all():
        yield "Max lateness", _length(instance, schedule.max_lateness)
    if instance.num_stages > 1:
        yield (
            "Bottleneck",
            "{}, busy for {:.0%} of its open time".format(*insight.bottleneck(schedule)),
        )


def _length(instance: Instance, time: float) -> str:
    """With the number too, since that is what the objective and the flags go by."""
    if instance.time_unit is None:
        return number(time)
    text = duration(time, instance.time_unit)
    is_plain = text.split()[0] == number(time) and len(text.split()) == 2
    return text if is_plain else f"{text} ({number(time)} {instance.time_unit})"


def measures(schedule: Schedule) -> dict[str, str]:
    """For a column beside another plan's."""
    instance, weighted = schedule.instance, insight.is_weighted(schedule.instance)
    return {
        "Ends": time_text(instance, schedule.makespan),
        "Total tardiness": duration(insight.shown_tardiness(schedule), instance.time_unit)
        + ", weighted" * weighted,
        "Late jobs": f"{len(late_jobs(schedule)):,}",
    }


def describe_changes(changes: Changes, schedule: Schedule) -> Fields:
    instance = schedule.instance
    yield (
        "Changed",
        f"{counted(changes.moved, 'operation')} to another machine, and {changes.reordered:,} to"
        " another place on theirs",
    )
    yield "Retimed", f"{counted(changes.retimed, 'operation')} on the same machine"
    if changes.added:
        yield "New jobs", with_ends(schedule, changes.added)
    yield "Became late", some(changes.became_late) or "none"
    yield "Became on time", some(changes.became_on_time) or "none"
    for label, sign in {"Ends later": 1, "Ends earlier": -1}.items():
        delays = sorted(
            (-sign * by, name) for name, by in changes.later_by.items() if sign * by > 0
        )
        if delays:
            texts = [f"{name} by {duration(-by, instance.time_unit)}" for by, name in delays]
            yield label, some(texts, _JOBS_EXPLAINED)


def with_ends(schedule: Schedule, jobs: Sequence[str]) -> str:
    ends = dict(zip(schedule.instance.job_names, schedule.completion, strict=True))
    return some([f"{job} (ends {time_text(schedule.instance, ends[job])})" for job in jobs])


def some(names: Sequence[str], most: int = _JOBS_SHOWN) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more:,} more" * (more > 0)


def describe_result(result: Result, *, budget_given: bool) -> Fields:
    yield from describe_schedule(result.schedule)
    if result.changes:
        yield from describe_changes(result.changes, result.schedule)
    yield "Objective", f"{number(result.objective)} = {formula_of(result.minimised)}"
    yield "Quality", quality(result.gap)
    yield "Lower bound", lower_bound(result.lower_bound, result.gap)
    yield "Method", f"{result.method}, seed {result.seed}, {counted(result.threads, 'thread')}"
    yield from describe_effort(result, budget_given=budget_given)


def describe_effort(found: Result | Front, *, budget_given: bool) -> Fields:
    picked = "picked by the method; set it with"
    if not budget_given and found.time_limit is not None:
        yield "Budget", f"{round(found.time_limit, 2):.3g} s, {picked} --time-limit"
    elif not budget_given and isinstance(found, Result) and found.max_evaluations:
        yield (
            "Budget",
            f"{counted(found.max_evaluations, 'evaluation')}, {picked} --max-evaluations",
        )
    effort = f"{found.runtime:.2f} s and {counted(found.evaluations, 'evaluation')}"
    yield "Stopped", f"after {effort}: {STOP_REASONS.get(found.stop_reason, found.stop_reason)}"


def instance_values(instance: Instance, notes: Sequence[str] = ()) -> dict[str, object]:
    """The part of `--json` that describes the input."""
    shop = {
        "name": instance.name,
        "jobs": instance.num_jobs,
        "passes": instance.num_passes,
        "operations": instance.num_operations,
        "stages": instance.stage_names,
        "machines": instance.machines.tolist(),
        "time_unit": instance.time_unit,
    }
    return {"instance": shop, "notes": notes}


def schedule_values(schedule: Schedule) -> dict[str, object]:
    """The part of `--json` that describes a schedule."""
    return {
        "makespan": schedule.makespan,
        "total_tardiness": schedule.total_tardiness,
        "flow_time": schedule.flow_time,
        "waiting_time": float(insight.waiting(schedule).time.sum()),
        "max_lateness": schedule.max_lateness,
        "late_jobs": _late_jobs(schedule),
        **({"excess": schedule.excess} if has_max_waits(schedule.instance) else {}),
    }


def say_written(instance: Instance, notes: Sequence[str], path: AnyPath, *, as_json: bool) -> None:
    """The summary of a command that only writes an instance in some form."""
    if as_json:
        say_json(instance_values(instance, notes) | {"written": str(path)})
    else:
        say_fields([*describe_instance(instance, notes), ("Written", path)])


def _late_jobs(schedule: Schedule) -> list[str]:
    return [schedule.instance.job_names[job] for job in late_jobs(schedule)]
