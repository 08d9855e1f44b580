import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from dclmb_ros.lmb.extended.association import claims


@pytest.mark.parametrize("seed", range(5))
def test_two_tracks_that_share_one_return_get_the_enumerated_posterior(seed):
    rng = np.random.default_rng(seed)
    track, point, scan = np.array([0, 0, 0, 1, 1]), np.array([0, 1, 2, 2, 3]), np.array([0, 1, 1, 0])
    ratio, existence = rng.uniform(0.1, 30, 5), rng.uniform(0.05, 0.95, 2)
    miss, rate = rng.uniform(0.1, 0.9, (2, 2)), rng.uniform(0.5, 3, (2, 2))
    total, exists, taken = 0.0, np.zeros(2), np.zeros(5)
    for there, used in itertools.product(itertools.product([0, 1], repeat=2), itertools.product([0, 1], repeat=5)):
        there, used = np.array(there, bool), np.array(used, bool)
        if len(set(point[used])) < used.sum() or not there[track[used]].all():
            continue
        weight = np.where(there, existence, 1 - existence).prod() * ratio[used].prod()
        for k, i in itertools.product(range(2), np.flatnonzero(there)):
            shown = (used & (track == i) & (scan[point] == k)).any()
            weight *= (1 - miss[k, i]) / math.expm1(rate[k, i]) if shown else miss[k, i]
        total, exists, taken = total + weight, exists + weight * there, taken + weight * used

    pairs = SimpleNamespace(track=track, point=point, aspect=2 * scan[point] + track)
    found = claims(pairs, ratio, existence, miss, rate, 4)
    assert found.existence == pytest.approx(exists / total)
    assert found.chance * (found.hit * found.existence)[track] == pytest.approx(taken / total)
    assert found.free == pytest.approx(1 - np.bincount(point, taken / total))
