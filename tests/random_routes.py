"""A random shop as rows of operations, with what only those can say."""

import itertools

import numpy as np

FORMS = ("families", "listed")


def as_rows(rng, arguments, draw, form):
    """Operations get numbers and families of their own. If `listed`, the setups become rows too."""
    arguments = dict(arguments)
    machines, times = arguments["machines"], np.array(arguments.pop("processing"), float)
    times = times[:, None] if times.ndim == 2 else times
    by_machine, times = times.ndim == 4, times.reshape(*times.shape[:3], -1)
    job, pass_, stage = cells = np.nonzero(~np.isnan(times).all(axis=3))
    count, wait = len(job), np.broadcast_to(arguments.pop("wait", 0), times.shape[:3])
    family = arguments.setdefault("family", np.arange(len(times)))
    sizes = [*np.shape(arguments.get("setup"))[-2:], *np.shape(arguments.get("initial_setup"))[-1:]]
    families = max([*sizes, family.max() + 1])
    operation, machine = np.nonzero(~np.isnan(times[cells]) & by_machine)
    arguments |= {
        "operations": {
            "job": job,
            "pass": pass_,
            "stage": stage,
            "number": 10 * (1 + pass_ * len(machines) + stage),
            "family": np.where(rng.random(count) < 0.5, rng.integers(families, size=count), -1),
            "time": np.full(count, np.nan) if by_machine else times[cells][:, 0],
            "wait": wait[cells],
            "setup": draw(rng, count) * (form == "listed"),
        },
        "modes": {
            "operation": operation,
            "machine": machine,
            "time": times[cells][operation, machine],
        },
        "num_passes": times.shape[1],
        "family_names": [f"F{number}" for number in range(families)],
    }
    if form == "listed":
        scopes = {"pass": range(-1, times.shape[1]), "stage": range(-1, len(machines))}
        for field, axes in (("setup", ("previous", "next")), ("initial_setup", ("next",))):
            named = {axis: range(families) for axis in axes if rng.random() < 0.85}
            arguments[field] = _some_rows(rng, scopes | named, draw)
    return arguments


def _some_rows(rng, axes, draw):
    keys = np.array(list(itertools.product(*axes.values())))
    chance = np.where(keys[:, 0] < 0, 0.4, rng.choice([0, 0.2]))
    keys = keys[rng.random(len(keys)) < chance]
    return dict(zip(axes, keys.T, strict=True), time=draw(rng, len(keys)))
