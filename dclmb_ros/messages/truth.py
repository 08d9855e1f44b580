"""Where every road user really is. It feeds the emulated radars and the metrics, never a tracker."""

from dataclasses import dataclass

from dclmb_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class TruthFrame:
    """The road users on the road at `time`, one row each. An equipped vehicle's id is its name in the fleet."""

    time: float
    ids: tuple[str, ...]
    position: Array
    velocity: Array
    yaw: Array
