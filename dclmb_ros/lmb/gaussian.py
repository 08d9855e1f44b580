"""Gaussian densities: per track, interacting Kalman filters, one for each mode of motion.

The state is (x, y, vx, vy, ax, ay). Arrays are indexed (mode, track, ...).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.density import Measured, Summary
from dclmb_ros.lmb.geometry import Sector
from dclmb_ros.lmb.linalg import invert_3x3, spread
from dclmb_ros.lmb.modes import MANOEUVRING, MIXING_RATE, MODES, Modes

MAX_DISTANCE = 400.0  # squared standard deviations: keeps a likelihood above zero
FEW_PAIRS = 50  # up to which it takes longer to pick those that matter than to use all
LEAST_WEIGHT = 1e-4
_EACH_MODE = np.arange(MODES)[:, None]
_TERMS = np.arange(6 + 36)  # of a state and its flattened covariance
_ROWS, _COLUMNS = np.eye(6).repeat(6, 1), np.tile(np.eye(6), 6)
_POSITION_AND_VELOCITY = np.arange(36).reshape(6, 6)[:4, :4]
_ADJUGATE_2X2 = np.array([[0.0, 0, 0, 1], [0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0]])


class Innovation(NamedTuple):
    """What `weigh` found for each mode and pair, kept for `correct`."""

    slot: Array
    """The place of the mode and the track in a flattened array."""
    mode_share: Array
    cross_covariance: Array
    """Of the measurement with the state."""
    inverse: Array
    weighted_residual: Array


class _Mixture(NamedTuple):
    """Each track's moments over its modes. Matrices are flattened."""

    mean: Array
    covariance: Array
    gap: Array
    """Of each mode's mean from `mean`."""
    gap_squared: Array


class GaussianDensity:
    def __init__(self, config: FilterConfig) -> None:
        self._modes = Modes(config)
        self._mode = np.zeros((MODES, 0))
        self._mean = np.zeros((MODES, 0, 6))
        self._covariance = np.zeros((MODES, 0, 6, 6))
        self._known_mixture: _Mixture | None = None

    def predict(self, dt: float) -> None:
        """A track keeps its mode or draws one anew, so each mode starts from a blend of itself and the mixture."""
        whole, mixed = self._mixture(), -math.expm1(-dt * MIXING_RATE)
        kept = (1 - mixed) * self._mode
        self._mode = kept + mixed * self._modes.shares
        own = (kept / self._mode)[..., None]
        covariance = self._covariance.reshape(MODES, -1, 36) - whole.covariance + (1 - own) * whole.gap_squared
        matrix, squared, noise = self._modes.transition(dt)
        self._mean = (whole.mean + own * whole.gap) @ matrix
        self._covariance = ((whole.covariance + own * covariance) @ squared + noise).reshape(MODES, -1, 6, 6)
        self._known_mixture = None

    def shift(self, dt: float) -> None:
        """Move along the velocity without noise, forwards or back, to meet a scan that came out of order."""
        matrix = np.eye(6)
        matrix[0, 2] = matrix[1, 3] = dt
        self._mean = self._mean @ matrix.T
        self._covariance = matrix @ self._covariance @ matrix.T
        self._known_mixture = None

    def moments(self) -> tuple[Array, Array]:
        """Mean and covariance of (x, y, vx, vy)."""
        whole = self._mixture()
        return whole.mean[:, :4].copy(), whole.covariance.take(_POSITION_AND_VELOCITY, 1)

    def particles(self) -> None:
        return None

    def inside(self, sector: Sector) -> Array:
        """The probability that each track lies in the sector."""
        return ndtr(sector.depth(self._mean[MANOEUVRING]) / np.sqrt(0.5 * spread(self._covariance[MANOEUVRING])))

    def weigh(self, measured: Measured, track: Array, detection: Array, noise: Array) -> tuple[Array, Innovation]:
        """The likelihood of each pair."""
        size, mean, covariance = measured.value.shape[1], self._mean.take(track, 1), self._covariance.take(track, 1)
        if measured.rate_variance is None:
            residual = (measured.value.take(detection, 0) - mean[..., :size])[:, :, None]
            cross_covariance = covariance[:, :, :size]
            total = cross_covariance[..., :size] + noise
        else:
            residual, cross_covariance, total = _with_range_rate(measured, detection, mean, covariance)
            total[..., :2, :2] += noise
        inverse, determinant = _invert(total)
        weighted = residual @ inverse
        distance = np.minimum(np.add.reduce(weighted * residual, 3)[..., 0], MAX_DISTANCE)
        slot = _EACH_MODE * self._mode.shape[1] + track
        joint = self._mode.take(slot) * np.exp(-0.5 * distance) / np.sqrt(math.tau ** total.shape[2] * determinant)
        likelihood = np.add.reduce(joint)
        return likelihood, Innovation(slot, joint / likelihood, cross_covariance, inverse, weighted)

    def correct(self, innovation: Innovation, pair_weight: Array, miss_weight: Array, _: Array, trust: Array) -> None:
        """Replace each track by the mean and covariance of its mixture over detections and the miss."""
        if len(pair_weight) > FEW_PAIRS:
            used = (pair_weight > LEAST_WEIGHT).nonzero()[0]
            innovation, pair_weight = Innovation(*(array.take(used, 1) for array in innovation)), pair_weight[used]
        slot, share, cross_covariance, inverse, weighted = innovation
        weight, slots = share * pair_weight, self._mode.size
        mode = self._mode * miss_weight + np.bincount(slot.ravel(), weight.ravel(), slots).reshape(MODES, -1) + 1e-12
        weight /= mode.take(slot)
        mode /= np.add.reduce(mode)
        self._modes.learn((mode - self._mode) @ trust)

        step = (weighted @ cross_covariance)[:, :, 0]
        gained = cross_covariance.swapaxes(2, 3) @ (inverse @ cross_covariance)
        terms = np.concatenate((step, _squared(step) - gained.reshape(MODES, -1, 36)), 2) * weight[..., None]
        bins = (slot * len(_TERMS))[..., None] + _TERMS
        sums = np.bincount(bins.ravel(), terms.ravel(), slots * len(_TERMS)).reshape(MODES, -1, len(_TERMS))
        self._mode, self._mean = mode, self._mean + sums[..., :6]
        self._covariance += (sums[..., 6:] - _squared(sums[..., :6])).reshape(MODES, -1, 6, 6)
        self._known_mixture = None

    def absorb(self, summary: Summary) -> None:
        rows, matrix, chance = summary.rows, summary.matrix, summary.chance
        mean, covariance, mode = self._mean.take(rows, 1), self._covariance.take(rows, 1), self._mode.take(rows, 1)
        residual = summary.residual[:, None] - (mean[..., :4] - summary.mean)[:, :, None] @ matrix
        cross = matrix.swapaxes(1, 2) @ covariance[:, :, :4]
        inverse, determinant = invert_3x3(cross[..., :4] @ matrix + np.eye(3))
        weighted = residual @ inverse
        hit = mode * np.exp(-0.5 * np.minimum((weighted * residual).sum((2, 3)), MAX_DISTANCE)) / np.sqrt(determinant)
        hit *= chance / np.add.reduce(hit)
        mode = hit + mode * (1 - chance) + 1e-12
        share = (hit / mode)[..., None, None]
        change = cross.swapaxes(2, 3) @ ((1 - share) * weighted.swapaxes(2, 3) * weighted - inverse) @ cross
        self._mode[:, rows] = mode / np.add.reduce(mode)
        self._mean[:, rows] = mean + (share * weighted @ cross)[:, :, 0]
        self._covariance[:, rows] = covariance + share / 2 * (change + change.swapaxes(2, 3))
        self._known_mixture = None

    def displace(self, offset: Array) -> None:
        self._mean[..., :2] += offset
        self._known_mixture = None

    def renew(self, keep: Array, mean: Array, covariance: Array) -> None:
        """Keep the rows `keep` and append new tracks with these moments of (x, y, vx, vy)."""
        count = len(mean)
        new_mean, new_covariance = np.zeros((MODES, count, 6)), np.zeros((MODES, count, 6, 6))
        new_mean[..., :4], new_covariance[..., :4, :4] = mean, covariance
        new_covariance[..., 4, 4] = new_covariance[..., 5, 5] = self._modes.birth_acceleration
        self._mode = np.concatenate((self._mode.take(keep, 1), self._modes.shares.repeat(count, 1)), 1)
        self._mean = np.concatenate((self._mean.take(keep, 1), new_mean), 1)
        self._covariance = np.concatenate((self._covariance.take(keep, 1), new_covariance), 1)
        self._known_mixture = None

    def _mixture(self) -> _Mixture:
        if self._known_mixture is None:
            share = self._mode[..., None]
            mean = np.add.reduce(share * self._mean)
            gap = self._mean - mean
            squared = _squared(gap)
            covariance = np.add.reduce(share * (self._covariance.reshape(MODES, -1, 36) + squared))
            self._known_mixture = _Mixture(mean, covariance, gap, squared)
        return self._known_mixture


