"""Particle densities with the paper's constant-turn motion.

A cloud is (tracks, 5, particles) float32 with equal weights: x and y relative to the track's float64 anchor, which
keeps precision at UTM coordinates, then vx, vy and the turn rate ω.
"""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.density import Measured, Summary
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.geometry import Sector
from dclmb_ros.lmb.linalg import mahalanobis_2d, run_starts

BIRTH_TURN_RATE = 0.3  # rad/s, standard deviation
ROUGHENING = 0.05  # m, standard deviation
_FLOOR = 1e-4 * np.eye(4)  # keeps the covariance of a collapsed cloud positive definite


class Weights(NamedTuple):
    """What `weigh` found, kept for `correct`: per pair, the particles' weights, summing to one."""

    track: Array
    weights: Array
    scan: Detections


def constant_turn(cloud: Array, dt: float) -> None:
    """Move the particles in place by x ← F(ω) x. sinc gives the straight line in the limit ω → 0."""
    x, y, vx, vy, omega = cloud.swapaxes(0, 1)
    angle = omega * dt
    sin, cos = np.sin(angle), np.cos(angle)
    along = dt * np.sinc(angle / math.pi)  # sin(ω dt) / ω
    aside = dt / 2 * angle * np.sinc(angle / math.tau) ** 2  # (1 − cos(ω dt)) / ω
    x += along * vx - aside * vy
    y += aside * vx + along * vy
    vx[:], vy[:] = cos * vx - sin * vy, sin * vx + cos * vy


def systematic_resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """For each row of weights, `count` column indices, each drawn in proportion to its weight."""
    rows, columns = weights.shape
    edges = np.cumsum(weights, 1, dtype=float)
    edges = np.minimum((edges * (count / edges[:, -1:]) + rng.random((rows, 1))).astype(np.intp), count)
    edges[:, -1] = count
    return np.repeat(np.tile(np.arange(columns), rows), np.diff(edges, axis=1, prepend=0).ravel()).reshape(rows, count)


def centre(anchor: Array, cloud: Array) -> tuple[Array, Array]:
    """Mean and covariance of (x, y, vx, vy). The cloud's positions are made relative to that mean, in place."""
    offset = cloud[:, :4].mean(2)
    deviation = cloud[:, :4] - offset[..., None]
    cloud[:, :2] = deviation[:, :2]
    mean = offset.astype(float)
    mean[:, :2] += anchor
    covariance = (deviation @ deviation.swapaxes(1, 2)).astype(float) / cloud.shape[2]
    return mean, covariance * (1 + 1e-5 * np.eye(4)) + _FLOOR


