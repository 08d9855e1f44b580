"""The outcome of one vehicle's fusion step, as results, markers and diagnostics use it."""

from dataclasses import dataclass, field

from dclmb_ros.fusion.calibration import Calibration
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.posterior import RadarEstimate, Returns


@dataclass(frozen=True, eq=False)
class Step:
    vehicle: str
    fused: Picture
    alone: Picture
    """What the vehicle's own filter would report at the same time."""
    pose: Pose
    """The reported pose at the pictures' time."""
    sectors: tuple[Sector, ...]
    neighbours: tuple[int, ...]
    """Ids of the vehicles heard directly."""
    sent_bytes: int
    """Broadcast since the previous step."""
    largest_message: int
    cpu_ms: float
    """Time spent since the previous step in the filter, the rounds, encoding and decoding."""
    calibration: Calibration = field(default_factory=Calibration)
    radars: tuple[RadarEstimate, ...] = ()
    returns: tuple[Returns, ...] = ()
    height: float = 0.0
    """z of the reported pose, m."""
