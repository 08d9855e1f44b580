"""An origin's errors, one row of an array each, and how they move what it reports. Points are complex numbers.

An origin at s with velocity u reports a thing at p with velocity v, through a radar with the mount error m, as

    p' = s + shift + e^{i(yaw + m)}·(p − s),    v' = e^{i·yaw}·(u + e^{im}·(v − u)),    stamped `clock` too late.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.report import Origin, Reports
from dclmb_ros.lmb.geometry import Pose, Sector

MAX_MOUNTS = 4  # radars of one origin whose yaws are told apart
X, Y, YAW, CLOCK = range(4)
SPEED = 4  # log of the stated speed over the true one
BODY = 5  # m by which the centre of the vehicle lies ahead of the point that its pose is of
MOUNT = 6  # the first of the radars' yaws
SIZE = MOUNT + MAX_MOUNTS
SHIFT, POSE, MOUNTS = slice(X, Y + 1), slice(X, YAW + 1), slice(MOUNT, SIZE)
OFFSET = slice(X, CLOCK + 1)

ORDINARY = np.array([2.0, 2.0, math.radians(1.5), 0.08, 0.01, 1.0, *[math.radians(1.5)] * MAX_MOUNTS]) ** 2
"""Variances in a fleet with plain GNSS, radars mounted by hand and clocks set over a mobile network."""
FIRST_BEARING = -1.2  # rad: mounts are counted anticlockwise from this, in which hardly any radar looks


class Frame(NamedTuple):
    """How a vehicle's reported frame and clock lie in the fleet's: turned about `pivot`, then shifted."""

    pivot: complex = 0j
    shift: complex = 0j
    yaw: float = 0.0
    clock: float = 0.0

    @classmethod
    def of(cls, pose: Pose, errors: Array) -> "Frame":
        x, y, yaw, clock = errors[OFFSET].tolist()
        return cls(complex(pose.x - x, pose.y - y), complex(x, y), yaw, clock)

    def inverse(self) -> "Frame":
        return Frame(self.pivot + self.shift, -self.shift, -self.yaw, -self.clock)

    def place(self, point: complex) -> complex:
        return self.pivot + self.shift + cmath.rect(1.0, self.yaw) * (point - self.pivot)


def stated(pose: Pose) -> Array:
    """The variances that an origin admits to."""
    variances = np.zeros(SIZE)
    variances[POSE] = pose.var_x, pose.var_y, pose.var_yaw
    return variances


def prior(pose: Pose) -> Array:
    """Variances of an origin's errors. What it states is only a lower bound, since many drivers state zero."""
    return np.maximum(ORDINARY, stated(pose))


def mount_bearings(origin: Origin) -> list[float]:
    """Where the origin's radars look, from its heading, in the order of their errors."""
    bearings = sorted((sector.yaw - origin.pose.yaw - FIRST_BEARING) % math.tau for sector in origin.sectors)
    return [bearing + FIRST_BEARING for bearing in bearings[:MAX_MOUNTS]]


def mount_of(reports: Reports) -> Array:
    """Per track, the column of the radar of its origin that looks most nearly at it."""
    origins = reports.origins
    if all(len(origin.sectors) < 2 for origin in origins):
        return np.full(len(reports.source), MOUNT)
    looks = np.zeros((len(origins), MAX_MOUNTS), complex)
    for row, origin in zip(looks, origins, strict=True):
        axes = [cmath.rect(1.0, -origin.pose.yaw - bearing) for bearing in mount_bearings(origin)] or [0j]
        row[:] = axes + axes[:1] * (MAX_MOUNTS - len(axes))
    sight = points(reports.mean) - places(origins)[reports.source]
    return MOUNT + (looks[reports.source] * sight[:, None]).real.argmax(1)


def points(states: Array) -> Array:
    return states[:, 0] + 1j * states[:, 1]


def places(origins: Sequence[Origin]) -> Array:
    return np.array([complex(origin.pose.x, origin.pose.y) for origin in origins])


def turned(covariance: Array, turn: Array) -> Array:
    """Covariances of states whose position and velocity are multiplied by the unit numbers `turn`."""
    turn = turn[:, None, None]
    half = (np.ascontiguousarray(covariance).view(complex) * turn).view(float)
    return (half.swapaxes(1, 2).copy().view(complex) * turn).view(float)


def corrected(reports: Reports, errors: Array, mount: Array, frame: Frame) -> Reports:
    """The reports without `errors`, a row for each origin, in `frame`. `mount` is from `mount_of`."""
    source = reports.source
    origins = [_corrected(origin, row, frame) for origin, row in zip(reports.origins, errors.tolist(), strict=True)]
    heading, angle = frame.yaw - errors[source, YAW], frame.yaw - errors[source, YAW] - errors[source, mount]
    before = np.array([(*origin.pose.position, *origin.pose.velocity) for origin in reports.origins])[source]
    turn = np.exp(1j * angle)
    state = (reports.mean - before).view(complex) * turn[:, None]
    state[:, 0] += places(origins)[source]
    state[:, 1] += before.view(complex)[:, 1] * np.exp(1j * heading)
    shape = reports.shape.copy()
    shape["yaw"] += angle
    lead = errors[source, CLOCK] - frame.clock
    return replace(
        reports,
        origins=origins,
        mean=state.view(float),
        covariance=turned(reports.covariance, turn),
        shape=shape,
        time=reports.time - lead,
        scanned=reports.scanned - lead,
    )


def _corrected(origin: Origin, errors: list[float], frame: Frame) -> Origin:
    pose, yaw = origin.pose, frame.yaw - errors[YAW]
    before, turn = complex(pose.x, pose.y), cmath.rect(1.0, yaw)
    place, velocity = frame.place(before - complex(errors[X], errors[Y])), turn * complex(pose.vx, pose.vy)
    sectors = []
    for sector in origin.sectors:
        apex = place + turn * (complex(sector.x, sector.y) - before)
        sectors.append(Sector(apex.real, apex.imag, sector.yaw + yaw, *sector[3:]))
    pose = Pose(place.real, place.imag, pose.yaw + yaw, velocity.real, velocity.imag, pose.yaw_rate, *pose.error)
    return origin._replace(time=origin.time - errors[CLOCK] + frame.clock, pose=pose, sectors=sectors)


def slopes(lever: Array, velocity: Array) -> Array:
    """(n, 2, 4): how far a point at `lever` from its origin is misplaced, per unit of shift, yaw and clock error."""
    columns = np.empty((len(lever), 4), complex)
    columns[:, X], columns[:, Y], columns[:, YAW], columns[:, CLOCK] = 1.0, 1j, 1j * lever, -velocity
    return np.stack((columns.real, columns.imag), 1)
