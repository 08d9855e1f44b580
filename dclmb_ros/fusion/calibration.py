"""What a vehicle has found out about the fleet's poses, mounts and clocks."""

from dataclasses import dataclass
from typing import NamedTuple

from dclmb_ros.arrays import Array


class Offset(NamedTuple):
    """How far an origin's reported pose and clock are ahead of this vehicle's frame and clock."""

    origin: int
    x: float
    y: float
    yaw: float
    clock: float
    sigma_position: float
    sigma_yaw: float
    sigma_clock: float
    set_aside: bool


class Correction(NamedTuple):
    """What the fleet would add to the vehicle's reported position and yaw, and the (3, 3) covariance of the result."""

    x: float
    y: float
    yaw: float
    covariance: Array


class Finding(NamedTuple):
    key: str
    """The same for as long as the trouble is, whatever the numbers in `text`."""
    text: str
    """What is wrong and what to mend."""


@dataclass(frozen=True, eq=False)
class Calibration:
    offsets: tuple[Offset, ...] = ()
    correction: Correction | None = None
    findings: tuple[Finding, ...] = ()
