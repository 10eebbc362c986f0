"""Can any schedule reach the best-known makespans of Pan, Ruiz and Alfaro-Fernández?

With identical machines and no setups, a stage is exactly a cumulative resource. CP-SAT is asked
whether that model has a solution within the best-known makespan. As a control, the same model must
accept the schedule that rhfs finds.
"""

from collections import Counter

import common
import numpy as np
from ortools.sat.python import cp_model
from pan_ruiz_alfaro import size_groups, spread

import rhfs


def status(
    instance: rhfs.Instance, makespan: int, seconds: float, fixed: rhfs.Schedule | None = None
) -> str:
    times = instance.processing[:, 0].astype(int)
    heads = times.cumsum(axis=1) - times
    latest = makespan - times[:, ::-1].cumsum(axis=1)[:, ::-1]
    model = cp_model.CpModel()
    starts = np.empty(times.shape, dtype=object)
    for place in np.ndindex(times.shape):
        starts[place] = model.new_int_var(int(heads[place]), int(latest[place]), "")
    for job, stage in np.ndindex(times[:, 1:].shape):
        model.add(starts[job, stage] + int(times[job, stage]) <= starts[job, stage + 1])
    for stage, machines in enumerate(instance.machines.tolist()):
        pairs = zip(starts[:, stage], times[:, stage].tolist(), strict=True)
        intervals = [model.new_fixed_size_interval_var(start, time, "") for start, time in pairs]
        model.add_cumulative(intervals, [1] * len(intervals), machines)
    for row in fixed.operations if fixed else ():
        model.add(starts[row["job"], row["stage"]] == int(row["start"]))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 1
    solver.parameters.use_timetable_edge_finding_in_cumulative = True
    return solver.status_name(solver.solve(model))


def main() -> None:
    parser = common.options(__doc__, seconds=8)
    parser.add_argument("--per-group", type=int, default=8, help="instances of each size")
    parser.add_argument("--jobs", type=int, default=50, help="which size groups to look at")
    arguments = parser.parse_args()
    common.print_header("Instance", "Size", "Best known", "CP-SAT at that makespan")
    verdicts = []
    groups = size_groups(arguments.data / "public/pan-ruiz-alfaro")
    for group, (size, members) in enumerate(groups.items()):
        if size[0] != arguments.jobs:
            continue
        for place in spread(len(members), arguments.per_group, group):
            path, best = members[place]
            instance = rhfs.read(path)
            ours = common.solve(instance, makespan_weight=1, max_evaluations=10_000).schedule
            if status(instance, int(ours.makespan), 60, fixed=ours) != "OPTIMAL":
                raise SystemExit(f"the model rejects a feasible schedule of {path.name}")
            verdicts.append(status(instance, best, arguments.time_limit))
            common.print_row(path.stem, " x ".join(map(str, size)), best, verdicts[-1])
    print(f"\n{dict(Counter(verdicts))}")


if __name__ == "__main__":
    main()
