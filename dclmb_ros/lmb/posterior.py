"""An LMB density at one time, with what a receiver must know of its source."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.shape import unknown_shapes


class RadarEstimate(NamedTuple):
    """What the filter takes a radar to be, stated or learned, in the units of RadarModel."""

    radar: int
    """Its place in the vehicle's `radars`."""
    sigma_range: float
    sigma_azimuth_deg: float
    sigma_range_rate: float
    detection_probability: float
    clutter_per_scan: float
    yaw_error_deg: float = 0.0
    """How much further anticlockwise it looks than its mount says; this is corrected."""


class Returns(NamedTuple):
    """A radar's newest scan in the common frame, for display."""

    position: Array
    moving: Array
    """Whether each return's range rate differs from the ground's."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """One row per Bernoulli component. States are (x, y, vx, vy) in the common frame."""

    origin: int
    time: float
    pose: Pose
    sectors: tuple[Sector, ...] = ()
    """The fields of view that are being scanned. A silent radar has none."""
    clutter_density: float = 0.0
    """False returns per m² and scan."""
    extended: bool = False
    """Whether the tracks come from clusters of returns, whose centre depends on the point of view."""
    cpu_ms: float = 0.0
    """Processor time that the filter has used since its previous posterior."""
    labels: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    existence: Array = field(default_factory=lambda: np.zeros(0))
    mean: Array = field(default_factory=lambda: np.zeros((0, 4)))
    covariance: Array = field(default_factory=lambda: np.zeros((0, 4, 4)))
    unseen_for: Array = field(default_factory=lambda: np.zeros(0))
    """Seconds since the last detection."""
    missed: Array = field(default_factory=lambda: np.zeros(0))
    """−log of the chance that an existing object is missed as it has been since its last detection."""
    moved: Array = field(default_factory=lambda: np.zeros(0, bool))
    """Whether the object was ever seen moving."""
    particles: Array | None = None
    """Equally weighted (tracks, 5, particles) float32: x and y relative to `mean`, then vx, vy and turn rate."""
    shape: Array = field(default_factory=unknown_shapes)
    """Size, heading and class, in the fields of lmb.shape.SHAPE; unknown if left out."""
    radars: tuple[RadarEstimate, ...] = ()
    returns: tuple[Returns, ...] = ()
    height: float = 0.0
    """z of the vehicle's pose in the common frame, m. Tracking is planar; this only places the outputs."""

    def __post_init__(self) -> None:
        if not len(self.shape):
            object.__setattr__(self, "shape", unknown_shapes(len(self)))

    def __len__(self) -> int:
        return len(self.labels)
