"""What the data of a vehicle's many-return radars tell of each: noise, detection and usual strength."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.extended.association import Claims
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.extended.likelihood import LOGISTIC, Fit
from dclmb_ros.lmb.extended.pairs import Pairs
from dclmb_ros.lmb.extended.sweep import Sweep
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.settings import Assumed

RINGS = 8  # of equal width, by which clutter and detection vary with range
MEMORY = 600.0  # samples, for all that the tracks tell
FIRST_TRUST = 20.0  # samples that the starting values count for
NOISE_RANGE = (0.15, 4.0)  # times the starting value
DETECTION_RANGE = (0.3, 0.97)
FIRST_SURFACE = 0.6
SURFACE_RANGE = (0.03, 0.97)
STRENGTH_MEMORY = 15.0  # detections
ALIKE = 0.3  # how much a return tells of that share in the other rings
MAX_SURPRISE = 9.0  # squared standard deviations that one range rate counts for


class Average:
    """The means of the newest `memory` samples or so, each kept within its limits."""

    def __init__(self, shape: tuple[int, ...], trust: float = FIRST_TRUST, memory: float = MEMORY) -> None:
        self.value, self._count, self._memory = np.zeros(shape), np.full(shape, trust), memory
        self._low, self._high = np.full(shape, -math.inf), np.full(shape, math.inf)

    def start(self, row: int, value: Array | float, low: Array | float, high: Array | float) -> None:
        self.value[row], self._low[row], self._high[row] = value, low, high

    def add(self, total: Array, count: Array) -> None:
        self.climb(total - count * self.value, count)

    def overall(self, row: int) -> float:
        """The mean of a row's means, by the samples behind each."""
        weight = np.maximum(self._count[row] - FIRST_TRUST, 1e-6)
        return float(weight @ self.value[row] / weight.sum())

    def totals(self, index: Array, values: Array | None) -> Array:
        """The sum of the `values`, or the count, at each index into the flattened means."""
        return np.bincount(index, values, self.value.size).reshape(self.value.shape)

    def sample(self, index: Array, values: Array, counts: Array | None) -> None:
        self.add(self.totals(index, values), self.totals(index, counts))

    def climb(self, slope: Array, information: Array) -> None:
        """A step of recursive maximum likelihood."""
        self._count = np.minimum(self._count, self._memory) + information
        self.value = np.minimum(np.maximum(self.value + slope / self._count, self._low), self._high)


