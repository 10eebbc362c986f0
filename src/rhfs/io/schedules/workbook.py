"""A schedule as a workbook, for people: a summary, the jobs, all operations, and work lists."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from rhfs.io.grid.cells import Cell, clock_cell
from rhfs.io.grid.pages import Page
from rhfs.io.schedules import copies
from rhfs.io.schedules.columns import is_reserved
from rhfs.io.schedules.contents import CLOCKS, LOCK, NUMBER, TARDINESS, TIMES, Contents
from rhfs.io.schedules.writer import operations_table
from rhfs.model import insight
from rhfs.model.batches import batches_of, sizes_of
from rhfs.model.clock import TIME_UNITS, clock_of, clock_time
from rhfs.model.columns import ALL, run_starts
from rhfs.model.hours import in_words, open_between
from rhfs.model.instance import Instance
from rhfs.model.marks import Change, marks_of
from rhfs.model.objective import TERMS
from rhfs.model.operations import families_of, has_max_waits
from rhfs.model.provenance import provenance_of
from rhfs.model.schedule import Schedule, flow_times, late_jobs, now_of
from rhfs.model.timetable import Rows, continues, machine_name, machine_order
from rhfs.words import STOP_REASONS, duration, lower_bound, number, quality

Columns = dict[str, Sequence[Any]]

# Beyond these, tabs are no help in finding a machine, and nobody prints its list.
_MOST_SHEETS, _MOST_LISTED = 250, 30_000
_NOT_IN_SHEET_NAMES = re.compile(
    r"[^\w .,()&+-]|[\U00010000-\U0010ffff]|(?<=_)x(?=[0-9A-Fa-f]{4}_)"
)
_OWN_ON_LISTS = 3  # of the user's columns; the sheet of all operations has the rest


def pages_of(contents: Contents) -> dict[str, Page]:
    schedule, instance = contents.schedule, contents.schedule.instance
    pages = {"summary": _summary(contents), "jobs": _jobs(schedule)}
    pages |= _operations(schedule, contents.list_until)
    if contents.front is not None:
        other = TERMS[contents.against].capitalize()
        other = other if contents.against == "late_jobs" else _in_unit(instance, other)
        headings = (_in_unit(instance, "Makespan"), other)
        pages["front"] = Page([headings, *contents.front.tolist()], _title(instance, "Front"))
    return pages


def _title(instance: Instance, part: str) -> str:
    return f"{part} - {instance.name}" if instance.name else part


def _in_unit(instance: Instance, heading: str) -> str:
    return f"{heading} ({instance.time_unit})" if instance.time_unit else heading


def _moments(instance: Instance, times: Iterable[float]) -> list[Cell]:
    """On the clock if there is one."""
    clock = clock_of(instance)
    return [
        (clock_cell(clock.moment(time)) if clock else time) if time == time else None
        for time in times
    ]


def _lengths(instance: Instance, times: Iterable[float]) -> list[Cell]:
    """As hours and minutes where that suits, and blank for none."""
    unit = TIME_UNITS.get(instance.time_unit or "days")
    if unit is None or unit >= timedelta(days=1):
        return [time or None for time in times]
    # Spreadsheets cut off what they do not show, and some lateness must not look like none.
    step = min(unit, timedelta(minutes=1))
    steps = ((time, max(round(time * (unit / step)), 1)) for time in times)
    return [(count * step if time < 1e8 else time) if time > 0 else None for time, count in steps]


def _own(
    columns: Mapping[str, Mapping[Any, Cell]], keys: Sequence[Any], taken: Iterable[str]
) -> Columns:
    """The user's columns, under headings that cannot be taken for ours."""
    ours = {heading.casefold() for heading in taken}
    return {
        f"Given: {heading}" if is_reserved(heading) or heading.casefold() in ours else heading: [
            values.get(key) for key in keys
        ]
        for heading, values in columns.items()
    }


