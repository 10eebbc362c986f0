"""What has happened. A report from the floor wins over the old plan."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhfs.errors import InputError
from rhfs.io.faults import warn
from rhfs.model.alignment import GONE
from rhfs.model.clock import time_text
from rhfs.model.columns import run_starts
from rhfs.model.instance import Instance
from rhfs.model.operations import Indices, find, offsets_of
from rhfs.model.plant import MachineState
from rhfs.model.progress import facts_of, reported_done
from rhfs.model.provenance import Report, provenance_of
from rhfs.model.timetable import OPERATION, Rows, label, machine_name
from rhfs.replanning.matching import OldPlan


def first_open(today: Instance, old: OldPlan, now: float) -> Indices:
    """[job]: its first operation that no report shows to be done; -1 if it is not reported on."""
    first, shortened = reported_done(today, now), np.zeros(today.num_jobs, bool)
    shortened[old.gone["job"][old.is_front]] = True
    return np.where((first < 0) & shortened, offsets_of(today)[:-1], first)


def done_without_times(today: Instance, old: OldPlan, first: Indices, now: float) -> Rows:
    """Rows for the operations that are done only because a later one has begun.

    Each keeps the old plan's times, cut back to where its job and its machine have room. One that
    the old plan lacks takes no time.
    """
    routes, facts = today.operations, facts_of(today)
    times = np.zeros(len(routes), OPERATION)
    for name in ("job", "pass", "stage"):
        times[name] = routes[name]
    times["start"] = times["end"] = now
    usable = old.rows[old.rows["machine"] != GONE]
    times[find(today, usable)], times[find(today, facts)] = usable, facts
    is_fact = np.isin(np.arange(len(routes)), find(today, facts))
    wanted = np.flatnonzero((np.arange(len(routes)) < first[routes["job"]]) & ~is_fact)
    busy: dict[Any, list[Any]] = defaultdict(list)
    for stage, machine, *span in np.sort(facts[["stage", "machine", "start", "end"]]).tolist():
        busy[stage, machine].append(tuple(span))
    for at in wanted[::-1].tolist():
        row, job = times[at], routes["job"][at]
        follows = at + 1 < first[job]
        end = min(row["end"], now, times["start"][at + 1] if follows else now)
        spans = busy[row["stage"], row["machine"]]
        before = slice(offsets_of(today)[job], at)
        ready = times["end"][before][is_fact[before]].max(initial=-np.inf)
        in_batch = today.capacity is not None and today.capacity[row["stage"]] > 0
        if in_batch and ready <= row["start"] and (row["start"], end) in spans:
            row["setup_start"], row["end"] = row["start"], end
            continue
        place = bisect_left(spans, (end,))
        while place and spans[place - 1][1] > end:
            end, place = spans[place - 1][0], place - 1
        if ready > end:
            raise InputError(
                f"{label(today, row)} must be done, but no time is left for it between the rows of"
                " progress; give it a row of its own"
            )
        start = min(max(row["start"], ready, spans[place - 1][1] if place else -np.inf), end)
        row["setup_start"], row["start"], row["end"] = start, start, end
        insort(spans, (start, end))
    return times[wanted]


def releases(today: Instance, old: OldPlan, now: float) -> NDArray[np.float64]:
    """[job]: a finished operation that has left the shop still has its wait."""
    release, reports = today.release.copy(), provenance_of(today).reports
    routes, ended, waits = today.operations, *np.full((2, today.num_jobs), np.nan)
    usual = np.full(today.num_stages, np.inf)  # A plan's file does not have the waits.
    np.minimum.at(usual, routes["stage"], routes["wait"])
    front = old.gone[old.is_front]
    guessed = np.where(np.isinf(usual), 0.0, usual)[front["stage"]] * (front["machine"] != GONE)
    known = old.waits[old.is_front]
    # Of repeated indices, the last wins.
    ended[front["job"]] = front["end"]
    waits[front["job"]] = np.where(np.isnan(known), guessed, known)
    for job, name in enumerate(today.job_names if reports else ()):
        if (wait := reports.get(name, Report(0, None)).wait) is not None:
            waits[job] = wait
    ready = np.minimum(ended, now) + waits
    # What was finished before the old plan was made has been waited for in that plan.
    planned = np.full(today.num_jobs, np.inf)
    np.minimum.at(
        planned, old.rows["job"], old.rows["start" if today.anticipatory else "setup_start"]
    )
    earlier = np.isnan(ended) & np.isfinite(planned) & (old.now is not None)
    ready[earlier] = np.minimum(planned, (old.now or 0.0) + waits)[earlier]
    return np.fmax(release, np.where(ready > now, ready, np.nan))


def deadlines(today: Instance, old: OldPlan, now: float) -> dict[str, float]:
    """By job: when the maximum wait runs out, after a finished operation that has left the shop.

    If that left before the old plan was made, the job must start when that plan has it.
    """
    front, reports = old.gone[old.is_front], provenance_of(today).reports
    ended, limits, planned = np.full((3, today.num_jobs), np.nan)
    ended[front["job"]], limits[front["job"]] = front["end"], old.max_waits[old.is_front]
    for job, name in enumerate(today.job_names if reports else ()):
        if (limit := reports.get(name, Report(0, None)).max_wait) is not None:
            limits[job] = limit
    np.fmin.at(planned, old.rows["job"], old.rows["start"])
    times = np.where(np.isnan(ended), planned + 0 * limits, np.minimum(ended, now) + limits)
    return {today.job_names[job]: float(times[job]) for job in np.flatnonzero(~np.isnan(times))}


def machine_states(today: Instance, old: OldPlan, now: float) -> list[MachineState]:
    """A machine keeps the family of work that has left the shop, and may still be busy with it."""
    states: dict[Any, Any] = {state[:2]: state for state in today.machine_states}
    begun = np.flatnonzero((old.gone["machine"] != GONE) & (old.gone["setup_start"] < now))
    begun = begun[np.argsort(old.gone[begun], order=["stage", "machine", "start"])]
    lasts = np.roll(run_starts(old.gone["stage"][begun], old.gone["machine"][begun]), -1)
    last, family = old.gone[begun[lasts]], old.families[begun[lasts]]
    for at, (stage, machine) in enumerate(last[["stage", "machine"]].tolist()):
        state = states.setdefault((stage, machine), MachineState(stage, machine))
        if state.family is None and family[at] != GONE:
            states[stage, machine] = state._replace(family=int(family[at]))
    running = last[(last["end"] > now) & ~old.is_front[begun[lasts]]]
    for stage, machine, end in running[["stage", "machine", "end"]].tolist():
        name = f"machine {machine_name(today, stage, machine)} of {today.stage_names[stage]}"
        warn(
            f"{name} stays busy with a dropped job until {time_text(today, end)}; the new plan"
            " does not record that, so give it as downtime if you replan before then"
        )
    return busy_with(states.values(), running)


def busy_with(given: Iterable[Any], rows: Rows) -> list[MachineState]:
    """The machines' states, with none available before its rows have ended."""
    states = {state[:2]: state for state in given}
    for stage, machine, end in rows[["stage", "machine", "end"]].tolist():
        state = states.get((stage, machine), MachineState(stage, machine))
        states[stage, machine] = state._replace(available=max(state.available, end))
    return list(states.values())
