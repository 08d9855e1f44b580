"""One radar's scans as detections in the common frame."""

import math
from dataclasses import replace

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import Health
from dclmb_ros.lmb.detections import UNKNOWN_RATE_VARIANCE, Detections
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.vehicle.boresight import Boresight
from dclmb_ros.vehicle.inputs import Scan, each_attribute, turned
from dclmb_ros.vehicle.sensor_config import RadarConfig

MIN_RANGE = 1e-3  # m
MAX_RANGE_RATE = 200.0  # m/s
MARGIN = 3.0  # m by which a return may lie outside the field of view, besides its noise
STRAY_SHARE, STRAYS = 0.01, 5  # of the returns, and how many more, may do so without a warning
BEAM_MARGIN = 1.1  # factor likewise, in telling beams apart


class Placer:
    def __init__(self, radar: RadarConfig, health: Health) -> None:
        self._radar, self._views, self._health = radar, radar.views, health
        self.boresight = Boresight()
        self._beam, self._returns, self._outside = -1, 0, 0

    def place(self, time: float, scan: Scan, pose: Pose) -> tuple[int, Detections]:
        """The scan's beam, and its detections."""
        x, y = np.asarray(scan.points, float).reshape(-1, 2).T
        ranges, azimuths = np.hypot(x, y), np.arctan2(y, x)
        self._beam = self._next_beam(ranges, azimuths) if len(self._views) > 1 else 0
        view, attributes = self._views[self._beam], scan.attributes
        rates = np.full(len(x), np.nan) if scan.range_rate is None else scan.range_rate
        if not (keep := self._in_view(view, ranges, azimuths)).all():
            ranges, azimuths, rates = ranges[keep], azimuths[keep], rates[keep]
            attributes = each_attribute(attributes, lambda values: values[keep])
        if attributes.velocity is not None:
            radial = attributes.velocity[:, 0] * np.cos(azimuths) + attributes.velocity[:, 1] * np.sin(azimuths)
            rates = np.where(np.isnan(rates), radial, rates)
        mount = scan.mount or view.mount
        sensor = pose.mounted(mount.x, mount.y, math.radians(mount.yaw_deg) + self.boresight.yaw)
        rates = np.where(np.abs(rates) <= MAX_RANGE_RATE, rates, np.nan)
        detections = Detections.from_polar(view, sensor, ranges, azimuths, rates)
        detections = replace(detections, attributes=turned(attributes, sensor.yaw), tracked=scan.tracked)
        if (relative := detections.attributes.velocity) is not None:
            return self._beam, _with_ground_velocity(detections, relative)
        if scan.range_rate is not None and not view.doppler_compensated:
            self.boresight.learn(time, detections)
            if advice := self.boresight.advice(view.topic, mount.yaw_deg):
                self._health.warn(f"boresight {view.topic}", advice)
        return self._beam, detections

    def _next_beam(self, ranges: Array, azimuths: Array) -> int:
        """The beam that holds the most returns; among equals, the one whose turn it is."""

        def held(beam: int) -> int:
            view = self._views[beam]
            ahead = np.abs(azimuths) <= math.radians(view.fov_deg / 2) * BEAM_MARGIN
            return int(np.count_nonzero(ahead & (ranges <= view.max_range * BEAM_MARGIN)))

        count = len(self._views)
        return max(((self._beam + step + 1) % count for step in range(count)), key=held)

    def _in_view(self, view: RadarConfig, ranges: Array, azimuths: Array) -> Array:
        usable = (ranges > MIN_RANGE) & (ranges < math.inf)
        keep = usable & (ranges < view.max_range + 4 * view.sigma_range + MARGIN)
        if view.fov_deg < 360:
            keep &= ranges * (np.abs(azimuths) - math.radians(view.fov_deg / 2 + 4 * view.sigma_azimuth_deg)) < MARGIN
        self._returns += len(keep)
        if not keep.all():
            if bad := np.count_nonzero(~usable):
                self._health.drop("return_invalid", f"{view.topic} has NaN, infinite or zero-range returns", int(bad))
            if outside := int(np.count_nonzero(usable & ~keep)):
                self._outside += outside
                notable = self._outside > STRAY_SHARE * self._returns + STRAYS
                advice = f"{view.topic} has returns outside its max_range or fov_deg; widen them to use those"
                self._health.drop("return_out_of_view", advice if notable else "", outside)
        return keep


def _with_ground_velocity(detections: Detections, relative: Array) -> Detections:
    """The range rates are the velocities' radial part, and as doubtful."""
    attributes, variance = detections.attributes, detections.rate_variance
    if (covariance := attributes.velocity_covariance) is not None:
        radial = np.einsum("ni,nij,nj->n", detections.direction, covariance, detections.direction)
        variance = np.minimum(np.fmax(variance, radial), UNKNOWN_RATE_VARIANCE)
    attributes = replace(attributes, velocity=relative + detections.sensor.velocity)
    return replace(detections, attributes=attributes, rate_variance=variance)
