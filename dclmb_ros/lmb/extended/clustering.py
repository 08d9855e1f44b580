"""One detection per object from a radar that gives many returns for each.

Cars in neighbouring lanes are closer together than the two ends of one car, so distance alone cannot group returns.
Returns go to the track whose outline explains them best; the rest form groups no larger than an object.
"""

from dataclasses import replace

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.extended.outline import VEHICLE_SPEED, Outline
from dclmb_ros.lmb.linalg import best_in_group, close_pairs, mahalanobis_2d, oriented, outer, spread

OUTLINE_GATE = 10.0  # squared Mahalanobis distance of a return from its track
STRAY_GATE = 25.0  # within this, a return that no track claims is probably that track's all the same
STRAY = 30.0  # how much likelier than other returns such a one is false
LINK_GATE = 3.5  # between two returns of one object
RATE_GATE = 14.0
DOUBLE_GATE = 5.5  # two tracks that share out one object's returns settle about 3 apart
OVERLAP_GATE = 12.0  # closer than this, in units of their extent, two boxes overlap
SELECTION = 1.4  # on the variance of a centroid: returns picked by a track flatter that track
FURTHER_RETURN = 0.1  # how much rarer a false cluster is for each further return, up to three


def cluster(outline: Outline, returns: Detections, mean: Array, covariance: Array, existence: Array) -> Detections:
    """Detections at the centres of the groups, with the scatter of a centroid added to their noise."""
    if not len(returns):
        return returns
    sensor, tracks = returns.sensor, len(mean)
    extent, unknown = outline.extents(sensor, mean, covariance), outline.unknown_extent(sensor)
    inward, _ = outline.to_centre(sensor, mean)
    faces = np.hstack((mean[:, :2] - inward, mean[:, 2:]))
    across = outline.noise * returns.azimuth_variance * returns.distance**2
    scatter = oriented(returns.direction, returns.model.sigma_range**2, across)
    group, stray = _claim(returns, scatter, faces, covariance, extent, existence)
    claimed, free = (group >= 0).nonzero()[0], (group < 0).nonzero()[0]
    firm = claimed[existence[group[claimed]] > 0.9]
    outline.learn(returns, firm, group[firm], faces, covariance[:, :2, :2] + extent)
    group[free] = tracks + _group_free(returns, free, scatter[free] + unknown)

    owner, group, count = np.unique(group, return_inverse=True, return_counts=True)
    order, starts = np.argsort(group, kind="stable"), np.cumsum(count) - count

    def average(values: Array) -> Array:
        return (np.add.reduceat(values[order], starts).T / count).T

    precision = average(1 / returns.rate_variance)
    weight = 1 / (returns.rate_variance * precision[group])
    direction = average(returns.direction * weight[:, None])  # not of unit length: the mean rate is linear in it
    position, new = average(returns.position), owner >= tracks
    state = np.hstack((position, direction * average(returns.ground_rate * weight)[:, None]))
    state[~new] = mean[owner[~new]]
    inward, doubt = outline.to_centre(sensor, state)
    extent = np.concatenate((extent, unknown[None]))[np.minimum(owner, tracks)]
    clutter = average(returns.clutter * np.where(stray, STRAY, 1.0))
    return replace(
        returns,
        position=position + inward,
        noise=SELECTION * (average(returns.noise) + extent) / count[:, None, None] + doubt,
        direction=direction,
        distance=average(returns.distance),
        range_rate=average(returns.range_rate * weight),
        rate_variance=1 / (precision * np.minimum(count, 2)),  # The errors of one car's returns are not independent.
        clutter=clutter
        * FURTHER_RETURN ** (np.minimum(count, 3) - 1)
        / np.where(count == 1, outline.single, 1 - outline.single),
    )


