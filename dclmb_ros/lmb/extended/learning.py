"""What a many-return radar's own data tell of it: noise, detection probability, clutter and usual strength."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.detections import MIN_CLUTTER
from dclmb_ros.lmb.extended.likelihood import LOGISTIC, Fit
from dclmb_ros.lmb.extended.pairs import Pairs
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.settings import Assumed

RINGS = 8  # of equal width, by which clutter and detection vary with range
CLUTTER_MEMORY = 2.0  # s
MEMORY = 600.0  # samples, for all that the tracks tell
FIRST_TRUST = 20.0  # samples that the starting values count for
NOISE_RANGE = (0.15, 4.0)  # times the starting value
DETECTION_RANGE = (0.3, 0.97)
SURFACE_RANGE = (0.03, 0.97)


class Average:
    """The mean of the newest `memory` samples or so, of one quantity or of one for each ring."""

    def __init__(self, value: Array | float, trust: float = FIRST_TRUST) -> None:
        self.value = np.array(value, float)
        self._count = np.full(self.value.shape, trust)

    def add(self, total: Array | float, count: Array | float, memory: float = MEMORY) -> None:
        self._count = np.minimum(self._count, memory) + count
        self.value = self.value + (total - count * self.value) / self._count

    def climb(self, slope: Array, information: Array, low: Array, high: Array) -> None:
        """A step of recursive maximum likelihood."""
        self.add(slope + information * self.value, information)
        self.value = self.value.clip(low, high)


class Learner:
    """Settings that are `Assumed` are starting values; the others are kept."""

    def __init__(self, model: RadarModel) -> None:
        self._model = model
        stated = model.sigma_range, model.sigma_azimuth_deg, model.sigma_range_rate
        self._log_noise = Average(np.log(stated))
        free = np.array([isinstance(sigma, Assumed) for sigma in stated])
        self._noise_limits = self._log_noise.value + np.log(NOISE_RANGE)[:, None] * free
        edges = np.linspace(0.0, model.max_range, RINGS + 1)
        self._areas = math.radians(model.fov_deg) / 2 * np.diff(edges**2)
        self._even = max(model.clutter_per_scan, MIN_CLUTTER) * self._areas / self._areas.sum()
        self._false = Average(np.array([self._even, np.zeros(RINGS)]), 1.0)
        """Returns of no track and no structure per scan and ring: those that seem to move, and those that stand."""
        self._detection = Average(np.full(RINGS, model.detection_probability))
        self._strength = Average(np.zeros(RINGS), 1e-6)
        self._surface = Average(0.6)

    @property
    def sigmas(self) -> list[float]:
        """Of range, of azimuth in degrees, and of range rate."""
        return np.exp(self._log_noise.value).tolist()

    @property
    def surface(self) -> float:
        """The share of an object's returns that come from its near faces."""
        return min(max(float(self._surface.value), SURFACE_RANGE[0]), SURFACE_RANGE[1])

    def ring(self, distance: Array) -> Array:
        return np.minimum(distance * (RINGS / self._model.max_range), RINGS - 1).astype(np.intp)

    def clutter(self, ring: Array) -> Array:
        """(2, returns): false returns per m² that seem to move, and that stand."""
        return (np.maximum(self._false.value, MIN_CLUTTER / RINGS) / self._areas).take(ring, 1)

    def detection(self, ring: Array) -> Array:
        stated = self._model.detection_probability
        chances = self._detection.value.clip(*DETECTION_RANGE) if isinstance(stated, Assumed) else self._detection.value
        return chances[ring]

    def strength(self, rcs: Array, distance: Array, ring: Array) -> Array:
        """dB above the mean of all returns at each range. A radar's threshold rises with range, and so does that."""
        known = np.isfinite(rcs)
        self._strength.add(np.bincount(ring[known], rcs[known], RINGS), np.bincount(ring[known], None, RINGS))
        return np.where(known, rcs - self._strength.value[ring], 0.0)

    def learn_clutter(self, ring: Array, moving: Array, standing: Array, interval: float) -> None:
        counts = np.array([np.bincount(ring, moving, RINGS), np.bincount(ring, standing, RINGS)], float)
        if not isinstance(self._model.clutter_per_scan, Assumed):
            counts[0] = self._even
        self._false.add(counts, 1.0, CLUTTER_MEMORY / interval)

    def learn_detection(self, ring: Array, detected: Array, watched: Array) -> None:
        if isinstance(self._model.detection_probability, Assumed):
            self._detection.add(
                np.bincount(ring, detected * watched, RINGS), np.bincount(ring, watched, RINGS), MEMORY / 3
            )

    def learn_returns(self, pairs: Pairs, fit: Fit, weight: Array, rate_weight: Array, var_range: float) -> None:
        """`weight` (pair, candidate) is the chance that a return is of that box of a settled track."""
        faces = (fit.on_face * weight).sum(2)
        self._surface.add(faces.sum(), weight.sum())
        variance = (fit.scale[..., 0] / LOGISTIC) ** 2
        of_range = var_range * np.array([pairs.sight.real, pairs.sight.imag]) ** 2 / variance
        shares = np.array([of_range, fit.noise / variance - of_range])
        slope, known = (fit.widening() * weight).sum(2), faces + 0.5 * weight.sum(1)
        of_rate = self.sigmas[2] ** 2 / pairs.rate_variance
        surprise = np.minimum(pairs.rate_residual**2 / pairs.rate_variance, 9.0) - 1
        self._log_noise.climb(
            np.append((shares * slope).sum((1, 2)), (rate_weight * of_rate) @ surprise),
            np.append((shares**2 * known).sum((1, 2)), 2 * rate_weight @ of_rate**2),
            *self._noise_limits,
        )

    def estimate(self, radar: int) -> RadarEstimate:
        detection = float(self.detection(np.arange(RINGS)).mean())
        sigma_range, sigma_azimuth, sigma_rate = self.sigmas
        return RadarEstimate(
            radar, sigma_range, sigma_azimuth, sigma_rate, detection, float(self._false.value[0].sum())
        )
