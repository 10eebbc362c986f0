"""How much a replan changes after an event, and what that costs against the free search.

Each shop is planned, and replanned with the same budget when a quarter of its bottleneck's work has
begun. The events are none, a stop of 30 minutes on a machine of the bottleneck, and eight hours of
downtime there together with a rush order. `moved` counts the open operations on another machine,
and the fewest that give the new order. `touched` also counts each that follows another operation.
"""

import re
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import common
import numpy as np

import rhfs
from rhfs.model.insight import bottleneck
from rhfs.model.timetable import continues, machine_order


def shops(data: Path, seed: int) -> Iterator[tuple[str, rhfs.Instance]]:
    yield "circuit-boards", rhfs.read(data / "replans/circuit-boards", columns={"Status": "ignore"})
    for jobs in (150, 1000):
        plant = rhfs.generate("plant", jobs=jobs, seed=seed + 1)
        yield f"plant-{jobs}", plant.replace(start=datetime(2027, 3, 1), time_unit="minutes")
        yield f"plant-{jobs} on shifts", common.on_shifts(plant)


def with_rush_order(shop: rhfs.Instance, now: float) -> rhfs.Instance:
    """Like the first job, with twice the highest weight, and due after twice its work."""
    route = shop.operations[shop.operations["job"] == 0].copy()
    modes = shop.modes[shop.modes["operation"] < len(route)].copy()
    route["job"], modes["operation"] = shop.num_jobs, modes["operation"] + shop.num_operations
    return shop.replace(
        operations=np.concatenate((shop.operations, route)),
        modes=np.concatenate((shop.modes, modes)),
        job_names=(*shop.job_names, "Rush"),
        release=np.append(shop.release, now),
        due=np.append(shop.due, now + 2 * (route["time"] + route["wait"]).sum()),
        weight=np.append(shop.weight, 2 * shop.weight.max()),
        family=np.append(shop.family, shop.family[0]),
    )


def touched(old: rhfs.Schedule, new: rhfs.Schedule) -> int:
    def places(schedule: rhfs.Schedule) -> set[tuple[object, ...]]:
        rows = schedule.operations[schedule.operations["job"] < old.instance.num_jobs]
        rows = rows[machine_order(rows)]
        keys = rows[["job", "pass", "stage", "machine"]].tolist()
        follows = continues(rows, "stage", "machine")
        return {(key, follows[at] and keys[at - 1]) for at, key in enumerate(keys)}

    return len(places(new) - places(old))


def main() -> None:
    parser = common.options(__doc__, seconds=10)
    parser.add_argument("--only", default="", help="a pattern for the shops' names")
    arguments = parser.parse_args()
    budget = common.budget(arguments)
    warnings.simplefilter("ignore", rhfs.io.InputWarning)
    common.print_header("Shop", "Event", "Moved", "Touched", "Retimed", "Over free", "Seconds")
    for name, shop in shops(arguments.data, arguments.seed):
        if not re.search(arguments.only, name):
            continue
        old = common.solve(shop, **budget).schedule
        stage, rows = shop.stage_names.index(bottleneck(old)[0]), old.operations
        now = round(float(np.quantile(rows["start"][rows["stage"] == stage], 0.25, method="lower")))
        count = (rows["start"] >= now).sum()
        events = {
            "none": shop,
            "30 min": shop.replace(downtime=[(now, now + 30, stage, 0)]),
            "shift and rush": with_rush_order(shop, now).replace(
                downtime=[(now, now + 480, stage, 0)]
            ),
        }
        for event, today in events.items():
            result, over = rhfs.replan(today, old, now=now, **budget), ""
            if today.num_jobs > shop.num_jobs:
                free = rhfs.replan(today, old, now=now, change_price=0, **budget)
                over = f"{result.objective / common.checked(free.schedule).objective() - 1:+.1%}"
            changes, new = result.changes, common.checked(result.schedule)
            counts = (changes.moved + changes.reordered, touched(old, new), changes.retimed)
            shares = (f"{each / count:.1%}" for each in counts)
            common.print_row(name, event, *shares, over, f"{result.runtime:.2f}")


if __name__ == "__main__":
    main()
