"""Every search, bound, method and writer against every feature: it is right, or it declines."""

import math
from datetime import datetime
from functools import partial

import numpy as np
import pytest
from brute_force import all_pairs
from chains import check_space, rules_of
from twin_couplings import CoupledShop

import rhfs
from rhfs.io.formats import WRITERS
from rhfs.methods.auto import AUTO, coupled, segments, spaces, sweeps
from rhfs.methods.auto.booking_rules import BookingRules
from rhfs.methods.auto.scaled import ScaledShop
from rhfs.methods.auto.tuning import HOT
from rhfs.methods.bounds import CLOSED_TIME_BOUNDS, LOAD_BOUNDS, lower_bounds, relaxed
from rhfs.methods.decoding import DECODER, schedule_of
from rhfs.methods.mip.network import MIP
from rhfs.model.features import COUPLINGS, Feature, Support, features_of
from rhfs.model.work import behind_locks, work_of

NAN = math.nan
SETUP = {"setup": [[0, 4, 1], [2, 0, 6], [5, 3, 0]]}
ROWS = {"job": [0, 1, 2], "pass": [0] * 3, "stage": [0] * 3, "time": [3, 1, 2], "wait": [0] * 3}
NO_MODES = {"operation": [], "machine": [], "time": []}
CLOCK = {"start": datetime(2027, 3, 1, 8), "time_unit": "hours"}

# Three jobs on one machine, with as little else as the feature allows.
SHOPS = {
    Feature.STAGES: {"machines": [1, 1], "processing": [[3, 1], [1, 2], [2, 4]]},
    Feature.PARALLEL_MACHINES: {"machines": [2]},
    Feature.PASSES: {"processing": [[[3], [1]], [[1], [2]], [[2], [4]]]},
    Feature.SKIPS: {"machines": [1, 1], "processing": [[3, NAN], [1, 2], [NAN, 4]]},
    Feature.MODES: {"machines": [2], "processing": [[[[3, 1]]], [[[NAN, 2]]], [[[2, 4]]]]},
    Feature.SETUPS: SETUP,
    Feature.OPERATION_SETUPS: {
        "processing": None,
        "operations": ROWS | {"setup": [1, 2, 3]},
        "modes": NO_MODES,
        "setup": {"pass": [-1], "stage": [-1], "previous": [0], "next": [2], "time": [0]},
        "initial_setup": {"pass": [], "stage": [], "time": []},
    },
    Feature.ANTICIPATORY: SETUP | {"anticipatory": True},
    Feature.LEARNING: {"learning_index": -0.5},
    Feature.OWN_LEARNING: {"learning_index": [[[-0.5]], [[0]], [[-1]]]},
    Feature.PASS_RESETS: SETUP | {"reset_each_pass": True},
    Feature.RELEASES: {"release": [0, 4, 1]},
    Feature.DUE_DATES: {"due": [3, 2, 4]},
    Feature.WAITS: {"wait": [[[1]], [[6]], [[0]]]},
    Feature.SHARED_HOURS: CLOCK | {"shifts": [rhfs.Shift("Mon-Fri", 8, 12)]},
    Feature.CALENDARS: {"machines": [2], "downtime": [rhfs.Downtime(1, 3, 0, 0)]},
    Feature.STARTED: SETUP | {"machine_states": [rhfs.MachineState(0, 0, 2, 1)]},
    Feature.LOCKS: SETUP | {"progress": [rhfs.Fact(2, 0, 0, 9, 11, 0)]},
    Feature.BATCHES: {"capacity": [2]},
    Feature.MAX_WAITS: SETUP
    | {"processing": [[[3], [1]], [[1], [NAN]], [[2], [NAN]]], "max_wait": 1},
    Feature.ASSEMBLIES: SETUP | {"after": [(2, 1)]},
    Feature.CREWS: {"machines": [2], "initial_setup": 2, "crew": [0], "crew_size": [1]},
    Feature.NO_GRID: {
        "machines": [1] * 1000,
        "processing": None,
        "operations": ROWS,
        "modes": NO_MODES,
        "num_passes": 700,
    },
}
each_feature = pytest.mark.parametrize("feature", SHOPS, ids=lambda feature: feature.name)


def arguments_of(feature):
    return {"machines": [1], "processing": [[3], [1], [2]]} | SHOPS[feature]


def instance_of(feature):
    return rhfs.Instance(**arguments_of(feature))


