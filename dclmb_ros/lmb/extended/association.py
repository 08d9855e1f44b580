"""Which track gave each return, where a track may give many: belief propagation after Meyer and Williams,
"Scalable detection and tracking of geometric extended objects" (2021).
"""

from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array

ITERATIONS = 3
MAX_LOG = 60.0


class Claims(NamedTuple):
    detected: Array
    """Per track, the posterior odds of being detected."""
    left: Array
    """Per pair, the share of its return that clutter and the other tracks leave to it."""
    chance: Array
    """Per pair, that the return is the track's if the track is detected."""
    free: Array
    """Per return, that it is no track's."""


def claims(track: Array, point: Array, ratio: Array, odds: Array, rate: Array, points: int) -> Claims:
    """A track is detected with prior `odds`, and then gives a Poisson number of returns of mean `rate`, but not 0.

    `ratio` is the track's intensity at the return over that of clutter.
    """
    weight = odds / np.expm1(rate)
    paired, left = weight[track], np.ones(len(track))
    for _ in range(ITERATIONS):
        gain = np.log1p(ratio * left)
        others = np.exp(np.minimum(np.bincount(track, gain, len(odds))[track] - gain, MAX_LOG))
        claim = ratio * paired * others / (1 + paired * (others - 1))
        total = 1 + np.bincount(point, claim, points)
        left = 1 / np.maximum(total[point] - claim, 1.0)
    share = ratio * left
    likelihood = np.expm1(np.minimum(np.bincount(track, np.log1p(share), len(odds)), MAX_LOG)) + 1e-30
    return Claims(weight * likelihood, left, share / (1 + share) * (1 + 1 / likelihood)[track], 1 / total)
