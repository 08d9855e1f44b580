"""The labeled multi-Bernoulli filter (Reuter, Vo, Vo and Dietmayer, 2014) of one vehicle."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import DensityKind, FilterConfig
from dclmb_ros.lmb.detections import Detections, clutter_density
from dclmb_ros.lmb.extended.clustering import cluster, doubles
from dclmb_ros.lmb.extended.outline import Outline
from dclmb_ros.lmb.gaussian import GaussianDensity
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.labels import MAX_ID, MAX_TIME, LabelSource
from dclmb_ros.lmb.linalg import close_pairs, nearest_pairs, outer, spread
from dclmb_ros.lmb.particles import ParticleDensity
from dclmb_ros.lmb.points.association import marginals, sharpened
from dclmb_ros.lmb.points.birth import birth_intensity, birth_state
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.settings import check

GATE = 20.0  # squared distance, in units of the summed position variances
MAX_PAIRS = 40_000  # of a track and a detection; bounds the time and memory that one scan can take
MAX_EXISTENCE = 1 - 1e-9  # odds are undefined at 1
MAX_DETECTION = 0.999
MAX_BIRTH_EXISTENCE = 0.4  # one detection alone is never a reported object
MAX_COAST = 2.0  # s without a detection, after which a track is removed
HIDING_RATE = 0.03  # per s: something comes between a radar and an object
SHOWING_RATE = 0.5  # per s: it goes away again
FIRST_VISIBILITY = 0.9  # of a new track, to the radars that did not find it
MOVING_SPEED = 0.5  # m/s
MOVING_TIME = 0.25  # s of clear motion after which an object counts as having moved
SIDEWAYS = 0.2  # how much of the time counts if the motion is only across the line of sight

# Rows of the table of per-track numbers; one row of visibility for each radar follows.
_EXISTENCE, _LAST_SEEN, _MISSED, _MOVING_FOR, _VISIBILITY = range(5)


@dataclass
class _Radar:
    """A radar's newest scan."""

    time: float
    interval: float
    scans: int
    detections: Detections


