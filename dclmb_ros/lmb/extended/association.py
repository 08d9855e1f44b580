"""Which track gave each return, where a track may give many in each of several scans: belief propagation after
Meyer and Williams, "Scalable detection and tracking of geometric extended objects" (2021).
"""

from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.pairs import Pairs

ITERATIONS = 3
MAX_LOG = 40.0  # of one scan's likelihood ratio, so that the product of MAX_SCANS stays finite
MAX_SCANS = 16


class Claims(NamedTuple):
    existence: Array
    shown: Array
    """(scan, track): the chance that the track, if it exists, was detected in that scan."""
    hit: Array
    """Per track, likewise in any scan."""
    left: Array
    """Per pair, the share of its return that clutter and the other tracks leave to it."""
    chance: Array
    """Per pair, that the return is the track's if the track is detected at all."""
    free: Array
    """Per return, that it is no track's."""


def claims(pairs: Pairs, ratio: Array, existence: Array, miss: Array, rate: Array, points: int) -> Claims:
    """In each scan a track gives no return with the chance `miss`, or else a Poisson number of mean `rate`, but not 0.

    `ratio` is the track's intensity at the return over that of clutter.
    """
    aspect, point = pairs.aspect, pairs.point
    weight, absent = (1 - miss) / np.expm1(rate), 1 / existence - 1
    paired, missed, absent_pair = weight.take(aspect), miss.take(aspect), absent[pairs.track]
    share = ratio
    for iteration in range(ITERATIONS + 1):
        gain = np.log1p(share)
        gains = np.minimum(np.bincount(aspect, gain, miss.size), MAX_LOG)
        detected = weight * np.expm1(gains).reshape(miss.shape)
        evidence = miss + detected
        total_evidence = evidence.prod(0)
        if iteration == ITERATIONS:
            break
        odds = paired / (missed + absent_pair * (evidence / total_evidence).take(aspect))
        others = np.exp(np.maximum(gains[aspect] - gain, 0.0))
        claim = ratio * odds * others / (1 + odds * (others - 1))
        total = 1 + np.bincount(point, claim, points)
        left = 1 / np.maximum(total[point] - claim, 1.0)
        share = ratio * left
    hit = np.maximum(1 - miss.prod(0) / total_evidence, 1e-12)
    given_hit = ((detected + weight) / evidence / hit).take(aspect)
    chance = np.minimum(share / (1 + share) * given_hit, 1.0)
    return Claims(
        total_evidence / (total_evidence + absent) + 1e-300, detected / evidence, hit, left, chance, 1 / total
    )
