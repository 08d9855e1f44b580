"""Where objects that have no track yet are expected, and the state of one that a detection reveals."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.linalg import outer

ENTERING_SHARE = 0.05  # of the objects just inside the rim, those that were outside a scan ago
RIM_WIDTH = 5.0  # m: with `birth: rim`, nothing is born deeper in the field of view


def birth_intensity(config: FilterConfig, detections: Detections, scans: int, interval: float) -> Array:
    """Objects without a track per m² at each detection, after the radar's first `scans` scans.

    They are those in view from the start and missed so far, those that appear anywhere, and those that cross the rim
    inwards.
    """
    depth = detections.sector.depth(detections.position)
    entering = ENTERING_SHARE * config.object_density
    if config.birth == "rim":
        return np.where(depth < RIM_WIDTH, entering, 0.0)
    unseen = config.object_density * (1 - detections.model.detection_probability) ** scans
    crossed = np.exp(np.maximum(depth, 0.0) * (-1 / (config.birth_speed * interval)))
    crossed *= (detections.range_rate < 1.0) | (detections.distance < detections.model.max_range - RIM_WIDTH)
    return unseen + config.birth_density * interval + entering * crossed


def birth_state(config: FilterConfig, detections: Detections, rows: Array) -> tuple[Array, Array]:
    """Mean (n, 4) and covariance of new objects: a broad velocity prior, updated with the range rate.

    The prior is wider along the sensor's own velocity, so it holds standing, following and oncoming traffic.
    """
    direction, (vx, vy), base = detections.direction.take(rows, 0), detections.sensor.velocity, config.birth_speed**2
    prior = np.array([[base + vx * vx, vx * vy], [vx * vy, base + vy * vy]])
    cross = direction @ prior
    sweep = detections.azimuth_variance * (2 * base + vx * vx + vy * vy)
    variance = (cross * direction).sum(1) + detections.rate_variance[rows] + sweep
    mean = np.empty((len(rows), 4))
    mean[:, :2] = detections.position.take(rows, 0)
    mean[:, 2:] = cross * (detections.ground_rate[rows] / variance)[:, None]
    covariance = np.zeros((len(rows), 4, 4))
    covariance[:, :2, :2] = detections.noise.take(rows, 0)
    covariance[:, 2:, 2:] = prior - outer(cross) / variance[:, None, None]
    return mean, covariance
