"""Doppler in the ways that drivers report it, and how each becomes a range rate. Vectors are x + iy."""

import cmath
import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.vehicle.inputs import Scan, as_complex, as_vectors
from dclmb_ros.vehicle.sensor_config import DopplerKind, RadarConfig

SIMILAR = 1.5  # m/s by which one object's Doppler may change between two scans
FASTEST = 80.0  # m/s of range rate
SIDEWAYS, BLUR = 10.0, 2.0  # m/s and m by which it may move across the line of sight
RANGE_TOLERANCE = 0.8  # m
STANDING = 0.7  # m/s
CROSSING_SPEED = 4.0  # m/s: standard deviation of a velocity across the one direction that is measured
SHORTEST, LONGEST = 0.07, 0.55  # s between scans that are compared
MOST_EARLIER = 400  # returns of the earlier scan


class Convention(NamedTuple):
    """The fields are RadarConfig's keys, without `doppler_`."""

    sign: float = 1
    compensated: bool = False
    kind: DopplerKind = "radial"
    wrap: float | None = None


class Echoes(NamedTuple):
    """Returns with their sensor's motion, in its frame. Every field has one row per return."""

    value: Array
    """The Doppler as the driver gives it."""
    distance: Array
    direction: Array
    world: Array
    """The position in the common frame."""
    own: Array
    """The sensor's velocity."""
    ahead: Array
    """The vehicle's forward direction."""

    @classmethod
    def of(cls, offset: Array, value: Array, sensor: Pose, mount_yaw: float) -> "Echoes":
        turn, distance = cmath.exp(1j * sensor.yaw), np.abs(offset)
        own, ahead = (np.full(len(offset), v) for v in (complex(*sensor.velocity) / turn, cmath.exp(-1j * mount_yaw)))
        with np.errstate(all="ignore"):
            return cls(value, distance, offset / distance, complex(*sensor.position) + turn * offset, own, ahead)

    def take(self, rows: Array | slice) -> "Echoes":
        return Echoes(*(column[rows] for column in self))

    @property
    def closing(self) -> Array:
        """How fast the sensor approaches what stands there."""
        return (self.own * self.direction.conj()).real

    def velocity(self, convention: Convention) -> Array:
        """Relative to the sensor, from the forward speed alone: the object is taken to drive along the road."""
        forward = convention.sign * self.value * (self.direction.real if convention.kind != "forward" else 1.0)
        over_ground = forward if convention.compensated else forward + self.own.real
        road = np.where(np.abs(self.ahead.real) > 0.5, self.ahead, 1.0)
        return over_ground * road / road.real - self.own

    def range_rate(self, convention: Convention) -> Array:
        """Before unwrapping."""
        if convention.kind != "radial":
            return (self.velocity(convention) * self.direction.conj()).real
        return convention.sign * self.value - (self.closing if convention.compensated else 0.0)


def candidates(now: Echoes, before: Echoes, dt: float, wrap: float | None = None) -> Array:
    """(now, before): which returns may be of one object, whatever their Doppler means."""
    change = np.abs(now.value[:, None] - before.value)
    similar = (change if wrap is None else np.minimum(change, 2 * wrap - change)) < SIMILAR
    across = np.abs(now.direction[:, None] - before.direction) * np.minimum(now.distance[:, None], before.distance)
    return similar & (across < BLUR + SIDEWAYS * dt) & (np.abs(now.distance[:, None] - before.distance) < FASTEST * dt)


class DopplerConverter:
    """Makes one sensor's speeds relative to it, and its range rates radial and whole. Their sign is right already."""

    def __init__(self, radar: RadarConfig) -> None:
        self._radar = radar
        self._earlier: deque[tuple[float, Echoes]] = deque(maxlen=12)

    def convert(self, scan: Scan, time: float, sensor: Pose | None, mount_yaw: float, compensated: bool) -> Scan:
        """Without the sensor's pose, what depends on it is left out."""
        radar, attributes = self._radar, scan.attributes
        if not (compensated or radar.doppler_wrap or radar.doppler_kind != "radial"):
            return scan
        if sensor is None:
            return replace(scan, range_rate=None, attributes=replace(attributes, velocity=None))
        if attributes.velocity is not None:
            own = complex(*sensor.velocity) * cmath.exp(-1j * sensor.yaw) * compensated
            relative = replace(attributes, velocity=attributes.velocity - (own.real, own.imag))
            return replace(scan, range_rate=None, attributes=relative)
        if scan.range_rate is None:
            return scan
        echoes = Echoes.of(as_complex(scan.points), scan.range_rate, sensor, mount_yaw)
        convention = Convention(1, compensated, radar.doppler_kind)
        with np.errstate(all="ignore"):
            if convention.kind != "radial":
                doubt = np.tile(np.diag([radar.sigma_range_rate, CROSSING_SPEED]) ** 2, (len(scan.points), 1, 1))
                velocity = as_vectors(echoes.velocity(convention))
                return replace(
                    scan, range_rate=None, attributes=replace(attributes, velocity=velocity, velocity_covariance=doubt)
                )
            rate = echoes.range_rate(convention)
            return replace(
                scan, range_rate=self._unwrapped(time, echoes, rate, radar.doppler_wrap) if radar.doppler_wrap else rate
            )

    def _unwrapped(self, time: float, echoes: Echoes, rate: Array, wrap: float) -> Array:
        """Each return takes the alias that leads back to returns of earlier scans.

        Failing that it stands if it can, and else its range rate is unknown.
        """
        span, most = 2 * wrap, math.ceil(FASTEST / (2 * wrap))
        aliases, votes = np.arange(-most, most + 1), np.zeros((len(rate), 2 * most + 1))
        usable = [(time - then, before) for then, before in self._earlier if SHORTEST < time - then < LONGEST]
        for dt, before in usable[:: max(len(usable) // 3, 1)]:
            rows, columns = candidates(echoes, before, dt, wrap).nonzero()
            turns = ((echoes.distance[rows] - before.distance[columns]) / dt - rate[rows]) / span
            alias = np.rint(turns).astype(int)
            fits = (np.abs(turns - alias) * span * dt < RANGE_TOLERANCE) & (np.abs(alias) <= most)
            votes[rows[fits], alias[fits] + most] += 1
        self._earlier.append((time, echoes.take(slice(MOST_EARLIER))))
        rates = rate[:, None] + span * aliases
        votes += 1.5 * (np.abs(rates + echoes.closing[:, None]) < STANDING)  # worth more than one chance match
        decided = np.count_nonzero(votes == votes.max(axis=1, keepdims=True), axis=1) == 1
        return np.where(decided, rates[np.arange(len(rate)), votes.argmax(axis=1)], np.nan)