def optimum_of(feature):
    """The least makespan. The twin would walk through every empty cell of a large grid."""
    if feature is Feature.NO_GRID:
        return 6
    if feature in COUPLINGS:
        return CoupledShop(**arguments_of(feature)).least(rhfs.Objective(makespan=1))
    return min(makespan for makespan, _ in all_pairs(arguments_of(feature)))


def test_every_feature_of_a_shop_is_tried():
    assert set(Feature) - set(SHOPS) == {Feature.OTHER_TERMS}  # See test_objectives.py.


@each_feature
def test_each_shop_has_its_feature(feature):
    assert feature in features_of(work_of(instance_of(feature)).in_open_time())


@each_feature
@pytest.mark.parametrize(
    ("method", "support"),
    [("auto", AUTO), ("mip", MIP), *((name, DECODER) for name in ("vns-pa", "sa", "enumerate"))],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_methods(method, support, feature):
    instance = instance_of(feature)
    solve = partial(
        rhfs.solve, instance, method, makespan_weight=1, max_evaluations=2000, threads=1
    )
    if support is not AUTO and not support.covers(behind_locks(instance)):
        with pytest.raises(rhfs.InputError, match=f"{support.name} takes no "):
            solve()
        return
    result = solve()
    assert not result.schedule.check()
    assert result.objective >= optimum_of(feature) - 1e-9
    assert support is DECODER or result.objective == pytest.approx(optimum_of(feature))


@each_feature
def test_bounds(feature):
    instance = instance_of(feature)
    assert LOAD_BOUNDS.covers(relaxed(instance))
    assert CLOSED_TIME_BOUNDS.covers(relaxed(instance))
    assert 0 < lower_bounds(instance)[0] <= optimum_of(feature) + 1e-9


UNCOUPLED = Support("auto", AUTO.features - COUPLINGS)
SEARCHES = {
    "rules": (UNCOUPLED, rules_of),
    "local search": (UNCOUPLED, sweeps.LocalSearch),
    "plans": (UNCOUPLED, lambda shop: partial(spaces.plans, shop)),
    "layers": (spaces.LAYERS, lambda shop: partial(spaces.layers, shop)),
    "segments": (segments.SEGMENTS, lambda shop: segments.Segments(shop, [], HOT)),
    "sequences": (spaces.SEQUENCES, lambda shop: partial(spaces.sequences, shop)),
    "line": (spaces.LINE, lambda shop: partial(spaces.line, shop)),
    "tabu": (spaces.TABU, lambda shop: partial(spaces.tabu, shop)),
    "beams": (spaces.BEAMS, lambda shop: spaces.LineOrders(shop, by_beams=True)),
    "insertions": (spaces.PLAIN_LINE, lambda shop: spaces.LineOrders(shop, by_beams=False)),
    "mirror image": (
        spaces.MIRRORED,
        lambda shop: partial(spaces.mirrored, shop, partial(spaces.layers, shop.mirror_image)),
    ),
}


@each_feature
def test_searches_that_claim_a_feature_rate_their_plans_rightly(feature):
    shop = ScaledShop(instance_of(feature))
    claiming = {name: make for name, (by, make) in SEARCHES.items() if by.covers(shop.work)}
    if feature in COUPLINGS:
        assert not claiming
        claiming = {"rules": BookingRules, "loads": lambda shop: partial(coupled.loads, shop)}
    for name, make in claiming.items():
        # These count only open time, which ranks makespans alike.
        in_open_time = name in ("line", "mirror image", "tabu") and feature is Feature.SHARED_HOURS
        check_space(shop, make(shop), 640, weight=1, rated=not in_open_time)


@each_feature
def test_the_relaxation_gives_a_plan_where_it_claims_to(feature):
    shop = ScaledShop(instance_of(feature))
    if not segments.RELAXATION.covers(shop.work):
        assert segments.relaxations(segments.Segments(shop, [], HOT)) == []
        return
    busy = np.arange(shop.work.num_stages) == 0
    space = segments.Relaxation(segments.Segments(shop, [], HOT), busy)
    assert not schedule_of(shop.instance, check_space(shop, space, 320, rated=False)).check()


@each_feature
@pytest.mark.parametrize("format", WRITERS)
@pytest.mark.filterwarnings("ignore:.*no operation is at")
def test_writers(tmp_path, format, feature):
    instance, path = instance_of(feature), tmp_path / f"shop.{format}"
    if WRITERS[format].covers(work_of(instance)):
        rhfs.write(instance, path, format=format)
        assert rhfs.read(path, format=format) == instance
    else:
        with pytest.raises(rhfs.InputError, match="would lose"):
            rhfs.write(instance, path, format=format)
        assert not path.exists()
