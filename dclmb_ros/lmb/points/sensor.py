"""The LMB update for a sensor that gives at most one detection per object."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.density import Density, Measured
from dclmb_ros.lmb.detections import CLUTTER_RATE_SPAN, Detections
from dclmb_ros.lmb.linalg import close_pairs, nearest_pairs, spread
from dclmb_ros.lmb.points import ghosts
from dclmb_ros.lmb.points.association import Pairs, marginals, sharpened
from dclmb_ros.lmb.points.birth import birth_existence, birth_intensity, birth_state
from dclmb_ros.lmb.points.listed import Listed
from dclmb_ros.lmb.points.mixed import Bodies
from dclmb_ros.lmb.points.noise import Noise, from_detector
from dclmb_ros.lmb.points.rates import Clutter, DetectionRate
from dclmb_ros.lmb.points.rows import Found, Rows
from dclmb_ros.lmb.points.scores import Scores
from dclmb_ros.lmb.posterior import RadarEstimate
from dclmb_ros.lmb.tracks import PLAIN_VIEW, SETTLED, Births, Look, Tracks

GATE = 20.0  # squared distance, in units of the summed position variances
MAX_PAIRS = 40_000  # of a track and a detection; bounds the time and memory that one scan can take
HIDING_RATE = 0.03  # per s: something comes between a radar and an object
SHOWING_RATE = 0.5  # per s: it goes away again
SAME_PLACE = 0.4  # m: no two road users are closer
JUST_SEEN = 0.999  # visibility that only a detection gives
EAGER_SCANS = 40  # that are all learned from; afterwards every third is
FIRST_SCANS = 2  # in which the objects that were there from the start look like clutter
STRAY_SHARE = 0.1  # of a detector's detections, those whose box sits on the wrong part of the object
STRAY_VARIANCE = 0.5  # m² by which these are further off


class PointSensor:
    def __init__(self, config: FilterConfig, first: Detections, gaussian: bool) -> None:
        self._config, self._gaussian = config, gaussian
        self._max_pairs = MAX_PAIRS if gaussian else 200 * MAX_PAIRS // config.particles
        self._rows = Rows()
        self._meet(first)

    def update(self, look: Look) -> Births:
        if look.detections.tracked:
            look = look._replace(detections=_without_doubles(look.detections))
        config, scan, tracks = self._config, look.detections, look.tracks
        if scan.model is not self._model and scan.model != self._model:
            self._meet(scan)
        measured, score = self._noise.measured(scan), scan.attributes.score
        clutter, structure = self._clutter.intensity(scan), self._rows.find(look, measured)
        if score is not None:
            clutter = clutter * self._scores.falseness(score)
        newborn = birth_intensity(config, scan, (1 - self._detection.mean) ** look.scans, look.interval)
        settled = tracks.existence * (tracks.hits > SETTLED)
        pairs = self._correct(look, measured, clutter + newborn, structure, settled)

        free = pairs.unexplained * structure.loose if structure else pairs.unexplained
        existence = free * birth_existence(config, newborn, clutter)
        born = (existence >= config.prune_existence).nonzero()[0]
        new = Tracks.born(existence[born], look.time, look.radar, tracks.visibility.shape[1])

        if look.scans >= FIRST_SCANS and _teaches(look):
            self._clutter.learn(free - existence)
            if score is not None:
                self._scores.learn(score, pairs.share(settled), free - existence)
        if scan.listed:
            self._describe(look, measured, tracks, *pairs.taken)
            if score is not None:
                self._scores.judge_missed(look, pairs.taken[0])
            self._describe(look, measured, new, np.arange(len(born)), born)
        if scan.has_rates:
            self._rows.remember(measured, pairs, tracks.moved)
            if score is None:
                ghosts.judge(look, measured, pairs, structure.stretches if structure else None)
            if structure:
                ghosts.judge_posts(tracks, pairs, structure.on_row)
                new.genuine[structure.on_row[born]] = ghosts.LEAST
        return Births(new, *birth_state(config, measured, born))

    def estimate(self, look: Look) -> RadarEstimate:
        sigma_range, sigma_azimuth_deg, sigma_rate = self._noise.sigmas
        return RadarEstimate(
            look.radar, sigma_range, sigma_azimuth_deg, sigma_rate, self._detection.mean, self._clutter.per_scan
        )

    def _meet(self, scan: Detections) -> None:
        """Start to learn, from what the scan's model states."""
        self._model = model = scan.model
        self._noise, self._scores = Noise(model, self._gaussian), Scores()
        self._detection, self._clutter = DetectionRate(model), Clutter(model)

    def _correct(
        self, look: Look, measured: Measured, otherwise: Array, structure: Found | None, settled: Array
    ) -> Pairs:
        """Bayes' rule for the existing tracks. `otherwise` is the intensity of clutter and new objects, per m²."""
        tracks, density, scan = look.tracks, look.density, look.detections
        existence, visibility = tracks.existence, tracks.visibility[:, look.radar]
        just_seen = visibility > JUST_SEEN
        visibility *= 1 - (SHOWING_RATE + HIDING_RATE) * look.interval
        visibility += SHOWING_RATE * look.interval
        detectable = self._detection.at(look.mean, scan) * visibility
        tracks.in_view = density.inside(scan.sector)
        miss = 1 - detectable * tracks.in_view
        if scan.own_reach:
            miss[scan.may_be_own(look.mean, look.covariance)] = 1.0
        relative = existence / (1 - existence * (1 - miss))

        bodies = Bodies.of(look)
        track, detection = self._gate(look, measured, bodies)
        if structure:  # Only a road user that has stopped there can give a detection on it.
            possible = structure.loose[detection] | tracks.moved[track]
            track, detection = track[possible], detection[possible]
        noise, body = measured.noise.take(detection, 0), bodies.between(track, detection) if bodies else None
        if body is not None:
            noise[:, :2, :2] += body
        if from_detector(scan):
            likelihood, innovation, kinds = _weigh_with_strays(density, measured, track, detection, noise)
        else:
            (likelihood, innovation), kinds = density.weigh(measured, track, detection, noise), None
        ratio = (relative * detectable)[track] * likelihood / (otherwise * _motion_density(measured))[detection]
        if self._gaussian:
            ratio = sharpened(detection, ratio, len(scan))
        pair, unassigned, unexplained = marginals(track, detection, ratio, len(existence), len(scan))

        detected, missed = np.bincount(track, pair, len(existence)), unassigned * relative * miss
        pairs = Pairs(track, detection, pair, unexplained)
        if _teaches(look):
            watched = just_seen & (settled > 0.5) & (tracks.genuine > 0) & (tracks.in_view > PLAIN_VIEW)
            self._detection.learn(detected, watched)
            self._noise.learn(look, measured, pairs, settled, body)
        posterior = missed + detected + 1e-300
        missed /= posterior
        weight = pair / posterior[track]
        if kinds is not None:
            weight = (kinds * weight[:, None]).ravel()
        density.correct(innovation, weight, missed, detectable, settled)
        tracks.note_detection(look.time, look.radar, posterior, missed, miss)
        if bodies:
            bodies.centre(look, pairs)
        return pairs

    def _gate(self, look: Look, measured: Measured, bodies: Bodies | None) -> tuple[Array, Array]:
        mean, position = look.mean, measured.scan.position
        reach, noise, most = spread(look.covariance), spread(measured.noise), self._max_pairs
        if from_detector(measured.scan):
            noise, most = noise + 2 * STRAY_VARIANCE, most // 2
        if bodies:
            reach, noise = reach + spread(bodies.of_tracks), noise + spread(bodies.of_detections)
        track, detection = close_pairs(mean, GATE * reach, position, GATE * noise)
        if len(track) > most:
            return nearest_pairs(mean, position, track, detection, max(most // len(mean), 1))
        return track, detection

    def _describe(self, look: Look, measured: Measured, tracks: Tracks, rows: Array, detection: Array) -> None:
        """Give the tracks `rows` what an object list says of each one's detection."""
        attributes = look.detections.attributes
        tracks.listed = tracks.listed or Listed.unknown(len(tracks))
        tracks.listed.describe(rows, attributes, detection)
        tracks.listed.note_error(rows, self._noise.lasting(measured, detection), look.radar, look.time)
        if attributes.score is not None:
            self._scores.judge(tracks, rows, attributes.score[detection], look.interval)


def _teaches(look: Look) -> bool:
    return look.scans < EAGER_SCANS or look.scans % 3 == 0


def _weigh_with_strays(
    density: Density, measured: Measured, track: Array, detection: Array, noise: Array
) -> tuple[Array, Any, Array]:
    """Each pair twice, as well placed and as a stray: its likelihood, the innovations, and the (n, 2) shares."""
    noise = noise.repeat(2, 0)
    noise[1::2, :2, :2] += STRAY_VARIANCE * np.eye(2)
    each, innovation = density.weigh(measured, track.repeat(2), detection.repeat(2), noise)
    each = each.reshape(-1, 2) * (1 - STRAY_SHARE, STRAY_SHARE)
    likelihood = each.sum(1)
    return likelihood, innovation, each / likelihood[:, None]


def _without_doubles(scan: Detections) -> Detections:
    """Of two tracks that a sensor keeps of one object, the first."""
    reach, single = np.full(len(scan), SAME_PLACE**2 / 2), np.ones(len(scan), bool)
    first, second = close_pairs(scan.position, reach, scan.position, reach)
    single[second[(first < second) & (np.abs(scan.range_rate[first] - scan.range_rate[second]) < ghosts.SAME_PACE)]] = 0
    if single.all():
        return scan
    return take_rows(replace(scan, attributes=take_rows(scan.attributes, single)), single)


def _motion_density(measured: Measured) -> Array | float:
    """Density of the range rate or velocity of a false detection, or of an object of which nothing is known."""
    wide = CLUTTER_RATE_SPAN**2 / math.tau
    if measured.rate_variance is not None:
        return (math.tau * np.maximum(measured.rate_variance, wide)) ** -0.5
    if not measured.moves:
        return 1.0
    return np.linalg.det(measured.noise[:, 2:, 2:] + wide * np.eye(2)) ** -0.5 / math.tau
