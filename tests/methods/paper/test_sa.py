import numpy as np
import pytest

import rhfs
from rhfs.methods.paper import sa

SHOP = rhfs.generate("small", jobs=12, stages=3, passes=2, seed=4)


def anneal(instance=SHOP, method="sa", **options):
    return rhfs.solve(instance, method, **({"max_evaluations": 400} | options))


def test_starts_where_vns_pa_starts():
    starts = [
        [tuple(anneal(method=method, seed=seed).archive[0]) for method in ("sa", "vns-pa")]
        for seed in (1, 2)
    ]
    assert starts[0][0] == starts[0][1] != starts[1][0] == starts[1][1]


def test_starts_from_a_given_permutation():
    result = anneal(initial=range(12), max_evaluations=1)
    assert result.schedule.makespan == rhfs.decode(SHOP, range(12)).makespan


@pytest.mark.parametrize("budget", [1, 2, 11, 300])
def test_spends_its_evaluations_exactly(budget):
    result = anneal(max_evaluations=budget)
    assert (result.evaluations, result.stop_reason) == (budget, "max_evaluations")
    assert not result.schedule.check()


@pytest.mark.parametrize("seconds", [0, 0.02])
def test_a_time_limit_alone_sets_no_evaluation_budget(seconds):
    result = anneal(time_limit=seconds, max_evaluations=None)
    assert (result.stop_reason, result.max_evaluations) == ("time_limit", None)


def test_records_the_budget_that_it_picks():
    result = anneal(max_evaluations=None)
    assert result.evaluations == result.max_evaluations == 2400
    assert result.objective == anneal(max_evaluations=2400).objective


def test_the_unit_of_time_changes_nothing():
    names = ("processing", "setup", "initial_setup", "due")
    scaled = SHOP.replace(**{name: getattr(SHOP, name) * 1024.0 for name in names})
    assert np.array_equal(anneal(scaled).archive, anneal().archive * 1024)


def test_only_a_warm_walk_goes_uphill():
    warm, cold = anneal(), anneal(method=rhfs.Annealing(temperature=0))
    assert (np.diff(warm.archive.sum(axis=1)) > 0).any()
    assert (np.diff(cold.archive.sum(axis=1)) <= 0).all()
    assert warm.objective <= warm.archive.mean(axis=1).min()


def test_finds_the_best_permutation_of_a_tiny_shop():
    tiny = rhfs.generate("small", jobs=6, stages=3, passes=2, seed=1)
    best = rhfs.pareto_front(tiny, "enumerate").by_weight(0.25).objective(0.25)
    assert anneal(tiny, makespan_weight=0.25, max_evaluations=2000).objective == pytest.approx(best)


def test_a_full_archive_is_thinned_evenly(monkeypatch):
    whole = anneal(method=rhfs.Annealing(temperature=1e9)).archive
    monkeypatch.setattr(sa, "MAX_ARCHIVE", 64)
    assert np.array_equal(anneal(method=rhfs.Annealing(temperature=1e9)).archive, whole[::8])


@pytest.mark.parametrize("lanes", [1, 3, 50])
def test_evaluating_ahead_changes_nothing(monkeypatch, lanes):
    expected = anneal()
    monkeypatch.setattr(sa._core, "LANES", lanes)
    result = anneal()
    assert result.schedule == expected.schedule
    assert np.array_equal(result.archive, expected.archive)
    assert np.array_equal(result.trace["evaluations"], expected.trace["evaluations"])


def test_one_job():
    assert anneal(rhfs.Instance([1], [[3]])).schedule.makespan == 3


@pytest.mark.parametrize("bad", [{"temperature": -1}, {"cooling": 2}, {"samples": 0}])
def test_bad_parameters(bad):
    with pytest.raises(rhfs.InputError, match=next(iter(bad))):
        rhfs.Annealing(**bad)