class ParticleDensity:
    def __init__(self, config: FilterConfig, rng: np.random.Generator) -> None:
        self._config, self._rng = config, rng
        self._anchor = np.zeros((0, 2))
        self._cloud = np.zeros((0, 5, config.particles), np.float32)

    def predict(self, dt: float) -> None:
        """The paper's transition with the time step put in: G = (dt²/2, dt) per axis."""
        cloud = self._cloud
        constant_turn(cloud, dt)
        noise = self._rng.standard_normal((len(cloud), 3, cloud.shape[2]), np.float32)
        cloud[:, :2] += noise[:, :2] * (self._config.acceleration_noise * dt * dt / 2)
        cloud[:, 2:4] += noise[:, :2] * (self._config.acceleration_noise * dt)
        cloud[:, 4] += noise[:, 2] * (math.radians(self._config.turn_noise_deg) * dt)

    def shift(self, dt: float) -> None:
        """Move along the velocity without noise, forwards or back, to meet a scan that came out of order."""
        self._cloud[:, :2] += self._cloud[:, 2:4] * dt

    def moments(self) -> tuple[Array, Array]:
        """Mean (the EAP estimate) and covariance of (x, y, vx, vy)."""
        mean, covariance = centre(self._anchor, self._cloud)
        self._anchor = mean[:, :2].copy()
        return mean, covariance

    def particles(self) -> Array:
        """The cloud, relative to the mean that `moments` last gave."""
        return self._cloud.copy()

    def inside(self, sector: Sector) -> Array:
        """The probability that each track lies in the sector."""
        return self._covered(sector).mean(1)

    def weigh(self, measured: Measured, track: Array, detection: Array, noise: Array) -> tuple[Array, Weights]:
        """The likelihood of each pair."""
        scan, (x, y, vx, vy, _) = measured.scan, self._cloud[track].swapaxes(0, 1)
        value, noise, size = measured.value[detection], noise[:, None], measured.value.shape[1]
        gap = (self._anchor[track] - value[:, :2]).astype(np.float32)
        distance, determinant = mahalanobis_2d(x + gap[:, :1], y + gap[:, 1:], noise.astype(np.float32))
        if size == 4:
            more, volume = mahalanobis_2d(vx - value[:, 2:3], vy - value[:, 3:], noise[..., 2:, 2:])
            distance, determinant = distance + more, determinant * volume
        elif measured.rate_variance is not None:
            ux, uy = scan.direction[detection].astype(np.float32).T[..., None]
            vx, vy = vx - scan.sensor.vx, vy - scan.sensor.vy
            variance = measured.rate_variance[detection, None] + measured.azimuth_variance * (ux * vy - uy * vx) ** 2
            distance = distance + (ux * vx + uy * vy - scan.range_rate[detection, None]) ** 2 / variance
            size, determinant = 3, determinant * variance
        weights = np.exp(-0.5 * np.minimum(distance, 400.0, dtype=float)) / np.sqrt(math.tau**size * determinant)
        total = weights.sum(1)
        return total / weights.shape[1], Weights(track, weights / total[:, None], scan)

    def correct(self, found: Weights, pair_weight: Array, miss_weight: Array, detectable: Array, _: Array) -> None:
        """Reweight by the mixture over detections and the miss, then resample. A miss favours particles out of view."""
        weights = 1.0 - detectable[:, None] * self._covered(found.scan.sector)
        weights *= (miss_weight / weights.sum(1))[:, None]
        if len(found.track):
            starts = run_starts(found.track)
            weights[found.track[starts]] += np.add.reduceat(found.weights * pair_weight[:, None], starts)
        rows = (weights.max(1) > 1.01 * weights.min(1)).nonzero()[0]
        self._resample(rows, weights[rows], roughen=found.scan.listed)

    def absorb(self, summary: Summary) -> None:
        rows, chance = summary.rows, summary.chance[:, None]
        origin = summary.mean.copy()
        origin[:, :2] -= self._anchor[rows]
        residual = summary.residual[..., None] - summary.matrix.swapaxes(1, 2) @ (
            self._cloud[rows, :4] - origin[..., None]
        )
        distance = (residual**2).sum(1)
        weights = np.exp(0.5 * (distance.min(1, keepdims=True) - distance))
        weights = chance * weights / weights.mean(1, keepdims=True) + (1 - chance)
        self._resample(rows, weights, roughen=True)

    def displace(self, offset: Array) -> None:
        self._anchor = self._anchor + offset

    def renew(self, keep: Array, mean: Array, covariance: Array) -> None:
        """Keep the rows `keep` and append new tracks drawn from these moments of (x, y, vx, vy)."""
        new = self._rng.standard_normal((len(mean), *self._cloud.shape[1:]), np.float32)
        new[:, :4] = np.linalg.cholesky(covariance).astype(np.float32) @ new[:, :4]
        new[:, 2:4] += mean[:, 2:, None]
        new[:, 4] *= BIRTH_TURN_RATE
        self._anchor = np.concatenate((self._anchor[keep], mean[:, :2]))
        self._cloud = np.concatenate((self._cloud[keep], new))

    def _resample(self, rows: Array, weights: Array, roughen: bool) -> None:
        """Resampling never spreads positions again. Beyond the paper's radar, each is drawn around its parent."""
        count = weights.shape[1]
        for row, chosen in zip(rows, systematic_resample(weights, count, self._rng), strict=True):
            self._cloud[row] = self._cloud[row].take(chosen, 1)
        if roughen:
            self._cloud[rows, :2] += ROUGHENING * self._rng.standard_normal((len(rows), 2, count), np.float32)

    def _covered(self, sector: Sector) -> Array:
        offset = (self._anchor - sector[:2]).astype(np.float32)
        points = (self._cloud[:, :2] + offset[..., None]).swapaxes(1, 2)
        return sector._replace(x=0.0, y=0.0).depth(points) >= 0
