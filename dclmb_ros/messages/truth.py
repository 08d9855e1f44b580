"""Where every road user really is. It feeds the metrics, never a tracker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dclmb_ros.arrays import Array


class PoseError(NamedTuple):
    """What a vehicle reports as its position (m), yaw (rad) and time (s), less the truth."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    clock: float = 0.0


@dataclass(frozen=True, eq=False)
class TruthFrame:
    """The road users on the road at `time`, one row each. An equipped vehicle's id is its name in the fleet."""

    time: float
    ids: tuple[str, ...]
    position: Array
    velocity: Array
    yaw: Array
    size: Array | None = None
    """Length and width; NaN for a road user whose size is unknown."""
    classes: tuple[str, ...] | None = None
    """Empty for a road user whose class is unknown."""
    seen_by: tuple[tuple[str, ...], ...] | None = None
    """The vehicles with a line of sight to each road user. Where this is unknown, fields of view stand in."""
    errors: Mapping[str, PoseError] = field(default_factory=dict)
    """By vehicle. One that is left out has none."""
