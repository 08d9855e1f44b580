"""Which origins' tracks are the same object: one optimal assignment per origin, in position and velocity.

A group takes at most one track from each origin, so two objects that any one radar tells apart never merge.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import STRONG, Evidence
from dclmb_ros.lmb.linalg import DENSE_PAIRS, close_pairs, run_starts, spread

LOG_STRANGER = -17.0  # log density, per m² (m/s)², of a different object that only this origin has
SAME_LABEL = 2.0  # log odds in favour of a merge that was made before
WEAKNESS = 7.0  # log odds against merging a weak track: it is false more often than an origin misses an object
GATE = 30.0
CANDIDATES = 8  # groups considered for one track
SLACK = np.diag([0.05, 0.05, 0.2, 0.2]) ** 2  # for errors that the filters do not model
VIEWPOINT = np.diag([0.4, 0.2, 0.0, 0.0]) ** 2  # a cluster's centre depends on the side it is seen from


@dataclass(frozen=True, eq=False)
class Groups:
    index: Array
    """Per track, its group; groups are numbered from 0."""
    fit: Array
    """Per track, the log density with which it matches its group; −inf for a track that is alone."""
    count: int


def log_density(gap: Array, covariance: Array) -> tuple[Array, Array]:
    """log N(gap; 0, covariance) in four dimensions, and the inverse covariances."""
    inverse = np.linalg.inv(covariance)
    distance = (gap[:, None, :] @ inverse @ gap[:, :, None])[:, 0, 0]
    return -0.5 * (distance + np.linalg.slogdet(covariance)[1]) - 2 * math.log(math.tau), inverse


def assign(first: Array, second: Array, gain: Array) -> Array:
    """Indices of the pairs that together gain most, using nothing twice and no pair without gain."""
    good = (gain > 0).nonzero()[0]
    first, second = first[good], second[good]
    if len(good) < 2 or (np.bincount(first).max() == 1 and np.bincount(second).max() == 1):
        return good
    first, second = (np.cumsum(np.bincount(side) > 0)[side] - 1 for side in (first, second))
    table = np.zeros((first.max() + 1, second.max() + 1))
    table[first, second] = gain[good]
    partner = np.full(len(table), -1)
    rows, columns = linear_sum_assignment(table, maximize=True)
    partner[rows] = columns
    return good[partner[first] == second]


def candidates(a: Array, reach_a: Array, b: Array, reach_b: Array) -> tuple[Array, Array]:
    """Like `close_pairs`, but with about CANDIDATES for each of `a` at most, however the points are heaped."""
    if len(a) * len(b) <= DENSE_PAIRS:
        i, j = close_pairs(a, reach_a, b, reach_b)
        if len(i) <= CANDIDATES * len(a):
            return i, j
    count = min(CANDIDATES, len(b))
    tree = cKDTree(b[:, :2], balanced_tree=False, compact_nodes=False)
    distance, nearest = tree.query(a[:, :2], range(1, count + 1))
    i, rank = (distance**2 < reach_a[:, None] + reach_b[nearest]).nonzero()
    return i, nearest[i, rank]


def group(evidence: Evidence) -> Groups:
    """Origin by origin, each track joins a group, whose estimate it refines, or founds one."""
    total = len(evidence)
    noise = evidence.covariance + SLACK + VIEWPOINT * evidence.extended[:, None, None]
    reach = GATE * spread(noise)
    doubt = np.clip(1.0 - evidence.log_odds, 0.0, WEAKNESS)
    label = np.where(evidence.named & (evidence.log_odds > STRONG), evidence.label, -1)
    # A group lives in the row of the track that founded it.
    founder, fit = np.arange(total), np.full(total, -np.inf)
    mean, covariance, group_doubt, group_label = evidence.mean.copy(), noise.copy(), doubt.copy(), label.copy()
    is_group = np.ones(total, bool)
    edges = [*run_starts(evidence.source).tolist(), total]
    for start, end in itertools.pairwise(edges[1:]):
        groups = is_group[:start].nonzero()[0]
        i, j = candidates(mean[start:end], reach[start:end], mean[groups], reach[groups])
        i, j = i + start, groups[j]
        gap = mean[i] - mean[j]
        density, inverse = log_density(gap, noise[i] + covariance[j])
        remembered = (label[i] == group_label[j]) & (label[i] >= 0)
        merit = density - np.maximum(doubt[i], group_doubt[j]) + SAME_LABEL * remembered - LOG_STRANGER
        chosen = assign(i, j, merit)
        i, j = i[chosen], j[chosen]
        before = covariance[j]
        gain = before @ inverse[chosen]
        mean[j] += (gain @ gap[chosen, :, None])[..., 0]
        covariance[j] = before - gain @ before
        group_doubt[j] = np.minimum(group_doubt[j], doubt[i])
        group_label[j] = np.where(group_label[j] < 0, label[i], group_label[j])
        founder[i], is_group[i], fit[i] = j, False, density[chosen]
        fit[j] = np.maximum(fit[j], fit[i])
    return Groups((np.cumsum(is_group) - 1)[founder], fit, int(is_group.sum()))
