import numpy as np
import pytest

import rhfs
from rhfs.methods.grain import time_grain
from rhfs.model.work import work_of


def grain_of(instance):
    return time_grain(work_of(instance))


@pytest.mark.parametrize(
    ("arguments", "grain"),
    [
        ({"processing": [[6], [9]]}, 3),
        ({"processing": [[6], [9]], "setup": 2}, 1),
        ({"processing": [[6], [9]], "initial_setup": 1.5}, 1.5),
        ({"processing": [[6], [9]], "release": [0.1, 0], "due": 0.7}, 3),
        ({"processing": [[0.3], [95.9]], "setup": 1}, 0.1),
        ({"processing": [[[np.nan], [4]], [[0], [6]]]}, 2),
        ({"processing": [[0]], "setup": 5}, 5),
        ({"processing": [[1], [65_535]]}, 1),
        ({"processing": [[1], [65_536]]}, None),
        ({"processing": [[1e-300], [1e100]]}, None),
        ({"processing": [[1], [2**0.5], [3**0.5]]}, None),
        ({"processing": [[0]]}, None),
    ],
)
def test_grain(arguments, grain):
    assert grain_of(rhfs.Instance([1], **arguments)) == pytest.approx(grain)


@pytest.mark.parametrize("scale", [1, 0.1, 1 / 3600, np.pi, 1e-30, 7e40])
@pytest.mark.parametrize("longest", [100, 65_535])
def test_whole_numbers_in_any_unit(scale, longest):
    rng = np.random.default_rng(0)
    for _ in range(20):
        times = rng.integers(0, longest + 1, (4, 2))
        grain = grain_of(rhfs.Instance([1, 1], times * scale))
        assert grain / scale == pytest.approx(np.gcd.reduce(times, axis=None))


@pytest.mark.parametrize(("last", "grain"), [(12, 6), (9, 3), (0.5, 0.5)])
def test_the_last_of_many_setups_counts(last, grain):
    setup = np.full((300, 300), 6.0)
    setup[-1, -1] = last
    assert grain_of(rhfs.Instance([1], np.full((300, 1), 18), setup)) == grain