class LmbFilter:
    """Call `update` with each scan of each of the vehicle's `radars`, and read the result with `posterior`."""

    def __init__(
        self,
        config: FilterConfig | None = None,
        vehicle_id: int = 0,
        density: DensityKind = "gaussian",
        rng: np.random.Generator | None = None,
        radars: int = 1,
    ) -> None:
        if density not in ("gaussian", "particle"):
            raise InputError(f"density must be 'gaussian' or 'particle', got {density!r}")
        if not 0 <= vehicle_id <= MAX_ID:
            raise InputError(f"vehicle_id must be between 0 and {MAX_ID}, got {vehicle_id}")
        self._config, self._id = config or FilterConfig(), vehicle_id
        check(self._config)
        self._density: Any = (
            GaussianDensity(self._config)
            if density == "gaussian"
            else ParticleDensity(self._config, rng or np.random.default_rng(vehicle_id))
        )
        self._sharpen = density == "gaussian"
        self._max_pairs = MAX_PAIRS if density == "gaussian" else 200 * MAX_PAIRS // self._config.particles
        self._label_source = LabelSource(vehicle_id)
        self._labels = np.zeros(0, np.int64)
        self._table = np.zeros((_VISIBILITY + radars, 0))
        self._radars: dict[int, _Radar] = {}
        self._outlines = [Outline(self._config) for _ in range(radars)]
        self._in_view = np.zeros(0)
        self._sensor = Pose()
        self.time = -math.inf

    def update(self, time: float, detections: Detections, radar: int = 0) -> Detections:
        """Predict to `time` and take in one scan, which may be a little older than the last.

        Returns the detections that were used: the given ones, or their clusters.
        """
        if not (0 <= time < MAX_TIME and time > self.time - MAX_COAST):
            raise InputError(f"a scan's time must be positive and not far behind the last ({self.time}), got {time}")
        if not 0 <= radar < len(self._outlines):
            raise InputError(f"the filter was made for {len(self._outlines)} radars, so there is no radar {radar}")
        if radar not in self._radars:
            check(detections.model)
        elapsed, lag = max(time - self.time, 0.0), max(self.time - time, 0.0)
        if elapsed > MAX_COAST:
            self._table[_EXISTENCE], elapsed = 1e-300, 0.0
        if elapsed:
            self._predict(elapsed)
        if lag:
            self._density.shift(-lag)
        self.time, self._sensor = max(self.time, time), detections.sensor
        mean, covariance = self._density.moments()
        self._note_motion(mean, covariance, elapsed)
        if detections.extended:
            self._merge_doubles(self._outlines[radar], detections, mean, covariance)
            detections = cluster(self._outlines[radar], detections, mean, covariance, self._table[_EXISTENCE])
        state = self._note_scan(time, detections, radar)
        newborn = birth_intensity(self._config, detections, state.scans, state.interval)
        unexplained = self._correct(time, detections, radar, mean, covariance, newborn)
        # However dense the clutter, a new object must outlast pruning until its second detection.
        least = 2 * self._config.prune_existence * (newborn > 0)
        share = np.maximum(np.minimum(newborn / (newborn + detections.clutter), MAX_BIRTH_EXISTENCE), least)
        self._prune_and_give_birth(time, detections, radar, unexplained * share)
        if lag:
            self._density.shift(lag)
        return detections

    def posterior(self, pose: Pose | None = None) -> Posterior:
        """The density at the newest scan's time. `pose` is the vehicle's then; the default is the radar's."""
        mean, covariance = self._density.moments()
        widest = max(self._outlines, key=lambda outline: outline.surface, default=None)
        if widest and widest.surface:  # Not knowing an object's size is an error that no number of scans removes.
            covariance[:, :2, :2] += widest.to_centre(pose or self._sensor, mean)[1]
        scanning = [state.detections for state in self._radars.values() if self._is_scanning(state)]
        return Posterior(
            self._id,
            self.time,
            pose or self._sensor,
            tuple(scan.sector for scan in scanning),
            max((clutter_density(scan.model) for scan in scanning), default=0.0),
            any(scan.extended for scan in scanning),
            labels=self._labels,
            existence=self._table[_EXISTENCE].copy(),
            mean=mean,
            covariance=covariance,
            unseen_for=self.time - self._table[_LAST_SEEN],
            missed=self._table[_MISSED].copy(),
            moved=self._table[_MOVING_FOR] >= MOVING_TIME,
            particles=self._density.particles(),
        )

    def _is_scanning(self, radar: _Radar) -> bool:
        return self.time - radar.time < 2.5 * radar.interval

    def _predict(self, dt: float) -> None:
        """r ← r·⟨p, p_S⟩, where survival is high inside the fields of view and low outside them."""
        inside, outside = math.exp(-dt / self._config.lifetime), math.exp(-dt / self._config.lifetime_unseen)
        sectors: list[Sector] = [s.detections.sector for s in self._radars.values() if self._is_scanning(s)]
        in_view = self._in_view
        if len(sectors) > 1:
            in_view = np.max([self._density.inside(sector) for sector in sectors], 0)
        self._table[_EXISTENCE] *= outside + (inside - outside) * in_view
        self._density.predict(dt)

    def _note_scan(self, time: float, detections: Detections, radar: int) -> _Radar:
        last = self._radars.get(radar)
        if last is None or time - last.time > MAX_COAST:
            state = _Radar(time, 0.1, 0, detections)
        else:
            state = _Radar(max(time, last.time), min(max(time - last.time, 0.01), 1.0), last.scans + 1, detections)
        self._radars[radar] = state
        return state

    def _note_motion(self, mean: Array, covariance: Array, elapsed: float) -> None:
        """Motion across the line of sight counts for less: a track can slide along a guard rail that way."""
        moving_for = self._table[_MOVING_FOR]
        rows = ((moving_for < MOVING_TIME) & (self._table[_EXISTENCE] > 0.5)).nonzero()[0]
        if elapsed and len(rows):
            velocity, doubt = mean[rows, 2:], covariance[rows, 2:, 2:]
            radial = _clearly_moves(velocity, doubt, mean[rows, :2] - self._sensor[:2])
            rate = np.where(radial, 1.0, SIDEWAYS * _clearly_moves(velocity, doubt, velocity))
            moving_for[rows] = (moving_for[rows] + elapsed * rate * (self._table[_MISSED, rows] == 0)) * (rate > 0)

    def _merge_doubles(self, outline: Outline, returns: Detections, mean: Array, covariance: Array) -> None:
        """Of two tracks on one object, end the younger one, unless the older is much the weaker."""
        existence = self._table[_EXISTENCE]
        older, younger = doubles(outline, returns, mean, covariance)
        existence[np.where(existence[older] > 0.5 * existence[younger], younger, older)] = 1e-12

    def _correct(
        self, time: float, detections: Detections, radar: int, mean: Array, covariance: Array, newborn: Array
    ) -> Array:
        """Bayes' rule for the existing tracks. Returns the probability that each detection belongs to none."""
        table = self._table
        existence, visibility = table[_EXISTENCE], table[_VISIBILITY + radar]
        interval = self._radars[radar].interval
        visibility += SHOWING_RATE * interval * (1 - visibility) - HIDING_RATE * interval * visibility
        sensitivity = min(detections.model.detection_probability, MAX_DETECTION)
        detectable = sensitivity * visibility
        self._in_view = self._density.inside(detections.sector)
        miss = 1 - detectable * self._in_view
        if detections.own_reach:
            miss[detections.may_be_own(mean, covariance)] = 1.0
        undetected = 1 - existence * (1 - miss)

        reach, noise = GATE * spread(covariance), GATE * spread(detections.noise)
        track, detection = close_pairs(mean, reach, detections.position, noise)
        if len(track) > self._max_pairs:
            most = max(self._max_pairs // len(mean), 1)
            track, detection = nearest_pairs(mean, detections.position, track, detection, most)
        likelihood, innovation = self._density.weigh(detections, track, detection)
        otherwise = (detections.clutter + newborn) * detections.rate_density
        ratio = (existence * detectable / undetected)[track] * likelihood / otherwise[detection]
        if self._sharpen:
            ratio = sharpened(detection, ratio, len(detections))
        pair, unassigned, unexplained = marginals(track, detection, ratio, len(existence), len(detections))

        missed = unassigned * existence * miss / undetected
        posterior = missed + np.bincount(track, pair, len(existence)) + 1e-300
        missed /= posterior
        self._density.correct(innovation, pair / posterior[track], missed, detectable)
        np.minimum(posterior, MAX_EXISTENCE, out=existence)
        visibility[:] = 1 - missed * (1 - visibility) / miss
        seen = missed < 0.5
        table[_LAST_SEEN] = np.maximum(table[_LAST_SEEN], np.where(seen, time, -math.inf))
        table[_MISSED] = np.where(seen, 0.0, table[_MISSED] - np.log(miss))
        return unexplained

    def _prune_and_give_birth(self, time: float, detections: Detections, radar: int, existence: Array) -> None:
        config, table = self._config, self._table
        keep = ((table[_EXISTENCE] >= config.prune_existence) & (table[_LAST_SEEN] > time - MAX_COAST)).nonzero()[0]
        born = (existence >= config.prune_existence).nonzero()[0]
        if len(keep) + len(born) > config.max_tracks:
            best = np.argsort(-np.concatenate((table[_EXISTENCE, keep], existence[born])))[: config.max_tracks]
            best.sort()
            keep, born = keep[best[best < len(keep)]], born[best[best >= len(keep)] - len(keep)]
        new = np.zeros((len(table), len(born)))
        new[_EXISTENCE], new[_LAST_SEEN] = existence[born], time
        new[_VISIBILITY:], new[_VISIBILITY + radar] = FIRST_VISIBILITY, 1.0
        self._table = np.concatenate((table.take(keep, 1), new), 1)
        self._labels = np.concatenate((self._labels[keep], self._label_source.take(time, len(born))))
        self._in_view = np.concatenate((self._in_view[keep], np.ones(len(born))))
        self._density.renew(keep, *birth_state(config, detections, born))


def _clearly_moves(velocity: Array, covariance: Array, direction: Array) -> Array:
    """Whether each speed along its `direction` exceeds both a stroll and four standard deviations."""
    axis = outer(direction)
    least = np.maximum(MOVING_SPEED**2 * spread(axis), 16 * (axis * covariance).sum((1, 2)))
    return (velocity * direction).sum(1) ** 2 > least
