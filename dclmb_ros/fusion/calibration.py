"""What a vehicle has found out about the fleet's poses, mounts and clocks."""

from dataclasses import dataclass
from typing import NamedTuple

from dclmb_ros.arrays import Array


class Offset(NamedTuple):
    """What an origin reports as its pose and time, less what they are in this vehicle's frame and on its clock.

    `x` and `y` are in metres along the common frame's axes, `yaw` is in radians and `clock` in seconds.
    """

    origin: int
    x: float
    y: float
    yaw: float
    clock: float
    sigma_position: float
    sigma_yaw: float
    sigma_clock: float
    set_aside: bool
    """Whether the origin's tracks are left out, because they cannot be aligned or contradict the others."""


class Correction(NamedTuple):
    """What the fleet would add to the vehicle's reported position, yaw and stamps."""

    x: float
    y: float
    yaw: float
    covariance: Array
    """(3, 3), of the corrected x, y and yaw."""
    clock: float = 0.0
    sigma_clock: float = 0.0


class Finding(NamedTuple):
    key: str
    """The same for as long as the trouble is, whatever the numbers in `text`, and on every vehicle that notices it."""
    text: str
    """What is wrong and what to mend."""
    vehicle: int = -1
    """The id of the vehicle that needs mending, which may be the one that says so."""


@dataclass(frozen=True, eq=False)
class Calibration:
    offsets: tuple[Offset, ...] = ()
    """One for each other origin whose tracks are at hand."""
    correction: Correction | None = None
    """None until the vehicle has seen something in common with another."""
    findings: tuple[Finding, ...] = ()
