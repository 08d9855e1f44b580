"""The LMB update for a sensor that gives at most one detection per object."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.linalg import close_pairs, nearest_pairs, spread
from dclmb_ros.lmb.points.association import marginals, sharpened
from dclmb_ros.lmb.points.birth import birth_intensity, birth_state
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.lmb.tracks import MAX_BIRTH_EXISTENCE, Births, Look, Tracks

GATE = 20.0  # squared distance, in units of the summed position variances
MAX_PAIRS = 40_000  # of a track and a detection; bounds the time and memory that one scan can take
MAX_DETECTION = 0.999
HIDING_RATE = 0.03  # per s: something comes between a radar and an object
SHOWING_RATE = 0.5  # per s: it goes away again


class PointSensor:
    def __init__(self, config: FilterConfig, gaussian: bool) -> None:
        self._config, self._sharpen = config, gaussian
        self._max_pairs = MAX_PAIRS if gaussian else 200 * MAX_PAIRS // config.particles

    def update(self, look: Look) -> Births:
        config, detections = self._config, look.detections
        newborn = birth_intensity(config, detections, look.scans, look.interval)
        unexplained = self._correct(look, newborn)
        # However dense the clutter, a new object must outlast pruning until its second detection.
        least = 2 * config.prune_existence * (newborn > 0)
        existence = unexplained * np.maximum(
            np.minimum(newborn / (newborn + detections.clutter), MAX_BIRTH_EXISTENCE), least
        )
        born = (existence >= config.prune_existence).nonzero()[0]
        tracks = Tracks.born(existence[born], look.time, look.radar, look.tracks.visibility.shape[1])
        return Births(tracks, *birth_state(config, detections, born))

    def estimate(self, look: Look) -> RadarEstimate:
        model = look.detections.model
        noise = model.sigma_range, model.sigma_azimuth_deg, model.sigma_range_rate
        return RadarEstimate(look.radar, *noise, model.detection_probability, model.clutter_per_scan)

    def _correct(self, look: Look, newborn: Array) -> Array:
        """Bayes' rule for the existing tracks. Returns the probability that each detection belongs to none."""
        tracks, density, detections, mean = look.tracks, look.density, look.detections, look.mean
        existence, visibility = tracks.existence, tracks.visibility[:, look.radar]
        visibility += SHOWING_RATE * look.interval * (1 - visibility) - HIDING_RATE * look.interval * visibility
        detectable = min(detections.model.detection_probability, MAX_DETECTION) * visibility
        tracks.in_view = density.inside(detections.sector)
        miss = 1 - detectable * tracks.in_view
        if detections.own_reach:
            miss[detections.may_be_own(mean, look.covariance)] = 1.0
        undetected = 1 - existence * (1 - miss)

        reach, noise = GATE * spread(look.covariance), GATE * spread(detections.noise)
        track, detection = close_pairs(mean, reach, detections.position, noise)
        if len(track) > self._max_pairs:
            most = max(self._max_pairs // len(mean), 1)
            track, detection = nearest_pairs(mean, detections.position, track, detection, most)
        likelihood, innovation = density.weigh(detections, track, detection)
        otherwise = (detections.clutter + newborn) * detections.rate_density
        ratio = (existence * detectable / undetected)[track] * likelihood / otherwise[detection]
        if self._sharpen:
            ratio = sharpened(detection, ratio, len(detections))
        pair, unassigned, unexplained = marginals(track, detection, ratio, len(existence), len(detections))

        missed = unassigned * existence * miss / undetected
        posterior = missed + np.bincount(track, pair, len(existence)) + 1e-300
        missed /= posterior
        density.correct(innovation, pair / posterior[track], missed, detectable)
        tracks.note_detection(look.time, look.radar, posterior, missed, miss)
        return unexplained
