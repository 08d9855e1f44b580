"""Distances between sets of positions and between sets of tracks, all of order 1 and in metres."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from dclmb_ros.arrays import Array

GOSPA_CUTOFF = 5.0
OSPA_CUTOFF = 50.0
OSPA2_WINDOW = 10
_FAR = 1e12

Labelled = tuple[Array, Array]
"""Integer labels (n,) and positions (n, 2) at one step."""


def gospa_matches(truth: Array, estimates: Array) -> tuple[Array, Array, Array]:
    """Truth rows, estimate rows and distances of the pairs that GOSPA with α = 2 assigns.

    GOSPA is the sum of these distances plus c/2 for each row left over (Rahmathullah et al. 2017).
    """
    distance = np.minimum(cdist(truth, estimates), GOSPA_CUTOFF)
    rows, columns = linear_sum_assignment(distance)
    paired = distance[rows, columns]
    close = paired < GOSPA_CUTOFF
    return rows[close], columns[close], paired[close]


def ospa(truth: Array, estimates: Array) -> float:
    """(Σ min(d, c) over the best assignment + c·|n − m|) / max(n, m) (Schuhmacher et al. 2008)."""
    return _ospa_of(np.minimum(cdist(truth, estimates), OSPA_CUTOFF))


def ospa2(truth: Sequence[Labelled], estimates: Sequence[Labelled]) -> float:
    """OSPA between the tracks of one window of steps (Beard et al. 2020).

    Two tracks are min(d, c) apart at a step where both exist and c where one does, averaged over those steps.
    """
    real, real_exists = _tracks(truth, _FAR)
    found, found_exists = _tracks(estimates, -_FAR)
    total = np.zeros((real.shape[1], found.shape[1]))
    for real_now, found_now in zip(real, found, strict=True):
        total += np.minimum(cdist(real_now, found_now), OSPA_CUTOFF)
    neither = (1.0 - real_exists).T @ (1.0 - found_exists)
    return _ospa_of((total - OSPA_CUTOFF * neither) / (len(truth) - neither))


def _tracks(steps: Sequence[Labelled], absent: float) -> tuple[Array, Array]:
    """Positions (steps, tracks, 2), which are `absent` where a track does not exist, and where it does."""
    labels, track = np.unique(np.concatenate([labels for labels, _ in steps]), return_inverse=True)
    step = np.repeat(np.arange(len(steps)), [len(labels) for labels, _ in steps])
    position = np.full((len(steps), len(labels), 2), absent)
    position[step, track] = np.concatenate([positions for _, positions in steps])
    return position, position[..., 0] != absent


def _ospa_of(distance: Array) -> float:
    fewer, more = sorted(distance.shape)
    assigned = distance[linear_sum_assignment(distance)].sum()
    return float(assigned + OSPA_CUTOFF * (more - fewer)) / max(more, 1)
