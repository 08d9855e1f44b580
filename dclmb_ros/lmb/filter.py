"""The labeled multi-Bernoulli filter (Reuter, Vo, Vo and Dietmayer, 2014) of one vehicle."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from dclmb_ros.arrays import Array
from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import DensityKind, FilterConfig
from dclmb_ros.lmb.density import Density
from dclmb_ros.lmb.detections import MIN_CLUTTER, Detections
from dclmb_ros.lmb.extended.association import MAX_SCANS
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.extended.sensor import ExtendedSensor
from dclmb_ros.lmb.extended.standing import settle
from dclmb_ros.lmb.gaussian import GaussianDensity
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.labels import MAX_ID, MAX_TIME, LabelSource
from dclmb_ros.lmb.motion import Walks, note_motion
from dclmb_ros.lmb.particles import ParticleDensity
from dclmb_ros.lmb.points.sensor import PointSensor
from dclmb_ros.lmb.points.survival import Survival
from dclmb_ros.lmb.posterior import Posterior, RadarEstimate, Returns
from dclmb_ros.lmb.shape import centre_doubt, unknown_shapes
from dclmb_ros.lmb.tracks import MOVING_SPEED, Births, Look, Sensor, Tracks
from dclmb_ros.settings import check

MAX_COAST = 2.0  # s without a detection, after which a track is removed
MAX_WAIT = 0.13  # s over which the scans of one update may spread


class _Scan(NamedTuple):
    time: float
    radar: int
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
        self._sensors: dict[int, Sensor | ExtendedSensor] = {}
        self._sizes, self._survival, self._walks = Sizes(self._config), Survival(self._config), Walks()
        self._waiting: list[_Scan] = []
        self._in_view_of: list[int] = []
        """The radars of the last update, of which `Tracks.in_view` speaks."""
        self._looks: dict[int, Look] = {}
        """Each radar's newest scan."""
        self._pose = Pose()
        self._now = -math.inf
        """The time of the density."""
        self.time = -math.inf
        """The time of the newest scan."""

    def update(self, time: float, detections: Detections, radar: int = 0) -> Detections:
        """Take in one scan, which may be a little older than the last. Returns the scan.

        Scans with many returns per object wait, to be taken together by the next `posterior`.
        """
        if not (0 <= time < MAX_TIME and time > self.time - MAX_COAST):
            raise InputError(f"a scan's time must be positive and not far behind the last ({self.time}), got {time}")
        if not 0 <= radar < self._radars:
            raise InputError(f"the filter was made for {self._radars} radars, so there is no radar {radar}")
        if radar not in self._sensors:
            self._sensors[radar] = self._sensor_for(detections, radar)
        sensor, scan = self._sensors[radar], _Scan(time, radar, detections)
        if isinstance(sensor, ExtendedSensor):
            first = self._waiting[0] if self._waiting else scan
            full = len(self._waiting) == MAX_SCANS or abs(time - first.time) > MAX_WAIT
            if full or self._sensors[first.radar] is not sensor:
                self._take_waiting()
            self._waiting.append(scan)
        else:
            self._take([scan])
        self.time, self._pose = max(self.time, time), detections.sensor
        return detections

    def posterior(self, pose: Pose | None = None) -> Posterior:
        """The density at the newest scan's time. `pose` is the vehicle's then; the default is the radar's."""
        self._take_waiting()
        tracks, (mean, covariance) = self._tracks, self._density.moments()
        if self.time > self._now:
            ahead = np.eye(4) + (self.time - self._now) * np.eye(4, k=2)
            mean, covariance = mean @ ahead.T, (covariance.reshape(-1, 16) @ np.kron(ahead, ahead).T).reshape(-1, 4, 4)
        shape = tracks.listed.shapes(mean, covariance) if tracks.listed else unknown_shapes(len(tracks))
        if tracks.listed:
            covariance += tracks.listed.error(tracks.last_seen)
        if tracks.boxes:
            settle(tracks, tracks.boxes, self._sizes, mean, covariance)
            boxed, told = np.isnan(shape["length"]) & (tracks.boxes.looks > 0), shape["classes"].copy()
            shape[boxed] = tracks.boxes.shapes(self._sizes, mean.view(complex)[:, 1])[boxed]
            shape["classes"] = np.where(told.any(1, keepdims=True), told, shape["classes"])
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
            returns=tuple(Returns(scan.position, _moving(scan)) for scan in scans),
        )

    def _sensor_for(self, detections: Detections, radar: int) -> Sensor | ExtendedSensor:
        check(detections.model)
        if not detections.extended:
            return PointSensor(self._config, detections, self._gaussian)
        self._tracks.boxes = self._tracks.boxes or Boxes.unknown(len(self._tracks))
        # A central filter has the radars of many vehicles, each on its own stretch of road.
        shared = [s for s in self._sensors.values() if isinstance(s, ExtendedSensor) and not detections.own_reach]
        sensor = shared[0] if shared else ExtendedSensor(self._config, self._sizes, self._radars)
        sensor.meet(radar, detections.model)
        return sensor

    def _take_waiting(self) -> None:
        if self._waiting:
            scans, self._waiting = self._waiting, []
            self._take(scans)

    def _take(self, scans: list[_Scan]) -> None:
        """One cycle of the filter, at the mean time of one sensor's scans."""
        time = scans[0].time + sum(scan.time - scans[0].time for scan in scans) / len(scans)
        elapsed, lag = max(time - self._now, 0.0), max(self._now - time, 0.0)
        if elapsed > MAX_COAST:
            self._tracks.existence[:], elapsed = 1e-300, 0.0
        if elapsed:
            self._predict(elapsed)
        if lag:
            self._density.shift(-lag)
        self._now, self._in_view_of = max(self._now, time), [scan.radar for scan in scans]
        mean, covariance = self._density.moments()
        looks = [self._look(scan, mean, covariance) for scan in scans]
        note_motion(self._tracks, mean, covariance, self._pose, elapsed)
        if self._tracks.boxes:
            self._tracks.boxes.steer(mean.view(complex)[:, 1], covariance, elapsed)
            if self._tracks.listed:
                self._tracks.listed.shape_boxes(self._tracks.boxes, self._sizes)
        else:
            self._walks.note(time, self._tracks, mean, covariance, self._pose)
        sensor = self._sensors[scans[0].radar]
        births = sensor.update(looks, time) if isinstance(sensor, ExtendedSensor) else sensor.update(looks[0])
        self._prune_and_give_birth(time, elapsed, births)
        if lag:
            self._density.shift(lag)

    def _scanning(self) -> list[Look]:
        return [look for look in self._looks.values() if self._now - look.time < 2.5 * look.interval]

    def _predict(self, dt: float) -> None:
        """r ← r·⟨p, p_S⟩, and the density's own prediction."""
        in_view = self._tracks.in_view
        for look in self._scanning():
            if look.radar not in self._in_view_of:
                in_view = np.maximum(in_view, self._density.inside(look.detections.sector))
        self._tracks.existence *= self._survival.chance(dt, in_view)
        self._density.predict(dt)

    def _look(self, scan: _Scan, mean: Array, covariance: Array) -> Look:
        (time, radar, detections), interval, scans = scan, 0.1, 0
        if (last := self._looks.get(radar)) and time - last.time <= MAX_COAST:
            interval, scans = min(max(time - last.time, 0.01), 1.0), last.scans + 1
        look = Look(time, radar, interval, scans, detections, self._tracks, self._density, mean, covariance)
        self._looks[radar] = look._replace(time=last.time) if last and last.time > time else look
        return look

    def _prune_and_give_birth(self, time: float, elapsed: float, births: Births) -> None:
        config, tracks, (new, mean, covariance) = self._config, self._tracks, births
        keep = ((tracks.existence >= config.prune_existence) & (tracks.last_seen > time - MAX_COAST)).nonzero()[0]
        if not tracks.boxes:
            self._survival.learn(tracks, keep, elapsed)
        if len(keep) + len(new) > config.max_tracks:
            best = np.sort(np.argsort(-np.concatenate((tracks.existence[keep], new.existence)))[: config.max_tracks])
            keep, born = keep[best[best < len(keep)]], best[best >= len(keep)] - len(keep)
            new, mean, covariance = new.take(born), mean[born], covariance[born]
        new.labels = self._label_source.take(time, len(new))
        self._tracks = tracks.renewed(keep, new)
        self._density.renew(keep, mean, covariance)


def _moving(scan: Detections) -> Array:
    return np.abs(scan.ground_rate) > MOVING_SPEED if scan.has_rates else np.zeros(len(scan), bool)


def _sector(radar: RadarEstimate, scan: Detections) -> Sector:
    x, y, yaw, max_range, half_angle, _ = scan.sector
    return Sector(x, y, yaw, max_range, half_angle, radar.detection_probability)


def _clutter_density(radar: RadarEstimate, scan: Detections) -> float:
    return max(radar.clutter_per_scan, MIN_CLUTTER) / (scan.sector.half_angle * scan.sector.max_range**2)
