from dataclasses import replace

import pytest

from rhfs.experiments import Record
from rhfs.experiments.comparison import compare, z_both_ways
from rhfs.experiments.paper.tables import best_of
from rhfs.experiments.statistics import holm

UNUSED = dict.fromkeys(("key", "instance_digest", "method", "version", "finished"), "") | {
    "parameters": {},
    "hardware": {},
    "time_limit": None,
    "max_evaluations": None,
    "threads": 1,
}


def run(label, makespan, tardiness=None, *, instance="shop", seed=0, weight=0.5, error=None):
    tardiness = makespan if tardiness is None else tardiness
    return Record(
        instance=instance,
        label=label,
        seed=seed,
        makespan_weight=weight,
        makespan=makespan,
        total_tardiness=tardiness,
        objective=weight * makespan + (1 - weight) * tardiness,
        error=error,
        **UNUSED,
    )


def deviations(runs, best_known):
    return [row["deviation_percent"] for row in compare({"": runs}, best_known)["methods"]]


def test_deviation_is_from_the_best_known_or_else_the_best_found():
    runs = [run("a", 100), run("b", 110)]
    assert deviations(runs, {}) == pytest.approx([0, 10])
    assert deviations(runs, {"shop": 125}) == pytest.approx([-20, -12])


def test_a_zero_reference_is_counted_apart():
    rows = compare({"": [run("a", 0), run("b", 5)]}, {})["methods"]
    assert [(row["deviation_percent"], row["missed_zero"]) for row in rows] == [(0, 0), (None, 1)]


def test_each_instance_counts_once_in_the_test():
    runs = [
        run(label, 100 + lag * (shop + 1), instance=str(shop), seed=seed)
        for shop in range(6)
        for seed in range(3)
        for label, lag in (("a", 0), ("b", 1))
    ]
    (row,) = compare({"": runs}, {})["pairs"]
    assert (row["wins"], row["ties"], row["losses"], row["n"]) == (18, 0, 0, 6)
    assert row["p"] == pytest.approx(2 / 2**6)
    assert row["z_a"] > row["z_b"]


def test_ties_losses_and_failures_on_one_instance():
    runs = [run("a", value, seed=seed) for seed, value in enumerate((0.1 + 0.2, 9, 1))]
    runs += [run("b", 0.3), run("b", 8, seed=1), run("b", 0, seed=2, error="broke")]
    tables = compare({"": runs}, {})
    (row,) = tables["pairs"]
    assert (row["wins"], row["ties"], row["losses"], row["n"], row["p"]) == (0, 1, 1, 2, 1)
    assert [row["failed"] for row in tables["methods"]] == [0, 1]


def test_holm():
    assert holm([0.04, None, 0.01, 0.03]) == pytest.approx([0.06, None, 0.03, 0.06])


def test_z_of_the_papers_ts10_pair():
    pair = run("a", 424.1367, 513.3294, weight=0.75), run("b", 425.3997, 511.6717, weight=0.75)
    assert z_both_ways(*pair) == (4, 5)


def test_the_best_replication_is_never_dominated():
    assert best_of([run("a", 10, 12), run("a", 10, 11), run("a", 13, 11)]).pair == (10, 11)


def test_timed_runs_are_no_reference_for_those_that_repeat():
    timed = replace(run("a", 50), time_limit=1.0)
    tables = compare({"counted": [run("a", 100), run("b", 110)], "timed": [timed]}, {})
    assert [row["deviation_percent"] for row in tables["methods"]] == [0, 10, 0]
