"""Joins groups that cannot both be there, because solid things do not overlap.

Origins that disagree on a vehicle's length put its centre many metres apart, and one that sees only the end of a lorry
takes it for a car. Their tracks do not match as points, but one box holds the other's centre, and they move alike.
"""

from collections import Counter

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import STRONG, Evidence
from dclmb_ros.fusion.grouping import Groups, candidates
from dclmb_ros.lmb.linalg import mahalanobis_2d

LEAST_LENGTH = 3.0  # m: people and cycles do come closer than their boxes are known
OVERLAP = 0.9  # share of the distance at which two boxes touch sideways
INTO = 0.3  # share of its own length by which a piece's centre may lie beyond the end of the box
PACE_GATE = 12.0
PACE_SLACK = 0.4**2 * np.eye(2)  # (m/s)²
MOST_NEAR = 24  # tracks considered for one box


def join_pieces(evidence: Evidence, groups: Groups) -> Groups:
    """What one origin tells apart stays apart, unless more origins see a single box there."""
    strong = (evidence.log_odds > STRONG).nonzero()[0]
    box, piece = _holding(evidence, groups.index, strong)
    if not len(box):
        return groups
    seen_by: dict[int, set[int]] = {}
    for group, source in zip(groups.index[strong].tolist(), evidence.source[strong].tolist(), strict=True):
        seen_by.setdefault(group, set()).add(source)
    holders = set(zip(box.tolist(), groups.index[piece].tolist(), strict=True))
    votes = Counter((int(groups.index[row]), part) for row, part in sorted(holders))
    founder = np.arange(groups.count)
    for pair, count in votes.most_common():
        whole, part = founder[list(pair)].tolist()
        if whole != part and (not seen_by[whole] & seen_by[part] or count > len(seen_by[part])):
            founder[founder == part] = whole
            seen_by[whole] |= seen_by[part]
    kept = founder == np.arange(groups.count)
    return Groups((kept.cumsum() - 1)[founder[groups.index]], groups.fit, int(np.count_nonzero(kept)))


def _holding(evidence: Evidence, index: Array, strong: Array) -> tuple[Array, Array]:
    """Pairs of a track, and one in another group that lies in its box."""
    shape, mean = evidence.shape, evidence.mean
    length, width = shape["length"], shape["width"]
    boxes = strong[(length[strong] > LEAST_LENGTH) & ~np.isnan(shape["yaw"][strong])]
    if not len(boxes):
        return boxes, boxes
    reach = (length[boxes] * (0.5 + INTO)) ** 2 + width[boxes] ** 2
    i, j = candidates(mean[boxes], reach, mean[strong], np.zeros(len(strong)), MOST_NEAR)
    apart = index[boxes[i]] != index[strong[j]]
    i, j = boxes[i[apart]], strong[j[apart]]
    gap = mean[j] - mean[i]
    place = (gap[:, 0] + 1j * gap[:, 1]) * np.exp(-1j * shape["yaw"][i])
    inside = (np.abs(place.real) < length[i] / 2 + INTO * np.fmax(length[j], 0)) & (
        np.abs(place.imag) < OVERLAP * (width[i] + np.fmax(width[j], 0)) / 2
    )
    doubt = evidence.covariance[i, 2:, 2:] + evidence.covariance[j, 2:, 2:] + PACE_SLACK
    inside &= ~(length[j] > 2 * length[i])
    inside &= mahalanobis_2d(gap[:, 2], gap[:, 3], doubt)[0] < PACE_GATE
    return i[inside], j[inside]
