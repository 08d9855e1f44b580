import itertools

import numpy as np
import pytest

from dclmb_ros.lmb import linalg
from dclmb_ros.lmb.points.association import marginals, sharpened


def enumerated(ratio):
    tracks, detections = ratio.shape
    total = np.zeros((tracks, detections + 1))
    for choice in itertools.product(range(-1, detections), repeat=tracks):
        used = [j for j in choice if j >= 0]
        if len(used) == len(set(used)):
            total[range(tracks), choice] += np.prod([ratio[i, j] for i, j in enumerate(choice) if j >= 0])
    return total / total.sum(1, keepdims=True)


def propagated(ratio):
    track, detection = ratio.nonzero()
    pair, unassigned, unexplained = marginals(track, detection, ratio[track, detection], *ratio.shape, tolerance=1e-9)
    table = np.zeros(ratio.shape)
    table[track, detection] = pair
    assert unexplained == pytest.approx(1 - table.sum(0), abs=1e-3)
    return np.column_stack((table, unassigned))


@pytest.mark.parametrize("seed", range(10))
def test_exact_without_loops(seed):
    chain = np.eye(4, 5) + np.eye(4, 5, 1)
    ratio = chain * np.random.default_rng(seed).lognormal(1, 2, chain.shape)
    assert propagated(ratio) == pytest.approx(enumerated(ratio), abs=1e-8)


def test_close_to_enumeration_with_loops():
    rng = np.random.default_rng(0)
    ratios = [rng.lognormal(0, 2, (4, 4)) * (rng.random((4, 4)) < 0.7) for _ in range(40)]
    errors = np.array([np.abs(propagated(ratio) - enumerated(ratio)) for ratio in ratios])
    assert errors.mean() < 0.01
    assert errors.max() < 0.2


def test_sharpening_weakens_only_the_lesser_claim():
    assert sharpened(np.array([0, 0, 1]), np.array([100.0, 25.0, 3.0]), 2) == pytest.approx([100.0, 12.5, 3.0])


def test_the_sweep_finds_the_pairs_that_the_dense_search_finds(monkeypatch):
    rng = np.random.default_rng(1)
    arguments = rng.uniform(0, 100, (150, 2)), rng.uniform(0, 30, 150), rng.uniform(0, 100, (170, 2)), rng.random(170)
    dense = linalg.close_pairs(*arguments)
    monkeypatch.setattr(linalg, "DENSE_PAIRS", 0)
    swept = linalg.close_pairs(*arguments)
    assert len(dense[0]) > 100
    assert sorted(zip(*swept, strict=True)) == sorted(zip(*dense, strict=True))
    assert (np.diff(swept[0]) >= 0).all()


def test_inverse_matches_numpy():
    factor = np.random.default_rng(2).normal(size=(2, 7, 3, 3))
    matrices = factor @ factor.swapaxes(2, 3) + 0.1 * np.eye(3)
    inverse, determinant = linalg.invert_3x3(matrices)
    assert inverse == pytest.approx(np.linalg.inv(matrices))
    assert determinant == pytest.approx(np.linalg.det(matrices))
