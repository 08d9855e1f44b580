"""The radar's measurement model: range, azimuth and range rate from a moving sensor, put in the common frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.linalg import mahalanobis_2d, oriented

CLUTTER_RATE_SPAN = 40.0  # m/s over which the range rates of false returns spread
MIN_CLUTTER = 0.05  # per scan: no radar is free of false returns
STANDING_RATE = 0.75  # m/s over the ground, up to which a detection seems to stand
UNKNOWN_RATE_VARIANCE = 1e8  # (m/s)²: a return without a range rate is one whose range rate says nothing


@dataclass(frozen=True, eq=False)
class Attributes:
    """What a sensor says of its detections besides place and range rate: None if it never does, else NaN if unknown.

    Directions are in the frame of whatever holds them: the sensor's in a Scan, the common one in Detections.
    """

    rcs: Array | None = None
    """Radar cross-section, dBsm, or any strength in dB that does not fall with range."""
    score: Array | None = None
    """The detector's confidence, from 0 to 1."""
    size: Array | None = None
    """(n, 2): length and width."""
    yaw: Array | None = None
    classes: Array | None = None
    """(n, 4): probabilities of lmb.shape.CLASSES."""
    velocity: Array | None = None
    """(n, 2): over the ground in Detections; a Scan says for itself."""
    position_covariance: Array | None = None
    """(n, 2, 2)."""
    velocity_covariance: Array | None = None

    @property
    def of_objects(self) -> bool:
        """Whether there is any that a mere return cannot have."""
        covariances = self.position_covariance is self.velocity_covariance is None
        return not (covariances and self.score is self.size is self.yaw is self.classes is self.velocity is None)


@dataclass(frozen=True, eq=False)
class Detections:
    """One scan, one row per detection."""

    model: RadarModel
    sensor: Pose
    position: Array
    noise: Array
    """(n, 2, 2) covariance of `position`."""
    direction: Array
    """Unit vectors from the sensor."""
    distance: Array
    range_rate: Array
    """Relative to the sensor; 0 where unknown."""
    rate_variance: Array
    clutter: Array
    """Intensity of false detections at each position, per m²."""
    own_reach: float = 0.0
    """A track this near the radar may be its own vehicle, which other radars see; missing it says nothing."""
    attributes: Attributes = Attributes()
    tracked: bool = False
    """Whether these are the sensor's own tracks, whose errors last from scan to scan."""

    @classmethod
    def from_polar(
        cls, model: RadarModel, sensor: Pose, ranges: Array, azimuths: Array, range_rates: Array | None = None
    ) -> "Detections":
        """Azimuths are in radians, anticlockwise from the boresight. A NaN range rate counts as not measured."""
        ranges, bearing = np.asarray(ranges, float), np.asarray(azimuths, float) + sensor.yaw
        rates = None if range_rates is None else np.asarray(range_rates, float)
        if ranges.shape != bearing.shape or ranges.ndim != 1 or (rates is not None and rates.shape != ranges.shape):
            raise InputError("ranges, azimuths and range rates must be flat and of one length")
        if not math.isfinite(ranges @ bearing + sum(sensor)):
            raise InputError("a range, an azimuth or the sensor's pose is NaN or infinite")
        sight, along = np.exp(1j * bearing), model.sigma_range**2
        across = (ranges * ranges + along) * math.radians(model.sigma_azimuth_deg) ** 2
        direction = sight.view(float).reshape(-1, 2)
        defaults = np.array([[0.0], [UNKNOWN_RATE_VARIANCE], [clutter_density(model)]])
        range_rate, rate_variance, clutter = defaults.repeat(len(ranges), 1)
        if rates is not None:
            known = np.isfinite(rates)
            np.copyto(range_rate, rates, where=known)
            rate_variance[known] = model.sigma_range_rate**2
        position = (sight * ranges + complex(sensor.x, sensor.y)).view(float).reshape(-1, 2)
        noise = oriented(direction, along, across)
        return cls(model, sensor, position, noise, direction, ranges, range_rate, rate_variance, clutter)

    def __len__(self) -> int:
        return len(self.distance)

    @cached_property
    def sector(self) -> Sector:
        model = self.model
        return Sector(*self.sensor[:3], model.max_range, math.radians(model.fov_deg) / 2, model.detection_probability)

    def may_be_own(self, mean: Array, covariance: Array) -> Array:
        """Which tracks are within `own_reach` of the radar and keep pace with it."""
        x, y, _, vx, vy = self.sensor[:5]
        pace, _ = mahalanobis_2d(mean[:, 2] - vx, mean[:, 3] - vy, covariance[:, 2:, 2:] + 0.25 * np.eye(2))
        return (np.hypot(mean[:, 0] - x, mean[:, 1] - y) < self.own_reach) & (pace < 12.0)

    @property
    def extended(self) -> bool:
        return self.model.returns_per_object == "many"

    @property
    def azimuth_variance(self) -> float:
        return math.radians(self.model.sigma_azimuth_deg) ** 2

    @cached_property
    def ground_rate(self) -> Array:
        """The range rates with the sensor's own motion taken out."""
        return self.range_rate + self.direction @ self.sensor.velocity

    @cached_property
    def has_rates(self) -> bool:
        return bool(np.count_nonzero(self.rate_variance < UNKNOWN_RATE_VARIANCE))

    @cached_property
    def standing(self) -> Array:
        """Which detections have a range rate, and that of something which stands."""
        return (np.abs(self.ground_rate) < STANDING_RATE) & (self.rate_variance < UNKNOWN_RATE_VARIANCE)

    @property
    def listed(self) -> bool:
        """Whether this is a list of objects, which a detector or tracker has made from what the sensor measured."""
        return self.tracked or self.attributes.of_objects


def clutter_density(model: RadarModel) -> float:
    """Poisson clutter, uniform over the field of view, per m²."""
    return max(model.clutter_per_scan, MIN_CLUTTER) / (math.radians(model.fov_deg) / 2 * model.max_range**2)
