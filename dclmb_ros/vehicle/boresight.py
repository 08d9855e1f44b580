"""Learns how far a moving radar is turned from its stated mount, from the range rates of what stands.

A standing thing at bearing β from the direction of travel closes in at u·cos β. If the radar looks ε further
anticlockwise than stated and the true speed is (1 + k)·u, its range rate is −(1 + k)·u·cos(β + ε). Batches of returns
are fitted robustly for ε and k, and a Kalman filter joins the fits.
"""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import UNKNOWN_RATE_VARIANCE, Detections

PRIOR = np.diag([math.radians(3.0), 0.02]) ** 2  # of ε and k
DRIFT = np.diag([math.radians(0.02), 0.001]) ** 2  # per second
LASTING = np.diag([math.radians(0.25), 0.003]) ** 2  # error of one batch, however large: side slip, elevation, latency
SEARCH = np.radians(np.arange(-12.0, 12.1, 0.75))  # the values of ε from which a fit may start
RATE_BIAS = 0.1  # m/s, likewise: things that creep pass for standing
MIN_SPEED = 4.0  # m/s
MAX_YAW_RATE = 0.15  # rad/s: in a tighter turn the tyres slip sideways
BATCH = 60  # returns that may be standing
MOST_FITTED = 200
MAX_BATCH_AGE = 20.0  # s
STANDING, SHOULDER = 2.0, 6.0  # standard deviations from the fit: what stands, and what shows how much merely fits
NARROW = 0.3  # of the stated variance, in the weights: with wide ones, people who walk pull the fit
LEAST_STANDING = 20  # returns of a batch, beyond those that fit by chance
PLACE, LEAST_PLACES = 4.0, 3.0  # m; squares of that side over which they must be spread evenly
LEAST_FAN = 0.1  # standard deviation of the sines of their bearings
LEAST_FITS, LEAST_TAKEN = 2, 0.35  # fits that must be of standing things, and their share of those tried
WIDEST_DOUBT = math.radians(0.7)
EAGER_FITS = 8  # batches that are taken as fast as they come
REST = 1.0  # s between later batches
RECENT = 0.1  # weight of the newest fit in the running means
NEGLIGIBLE = math.radians(0.3)
WORTH_MENDING = math.radians(1.0)


