"""How often a point sensor detects an object, and how much clutter it gives, by range. Stated values are kept."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.detections import CLUTTER_RATE_SPAN, MIN_CLUTTER, STANDING_RATE, Detections
from dclmb_ros.settings import Assumed

RINGS = 6  # of equal width
CLUTTER_MEMORY = 30.0  # scans that are learned from
FIRST_SCANS = 3.0  # that the starting clutter counts for
ANYWHERE = 0.1  # share of the clutter that may turn up in a zone which has had none
DETECTION_MEMORY = 1000.0  # chances to detect an object
FIRST_CHANCES = 20.0  # that the starting probability counts for
RING_CHANCES = 50.0  # that the mean of all rings counts for in each
DETECTION_RANGE = (0.3, 0.98)
MAX_DETECTION = 0.999  # of a stated one


class DetectionRate:
    def __init__(self, model: RadarModel) -> None:
        self._model, self._learns = model, isinstance(model.detection_probability, Assumed)
        self.mean = float(model.detection_probability)
        self._by_ring = np.full(RINGS, self.mean)
        self._detected, self._chances = np.zeros(RINGS), np.zeros(RINGS)
        self._rings = np.zeros(0, np.intp)
        """Of the tracks that `at` was last asked about."""

    def at(self, mean: Array, scan: Detections) -> Array | float:
        """The chance of detecting each track, if it is in view and not hidden."""
        if not self._learns:
            return min(self.mean, MAX_DETECTION)
        self._rings = _ring(np.hypot(mean[:, 0] - scan.sensor.x, mean[:, 1] - scan.sensor.y), self._model)
        return self._by_ring[self._rings]

    def learn(self, detected: Array, watched: Array) -> None:
        """From the chance that each track was detected. `watched` ones are in view, and were in the last scan."""
        if not self._learns:
            return
        detected, chances = (
            np.bincount(self._rings, detected * watched, RINGS),
            np.bincount(self._rings, watched, RINGS),
        )
        kept = 1 / (1 + sum(chances.tolist()) / DETECTION_MEMORY)
        self._detected, self._chances = kept * self._detected + detected, kept * self._chances + chances
        (low, high), first = DETECTION_RANGE, FIRST_CHANCES * self._model.detection_probability
        self.mean = min(
            max((sum(self._detected.tolist()) + first) / (sum(self._chances.tolist()) + FIRST_CHANCES), low), high
        )
        by_ring = (self._detected + RING_CHANCES * self.mean) / (self._chances + RING_CHANCES)
        self._by_ring = np.minimum(np.maximum(by_ring, low), high)


class Clutter:
    """False detections are counted in zones: each ring's that seem to move, then each ring's that seem to stand."""

    def __init__(self, model: RadarModel) -> None:
        self._model, self._learns = model, isinstance(model.clutter_per_scan, Assumed)
        areas = math.radians(model.fov_deg) / 2 * np.diff(np.linspace(0.0, model.max_range, RINGS + 1) ** 2)
        standing = 2 * STANDING_RATE / CLUTTER_RATE_SPAN
        self._area, self._volumes = float(areas.sum()), np.concatenate((areas * (1 - standing), areas * standing))
        self._counts, self._scans = model.clutter_per_scan / self._area * self._volumes, FIRST_SCANS
        self.per_scan = float(model.clutter_per_scan)
        self._zones = np.zeros(0, np.intp)
        """Of the detections that `intensity` was last asked about."""

    def intensity(self, scan: Detections) -> Array:
        """Per m² at each detection, as if false detections of every range rate were as dense as those of its own."""
        if not self._learns:
            return scan.clutter
        self._zones = _ring(scan.distance, self._model) + RINGS * scan.standing
        anywhere = (ANYWHERE * self.per_scan + MIN_CLUTTER) / self._area
        return (self._counts / self._volumes + anywhere)[self._zones]

    def learn(self, false: Array) -> None:
        """From the chance that each detection is false."""
        if self._learns:
            self._scans = min(self._scans, CLUTTER_MEMORY) + 1
            self._counts += (np.bincount(self._zones, false, 2 * RINGS) - self._counts) / self._scans
            self.per_scan = sum(self._counts.tolist())


def _ring(distance: Array, model: RadarModel) -> Array:
    return np.minimum(distance * (RINGS / model.max_range), RINGS - 1).astype(np.intp)
