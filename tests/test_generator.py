import tracemalloc

import numpy as np
import pytest

import rhfs

# Jobs, stages, passes, machines, and the ends of the processing and setup times.
TABLE_1 = {
    "special-small": ({5, 7, 10}, {1, 2}, {1, 2}, {1, 3}, (10, 20), (3, 6)),
    "small": ({10, 15, 20}, {5, 7, 10}, {1, 2}, {1, 2, 3}, (10, 20), (3, 6)),
    "medium": ({25, 30, 35}, {10, 12, 15}, {2, 3}, set(range(1, 7)), (10, 40), (5, 10)),
    "large": ({40, 50, 60}, {15, 17, 20}, {3, 4}, set(range(1, 10)), (10, 100), (11, 22)),
}


@pytest.mark.parametrize("size", TABLE_1)
def test_draws_cover_table_1(size):
    shops = [rhfs.generate(size, seed=seed) for seed in range(25)]

    def values(name):
        return np.concatenate([np.ravel(getattr(shop, name)) for shop in shops])

    levels = [set(values(name)) for name in ("num_jobs", "num_stages", "num_passes", "machines")]
    spans = [(values(n).min(), values(n).max()) for n in ("processing", "setup", "initial_setup")]
    assert (*levels, *spans) == (*TABLE_1[size], TABLE_1[size][-1])
    assert all(shop.reset_each_pass and not shop.anticipatory for shop in shops)


@pytest.mark.parametrize(
    ("machines", "rule", "scale"),
    [(4, "printed", 2), (4, "tight", 0.5), (1, "printed", 0.5), (1, "tight", 0.5)],
)
def test_due_dates_follow_eqs_44_to_46(machines, rule, scale):
    shop = rhfs.generate("small", jobs=400, machines=[1, machines], passes=2, due_rule=rule)
    work = [shop.processing[j].sum() + shop.setup[..., j].mean(axis=2).sum() for j in range(400)]
    slack = shop.due / work / scale
    assert 1 <= slack.min() < 1.05
    assert 3.95 < slack.max() < 4


def test_the_seed_alone_fixes_the_data():
    shop = rhfs.generate("medium", seed=3)
    assert shop == rhfs.generate("medium", seed=3, jobs=shop.num_jobs, machines=shop.machines)
    assert shop.replace(learning_index=-0.5) == rhfs.generate("medium", seed=3, learning_index=-0.5)
    assert not np.array_equal(shop.due, rhfs.generate("medium", seed=4).due)


def test_setups_are_never_widened():
    tracemalloc.start()
    try:
        shop = rhfs.generate("large", jobs=300, stages=20, passes=4)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * shop.setup.size


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "huge"}, "size must be one of"),
        ({"due_rule": "loose"}, "due_rule must be one of"),
        ({"size": "plant", "due_rule": "tight"}, "a plant has a rule of its own"),
        ({"jobs": 0}, "jobs must be at least 1"),
        ({"jobs": 10**12}, "more than the limit"),
        ({"jobs": 20_000}, "setup times"),
        ({"stages": 3, "machines": [1, 2]}, "each of 3 stages"),
        ({"machines": []}, "machines must be"),
        ({"seed": -1}, "seed"),
        ({"learning_index": 0.1}, "learning_index"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(rhfs.InputError, match=message):
        rhfs.generate(**({"size": "small"} | options))


def test_a_plant_has_families_weights_and_balanced_stages():
    shop = rhfs.generate("plant", jobs=1000, machines=[3, 6, 4], seed=1)
    assert (shop.num_passes, shop.num_families, shop.learning_index) == (2, 22, 0)
    assert set(shop.weight) == {1, 2, 3}
    changes = ~np.eye(22, dtype=bool)
    assert not shop.setup[..., ~changes].any()
    assert (shop.setup[..., changes].min(), shop.setup.max()) == (20, 120)
    load = shop.processing.sum(axis=(0, 1)) / shop.machines
    assert load.min() > 0.75 * load.max()
    assert 1.2 * load.max() < shop.due.max() < 1.3 * load.max()
    assert shop == rhfs.generate("plant", jobs=1000, machines=[3, 6, 4], seed=1)


@pytest.mark.parametrize("jobs", [1, 2, 20_000])
def test_a_plant_may_have_any_number_of_jobs(jobs):
    assert rhfs.generate("plant", jobs=jobs, learning_index=-0.1).num_jobs == jobs
