"""Where objects that have no track yet are expected, and the state of one that a detection reveals."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.density import Measured
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.linalg import outer
from dclmb_ros.lmb.tracks import MAX_BIRTH_EXISTENCE

ENTERING_SHARE = 0.05  # of the objects just inside the rim, those that were outside a scan ago
RIM_WIDTH = 5.0  # m: with `birth: rim`, nothing is born deeper in the field of view
RECEDING = 1.0  # m/s from which a detection at the far rim is not entering


def birth_intensity(config: FilterConfig, detections: Detections, unseen: float, interval: float) -> Array:
    """Objects without a track per m² at each detection.

    They are the share `unseen` of those in view from the start, those that appear anywhere, and those that cross the
    rim inwards.
    """
    depth = detections.sector.depth(detections.position)
    entering = ENTERING_SHARE * config.object_density
    if config.birth == "rim":
        return np.where(depth < RIM_WIDTH, entering, 0.0)
    crossed = np.exp(np.maximum(depth, 0.0) * (-1 / (config.birth_speed * interval)))
    if detections.has_rates:
        crossed *= (detections.range_rate < RECEDING) | (detections.distance < detections.model.max_range - RIM_WIDTH)
    return entering * crossed + (config.object_density * unseen + config.birth_density * interval)


def birth_existence(config: FilterConfig, newborn: Array, clutter: Array) -> Array:
    """That a detection of no track is a new object. However dense the clutter, that must outlast one pruning."""
    least = 2 * config.prune_existence * (newborn > 0 if config.birth == "rim" else 1.0)
    return np.maximum(np.minimum(newborn / (newborn + clutter), MAX_BIRTH_EXISTENCE), least)


def birth_state(config: FilterConfig, measured: Measured, rows: Array) -> tuple[Array, Array]:
    """Mean (n, 4) and covariance of new objects: a broad velocity prior, updated with what is measured of it.

    The prior is wider along the sensor's own velocity, so it holds standing, following and oncoming traffic.
    """
    scan, base, size = measured.scan, config.birth_speed**2, measured.value.shape[1]
    vx, vy = scan.sensor.velocity
    prior = np.array([[base + vx * vx, vx * vy], [vx * vy, base + vy * vy]])
    mean, covariance = np.zeros((len(rows), 4)), np.zeros((len(rows), 4, 4))
    mean[:, :size], covariance[:, :size, :size] = measured.value.take(rows, 0), measured.noise.take(rows, 0)
    if size == 4:
        information = np.linalg.inv(covariance[:, 2:, 2:])
        covariance[:, 2:, 2:] = np.linalg.inv(information + np.linalg.inv(prior))
        mean[:, 2:] = (covariance[:, 2:, 2:] @ information @ mean[:, 2:, None])[..., 0]
    elif measured.rate_variance is None:
        covariance[:, 2:, 2:] = prior
    else:
        direction = scan.direction.take(rows, 0)
        cross, sweep = direction @ prior, measured.azimuth_variance * (2 * base + vx * vx + vy * vy)
        variance = np.einsum("ni,ni->n", cross, direction) + measured.rate_variance[rows] + sweep
        mean[:, 2:] = cross * (scan.ground_rate[rows] / variance)[:, None]
        covariance[:, 2:, 2:] = prior - outer(cross) / variance[:, None, None]
    return mean, covariance
