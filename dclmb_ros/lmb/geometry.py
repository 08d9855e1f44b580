"""Poses and fields of view in the fleet's common frame."""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.linalg import outer


class Pose(NamedTuple):
    """Where a vehicle or radar is and how it moves. The velocity is in the common frame too."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    vx: float = 0.0
    vy: float = 0.0
    yaw_rate: float = 0.0
    var_x: float = 0.0
    cov_xy: float = 0.0
    var_y: float = 0.0
    var_yaw: float = 0.0

    @property
    def position(self) -> tuple[float, float]:
        return self.x, self.y

    @property
    def velocity(self) -> tuple[float, float]:
        return self.vx, self.vy

    @property
    def error(self) -> tuple[float, float, float, float]:
        """The stated uncertainty, as `pose_error` takes it."""
        return self.var_x, self.cov_xy, self.var_y, self.var_yaw

    def mounted(self, x: float, y: float, yaw: float) -> "Pose":
        """The pose of a sensor fixed at (x, y, yaw) in this body's frame; its velocity includes the lever arm."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        dx, dy = cos * x - sin * y, sin * x + cos * y
        vx, vy = self.vx - self.yaw_rate * dy, self.vy + self.yaw_rate * dx
        return Pose(self.x + dx, self.y + dy, self.yaw + yaw, vx, vy, self.yaw_rate, *self.error)

    def after(self, dt: float) -> "Pose":
        """The pose `dt` later, at constant speed and turn rate."""
        turn = self.yaw_rate * dt
        half = complex(math.cos(turn / 2), math.sin(turn / 2))
        chord = dt * (half.imag / (turn / 2) if abs(turn) > 1e-9 else 1.0)
        middle = complex(self.vx, self.vy) * half
        end = middle * half
        x, y = self.x + middle.real * chord, self.y + middle.imag * chord
        return Pose(x, y, self.yaw + turn, end.real, end.imag, self.yaw_rate, *self.error)


def pose_error(offset: Array, errors: Array) -> Array:
    """Covariance that `Pose.error`, one or one per row, adds to states whose position is `offset` from the vehicle.

    A yaw error turns positions and velocities alike. `offset` is (n, 4), or (n, 2) for positions alone.
    """
    var_x, cov_xy, var_y, var_yaw = np.asarray(errors).T
    turned = (np.ascontiguousarray(offset, float).view(complex) * 1j).view(float)
    covariance = outer(turned) * var_yaw[..., None, None]
    covariance[:, :2, :2] += np.array([[var_x, cov_xy], [cov_xy, var_y]]).T
    return covariance


class Sector(NamedTuple):
    """A radar's field of view at one scan."""

    x: float
    y: float
    yaw: float
    max_range: float
    half_angle: float
    detection_probability: float

    def depth(self, points: Array) -> Array:
        """How far each point (..., 2) lies inside the sector, m; negative outside."""
        dx, dy = points[..., 0] - self.x, points[..., 1] - self.y
        distance = np.hypot(dx, dy)
        if self.half_angle >= math.pi - 1e-3:
            return self.max_range - distance
        bearing = np.abs((np.arctan2(dy, dx) - self.yaw + math.pi) % math.tau - math.pi)
        return np.minimum(self.max_range - distance, distance * (self.half_angle - bearing))