def doubles(outline: Outline, returns: Detections, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Pairs of tracks (i < j) that move together, too close to be two objects."""
    across = (mean[:, :2] - returns.sensor[:2])[:, ::-1] * (-1, 1)
    extent = outline.extents(returns.sensor, mean, covariance)
    shape = extent + outline.noise * returns.azimuth_variance * outer(across)
    reach = OVERLAP_GATE / 2 * spread(shape)
    i, j = close_pairs(mean, reach, mean, reach)
    i, j = i[i < j], j[i < j]
    gap = mean[i] - mean[j]
    apart, _ = mahalanobis_2d(gap[:, 0], gap[:, 1], (shape[i] + shape[j]) / 2)
    diverging, _ = mahalanobis_2d(gap[:, 2], gap[:, 3], (covariance[i] + covariance[j])[:, 2:, 2:] + 0.05 * np.eye(2))
    overlap, _ = mahalanobis_2d(gap[:, 0], gap[:, 1], (extent[i] + extent[j]) / 2)
    has_heading = np.hypot(mean[i, 2], mean[i, 3]) > VEHICLE_SPEED[1]
    same = ((apart < DOUBLE_GATE) | (has_heading & (overlap < OVERLAP_GATE))) & (diverging < RATE_GATE)
    return i[same], j[same]


def _claim(
    returns: Detections, scatter: Array, mean: Array, covariance: Array, extent: Array, existence: Array
) -> tuple[Array, Array]:
    """For each return, the track that explains it best or −1; and whether, unclaimed, it is near a firm track."""
    shape = covariance[:, :2, :2] + extent
    i, j = close_pairs(mean, STRAY_GATE * spread(shape), returns.position, STRAY_GATE * spread(scatter))
    gap, direction = returns.position[j] - mean[i, :2], returns.direction[j]
    distance, determinant = mahalanobis_2d(gap[:, 0], gap[:, 1], shape[i] + scatter[j])
    sweep = returns.azimuth_variance * ((mean[:, 2:] - returns.sensor[3:5]) ** 2).sum(1)
    variance = returns.rate_variance[j] + sweep[i] + (outer(direction) * covariance[i, 2:, 2:]).sum((1, 2))
    rate_distance = (returns.ground_rate[j] - (direction * mean[i, 2:]).sum(1)) ** 2 / variance
    gated = ((distance < OUTLINE_GATE) & (rate_distance < RATE_GATE)).nonzero()[0]
    score = np.log(existence[i] ** 2 / (determinant * variance)) - distance - rate_distance
    best = gated[best_in_group(j[gated], score[gated])]
    group, stray = np.full(len(returns), -1), np.zeros(len(returns), bool)
    group[j[best]] = i[best]
    stray[j[(distance + rate_distance < STRAY_GATE) & (existence[i] > 0.9)]] = True
    return group, stray & (group < 0)


def _group_free(returns: Detections, rows: Array, shape: Array) -> Array:
    """Group numbers for returns that no track claims. The best-connected return takes its neighbours, and so on.

    Unlike single linkage this cannot chain a guard rail, or a queue of cars, into one object.
    """
    position, rate = returns.position[rows], returns.ground_rate[rows]
    reach = LINK_GATE * spread(shape)
    i, j = close_pairs(position, reach, position, reach)
    gap, variance = position[i] - position[j], returns.rate_variance[rows]
    distance, _ = mahalanobis_2d(gap[:, 0], gap[:, 1], shape[i] + shape[j])
    linked = (distance < LINK_GATE) & ((rate[i] - rate[j]) ** 2 < RATE_GATE * (variance[i] + variance[j]))
    i, j = i[linked], j[linked]
    degree = np.bincount(i, minlength=len(rows))
    starts, group = np.cumsum(degree) - degree, np.full(len(rows), -1)
    for leader in np.argsort(-degree, kind="stable")[: np.count_nonzero(degree > 1)].tolist():
        if group[leader] < 0:
            members = j[starts[leader] : starts[leader] + degree[leader]]
            group[members[group[members] < 0]] = leader
    return np.where(group < 0, np.arange(len(rows)), group)