def _with_range_rate(
    measured: Measured, detection: Array, mean: Array, covariance: Array
) -> tuple[Array, Array, Array]:
    """Residual, cross covariance and the residual's, less the position's noise. Linearised at the detection."""
    scan = measured.scan
    direction = scan.direction.take(detection, 0)
    sight = direction.view(complex)[:, 0]
    across = ((mean[0].view(complex)[:, 1] - complex(*scan.sensor.velocity)) / sight).imag
    matrix = np.zeros((len(detection), 3, 3), complex)
    matrix[:, :2, 0] = 1.0, 1.0j
    matrix[:, 2, 0] = sight * (1j * across / np.maximum(scan.distance[detection], 1.0))
    matrix[:, 2, 1] = sight
    matrix = matrix.view(float)
    transposed = matrix.swapaxes(1, 2).copy()
    mean[..., :2] -= measured.value.take(detection, 0)
    residual = -(mean[:, :, None, :] @ transposed)
    residual[..., 0, 2] += scan.ground_rate[detection]
    cross_covariance = matrix @ covariance
    total = cross_covariance @ transposed
    assert measured.rate_variance is not None
    unknown_across = covariance[0, :, 2, 2] + covariance[0, :, 3, 3]
    total[..., 2, 2] += measured.rate_variance[detection] + measured.azimuth_variance * unknown_across
    return residual, cross_covariance, total


def _squared(states: Array) -> Array:
    """The flattened outer product of each state with itself."""
    return (states @ _ROWS) * (states @ _COLUMNS)


def _invert(symmetric: Array) -> tuple[Array, Array]:
    """Inverses and determinants."""
    if symmetric.shape[2] == 2:
        determinant = symmetric[..., 0, 0] * symmetric[..., 1, 1] - symmetric[..., 0, 1] ** 2
        adjugate = symmetric.reshape(MODES, -1, 4) @ _ADJUGATE_2X2
        return (adjugate / determinant[..., None]).reshape(symmetric.shape), determinant
    return invert_3x3(symmetric) if symmetric.shape[2] == 3 else (np.linalg.inv(symmetric), np.linalg.det(symmetric))
