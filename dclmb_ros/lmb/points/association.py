"""Marginal association probabilities by loopy belief propagation, in time linear in the gated pairs.

The method is Williams and Lau's, "Approximate evaluation of marginal association probabilities with belief
propagation" (2014). It is exact where the pairs form no loop.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dclmb_ros.arrays import Array

MAX_ITERATIONS = 40
TOLERANCE = 1e-3
MAX_RATIO = 1e12  # keeps "the sum less one term" above rounding error


@dataclass(eq=False)
class Pairs:
    """Tracks with the detections in their gates, sorted by track."""

    track: Array
    detection: Array
    chance: Array
    """That the track exists and gave the detection."""
    unexplained: Array
    """Per detection, the chance that no track gave it."""

    @cached_property
    def taken(self) -> tuple[Array, Array]:
        """The tracks and detections of the pairs that are likelier than not."""
        likely = (self.chance > 0.5).nonzero()[0]
        return self.track[likely], self.detection[likely]

    def share(self, weight: Array) -> Array:
        """Per detection, the expected `weight` of the track that gave it."""
        return np.bincount(self.detection, self.chance * weight[self.track], len(self.unexplained))


def marginals(
    track: Array, detection: Array, ratio: Array, tracks: int, detections: int, tolerance: float = TOLERANCE
) -> tuple[Array, Array, Array]:
    """The probability of each pair, that each track has no detection, and that each detection has no track.

    `ratio` is the weight of a pair over the weight of leaving both its track and its detection unassigned.
    """
    ratio = np.minimum(ratio, MAX_RATIO)
    offered, own = ratio, 1.0 + np.bincount(track, ratio, tracks)[track]
    for _ in range(MAX_ITERATIONS):
        claim = ratio / (own - offered)
        claimed = 1.0 + np.bincount(detection, claim, detections)
        previous, offered = offered, ratio / (claimed[detection] - claim)
        total = 1.0 + np.bincount(track, offered, tracks)
        own = total[track]
        if not np.count_nonzero(np.abs(offered - previous) > tolerance * own):
            break
    probability = offered / own
    return probability, 1.0 / total, np.maximum(1.0 - np.bincount(detection, probability, detections), 0.0)


def sharpened(detection: Array, ratio: Array, detections: int) -> Array:
    """Ratios with each detection's lesser claims weakened; a pair without a rival keeps its own.

    Exact marginals draw the tracks of a close group together, and let five of them share the existence of four objects.
    """
    best = np.full(detections, 1e-300)
    np.maximum.at(best, detection, ratio)
    return ratio * np.sqrt(ratio / best[detection])
