"""The scans that one update takes, joined into one table of returns. Points are complex numbers x + iy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import UNKNOWN_RATE_VARIANCE
from dclmb_ros.lmb.tracks import Look

ODOMETRY_ERROR = 0.01  # share of the own speed
ACCELERATION = 1.5  # m/s² by which a range rate may change between a scan and the update's time
LEAST_BLUR = 0.1**2  # m² across the line of sight
STANDING_GATE = 12.0  # squared standard deviations of range rate at which standing is as likely as not


@dataclass(frozen=True, eq=False)
class Views:
    """One row per scan."""

    radar: Array
    lead: Array
    """s by which it is later than the tracks' densities."""
    interval: Array
    eye: Array
    velocity: Array
    boresight: Array
    max_range: Array
    half_angle: Array

    @classmethod
    def of(cls, looks: Sequence[Look], time: float) -> "Views":
        rows = []
        for look in looks:
            pose, model = look.detections.sensor, look.detections.model
            view = model.max_range, math.radians(model.fov_deg) / 2 if model.fov_deg < 360 else math.inf
            rows.append((look.radar, look.time - time, look.interval, *pose.position, *pose.velocity, pose.yaw, *view))
        radar, lead, interval, x, y, vx, vy, yaw, max_range, half_angle = np.array(rows).T
        return cls(
            radar.astype(np.intp), lead, interval, x + 1j * y, vx + 1j * vy, np.exp(1j * yaw), max_range, half_angle
        )

    @property
    def centre(self) -> complex:
        """Where the vehicle is."""
        return complex((self.eye - self.velocity * self.lead).sum()) / len(self.eye)

    @property
    def pace(self) -> complex:
        """Its velocity."""
        return complex(self.velocity.sum()) / len(self.eye)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One row per return, with the noise that its radar is taken to have."""

    view: Array
    radar: Array
    lead: Array
    place: Array
    direction: Array
    distance: Array
    range_rate: Array
    ground_rate: Array
    passing: Array
    """The radar's speed across the line of sight."""
    measured: Array
    """Whether it has a range rate."""
    rcs: Array
    """NaN where unknown."""
    var_range: Array
    var_azimuth: Array
    var_bearing: Array
    """m² across the line of sight."""
    var_rate: Array
    var_ground: Array
    """Of `ground_rate`, if the return is of something that stands."""
    standing: Array
    """The chance that it is, by its range rate alone."""

    @classmethod
    def of(cls, looks: Sequence[Look], views: Views, noise: Array) -> "Sweep":
        """`noise` (radars, 3) holds the variances of range, azimuth and range rate."""
        scans = [look.detections for look in looks]
        view = np.repeat(np.arange(len(scans)), [len(scan) for scan in scans])

        def joined(name: str) -> Array:
            return np.concatenate([getattr(scan, name) for scan in scans])

        place, direction = complexes(joined("position")), complexes(joined("direction"))
        distance, range_rate = joined("distance"), joined("range_rate")
        measured = joined("rate_variance") < UNKNOWN_RATE_VARIANCE
        radar, lead, own = views.radar[view], views.lead[view], views.velocity[view] * direction.conj()
        var_range, var_azimuth, var_rate = noise.T.take(radar, 1)
        var_rate = np.where(measured, var_rate, UNKNOWN_RATE_VARIANCE)
        var_ground = var_rate + var_azimuth * own.imag**2 + abs(ODOMETRY_ERROR * views.pace) ** 2
        ground_rate = range_rate + own.real
        strengths = [np.full(len(s), np.nan) if s.attributes.rcs is None else s.attributes.rcs for s in scans]
        return cls(
            view,
            radar,
            lead,
            place,
            direction,
            distance,
            range_rate,
            ground_rate,
            own.imag,
            measured,
            np.concatenate(strengths),
            var_range,
            var_azimuth,
            var_azimuth * distance**2 + LEAST_BLUR,
            var_rate + (ACCELERATION * lead) ** 2,
            var_ground,
            standing=0.5 - 0.5 * np.tanh((ground_rate**2 / var_ground - STANDING_GATE) / 4),
        )

    def __len__(self) -> int:
        return len(self.view)


def complexes(vectors: Array) -> Array:
    return np.ascontiguousarray(vectors, float).view(complex)[:, 0]


def vectors(points: Array) -> Array:
    return points.view(float).reshape(-1, 2)


def gaussian(squared: Array, variance: Array) -> Array:
    return np.exp(np.maximum(-0.5 * squared / variance, -50.0)) / np.sqrt(math.tau * variance)