def _page(
    instance: Instance, title: str, shown: Columns, kept: Columns, late: Sequence[Any]
) -> Page:
    """`kept` are for programs and for reading back, and are not printed."""
    columns = shown | kept
    hidden = [at for at, heading in enumerate(columns) if heading == copies.CHECK]
    marked = {at for at, is_late in enumerate(late, 1) if is_late}
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    seconds = instance.time_unit == "seconds"
    return Page(rows, _title(instance, title), len(shown), hidden, marked, seconds=seconds)


def _late_by(schedule: Schedule) -> list[float]:
    late = np.isin(np.arange(schedule.instance.num_jobs), late_jobs(schedule))
    return list((schedule.tardiness * late).tolist())


def _summary(contents: Contents) -> Page:
    schedule, instance = contents.schedule, contents.schedule.instance
    unit, late, now = instance.time_unit, late_jobs(schedule), now_of(schedule)
    stage, busy = insight.bottleneck(schedule)
    search = dict(contents.search)
    if (gap := search.pop("gap", None)) is not None:
        search["lower_bound"] = lower_bound(float(search["lower_bound"] or 0), float(gap))
    tardiness = insight.shown_tardiness(schedule)
    lengths = {
        "Makespan": schedule.makespan,
        "Total tardiness" + ", weighted" * insight.is_weighted(instance): tardiness,
        "Total setup time": schedule.total_setup_time,
        "Total flow time" + ", weighted" * insight.is_weighted(instance): schedule.flow_time,
        "Total waiting time": float(insight.waiting(schedule).time.sum()),
    }
    if not np.isnan(instance.due).all():
        lengths["Maximum lateness"] = schedule.max_lateness
    rows: list[Sequence[Cell]] = [
        ("Not feasible", insight.excess_in_words(schedule)),
        ("Shop", instance.name or None),
        ("Made", datetime.now().replace(second=0, microsecond=0)),
        ("Start", instance.start),
        ("Now", None if now is None else clock_time(instance, now) or now),
        ("End", clock_time(instance, schedule.makespan)),
        ("Working time", in_words(instance) if instance.start else None),
        ("Jobs", instance.num_jobs),
        ("Late jobs", len(late)),
        *((label, duration(time, unit) if unit else time, time) for label, time in lengths.items()),
        ("Bottleneck", f"{stage}, busy for {busy:.0%} of its open time"),
        ("Quality", None if gap is None else quality(float(gap))),
        *(("Note", note[:2000]) for note in provenance_of(instance).notes),
        ("Time unit", unit),
    ]
    if "stop_reason" in search:
        search["stop_reason"] = STOP_REASONS.get(str(search["stop_reason"]), search["stop_reason"])
    rows += ((key.replace("_", " ").capitalize(), value) for key, value in search.items())
    rows = [("Plan", "Value", _in_unit(instance, "Exact")), *(r for r in rows if r[1] is not None)]
    marked = {at for at, row in enumerate(rows) if row[0] == "Late jobs" and len(late)}
    marked |= {1} if schedule.excess else set()
    return Page(rows, _title(instance, "Summary"), 2, marked=marked, is_form=True)