class Learner:
    """Settings that are `Assumed` are starting values; the others are kept. A zone is one ring of one radar."""

    def __init__(self, radars: int) -> None:
        zones, self._ring_width = (radars, RINGS), np.ones(radars)
        self._log_sigmas = Average((radars, 3))
        self._detection = Average(zones, memory=MEMORY / 3)
        self._strength = Average(zones, 1e-6)
        self._surface = Average(zones, FIRST_TRUST / 2, MEMORY / 4)

    def meet(self, radar: int, model: RadarModel) -> None:
        sigmas = model.sigma_range, model.sigma_azimuth_deg, model.sigma_range_rate
        logs = np.log(sigmas) + np.array([0.0, math.log(math.radians(1.0)), 0.0])
        free = np.array([isinstance(sigma, Assumed) for sigma in sigmas])
        self._log_sigmas.start(radar, logs, *(logs + np.log(NOISE_RANGE)[:, None] * free))
        self._ring_width[radar] = model.max_range / RINGS
        chance = model.detection_probability
        self._detection.start(radar, chance, *(DETECTION_RANGE if isinstance(chance, Assumed) else [chance] * 2))
        self._surface.start(radar, FIRST_SURFACE, *SURFACE_RANGE)

    @property
    def noise(self) -> Array:
        """(radars, 3): the variances of range, azimuth and range rate."""
        return np.exp(2 * self._log_sigmas.value)

    def zone(self, radar: Array, distance: Array) -> Array:
        return np.minimum(distance / self._ring_width[radar], RINGS - 1).astype(np.intp) + RINGS * radar

    def detection(self, zone: Array) -> Array:
        return self._detection.value.take(zone)

    def strength(self, rcs: Array, zone: Array) -> Array:
        """dB above the mean of all returns at each range. A radar's threshold rises with range, and so does that."""
        known = np.isfinite(rcs)
        if known.any():
            self._strength.sample(zone, np.where(known, rcs, 0.0), known)
        return np.where(known, rcs - self._strength.value.take(zone), np.nan)

    def surface(self, zone: Array) -> Array:
        """The share of an object's returns that come from its near faces. Far away, the body's are too weak."""
        return self._surface.value.take(zone)

    def learn_detection(self, zone: Array, detected: Array, watched: Array) -> None:
        self._detection.sample(zone[watched], detected[watched], None)

    def learn_returns(
        self, sweep: Sweep, zone: Array, pairs: Pairs, fit: Fit, weight: Array, usual: Array, rigid: Array
    ) -> None:
        """`weight` (candidate, pair) is the chance that a return is of that box of a settled track.

        `usual` says which candidates have the radar's usual share of returns from their faces.
        """
        point, total = pairs.point, weight.sum(0)
        of_radar = sweep.radar[point] == np.arange(len(self._ring_width))[:, None]
        faces = (fit.on_face * weight).sum(1)
        share, weight_of_usual = self.surface(zone[point]), weight * usual
        excess = fit.on_face[0] + fit.on_face[1] - share
        slope = self._surface.totals(zone[point], (excess * weight_of_usual).sum(0))
        known = self._surface.totals(zone[point], (excess**2 * weight_of_usual).sum(0) / (share * (1 - share)))
        self._surface.climb(*(each + ALIKE * each.sum(1, keepdims=True) for each in (slope, known)))
        variance = (fit.scale[:, 0] / LOGISTIC) ** 2
        of_range = sweep.var_range[point] * np.array([pairs.sight.real, pairs.sight.imag]) ** 2 / variance
        shares = np.array([of_range, fit.noise / variance - of_range])
        slope, known = (fit.widening() * weight).sum(1), faces + 0.5 * total
        of_rate = self.noise[:, 2][sweep.radar[point]] / pairs.rate_variance
        surprise = np.minimum(pairs.rate_residual**2 / pairs.rate_variance, MAX_SURPRISE) - 1
        rate_weight = total * rigid * of_rate
        self._log_sigmas.climb(
            of_radar @ np.array([*(shares * slope).sum(1), rate_weight * surprise]).T,
            of_radar @ np.array([*(shares**2 * known).sum(1), 2 * rate_weight * of_rate]).T,
        )

    def estimate(self, radar: int, clutter: float) -> RadarEstimate:
        sigma_range, sigma_azimuth, sigma_rate = map(math.exp, self._log_sigmas.value[radar].tolist())
        detection = self._detection.overall(radar)
        return RadarEstimate(radar, sigma_range, math.degrees(sigma_azimuth), sigma_rate, detection, clutter)


def note_strength(boxes: Boxes, pairs: Pairs, found: Claims, strength: Array) -> None:
    """Average each track's strongest return of each scan."""
    taken = ((found.chance > 0.5) & np.isfinite(strength[pairs.point])).nonzero()[0]
    if len(taken):
        strongest = np.full(found.shown.shape, -math.inf)
        np.maximum.at(strongest.reshape(-1), pairs.aspect[taken], strength[pairs.point[taken]])
        known = strongest > -math.inf
        scans = known.sum(0)
        mean = np.where(known, strongest, 0.0).sum(0) / np.maximum(scans, 1)
        gain = np.minimum(scans / np.minimum(np.maximum(boxes.looks, 1.0), STRENGTH_MEMORY), 1.0)
        before = np.where(np.isnan(boxes.strength), mean, boxes.strength)
        boxes.strength = np.where(scans, before + gain * (mean - before), boxes.strength)