class _Returns(NamedTuple):
    bearing: Array
    """From the direction of travel, by the stated mount."""
    speed: Array
    rate: Array
    variance: Array
    x: Array
    y: Array

    def misfit(self, turn: Array | float, scale: float) -> Array:
        return self.rate + (1 + scale) * self.speed * np.cos(self.bearing + turn)

    def stand(self, distance: Array) -> bool:
        """Whether a fit with these squared distances is of standing things. One slow road user fits some ε too."""
        fitting = distance < STANDING**2
        count = np.count_nonzero(fitting)
        by_chance = (np.count_nonzero(distance < SHOULDER**2) - count) * STANDING / (SHOULDER - STANDING)
        if count - 2 * by_chance < LEAST_STANDING:
            return False
        flat = (np.abs(self.rate) - self.speed) ** 2 < STANDING**2 * self.variance
        if np.count_nonzero(flat) > count:  # Some radars give the forward speed in place of the range rate.
            return False
        cells = np.unique(self.x[fitting] // PLACE + 1j * (self.y[fitting] // PLACE), return_counts=True)[1]
        places = count**2 / (cells @ cells)
        return bool(places >= LEAST_PLACES and np.sin(self.bearing[fitting]).std() > LEAST_FAN)


class Boresight:
    """One radar's. `yaw` is to be added to the yaw of its mount, and stays 0 until the error is beyond doubt."""

    def __init__(self) -> None:
        self.yaw = 0.0
        self._mean, self._covariance = np.zeros(2), PRIOR.copy()
        self._batch: list[Array] = []
        self._collected = self._fits = self._taken = 0
        self._begun = -math.inf
        self._share = LEAST_TAKEN
        """Of the recent fits, that were of standing things."""
        self._surprise = 1.0
        """The fits' mean squared misfit, in their own variances: large where range rates follow another law."""

    @property
    def _sigma(self) -> float:
        return math.sqrt(self._covariance[0, 0]) * max(self._surprise, 1.0)

    def learn(self, time: float, detections: Detections) -> None:
        """Take a scan that was placed with the present `yaw`."""
        sensor = detections.sensor
        speed = math.hypot(sensor.vx, sensor.vy)
        resting = self._fits >= EAGER_FITS and not self._batch and 0 <= time - self._begun < REST
        if resting or speed < MIN_SPEED or abs(sensor.yaw_rate) > MAX_YAW_RATE:
            return
        if not self._batch or not 0 <= time - self._begun < MAX_BATCH_AGE:
            self._batch, self._collected, self._begun = [], 0, time
        noise = detections.model.sigma_range_rate
        possible = np.abs(detections.ground_rate) < speed * SEARCH[-1] + SHOULDER * noise
        rows = (possible & (detections.rate_variance < UNKNOWN_RATE_VARIANCE)).nonzero()[0]
        if not len(rows):
            return
        rows = rows[:: math.ceil(len(rows) / MOST_FITTED)]
        bearing = np.angle(detections.direction[rows] @ (1, 1j) / complex(sensor.vx, sensor.vy)) - self.yaw
        variance = detections.rate_variance[rows] + (speed * np.sin(bearing)) ** 2 * detections.azimuth_variance
        place, speeds = detections.position[rows].T, np.full(len(rows), speed)
        self._batch.append(np.array([bearing, speeds, detections.range_rate[rows], variance, *place]))
        self._collected += len(rows)
        if self._collected >= BATCH:
            self._fit(_Returns(*np.hstack(self._batch)))
            self._batch = []

    def advice(self, topic: str, mount_yaw_deg: float) -> str | None:
        """What to mend, once the error is large and well known."""
        if abs(self.yaw) < WORTH_MENDING or self._sigma > WORTH_MENDING / 4:
            return None
        error = math.degrees(self._mean[0])
        return (
            f"{topic} looks {abs(error):.1f}° further {'left' if error > 0 else 'right'} than its mount says, which "
            f"is corrected; straighten it or set its mount.yaw_deg to {mount_yaw_deg + error:.1f}"
        )

    def _fit(self, returns: _Returns) -> None:
        self._fits += 1
        scale = self._mean[1]
        fits = np.exp(-0.5 * returns.misfit(SEARCH[:, None], scale) ** 2 / (NARROW * returns.variance)).sum(1)
        estimate = np.array([SEARCH[np.argmax(fits - 0.5 * (SEARCH - self._mean[0]) ** 2 / PRIOR[0, 0])], scale])
        for _ in range(4):  # Gauss-Newton, with Welsch's weights
            misfit, angle = returns.misfit(*estimate), returns.bearing + estimate[0]
            slope = returns.speed * np.array([-np.sin(angle), np.cos(angle)])
            distance = misfit**2 / returns.variance
            weighted = slope * np.exp(-distance / (NARROW * STANDING**2)) / returns.variance
            covariance = np.linalg.inv(weighted @ slope.T + np.linalg.inv(PRIOR))
            estimate -= covariance @ (weighted @ misfit + (estimate - self._mean) / PRIOR.diagonal())
        stands = returns.stand(distance)
        self._taken += stands
        self._share += RECENT * (stands - self._share)
        if not stands:
            return
        prior = self._covariance + DRIFT * REST
        total = prior + covariance + LASTING
        total[0, 0] += (RATE_BIAS / returns.speed.mean()) ** 2
        surprise = (estimate[0] - self._mean[0]) ** 2 / total[0, 0]
        self._surprise += RECENT * (surprise - self._surprise)
        gain = prior @ np.linalg.inv(total)
        self._mean = self._mean + gain @ (estimate - self._mean)
        self._covariance = prior - gain @ prior
        error = float(self._mean[0])
        doubt = NEGLIGIBLE + (1.0 if self.yaw else 2.5) * self._sigma
        proven = self._taken >= LEAST_FITS and self._share > LEAST_TAKEN and self._sigma < WIDEST_DOUBT
        self.yaw = error if abs(error) > doubt and (proven or self.yaw) else 0.0