def _jobs(schedule: Schedule) -> Page:
    instance, late, waits = schedule.instance, _late_by(schedule), insight.waiting(schedule)
    shown: Columns = {"Job": instance.job_names}
    if instance.release.any():
        shown["Release"] = _moments(instance, instance.release.tolist())
    shown["Finished"] = _moments(instance, schedule.completion.tolist())
    if not np.isnan(instance.due).all():
        shown["Due"] = _moments(instance, instance.due.tolist())
    if any(late):
        shown["Late by"] = _lengths(instance, late)
    waited = waits.matters()
    shown["Waited"] = _lengths(instance, (waits.time * waited).tolist())
    shown["Waited, % of its time"] = np.round(100 * waits.share).tolist()
    stages = zip(waits.stage, waited, strict=True)
    shown["Waited most at"] = [instance.stage_names[at] if did else None for at, did in stages]
    if tuple(instance.family_names[each] for each in instance.family) != instance.job_names:
        shown["Family"] = [instance.family_names[family] for family in instance.family]
    if insight.is_weighted(instance):
        shown["Weight"] = instance.weight.tolist()
    times = {"Release offset": instance.release, "Due offset": instance.due}
    times |= {"Completion": schedule.completion, "Lateness": schedule.completion - instance.due}
    times |= {"Tardiness": schedule.tardiness, "Flow time": flow_times(schedule)}
    times |= {"Waiting time": waits.time}
    kept: Columns = {_in_unit(instance, name): each.tolist() for name, each in times.items()}
    shown |= _own(provenance_of(instance).job_columns, instance.job_names, [*shown, *kept])
    return _page(instance, "Jobs", shown, kept, late)


def _operations(schedule: Schedule, until: float | None) -> dict[str, Page]:
    """The sheet of all operations, by stage, machine and start; and each machine's part of it."""
    instance, order = schedule.instance, machine_order(schedule.operations)
    rows, provenance = schedule.operations[order], provenance_of(instance)
    facts = operations_table(schedule)
    has_lists = instance.machines.sum() <= _MOST_SHEETS and len(rows) <= _MOST_LISTED
    shown: Columns = _loads(instance, rows) | {"Job": facts["job"]}
    kept: Columns = {}
    owners = (provenance.routes.get(job, job) for job in facts["job"])
    visits = list(zip(owners, rows["pass"].tolist(), facts["stage"], strict=True))
    theirs = dict(provenance.operation_columns)
    if NUMBER in facts:  # People see them as they typed them, and under their own heading.
        typed = theirs.pop(heading := provenance.number_heading, None)
        if typed is not None and not is_reserved(heading):
            shown[heading] = [typed.get(visit) for visit in visits]
        (kept if heading in shown else shown)["Operation number"] = facts[NUMBER]
    for key, clock in zip(TIMES, CLOCKS, strict=True):
        heading = key.replace("_", " ").capitalize()
        if clock in facts:
            shown[heading] = facts[clock]
            kept[_in_unit(instance, f"{heading} offset")] = facts[key]
        else:
            shown[_in_unit(instance, heading)] = facts[key]
    where: Columns = {"Stage": facts["stage"], "Machine": facts["machine"]}
    more: Columns = {}
    (more if instance.num_passes > 1 else kept)["Pass"] = facts["pass"]
    kept["ID"], now = facts["id"], now_of(schedule)
    listed = (rows["end"] > (now or -np.inf)) & (
        rows["setup_start"] < (np.inf if until is None else until)
    )
    if has_lists:
        kept[copies.CHECK] = copies.checks_of(facts, listed.tolist())
    if (changes := _changes(schedule)) is not None:
        shown["Change"] = [changes[at] for at in order.tolist()]
    kept |= {_in_unit(instance, "Now"): facts["now"]} if "now" in facts else {}
    if has_max_waits(instance):
        more["Start by"] = _moments(instance, insight.deadlines(schedule)[order].tolist())
    run_times = open_between(instance, rows, "start", "end")
    more[copies.RUN_TIME] = _lengths(instance, run_times.tolist())
    late = np.array(_late_by(schedule))[rows["job"]].tolist()
    if not np.isnan(instance.due).all():
        due = _moments(instance, instance.due.tolist())
        more["Job due"] = [due[job] for job in rows["job"].tolist()]
    if any(late):
        more["Job late by"] = _lengths(instance, late)
    if (instance.operations["family"] != ALL).any():
        more["Family"] = [instance.family_names[each] for each in families_of(instance, rows)]
    own = _own(theirs, visits, shown | more)
    own |= _own(provenance.job_columns, facts["job"], shown | more | own)
    ours: Columns = {"Lock": facts.get(LOCK, [None] * len(rows))}
    written: Columns = {"Weighted tardiness": facts[TARDINESS]} if TARDINESS in facts else {}
    every = shown | where | more | own, ours | kept | written
    pages = {copies.ALL: _page(instance, "All operations", *every, late)}
    if not has_lists:
        return pages
    lists: dict[tuple[int, int], list[int]] = {
        (at, own): [] for at, count in enumerate(instance.machines.tolist()) for own in range(count)
    }
    for at, place in enumerate(rows[["stage", "machine"]].tolist()):
        lists.setdefault(place, []).extend([at] * bool(listed[at]))
    shown |= more | dict(list(own.items())[:_OWN_ON_LISTS])
    sparse = shown.keys() & {"Load", "Start by"}
    for place, ats in lists.items():
        name, title = _names(instance, *place)
        parts = _part(shown, ats), _part(where | kept, ats)
        for heading in (each for each in sparse if not any(parts[0][each])):
            del parts[0][heading]
        page = _page(instance, title, *parts, [late[at] for at in ats])
        pages[name] = replace(page, subtitle=_span(instance, now, until))
    return pages


