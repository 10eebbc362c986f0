"""Makespan on a sample of the instances of Pan, Ruiz and Alfaro-Fernández (2017)."""

from collections import defaultdict
from pathlib import Path
from statistics import fmean

import common

import rhfs

Size = tuple[int, ...]


def size_groups(folder: Path) -> dict[Size, list[tuple[Path, int]]]:
    """The files and best-known makespans by jobs, stages and machines, without disputed rows."""
    groups = defaultdict(list)
    for row in common.csv_rows(folder / "bounds.csv"):
        if not int(row["disputed"]):
            path = folder / "instances" / f"{row['instance']}.txt"
            size = tuple(map(int, path.read_text(encoding="ascii").split(maxsplit=3)[:3]))
            groups[size].append((path, int(row["best_known"])))
    return groups


def spread(size: int, count: int, group: int) -> list[int]:
    """Evenly spaced places in a group, whose files are ordered by the kind of instance.

    Steps of the golden ratio give each group another offset, so a small sample meets every kind.
    """
    count, offset = min(count, size), group * 0.618034 % 1
    return [int((number + offset) * size / count) for number in range(count)]


def main() -> None:
    parser = common.options(__doc__, seconds=3)
    parser.add_argument("--per-group", type=int, default=3, help="instances of each size")
    arguments = parser.parse_args()
    groups = size_groups(arguments.data / "public/pan-ruiz-alfaro")
    common.print_header("Jobs x stages x machines", "Above best known", "Instance: makespan - best")
    excesses = []
    for group, (size, members) in enumerate(groups.items()):
        here, details = [], []
        for place in spread(len(members), arguments.per_group, group):
            path, best = members[place]
            result = common.solve(rhfs.read(path), makespan_weight=1, **common.budget(arguments))
            here.append(result.schedule.makespan / best - 1)
            details.append(f"{path.stem}: {result.schedule.makespan - best:+g}")
        common.print_row(" x ".join(map(str, size)), f"{fmean(here):.2%}", ", ".join(details))
        excesses += here
    mean = fmean(excesses)
    common.print_targets(
        [("mean above best known", f"{mean:.2%}", "at most 0.75%", mean <= 0.0075)]
    )
    print(
        f"\nOf {len(excesses)} schedules, {excesses.count(0)} equal the best-known makespan and"
        f" {sum(excess < 0 for excess in excesses)} beat it. Those values date from 2021."
    )


if __name__ == "__main__":
    main()
