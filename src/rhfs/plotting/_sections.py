"""The report's text and tables, as HTML. They need no script, so mail previews show them too."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape

import numpy as np
from numpy.typing import NDArray

from rhfs.io.grid.cells import as_text
from rhfs.model import insight
from rhfs.model.clock import clock_time
from rhfs.model.hours import in_words
from rhfs.model.instance import Instance
from rhfs.model.objective import TERMS, formula_of
from rhfs.model.provenance import provenance_of
from rhfs.model.schedule import Schedule, flow_times, late_jobs, now_of, shares_between
from rhfs.plotting import _chart as charts
from rhfs.plotting._marks import printable
from rhfs.solve import Result
from rhfs.words import STOP_REASONS, counted, lower_bound, number, quality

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
    summed = "weight &times; " * insight.is_weighted(instance) + "time late, summed"
    tardiness = charts.duration(instance, insight.shown_tardiness(schedule))
    times = flow_times(schedule), insight.waiting(schedule).time
    flow, waited = (charts.duration(instance, each.mean()) for each in times)
    stage, busy = insight.bottleneck(schedule)
    cards = [
        ("Makespan", charts.duration(instance, schedule.makespan), ends),
        ("Late jobs", f"{late.size:,} of {instance.num_jobs:,}", worst),
        ("Total tardiness", tardiness, summed),
        ("Flow time", flow, f"for an average job, which waits {waited}"),
        ("Setup time", charts.duration(instance, schedule.total_setup_time), "over all machines"),
        ("Bottleneck", _text(stage), f"busy for {busy:.0%} of its open time"),
    ]
    return "".join(
        f'<div><dt>{name}</dt><dd class="figure">{figure}</dd><dd>{note}</dd></div>'
        for name, figure, note in cards
    )


def jobs(schedule: Schedule) -> str:
    """A table of all jobs: the late ones first, and then the others as they end."""
    instance, late, waits = schedule.instance, late_jobs(schedule), insight.waiting(schedule)
    ending = np.argsort(schedule.completion, kind="stable")
    dated, own = not np.isnan(instance.due).all(), provenance_of(instance).job_columns
    heads = ["Job", "Ends", *["Due", "Late by"] * dated, "Waited", "Most at"]
    heads += [*["Weight"] * insight.is_weighted(instance), *map(_text, own)]

    def cells(job: int, is_late: bool) -> list[str]:
        name, due = instance.job_names[job], instance.due[job]
        row = [
            f'<button data-job="{job}">{_text(name)}</button>',
            _when(instance, schedule.completion[job]),
        ]
        if dated:
            lateness = f"<strong>{charts.duration(instance, schedule.tardiness[job])}</strong>"
            row += [_when(instance, due) if due == due else "", lateness * is_late]
        waited = f"{charts.duration(instance, waits.time[job])} ({waits.share[job]:.0%})"
        did = bool(waits.matters(job))
        row += [waited * did, _text(instance.stage_names[waits.stage[job]]) * did]
        row += [number(instance.weight[job])] * insight.is_weighted(instance)
        return row + [_text(as_text(values.get(name))) for values in own.values()]

    rows = [cells(job, True) for job in late]
    rows += [cells(job, False) for job in ending[~np.isin(ending, late)]]
    lead = f"{counted(late.size, 'late job')} first." if late.size else "No job is late."
    return (
        f'<p class="note">{lead if dated else "No job has a due date."} Waiting is for an open'
        " machine, and its share is of the job's time without breaks. Click a name to follow it in"
        f" the chart.</p>{_table(heads, rows, 'scroll jobs')}"
    )


def notes(instance: Instance) -> str:
    """What was ignored or assumed in reading the shop; nothing if there is no such thing."""
    items = "".join(f"<li>{_text(note)}</li>" for note in provenance_of(instance).notes)
    return items and f'<section><h2>What was assumed</h2><ul class="scroll">{items}</ul></section>'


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


def front(schedule: Schedule, points: NDArray[np.float64], against: str) -> str:
    """The place for the front's chart, beside a table of its points."""
    own, name = [schedule.makespan, getattr(schedule, against)], TERMS[against]
    length = partial(charts.duration, schedule.instance)
    shown: Callable[[float], str] = number if against == "late_jobs" else length
    rows = (
        [
            f"{place}{' (this schedule)' * (point == own)}",
            length(point[0]),
            shown(point[1]),
        ]
        for place, point in enumerate(points[:_MAX_ROWS].tolist(), 1)
    )
    note = f"Along the front, a gain in {name} costs a longer makespan."
    if len(points) == 1:
        note = "The front has one point: no schedule found trades one measure for the other."
    table = _table(["Point", "Makespan", name.capitalize()], rows, "scroll")
    return (
        f'<section><h2>Front: makespan against {name}</h2><p class="note">{note}</p>'
        f'<div class="pair"><div id="front"></div>{table}</div>{_omitted(len(points))}</section>'
    )


def search(result: Result) -> str:
    """How the schedule was found, and how good it is known to be."""
    formula = formula_of(result.minimised, "&times;")
    return (
        f"<section><h2>Search</h2><p>The objective, {formula}, is {number(result.objective)}."
        f" This schedule is {quality(result.gap)}. The lower bound is"
        f" {lower_bound(result.lower_bound, result.gap)}."
        f" Method {_text(result.method)} (seed {result.seed}, {counted(result.threads, 'thread')})"
        f" stopped after {number(result.runtime)} s and"
        f" {counted(result.evaluations, 'evaluation')}:"
        f" {_text(STOP_REASONS.get(result.stop_reason, result.stop_reason))}.</p></section>"
    )


def _text(name: str) -> str:
    return f"<bdi>{escape(printable(name))}</bdi>"


def _when(instance: Instance, time: float) -> str:
    moment = clock_time(instance, time)
    if moment is None:
        return number(time)
    return f"{moment:%a %d %b %Y, %H:%M}" + f":{moment:%S}" * (instance.time_unit == "seconds")


def _omitted(count: int) -> str:
    note = f'<p class="note">The first {_MAX_ROWS:,} of {count:,} are listed.</p>'
    return note if count > _MAX_ROWS else ""


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]], kind: str) -> str:
    head = "".join(f"<th>{cell}</th>" for cell in heads)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="{kind}"><table><thead><tr>{head}</tr></thead>{body}</table></div>'