def _loads(instance: Instance, rows: Rows) -> Columns:
    """For rows in machine order, as in "#3: 4 of 6": the machine's third batch, and how full."""
    if instance.capacity is None:
        return {}
    batch = batches_of(instance, rows)[1]
    count = np.cumsum(run_starts(batch), dtype=np.intp)
    count -= np.maximum.accumulate((count - 1) * ~continues(rows, "stage", "machine"))
    size = np.bincount(batch, sizes_of(instance)[rows["job"]])[batch]
    loads = zip(count.tolist(), size.tolist(), instance.capacity[rows["stage"]], strict=True)
    return {"Load": [f"#{at}: {a:g} of {b:g}" if b > 0 else None for at, a, b in loads]}


def _changes(schedule: Schedule) -> list[str | None] | None:
    """For each row of a replan, in a word or two."""
    marks, unit = marks_of(schedule), schedule.instance.time_unit
    if marks.change is None or marks.later_by is None:
        return None
    words = {Change.NEW: "NEW", Change.MACHINE: "NEW MACHINE", Change.ORDER: "NEW PLACE"}
    return [
        f"{duration(abs(later), unit)} {'later' if later > 0 else 'earlier'}"
        if change == Change.TIME and later
        else (words | {Change.TIME: "other end"}).get(change)
        for change, later in zip(marks.change.tolist(), marks.later_by.tolist(), strict=True)
    ]


def _span(instance: Instance, now: float | None, until: float | None) -> str:
    """What the work lists cover, and when they were made."""
    edges = {"from": now, "until": until}
    parts = [
        f"{word} {moment:%a %Y-%m-%d %H:%M}"
        if (moment := clock_time(instance, time))
        else f"{word} {number(time)}"
        for word, time in edges.items()
        if time is not None
    ]
    return f"Work {' '.join(parts) or 'from the start'}. Made {datetime.now():%Y-%m-%d %H:%M}"


def _part(columns: Columns, rows: list[int]) -> Columns:
    return {heading: [values[row] for row in rows] for heading, values in columns.items()}


def _names(instance: Instance, stage: int, machine: int) -> tuple[str, str]:
    """A work list's sheet, whose numbers keep it apart however names are cut; and its title."""
    name, own = instance.stage_names[stage], machine_name(instance, stage, machine)
    if isinstance(own, str):
        sheet = f"{stage + 1}.{machine + 1} {_NOT_IN_SHEET_NAMES.sub('_', own)[:20].strip()}"
        return sheet, f"{name}: {own}"
    sheet = f"{stage + 1}. {_NOT_IN_SHEET_NAMES.sub('_', name)[:18].strip()} M{own}"
    return sheet, name if instance.machines[stage] == 1 == own else f"{name}, machine {own}"
