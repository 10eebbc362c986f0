"""Random working time, waits and starting states, to add to a random shop."""

from datetime import datetime, timedelta

import numpy as np
from twin_hours import DAYS

import rhfs

FEATURES = ("shifts", "own shifts", "zone", "downtime", "unbroken", "wait", "states", "progress")

# For each kind of time: its unit, and about how long an operation takes.
_SCALES = {
    "ties": ("hours", 2),
    "uint8": ("minutes", 200),
    "uint16": ("seconds", 40_000),
    "tenths": ("days", 1),
    "float": ("minutes", 100),
}
# Each has a stretch of five hours. Berlin's clocks change on the Sundays after these Fridays.
_HOURS = [
    [(8, 16)],
    [(6, 14), (14, 22)],
    [(22, 6)],
    [(7, 12), (13, 17)],
    [(0, 24)],
    [(19, 1), (3, 5)],
]
_STARTS = [datetime(2027, 3, 26, 8), datetime(2027, 10, 29, 15), datetime(2027, 3, 1)]


def plant_arguments(rng, arguments, times, families, features):
    unit, scale = _SCALES[times]
    machines, processing = arguments["machines"], np.array(arguments["processing"])
    processing = processing[:, None] if processing.ndim == 2 else processing
    places = [(stage, machine) for stage, count in enumerate(machines) for machine in range(count)]
    scopes = [(None, None), *((stage, None) for stage in range(len(machines))), *places]
    added = {}

    def some(items, share):
        return [item for item in items if rng.random() < share]

    def length():
        return int(rng.integers(0, 2 * scale + 1))

    if {"shifts", "own shifts"} & set(features):
        added |= {"start": _STARTS[rng.integers(3)], "time_unit": unit}
        own = some(scopes[1:], 0.3) if "own shifts" in features else []
        weeks = [scopes[0]] * ("shifts" in features) + own
        added["shifts"] = [shift for scope in weeks for shift in _week(rng, scope)]
        tomorrow = added["start"].date() + timedelta(1)
        added["shifts"] += [rhfs.Shift(tomorrow, 9, 13, *scope) for scope in some(scopes, 0.15)]
        if "zone" in features:
            added["time_zone"] = "Europe/Berlin"
    if "downtime" in features:
        spans = ((3 * length(), length() + 1, scope) for scope in some(2 * scopes, 0.3))
        added["downtime"] = [rhfs.Downtime(a, a + long, *scope) for a, long, scope in spans]
    if "unbroken" in features and (unit in ("hours", "minutes") or not added.get("shifts")):
        added["interruptible"] = (rng.random(len(machines)) < 0.4).tolist()
    if "wait" in features:
        shape = processing.shape[:3]
        added["wait"] = rng.integers(0, 4 * scale, shape) * (rng.random(shape[2]) < 0.6)
    if "states" in features:
        lasts = (
            [*range(families), None] if "family" not in arguments else [*arguments["family"], None]
        )
        added["machine_states"] = [
            rhfs.MachineState(*place, length(), lasts[rng.integers(len(lasts))])
            for place in some(places, 0.6)
        ]
    if "progress" in features:
        added |= {"progress": _facts(rng, processing, machines, length), "now": 2 * length()}
    return added


def _week(rng, scope):
    first = rng.integers(7)
    days = f"{DAYS[first]}-{DAYS[(first + rng.integers(1, 6)) % 7]}"
    return [rhfs.Shift(days, *hours, *scope) for hours in _HOURS[rng.integers(len(_HOURS))]]


def _facts(rng, processing, machines, length):
    """Jobs advance in a random order, at times that heed only each other."""
    jobs = len(processing)
    times = np.broadcast_to(
        processing.reshape(*processing.shape[:3], -1), (*processing.shape[:3], max(machines))
    )
    routes = [list(np.argwhere(~np.isnan(own).all(axis=2))) for own in times]
    facts, ready, free = [], [0] * jobs, {}
    for job in rng.integers(0, jobs, rng.integers(0, 1 + sum(map(len, routes)))).tolist():
        if not routes[job] or ready[job] is None:
            continue
        pass_, stage = routes[job][0].tolist()
        machine = int(
            rng.choice(np.flatnonzero(~np.isnan(times[job, pass_, stage, : machines[stage]])))
        )
        if free.get((stage, machine), 0) is not None:
            start = max(ready[job], free.get((stage, machine), 0)) + 1 + length() // 4
            end = None if rng.random() < 0.15 else start + length()
            facts.append(rhfs.Fact(job, stage, machine, start, end, pass_))
            ready[job] = free[stage, machine] = end
            del routes[job][0]
    return facts
