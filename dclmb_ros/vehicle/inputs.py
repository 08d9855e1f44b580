"""A vehicle's sensor data, whether it comes from a topic, a bag or the simulator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.vehicle.sensor_config import Mount

MAX_RETURNS = 5000


def seconds(nanoseconds: int) -> float:
    """The one conversion from stamps to seconds, so that a recording replays to the same bits."""
    return nanoseconds / 1_000_000_000


@dataclass(frozen=True, eq=False)
class Scan:
    """One radar scan, projected to the ground plane of the sensor's frame. It may hold NaN or infinite returns."""

    time: float
    points: Array
    """(returns, 2): x along the boresight and y to its left, m."""
    range_rate: Array | None = None
    """Positive when receding, relative to the moving sensor, m/s."""
    attributes: Attributes = Attributes()
    tracked: bool = False
    """Whether these are the sensor's own tracks."""
    mount: Mount | None = None
    """Where the transforms put the sensor, if the configuration does not say."""

    def where(self, keep: Array) -> "Scan":
        rate = None if self.range_rate is None else self.range_rate[keep]
        attributes = each_attribute(self.attributes, lambda values: values[keep])
        return replace(self, points=self.points[keep], range_rate=rate, attributes=attributes)


def as_complex(vectors: Array) -> Array:
    """(n, 2) as x + iy."""
    return np.ascontiguousarray(vectors, float).reshape(-1, 2).view(complex)[:, 0]


def as_vectors(numbers: Array) -> Array:
    return np.ascontiguousarray(numbers, complex).view(float).reshape(-1, 2)


def each_attribute(attributes: Attributes, change: Callable[[Array], Array]) -> Attributes:
    """`change` applied to every array that is there."""
    changed = {name: change(values) for name, values in vars(attributes).items() if values is not None}
    return Attributes(**changed) if changed else attributes


def turned(attributes: Attributes, angle: float) -> Attributes:
    """The attributes in the frame in which their present one has the heading `angle`."""
    yaw, velocity = attributes.yaw, attributes.velocity
    position_covariance, velocity_covariance = attributes.position_covariance, attributes.velocity_covariance
    if yaw is velocity is position_covariance is velocity_covariance is None:
        return attributes
    cos, sin = math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin], [sin, cos]])
    return replace(
        attributes,
        yaw=None if yaw is None else yaw + angle,
        velocity=None if velocity is None else velocity @ turn.T,
        position_covariance=None if position_covariance is None else turn @ position_covariance @ turn.T,
        velocity_covariance=None if velocity_covariance is None else turn @ velocity_covariance @ turn.T,
    )


class Odometry(NamedTuple):
    time: float
    pose: Pose
    height: float = 0.0


class Input(NamedTuple):
    """A message as one vehicle receives it."""

    received: float
    vehicle: str
    message: Scan | Odometry
    radar: int = 0
    """For a scan, the radar's place in the vehicle's `radars`."""
