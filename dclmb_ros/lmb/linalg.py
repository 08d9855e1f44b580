"""Batched operations on many small matrices and points, where numpy's general routines cost too much."""

import numpy as np

from dclmb_ros.arrays import Array

DENSE_PAIRS = 40_000
MAX_CANDIDATES = 2_000_000  # Only thousands of points in one heap reach this; each then meets some of the others.
# Entry n of the adjugate of a flattened symmetric 3×3 matrix s is s[a]·s[b] − s[c]·s[d], with (a, b, c, d) in column n.
_COFACTORS = np.array(
    [[4, 2, 1, 2, 0, 1, 1, 1, 0], [8, 7, 5, 7, 8, 2, 5, 2, 4], [5, 1, 2, 1, 2, 0, 2, 0, 1], [5, 8, 4, 8, 2, 5, 4, 5, 1]]
)


def outer(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]


def invert_3x3(symmetric: Array) -> tuple[Array, Array]:
    """Inverses and determinants."""
    flat = symmetric.reshape(-1, 9).T
    a, b, c, d = flat[_COFACTORS]
    adjugate = a * b - c * d
    determinant = flat[0] * adjugate[0] + flat[1] * adjugate[1] + flat[2] * adjugate[2]
    return (adjugate / determinant).T.reshape(symmetric.shape), determinant.reshape(symmetric.shape[:-2])


def mahalanobis_2d(dx: Array, dy: Array, covariance: Array) -> tuple[Array, Array]:
    """Squared distances under the leading 2×2 block of `covariance`, and that block's determinants."""
    xx, xy, yy = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    determinant = xx * yy - xy * xy
    return (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant, determinant


def spread(covariance: Array) -> Array:
    """Trace of the position block: an upper bound on the variance in any direction."""
    return covariance[..., 0, 0] + covariance[..., 1, 1]


def oriented(direction: Array, along: Array | float, across: Array | float) -> Array:
    """2×2 covariances with variance `along` each unit vector and `across` it."""
    result = outer(direction) * np.asarray(along - across)[..., None, None]
    result[..., 0, 0] += across
    result[..., 1, 1] += across
    return result


def close_pairs(a: Array, reach_a: Array, b: Array, reach_b: Array) -> tuple[Array, Array]:
    """Index pairs (i, j), sorted by i, of points whose squared distance is below reach_a[i] + reach_b[j]."""
    if len(a) * len(b) <= DENSE_PAIRS:
        dx, dy = a[:, 0, None] - b[:, 0].copy(), a[:, 1, None] - b[:, 1].copy()
        squared = dx * dx + dy * dy - reach_b
        i, j = np.divmod((squared < reach_a[:, None]).ravel().nonzero()[0], max(len(b), 1))
        return i, j
    # Sweep along the axis on which the points are spread widest.
    axis = int(np.ptp(b[:, 1]) > np.ptp(b[:, 0]))
    order = np.argsort(b[:, axis], kind="stable")
    along, radius = b[order, axis], np.sqrt(reach_a + reach_b.max())
    first = np.searchsorted(along, a[:, axis] - radius)
    counts = np.searchsorted(along, a[:, axis] + radius) - first
    if counts.sum() > MAX_CANDIDATES:
        fewer = np.minimum(counts, MAX_CANDIDATES // len(a))
        first, counts = first + (counts - fewer) // 2, fewer
    i = np.repeat(np.arange(len(a)), counts)
    j = order[np.arange(len(i)) + np.repeat(first + counts - np.cumsum(counts), counts)]
    near = (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 < reach_a[i] + reach_b[j]
    return i[near], j[near]


def nearest_pairs(a: Array, b: Array, i: Array, j: Array, most: int) -> tuple[Array, Array]:
    """Of the pairs (i, j), sorted by i, the `most` nearest for each i."""
    order = np.lexsort((np.hypot(a[i, 0] - b[j, 0], a[i, 1] - b[j, 1]), i))
    keep = order[np.arange(len(i)) - np.searchsorted(i, i) < most]
    return i[keep], j[keep]


def run_starts(sorted_keys: Array) -> Array:
    """Where each run of equal keys begins, for `ufunc.reduceat`."""
    first = np.ones(len(sorted_keys), bool)
    first[1:] = sorted_keys[1:] != sorted_keys[:-1]
    return first.nonzero()[0]


def best_in_group(group: Array, score: Array) -> Array:
    """For each distinct group, in rising order, the index of its highest score; the first wins a tie."""
    order = np.lexsort((-score, group))
    return order[run_starts(group[order])]
