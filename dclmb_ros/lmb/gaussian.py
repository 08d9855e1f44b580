"""Gaussian densities: per track, an interacting pair of Kalman filters for steady motion and for manoeuvres.

The state is (x, y, vx, vy, ax, ay). In both modes the acceleration is a Gauss-Markov process (Singer's model),
which stands for braking and for turning alike. Arrays are indexed (mode, track, ...).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.density import Summary
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.geometry import Sector
from dclmb_ros.lmb.linalg import invert_3x3, outer, run_starts, spread

ACCELERATION_TIME = (2.0, 2.0)  # s over which an acceleration persists: steady, manoeuvring
MODE_TIME = (5.0, 2.0)  # s that each mode lasts on average
POSITION_NOISE = 0.001  # m²/s: the reflecting point wanders on the object
_STEADY_SHARE = MODE_TIME[0] / sum(MODE_TIME)


class Innovation(NamedTuple):
    """What `weigh` found for each mode and pair, kept for `correct`."""

    track: Array
    mode_share: Array
    cross_covariance: Array
    inverse: Array
    weighted_residual: Array


@lru_cache(maxsize=256)
def transition(dt: float, steady: float, manoeuvre: float, velocity_noise: float) -> tuple[Array, Array, Array]:
    """Per mode: Fᵀ, (F ⊗ F)ᵀ and the flattened Q, for the two standard deviations of acceleration."""
    matrices, noises = np.zeros((2, 6, 6)), np.zeros((2, 6, 6))
    jerk = np.array([[dt**5 / 20, dt**4 / 8, dt**3 / 6], [dt**4 / 8, dt**3 / 3, dt**2 / 2], [dt**3 / 6, dt**2 / 2, dt]])
    white = velocity_noise**2 * np.array([[dt**3 / 3, dt**2 / 2, 0.0], [dt**2 / 2, dt, 0.0], [0.0, 0.0, 0.0]])
    white[0, 0] += POSITION_NOISE * dt
    for mode, (sigma, tau) in enumerate(zip((steady, manoeuvre), ACCELERATION_TIME, strict=True)):
        gained = -tau * math.expm1(-dt / tau)
        axis = [[1.0, dt, tau * (dt - gained)], [0.0, 1.0, gained], [0.0, 0.0, 1.0 - gained / tau]]
        matrices[mode, ::2, ::2] = matrices[mode, 1::2, 1::2] = axis
        noises[mode, ::2, ::2] = noises[mode, 1::2, 1::2] = 2 * sigma**2 / tau * jerk + white
    transposed = np.ascontiguousarray(matrices.swapaxes(1, 2))
    squared = (transposed[:, :, None, :, None] * transposed[:, None, :, None, :]).reshape(2, 36, 36)
    return transposed, squared, noises.reshape(2, 1, 36)


class GaussianDensity:
    def __init__(self, config: FilterConfig) -> None:
        self._sigmas = (config.steady_acceleration, config.manoeuvre_acceleration)
        self._birth_acceleration = np.square(self._sigmas)[:, None] / 2
        self._velocity_noise = config.velocity_noise
        self._mode = np.zeros((2, 0))
        self._mean = np.zeros((2, 0, 6))
        self._covariance = np.zeros((2, 0, 6, 6))

    def predict(self, dt: float) -> None:
        mixed = -math.expm1(-dt / MODE_TIME[0] - dt / MODE_TIME[1])
        leave, enter = mixed * (1 - _STEADY_SHARE), mixed * _STEADY_SHARE
        from_steady = np.array([[1 - leave], [leave]]) * self._mode[0]
        self._mode = from_steady + np.array([[enter], [1 - enter]]) * self._mode[1]
        mean, covariance = _blend(from_steady / self._mode, self._mean, self._covariance)
        matrix, squared, noise = transition(round(dt, 5), *self._sigmas, self._velocity_noise)
        self._mean = mean @ matrix
        self._covariance = (covariance.reshape(2, -1, 36) @ squared + noise).reshape(covariance.shape)

    def shift(self, dt: float) -> None:
        """Move along the velocity without noise, forwards or back, to meet a scan that came out of order."""
        matrix = np.eye(6)
        matrix[0, 2] = matrix[1, 3] = dt
        self._mean = self._mean @ matrix.T
        self._covariance = matrix @ self._covariance @ matrix.T

    def moments(self) -> tuple[Array, Array]:
        """Mean and covariance of (x, y, vx, vy)."""
        mean, covariance = _blend(self._mode[0], self._mean, self._covariance)
        return mean[:, :4].copy(), covariance[:, :4, :4].copy()

    def particles(self) -> None:
        return None

    def inside(self, sector: Sector) -> Array:
        """The probability that each track lies in the sector."""
        return ndtr(sector.depth(self._mean[1]) / np.sqrt(0.5 * spread(self._covariance[1])))

    def weigh(self, detections: Detections, track: Array, detection: Array) -> tuple[Array, Innovation]:
        """The likelihood of each pair. The range rate is linearised at the detection's own position."""
        mean, covariance = self._mean.take(track, 1), self._covariance.take(track, 1)
        direction = detections.direction.take(detection, 0)
        relative = mean[0, :, 2:4] - detections.sensor.velocity
        across = direction[:, 0] * relative[:, 1] - direction[:, 1] * relative[:, 0]
        matrix = np.zeros((len(track), 6, 3))  # the measurement matrix, transposed
        matrix[:, 0, 0] = matrix[:, 1, 1] = 1.0
        matrix[:, 2:4, 2] = direction
        unknown_across = covariance[0, :, 2, 2] + covariance[0, :, 3, 3]
        if detections.extended:  # The returns' bearing is not that of the centre, so it says nothing about it.
            unknown_across += across * across
        else:
            turn = across / np.maximum(detections.distance[detection], 1.0)
            matrix[:, 0, 2], matrix[:, 1, 2] = -turn * direction[:, 1], turn * direction[:, 0]

        mean[..., :2] -= detections.position.take(detection, 0)
        residual = -(mean[:, :, None, :] @ matrix)
        residual[..., 0, 2] += detections.ground_rate[detection]
        cross_covariance = covariance @ matrix
        total = matrix.swapaxes(1, 2).copy() @ cross_covariance
        total[..., :2, :2] += detections.noise.take(detection, 0)
        total[..., 2, 2] += detections.rate_variance[detection] + detections.azimuth_variance * unknown_across
        inverse, determinant = invert_3x3(total)
        weighted = residual @ inverse
        distance = np.minimum((weighted * residual).sum((2, 3)), 400.0)
        joint = self._mode.take(track, 1) * np.exp(-0.5 * distance) / np.sqrt(math.tau**3 * determinant)
        likelihood = joint[0] + joint[1]
        return likelihood, Innovation(track, joint / likelihood, cross_covariance, inverse, weighted)

    def correct(self, innovation: Innovation, pair_weight: Array, miss_weight: Array, _: Array) -> None:
        """Replace each track by the mean and covariance of its mixture over detections and the miss."""
        used = (pair_weight > 1e-4).nonzero()[0]
        if not len(used):
            return
        track = innovation.track[used]
        share, cross_covariance, inverse, weighted = (array.take(used, 1) for array in innovation[1:])
        starts = run_starts(track)
        rows = track[starts]
        weight = share * pair_weight[used]
        mode = self._mode * miss_weight + 1e-12
        mode[:, rows] += np.add.reduceat(weight, starts, 1)
        weight /= mode.take(track, 1)
        self._mode = mode / (mode[0] + mode[1])

        transposed = cross_covariance.swapaxes(2, 3).copy()
        step = (weighted @ transposed)[:, :, 0] * weight[..., None]
        change = cross_covariance @ ((weighted.swapaxes(2, 3) * weighted - inverse) * weight[..., None, None])
        change = change @ transposed
        if len(rows) < len(track):
            step, change = np.add.reduceat(step, starts, 1), np.add.reduceat(change, starts, 1)
        self._mean[:, rows] += step
        self._covariance[:, rows] += 0.5 * (change + change.swapaxes(2, 3)) - outer(step)

    def absorb(self, summary: Summary) -> None:
        rows, matrix, chance = summary.rows, summary.matrix, summary.chance
        mean, covariance, mode = self._mean.take(rows, 1), self._covariance.take(rows, 1), self._mode.take(rows, 1)
        residual = summary.residual[:, None] - (mean[..., :4] - summary.mean)[:, :, None] @ matrix
        cross = matrix.swapaxes(1, 2) @ covariance[:, :, :4]
        inverse, determinant = invert_3x3(cross[..., :4] @ matrix + np.eye(3))
        weighted = residual @ inverse
        hit = mode * np.exp(-0.5 * np.minimum((weighted * residual).sum((2, 3)), 400.0)) / np.sqrt(determinant)
        hit *= chance / (hit[0] + hit[1])
        mode = hit + mode * (1 - chance) + 1e-12
        share = (hit / mode)[..., None, None]
        change = cross.swapaxes(2, 3) @ ((1 - share) * weighted.swapaxes(2, 3) * weighted - inverse) @ cross
        self._mode[:, rows] = mode / (mode[0] + mode[1])
        self._mean[:, rows] = mean + (share * weighted @ cross)[:, :, 0]
        self._covariance[:, rows] = covariance + share / 2 * (change + change.swapaxes(2, 3))

    def displace(self, offset: Array) -> None:
        self._mean[..., :2] += offset

    def renew(self, keep: Array, mean: Array, covariance: Array) -> None:
        """Keep the rows `keep` and append new tracks with these moments of (x, y, vx, vy)."""
        count = len(mean)
        new_mode, new_mean, new_covariance = np.empty((2, count)), np.zeros((2, count, 6)), np.zeros((2, count, 6, 6))
        new_mode[0], new_mode[1] = _STEADY_SHARE, 1 - _STEADY_SHARE
        new_mean[..., :4], new_covariance[..., :4, :4] = mean, covariance
        new_covariance[..., 4, 4] = new_covariance[..., 5, 5] = self._birth_acceleration
        self._mode = np.concatenate((self._mode.take(keep, 1), new_mode), 1)
        self._mean = np.concatenate((self._mean.take(keep, 1), new_mean), 1)
        self._covariance = np.concatenate((self._covariance.take(keep, 1), new_covariance), 1)


def _blend(share: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Moments of the mixture with weight `share` on the first mode."""
    gap, share = mean[0] - mean[1], share[..., None]
    wide = share[..., None]
    return mean[1] + share * gap, covariance[1] + wide * (covariance[0] - covariance[1] + (1 - wide) * outer(gap))
