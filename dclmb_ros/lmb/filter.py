"""The labeled multi-Bernoulli filter (Reuter, Vo, Vo and Dietmayer, 2014) of one vehicle."""

import math

import numpy as np
from scipy.special import expit

from dclmb_ros.arrays import Array
from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import DensityKind, FilterConfig
from dclmb_ros.lmb.density import Density
from dclmb_ros.lmb.detections import MIN_CLUTTER, Detections
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.extended.sensor import ExtendedSensor
from dclmb_ros.lmb.extended.structure import Structure
from dclmb_ros.lmb.gaussian import GaussianDensity
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.labels import MAX_ID, MAX_TIME, LabelSource
from dclmb_ros.lmb.linalg import outer, spread
from dclmb_ros.lmb.particles import ParticleDensity
from dclmb_ros.lmb.points.sensor import PointSensor
from dclmb_ros.lmb.posterior import Posterior, RadarEstimate, Returns
from dclmb_ros.lmb.shape import centre_doubt
from dclmb_ros.lmb.tracks import MOVING_SPEED, MOVING_TIME, Births, Look, Sensor, Tracks
from dclmb_ros.settings import check

MAX_COAST = 2.0  # s without a detection, after which a track is removed
BRISK = 2.0  # m/s
SIDEWAYS = 0.2  # how much of the time counts if the motion is only across the line of sight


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
        self._config, self._id, self._radars = config or FilterConfig(), vehicle_id, radars
        check(self._config)
        self._gaussian = density == "gaussian"
        self._density: Density = (
            GaussianDensity(self._config)
            if self._gaussian
            else ParticleDensity(self._config, rng or np.random.default_rng(vehicle_id))
        )
        self._label_source = LabelSource(vehicle_id)
        self._tracks = Tracks.born(np.zeros(0), 0.0, 0, radars)
        self._sensors: dict[int, Sensor] = {}
        self._sizes, self._structure = Sizes(self._config), Structure()
        self._looks: dict[int, Look] = {}
        """Each radar's newest scan."""
        self._pose = Pose()
        self.time = -math.inf

    def update(self, time: float, detections: Detections, radar: int = 0) -> Detections:
        """Predict to `time` and take in one scan, which may be a little older than the last. Returns the scan."""
        if not (0 <= time < MAX_TIME and time > self.time - MAX_COAST):
            raise InputError(f"a scan's time must be positive and not far behind the last ({self.time}), got {time}")
        if not 0 <= radar < self._radars:
            raise InputError(f"the filter was made for {self._radars} radars, so there is no radar {radar}")
        if radar not in self._sensors:
            self._sensors[radar] = self._sensor_for(detections)
        elapsed, lag = max(time - self.time, 0.0), max(self.time - time, 0.0)
        if elapsed > MAX_COAST:
            self._tracks.existence[:], elapsed = 1e-300, 0.0
        if elapsed:
            self._predict(elapsed)
        if lag:
            self._density.shift(-lag)
        self.time, self._pose = max(self.time, time), detections.sensor
        look = self._look(time, detections, radar)
        self._note_motion(look.mean, look.covariance, elapsed)
        if self._tracks.boxes:
            self._tracks.boxes.steer(look.mean.view(complex)[:, 1], look.covariance, elapsed)
        self._prune_and_give_birth(time, self._sensors[radar].update(look))
        if lag:
            self._density.shift(lag)
        return detections

    def posterior(self, pose: Pose | None = None) -> Posterior:
        """The density at the newest scan's time. `pose` is the vehicle's then; the default is the radar's."""
        tracks, (mean, covariance) = self._tracks, self._density.moments()
        shape = tracks.stated.copy()
        covariance += tracks.lasting
        if tracks.boxes:
            boxed = np.isnan(shape["length"]) & (tracks.boxes.looks > 0)
            shape[boxed] = tracks.boxes.shapes(self._sizes, mean.view(complex)[:, 1])[boxed]
            covariance += centre_doubt(shape)  # Not knowing the size is an error that no number of scans removes.
            covariance[:, :2, :2] += tracks.boxes.slip(self._sizes)
        scanning = self._scanning()
        scans = [look.detections for look in scanning]
        radars = tuple(self._sensors[look.radar].estimate(look) for look in scanning)
        return Posterior(
            self._id,
            self.time,
            pose or self._pose,
            tuple(map(_sector, radars, scans)),
            max(map(_clutter_density, radars, scans), default=0.0),
            any(scan.extended for scan in scans),
            labels=tracks.labels,
            existence=tracks.existence * expit(tracks.genuine),
            mean=mean,
            covariance=covariance,
            unseen_for=self.time - tracks.last_seen,
            missed=tracks.missed.copy(),
            moved=tracks.moved,
            particles=self._density.particles(),
            shape=shape,
            radars=radars,
            returns=tuple(Returns(scan.position, np.abs(scan.ground_rate) > MOVING_SPEED) for scan in scans),
        )

    def _sensor_for(self, detections: Detections) -> Sensor:
        check(detections.model)
        if not detections.extended:
            return PointSensor(self._config, self._gaussian)
        self._tracks.boxes = self._tracks.boxes or Boxes.unknown(len(self._tracks))
        # A central filter has the radars of many vehicles, each on its own stretch of road.
        structure = Structure() if detections.own_reach else self._structure
        return ExtendedSensor(self._config, detections.model, self._sizes, structure)

    def _scanning(self) -> list[Look]:
        return [look for look in self._looks.values() if self.time - look.time < 2.5 * look.interval]

    def _predict(self, dt: float) -> None:
        """r ← r·⟨p, p_S⟩, where survival is high inside the fields of view and low outside them."""
        inside, outside = math.exp(-dt / self._config.lifetime), math.exp(-dt / self._config.lifetime_unseen)
        scanning, in_view = self._scanning(), self._tracks.in_view
        if len(scanning) > 1:
            in_view = np.max([self._density.inside(look.detections.sector) for look in scanning], 0)
        self._tracks.existence *= outside + (inside - outside) * in_view
        self._density.predict(dt)

    def _look(self, time: float, detections: Detections, radar: int) -> Look:
        last, interval, scans = self._looks.get(radar), 0.1, 0
        if last and time - last.time <= MAX_COAST:
            interval, scans = min(max(time - last.time, 0.01), 1.0), last.scans + 1
        look = Look(time, radar, interval, scans, detections, self._tracks, self._density, *self._density.moments())
        self._looks[radar] = look._replace(time=last.time) if last and last.time > time else look
        return look

    def _note_motion(self, mean: Array, covariance: Array, elapsed: float) -> None:
        """Motion across the line of sight counts for less: a track can slide along a guard rail that way."""
        tracks = self._tracks
        rows = ((tracks.moving_for < MOVING_TIME) & (tracks.existence > 0.5)).nonzero()[0]
        if elapsed and len(rows):
            velocity, doubt = mean[rows, 2:], covariance[rows, 2:, 2:]
            radial = _clearly_moves(velocity, doubt, mean[rows, :2] - self._pose.position)
            rate = np.where(radial, 1.0, SIDEWAYS * _clearly_moves(velocity, doubt, velocity))
            if tracks.boxes:  # Structure cannot feign a range rate like this.
                rate[radial & (tracks.boxes.top_speed[rows] > BRISK)] = MOVING_TIME / elapsed
            tracks.moving_for[rows] = (tracks.moving_for[rows] + elapsed * rate * (tracks.missed[rows] == 0)) * (
                rate > 0
            )

    def _prune_and_give_birth(self, time: float, births: Births) -> None:
        config, tracks, (new, mean, covariance) = self._config, self._tracks, births
        keep = ((tracks.existence >= config.prune_existence) & (tracks.last_seen > time - MAX_COAST)).nonzero()[0]
        if len(keep) + len(new) > config.max_tracks:
            best = np.sort(np.argsort(-np.concatenate((tracks.existence[keep], new.existence)))[: config.max_tracks])
            keep, born = keep[best[best < len(keep)]], best[best >= len(keep)] - len(keep)
            new, mean, covariance = new.take(born), mean[born], covariance[born]
        new.labels = self._label_source.take(time, len(new))
        self._tracks = tracks.renewed(keep, new)
        self._density.renew(keep, mean, covariance)


def _sector(radar: RadarEstimate, scan: Detections) -> Sector:
    return scan.sector._replace(detection_probability=radar.detection_probability)


def _clutter_density(radar: RadarEstimate, scan: Detections) -> float:
    return max(radar.clutter_per_scan, MIN_CLUTTER) / (scan.sector.half_angle * scan.sector.max_range**2)


def _clearly_moves(velocity: Array, covariance: Array, direction: Array) -> Array:
    """Whether each speed along its `direction` exceeds both a stroll and four standard deviations."""
    axis = outer(direction)
    least = np.maximum(MOVING_SPEED**2 * spread(axis), 16 * (axis * covariance).sum((1, 2)))
    return (velocity * direction).sum(1) ** 2 > least
