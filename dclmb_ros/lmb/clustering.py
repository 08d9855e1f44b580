"""One detection per object from a radar that gives many returns for each.

Cars in neighbouring lanes are closer together than the two ends of one car, so distance alone cannot group returns.
Returns go to the track whose outline explains them best; the rest form groups no larger than an object.
"""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.linalg import best_in_group, close_pairs, mahalanobis_2d, oriented, outer, spread

OUTLINE_GATE = 10.0  # squared Mahalanobis distance of a return from its track
LINK_GATE = 3.5  # the same between two returns of one object
RATE_GATE = 14.0
DOUBLE_GATE = 4.5  # two tracks that share out one object's returns settle about 3 apart
FURTHER_RETURN = 0.03  # how much rarer a false cluster is for each further return, up to three


def extents(config: FilterConfig, detections: Detections, mean: Array, covariance: Array) -> Array:
    """Covariance of the returns about each track's centre: a box along its heading, as far as that is known."""
    speed_squared = (mean[:, 2:] ** 2).sum(1)
    known = 1.0 / (speed_squared + 1.0 + 4 * spread(covariance[:, 2:, 2:]))
    along, across = config.object_length**2 / 12, config.object_width**2 / 12
    box = (along - across) * outer(mean[:, 2:]) + across * speed_squared[:, None, None] * np.eye(2)
    return box * known[:, None, None] + (1 - speed_squared * known)[:, None, None] * _unknown_extent(config, detections)


def cluster(config: FilterConfig, returns: Detections, mean: Array, covariance: Array, existence: Array) -> Detections:
    """Detections at the centroids of the groups, with the scatter of a centroid added to their noise."""
    if not len(returns):
        return returns
    extent = extents(config, returns, mean, covariance)
    group = _claim(returns, mean, covariance, extent, existence)
    free = (group < 0).nonzero()[0]
    unknown = _unknown_extent(config, returns)
    group[free] = len(mean) + _group_free(returns, free, unknown)
    owner, group, count = np.unique(group, return_inverse=True, return_counts=True)
    order, starts = np.argsort(group, kind="stable"), np.cumsum(count) - count

    def average(values: Array) -> Array:
        return (np.add.reduceat(values[order], starts).T / count).T

    extent = np.concatenate((extent, unknown[None]))[np.minimum(owner, len(mean))]
    precision = average(1 / returns.rate_variance)
    weight = 1 / (returns.rate_variance * precision[group])
    return Detections(
        returns.model,
        returns.sensor,
        position=average(returns.position),
        noise=(average(returns.noise) + extent) / count[:, None, None],
        direction=average(returns.direction * weight[:, None]),  # not of unit length: the mean rate is linear in it
        distance=average(returns.distance),
        range_rate=average(returns.range_rate * weight),
        rate_variance=1 / (precision * np.minimum(count, 2)),  # The errors of one car's returns are not independent.
        clutter=average(returns.clutter) * FURTHER_RETURN ** (np.minimum(count, 3) - 1),
    )


def doubles(config: FilterConfig, returns: Detections, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Pairs of tracks (i < j) that move together, too close to be two objects."""
    offset = mean[:, :2] - returns.sensor[:2]
    shape = extents(config, returns, mean, covariance) + returns.azimuth_variance * outer(offset[:, ::-1] * (-1, 1))
    reach = DOUBLE_GATE / 2 * spread(shape)
    i, j = close_pairs(mean, reach, mean, reach)
    i, j = i[i < j], j[i < j]
    gap = mean[i] - mean[j]
    apart, _ = mahalanobis_2d(gap[:, 0], gap[:, 1], (shape[i] + shape[j]) / 2)
    diverging, _ = mahalanobis_2d(gap[:, 2], gap[:, 3], (covariance[i] + covariance[j])[:, 2:, 2:] + 0.05 * np.eye(2))
    same = (apart < DOUBLE_GATE) & (diverging < RATE_GATE)
    return i[same], j[same]


def _unknown_extent(config: FilterConfig, detections: Detections) -> Array:
    """Without a heading of its own, an object most likely points the way the sensor is driving."""
    along, across = config.object_length**2 / 12, config.object_width**2 / 12
    velocity = np.array(detections.sensor[3:5])
    speed = math.hypot(*velocity)
    doubt = (along - across) / 2 * (1 - 0.8 * min(speed / 3.0, 1.0))
    return oriented(velocity / max(speed, 1e-9), along - doubt, across + doubt)


def _claim(returns: Detections, mean: Array, covariance: Array, extent: Array, existence: Array) -> Array:
    """For each return, the track that explains it best, or −1."""
    shape = covariance[:, :2, :2] + extent
    i, j = close_pairs(mean, OUTLINE_GATE * spread(shape), returns.position, OUTLINE_GATE * spread(returns.noise))
    gap, direction = returns.position[j] - mean[i, :2], returns.direction[j]
    distance, determinant = mahalanobis_2d(gap[:, 0], gap[:, 1], shape[i] + returns.noise[j])
    sweep = returns.azimuth_variance * ((mean[:, 2:] - returns.sensor[3:5]) ** 2).sum(1)
    variance = returns.rate_variance[j] + sweep[i] + (outer(direction) * covariance[i, 2:, 2:]).sum((1, 2))
    rate_distance = (returns.ground_rate[j] - (direction * mean[i, 2:]).sum(1)) ** 2 / variance
    gated = ((distance < OUTLINE_GATE) & (rate_distance < RATE_GATE)).nonzero()[0]
    score = np.log(existence[i] ** 2 / (determinant * variance)) - distance - rate_distance
    best = gated[best_in_group(j[gated], score[gated])]
    group = np.full(len(returns), -1)
    group[j[best]] = i[best]
    return group


def _group_free(returns: Detections, rows: Array, extent: Array) -> Array:
    """Group numbers for returns that no track claims. The best-connected return takes its neighbours, and so on.

    Unlike single linkage this cannot chain a guard rail, or a queue of cars, into one object.
    """
    position, rate, shape = returns.position[rows], returns.ground_rate[rows], returns.noise[rows] + extent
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
