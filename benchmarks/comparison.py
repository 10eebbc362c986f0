"""Draw objective against time for SA, VNS-PA and `auto`. It needs no data, and about 7 minutes.

SA and `auto` plan for their budget, so each point is a run of its own, not a moment of a long one.
The runs are a study: they are checked and stored, and the same command resumes.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import common
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

import rhfs
from rhfs.experiments import Budget, Record, Study, run_study

SECONDS = (0.1, 0.3, 1, 3, 10)
# With max_it out of reach, VNS-PA spends its whole budget like the others.
METHODS = {"SA": rhfs.Annealing(), "VNS-PA": rhfs.VnsPa(max_it=10**9), "auto": "auto"}
LOOKS = {"SA": ("#d55e00", "s", 8), "VNS-PA": ("#0072b2", "o", 4), "auto": ("#009e73", "D", 5)}


def shops() -> dict[str, rhfs.Instance]:
    largest = rhfs.generate("large", jobs=60, stages=20, passes=4, due_rule="tight", seed=1)
    return {
        "The paper's largest class: 60 jobs, 20 stages, 4 passes": largest,
        "A plant: 1,000 jobs in families, 10 stages, 2 passes": rhfs.generate(
            "plant", jobs=1000, stages=10, seed=1
        ),
    }


def draw(ax: Axes, runs: Sequence[Record]) -> None:
    """The median of the seeds, in a band from the least to the most, at the time really taken."""
    best = min(run.objective for run in runs)
    common.print_header(runs[0].instance, *(f"{seconds:g} s" for seconds in SECONDS))
    for label, (colour, marker, size) in LOOKS.items():
        own = [[run for run in runs if (run.label, run.time_limit) == (label, t)] for t in SECONDS]
        times = np.median([[run.runtime for run in each] for each in own], axis=1)
        ratios = np.array([[run.objective / best for run in each] for each in own])
        low, middle, high = np.quantile(ratios, (0, 0.5, 1), axis=1)
        ax.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
        ax.plot(times, middle, color=colour, marker=marker, markersize=size, label=label)
        common.print_row(label, *map("{:.2f} ({:.2f} to {:.2f})".format, middle, low, high))
    ax.set(xscale="log", xlabel="Seconds")
    ax.set_xticks(SECONDS, [f"{seconds:g}" for seconds in SECONDS])
    ax.xaxis.set_minor_formatter(NullFormatter())
    if ax.get_ylim()[1] > 5:
        ax.set_yscale("log")
        ax.set_yticks([tick for tick in (1, 2, 5, 10, 20, 50, 100) if tick < ax.get_ylim()[1]])
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_title(runs[0].instance, loc="left", fontsize=10)
    ax.grid(color="#dde1e6", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("comparison.png"))
    parser.add_argument("--results", type=Path, default=Path("comparison-results"))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    budgets = [Budget(time_limit=seconds) for seconds in SECONDS]
    seeds = range(arguments.seeds)
    study = Study(shops(), METHODS, seeds=seeds, budgets=budgets, threads=arguments.threads)
    result = run_study(study, arguments.results, workers=1)
    if result.failed:
        raise SystemExit(f"a run failed: {result.failed[0].error}")
    figure = Figure((10, 3.8), dpi=150, layout="constrained")
    for ax, name in zip(figure.subplots(1, 2), study.instances, strict=True):
        draw(ax, [run for run in result.runs if run.instance == name])
    figure.axes[0].set_ylabel("Objective over the best found\n(lower is better)")
    figure.axes[1].legend(frameon=False, loc="center right")
    figure.savefig(arguments.output)


if __name__ == "__main__":
    main()
