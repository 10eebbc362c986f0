"""The report's text and tables, as HTML. They need no script, so mail previews show them too."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
from numpy.typing import NDArray

from rhfs.clock import clock_time
from rhfs.instance import Instance
from rhfs.plant.hours import in_words
from rhfs.plotting import _chart as charts
from rhfs.schedule import Schedule, late_jobs, now_of, shares_between
from rhfs.solve import Result
from rhfs.words import STOP_REASONS, counted

_MAX_ROWS = 1_000


def summary(schedule: Schedule) -> str:
    """The size of the shop, in one line."""
    instance = schedule.instance
    facts = [
        counted(instance.num_jobs, "job"),
        counted(instance.num_stages, "stage"),
        counted(int(instance.machines.sum()), "machine"),
        counted(instance.num_passes, "pass"),
        counted(len(schedule.operations), "operation"),
    ]
    if instance.start:
        facts.append(f"starts {_when(instance, 0)} and runs {escape(in_words(instance))}")
    if (now := now_of(schedule)) is not None:
        facts.append(f"as of {_when(instance, now)}")
    return " &middot; ".join(facts)


def violations(broken: Sequence[str]) -> str:
    """A warning that lists the broken rules; nothing for a feasible schedule."""
    if not broken:
        return ""
    items = "".join(f"<li>{_text(each)}</li>" for each in broken[:_MAX_ROWS])
    return (
        f'<section class="warning"><h2>Not feasible: {counted(len(broken), "violation")}</h2>'
        f'<ul class="scroll">{items}</ul>{_omitted(len(broken))}</section>'
    )


def headlines(schedule: Schedule) -> str:
    """The figures that a reader looks for first."""
    instance, late = schedule.instance, late_jobs(schedule)
    last = _when(instance, schedule.makespan)
    ends = f"ends {last}" if instance.start else "until the last job ends"
    worst = "no due dates" if np.isnan(instance.due).all() else "every due date is met"
    if late.size:
        worst = f"the worst by {charts.duration(instance, schedule.tardiness[late[0]])}"
    summed = "weight &times; time late, summed" if _weighted(instance) else "time late, summed"
    tardiness = charts.duration(instance, schedule.total_tardiness if late.size else 0)
    busy = np.concatenate(schedule.utilisation).mean()
    cards = [
        ("Makespan", charts.duration(instance, schedule.makespan), ends),
        ("Late jobs", f"{late.size:,} of {instance.num_jobs:,}", worst),
        ("Total tardiness", tardiness, summed),
        ("Setup time", charts.duration(instance, schedule.total_setup_time), "over all machines"),
        ("Utilisation", f"{busy:.0%}", "mean of all machines"),
    ]
    return "".join(
        f'<div><dt>{name}</dt><dd class="figure">{figure}</dd><dd>{note}</dd></div>'
        for name, figure, note in cards
    )


def late_table(schedule: Schedule) -> str:
    """A table of the late jobs, the latest first."""
    instance, late = schedule.instance, late_jobs(schedule)
    if not late.size:
        undated = np.isnan(instance.due).all()
        return f"<p>{'No job has a due date.' if undated else 'No job is late.'}</p>"
    heads = ["Job", "Due", "Ends", "Late by", *["Weight"] * _weighted(instance)]
    rows = (
        [
            f'<button data-job="{job}">{_text(instance.job_names[job])}</button>',
            _when(instance, instance.due[job]),
            _when(instance, schedule.completion[job]),
            charts.duration(instance, schedule.tardiness[job]),
            charts.number(instance.weight[job]),
        ][: len(heads)]
        for job in late[:_MAX_ROWS]
    )
    note = f"{counted(late.size, 'job')}, the latest first. Click a name to follow it in the chart."
    return f'<p class="note">{note}</p>{_table(heads, rows, "scroll")}{_omitted(late.size)}'


def utilisation(schedule: Schedule) -> str:
    """A table with a bar for each stage, and a figure for each machine."""
    instance = schedule.instance
    setups = [each.mean() for each in shares_between(schedule, "setup_start", "start")]
    rows = []
    for name, shares, setup in zip(instance.stage_names, schedule.utilisation, setups, strict=True):
        work = shares.mean() - setup
        bar = (
            f'<div class="meter"><i class="work" style="width:{work:.1%}"></i>'
            f'<i class="setup" style="width:{setup:.1%}"></i></div>'
        )
        each = ", ".join(f"{share:.0%}" for share in shares)
        rows.append([_text(name), bar, f"{shares.mean():.0%}", f"{setup:.0%}", each])
    key = '<i class="key work"></i>Processing <i class="key setup"></i>Setup'
    return _table(["Stage", key, "Busy", "In setup", "Busy, by machine"], rows, "utilisation")


def front(schedule: Schedule, points: NDArray[np.float64]) -> str:
    """The place for the front's chart, beside a table of its points."""
    own = [schedule.makespan, schedule.total_tardiness]
    rows = (
        [
            f"{place}{' (this schedule)' * (point == own)}",
            *(charts.duration(schedule.instance, measure) for measure in point),
        ]
        for place, point in enumerate(points[:_MAX_ROWS].tolist(), 1)
    )
    note = "Along the front, less tardiness costs a longer makespan."
    if len(points) == 1:
        note = "The front has one point: no schedule found trades one measure for the other."
    table = _table(["Point", "Makespan", "Total tardiness"], rows, "scroll")
    return (
        f'<section><h2>Front: makespan against tardiness</h2><p class="note">{note}</p>'
        f'<div class="pair"><div id="front"></div>{table}</div>{_omitted(len(points))}</section>'
    )


def search(result: Result) -> str:
    """How the schedule was found, and how good it is known to be."""
    weight = result.makespan_weight
    quality = "No schedule can do better."
    if result.gap:
        quality = f"No schedule can go below {charts.number(result.lower_bound)}."
    return (
        f"<section><h2>Search</h2><p>The objective, {weight:g} &times; makespan +"
        f" {1 - weight:g} &times; total tardiness, is {charts.number(result.objective)}. {quality}"
        f" Method {_text(result.method)} (seed {result.seed}, {counted(result.threads, 'thread')})"
        f" stopped after {charts.number(result.runtime)} s and"
        f" {counted(result.evaluations, 'evaluation')}:"
        f" {_text(STOP_REASONS.get(result.stop_reason, result.stop_reason))}.</p></section>"
    )


def _weighted(instance: Instance) -> bool:
    return bool((instance.weight != 1).any())


def _text(name: str) -> str:
    return f"<bdi>{escape(charts.printable(name))}</bdi>"


def _when(instance: Instance, time: float) -> str:
    moment = clock_time(instance, time)
    if moment is None:
        return charts.number(time)
    return f"{moment:%a %d %b %Y, %H:%M}" + f":{moment:%S}" * (instance.time_unit == "seconds")


def _omitted(count: int) -> str:
    note = f'<p class="note">The first {_MAX_ROWS:,} of {count:,} are listed.</p>'
    return note if count > _MAX_ROWS else ""


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]], kind: str) -> str:
    head = "".join(f"<th>{cell}</th>" for cell in heads)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="{kind}"><table><thead><tr>{head}</tr></thead>{body}</table></div>'
