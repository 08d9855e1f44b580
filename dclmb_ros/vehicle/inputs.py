"""A vehicle's sensor data, whether it comes from a topic, a bag or the simulator."""

from dataclasses import dataclass
from typing import NamedTuple

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose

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


class Odometry(NamedTuple):
    time: float
    pose: Pose


class Input(NamedTuple):
    """A message as one vehicle receives it."""

    received: float
    vehicle: str
    message: Scan | Odometry
    radar: int = 0
    """For a scan, the radar's place in the vehicle's `radars`."""
