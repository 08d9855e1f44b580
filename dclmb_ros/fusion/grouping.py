"""Which origins' tracks are the same object: optimal assignments between origins, in position and velocity.

A group takes at most one track from each origin, so two objects that any one radar tells apart never merge.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import cKDTree

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import STRONG, Evidence
from dclmb_ros.lmb.linalg import DENSE_PAIRS, best_in_group, close_pairs, mahalanobis_2d, spread

LOG_STRANGER = -17.0  # log density, per m² (m/s)², of a different object that only this origin has
SAME_LABEL = 2.0  # log odds in favour of a merge that was made before
WEAKNESS = 7.0  # log odds against merging a weak track: it is false more often than an origin misses an object
GATE = 30.0
APART = 1e9  # m by which the merges of one batch are set apart, so that one search serves all
CANDIDATES = 8  # groups considered for one track
SLACK = np.diag([0.05, 0.05, 0.2, 0.2]) ** 2  # for errors that the filters do not model
TAILS = np.diag([1.0, 1.0, 0.0, 0.0])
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
    contested = (np.bincount(first)[first] > 1) | (np.bincount(second)[second] > 1)
    if not np.count_nonzero(contested):
        return good
    rivals = good[contested]
    for one, other in ((first, second), (second, first)):  # If each can have its favourite, nothing is better.
        best = best_in_group(one[contested], gain[rivals])
        if len(set(other[contested][best].tolist())) == len(best):
            contested[contested.nonzero()[0][best]] = False
            return good[~contested]
    first, second = ((np.bincount(side) > 0).cumsum()[side] - 1 for side in (first[contested], second[contested]))
    rows, columns = first.max() + 1, second.max() + 1
    # Each row gets a column of its own that stands for staying unassigned; 1 keeps the weights off zero.
    alone = np.arange(rows)
    row, column = np.append(first, alone), np.append(second, columns + alone)
    order, weights = np.lexsort((column, row)), np.append(gain[rivals] + 1, np.ones(rows))
    ends = np.searchsorted(row[order], np.arange(rows + 1)).astype(np.int32)
    graph = csr_matrix((-weights[order], column[order].astype(np.int32), ends), (rows, columns + rows))
    matching = min_weight_full_bipartite_matching(graph)
    partner = np.full(rows, -1)
    partner[matching[0]] = matching[1]
    contested[contested] = partner[first] != second
    return good[~contested]


def candidates(a: Array, reach_a: Array, b: Array, reach_b: Array, most: int = CANDIDATES) -> tuple[Array, Array]:
    """Like `close_pairs`, but with about `most` for each of `a` at most, however the points are heaped."""
    if len(a) * len(b) <= DENSE_PAIRS:
        i, j = close_pairs(a, reach_a, b, reach_b)
        if len(i) <= most * len(a):
            return i, j
    count = min(most, len(b))
    tree = cKDTree(b[:, :2], balanced_tree=False, compact_nodes=False)
    distance, nearest = tree.query(a[:, :2], range(1, count + 1))
    i, rank = (distance**2 < reach_a[:, None] + reach_b[nearest]).nonzero()
    return i, nearest[i, rank]


def group(evidence: Evidence, scatter: float = 0.0) -> Groups:
    """`scatter` is how far tracks have been seen to lie from their object, m. Real errors have longer tails."""
    slack = np.maximum(SLACK, TAILS * scatter**2) + VIEWPOINT * evidence.extended[:, None, None]
    covariance = evidence.covariance + slack
    doubt = np.minimum(np.maximum(1.0 - evidence.log_odds, 0.0), WEAKNESS)
    label = np.where(evidence.named & (evidence.log_odds > STRONG), evidence.label, -1)
    return merge(evidence.source, evidence.mean, covariance, doubt, label)


def merge(source: Array, mean: Array, covariance: Array, doubt: Array, label: Array) -> Groups:
    """Origins are merged two by two, then those pairs, and so on; all merges of one level are one batch.

    A group lives in the row of its first track, and its estimate is refined by each merge. `doubt` is the log odds
    against merging a track, and `label` is −1 for one without a name.
    """
    total = len(source)
    mean, covariance, doubt, label = mean.copy(), covariance.copy(), doubt.copy(), label.copy()
    founder, fit, alive = np.arange(total), np.full(total, -np.inf), np.ones(total, bool)
    for level in range(int(source.max(initial=0)).bit_length()):
        i, j = _rivals(source >> level, alive, mean, covariance)
        gap, before = mean.take(i, 0) - mean.take(j, 0), covariance.take(j, 0)
        density, inverse = log_density(gap, covariance.take(i, 0) + before)
        remembered = (label[i] == label[j]) & (label[i] >= 0)
        chosen = assign(i, j, density - np.maximum(doubt[i], doubt[j]) + SAME_LABEL * remembered - LOG_STRANGER)
        i, j, before, density = i[chosen], j[chosen], before.take(chosen, 0), density[chosen]
        gain = before @ inverse.take(chosen, 0)
        mean[j] += (gain @ gap.take(chosen, 0)[..., None])[..., 0]
        covariance[j] = before - gain @ before
        doubt[j] = np.minimum(doubt[j], doubt[i])
        label[j] = np.where(label[j] < 0, label[i], label[j])
        fit[i], fit[j] = np.maximum(fit[i], density), np.maximum(fit[j], density)
        founder[i], alive[i] = j, False
        founder = founder[founder]
    return Groups((alive.cumsum() - 1)[founder], fit, int(np.count_nonzero(alive)))


def _rivals(side: Array, alive: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Pairs of nearby groups, one from each odd `side` and one from the even side before it."""
    odd = side & 1 > 0
    right, left = (alive & odd).nonzero()[0], (alive & ~odd).nonzero()[0]
    place = mean.copy()
    place[:, 0] += APART * (side >> 1)
    reach = GATE * spread(covariance)
    i, j = candidates(place.take(right, 0), reach[right], place.take(left, 0), reach[left])
    i, j = right[i], left[j]
    gap, total = place.take(i, 0) - place.take(j, 0), covariance.take(i, 0) + covariance.take(j, 0)
    near = mahalanobis_2d(gap[:, 0], gap[:, 1], total)[0] < GATE
    near &= mahalanobis_2d(gap[:, 2], gap[:, 3], total[:, 2:, 2:])[0] < GATE
    return i[near], j[near]
