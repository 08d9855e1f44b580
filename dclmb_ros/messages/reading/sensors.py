"""The table of sensor types, and from any of them to a level scan."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.messages.reading import objects
from dclmb_ros.messages.reading.points import Points, from_table
from dclmb_ros.messages.reading.tables import CloudTable, ListTable, Table
from dclmb_ros.messages.reading.transforms import OPTICAL, is_optical
from dclmb_ros.messages.ros_input import CLOUD, RADAR_SCAN, frame_of, single_precision, stamp_of, type_of
from dclmb_ros.vehicle.inputs import MAX_RETURNS, Scan, each_attribute
from dclmb_ros.vehicle.sensor_config import Mount, RadarConfig

MAX_ELEVATION_DEG = 75.0
_NEAR = 5.0  # m within which the middle of an object may lie steeply below a sensor on the roof


class SensorType(NamedTuple):
    array: str | None = None
    """The field that lists its returns or objects; a cloud has none."""
    read_object: Callable[[Any], objects.Object | None] | None = None
    """None for a table of returns."""
    tracked: bool = False
    over_ground: bool = False
    """Whether its velocities are usually over the ground, and not relative to the sensor."""


SENSOR_TYPES = {
    CLOUD: SensorType(),
    RADAR_SCAN: SensorType("returns"),
    "radar_msgs/msg/RadarTracks": SensorType("tracks", objects.radar_track, tracked=True),
    "autoware_sensing_msgs/msg/RadarObjects": SensorType("objects", objects.radar_object, True, over_ground=True),
    "autoware_perception_msgs/msg/DetectedObjects": SensorType("objects", objects.autoware_object, over_ground=True),
    "autoware_perception_msgs/msg/TrackedObjects": SensorType("objects", objects.autoware_object, True, True),
    "autoware_auto_perception_msgs/msg/DetectedObjects": SensorType("objects", objects.autoware_object, False, True),
    "vision_msgs/msg/Detection3DArray": SensorType("detections", objects.detection_3d),
}


def table_of(message: Any, radar: RadarConfig) -> Table:
    array = radar.array or SENSOR_TYPES[type_of(message)].array
    return ListTable(message, array, radar.topic) if array else CloudTable(message, radar.topic)


class RadarDecoder:
    """One sensor's messages to scans in the ground plane. Only the sign of their Doppler is put right here."""

    def __init__(self, radar: RadarConfig, health: Health) -> None:
        self._radar, self._health = radar, health
        self._tracked = False
        self.type = SensorType()
        """That of the newest message."""
        self.heights: Array = np.zeros(0)
        """Of the newest message's returns, above the sensor."""

    def decode(self, message: Any) -> Scan:
        """Raises BadMessage. NaN, infinite and zero-range returns are passed on for the tracker to count."""
        return self.level(stamp_of(message), self.points(message), self._radar.mount)

    def points(self, message: Any) -> Points:
        radar = self._radar
        self.type = kind = SensorType(radar.array) if radar.array else SENSOR_TYPES[type_of(message)]
        if not frame_of(message):
            self._warn("frame", "has an empty frame_id; its returns are taken to be in the radar's own frame")
        with np.errstate(all="ignore"):
            if kind.array and kind.read_object:
                self._limit(len(items := getattr(message, kind.array)))
                points = objects.as_points(map(kind.read_object, items))
            else:
                self._limit((table := table_of(message, radar)).rows)
                points = from_table(table, radar)
                self._note_missing_doppler(table, points)
        if (score := points.attributes.score) is not None and (odd := (score < 0) | (score > 1)).any():
            self._warn("score", "has scores outside 0 to 1, which count as unknown")
            points = replace(points, attributes=replace(points.attributes, score=np.where(odd, np.nan, score)))
        if is_optical(frame_of(message)):
            points = _from_optical(points)
        self._tracked |= kind.tracked or points.tracked
        if radar.doppler_field.lower() == "none":
            points = replace(points, attributes=replace(points.attributes, velocity=None, velocity_covariance=None))
        return points

    def level(self, time: float, points: Points, mount: Mount) -> Scan:
        """Level the mount and drop the height. An object that moves in the plane shows cos(elevation) of its rate."""
        radar, position, attributes = self._radar, points.position, points.attributes
        with np.errstate(all="ignore"):
            if mount.pitch_deg or mount.roll_deg:
                tilt = _tilt(mount.pitch_deg, mount.roll_deg)
                position, attributes = tilt @ position, _levelled(attributes, tilt[:2, :2])
            x, y, self.heights = position
            rate = None if points.rate is None else radar.doppler_sign * points.rate
            keep = None
            if (z := self.heights).any():
                distance = np.hypot(x, y)
                secant = np.where(z == 0, 1.0, np.hypot(1.0, z / distance))
                x, rate = np.where(np.isfinite(z), x, np.nan), None if rate is None else rate * secant
                keep = ~(np.isfinite(z) & (self._too_steep(secant, distance) | self._too_high(z)))
        if attributes.velocity is not None:
            attributes = replace(attributes, velocity=radar.doppler_sign * attributes.velocity)
        tracked = self._tracked if radar.tracked is None else radar.tracked
        ground, rate = single_precision(np.column_stack([x, y])), None if rate is None else single_precision(rate)
        scan = Scan(time, ground, rate, each_attribute(attributes, single_precision), tracked)
        scan = scan if keep is None or keep.all() else scan.where(keep)
        return scan if len(scan.points) else replace(scan, range_rate=None)

    def _too_steep(self, secant: Array, distance: Array) -> Array:
        steep = np.isfinite(self.heights) & (secant > 1 / math.cos(math.radians(MAX_ELEVATION_DEG)))
        if self.type.read_object:
            steep &= distance > _NEAR
        if count := int(steep.sum()):
            detail = f"has returns over {MAX_ELEVATION_DEG:.0f}° from level; x must be forward, z up"
            self._health.drop("return_steep", f"{self._radar.topic} {detail}", count)
        return steep

    def _too_high(self, z: Array) -> Array:
        return z > (math.inf if self._radar.max_height is None else self._radar.max_height)

    def _note_missing_doppler(self, table: Table, points: Points) -> None:
        """A detector's cloud is not expected to have one."""
        silent = points.rate is points.attributes.velocity is points.attributes.score is points.attributes.size is None
        if silent and table.rows and self._radar.doppler_field.lower() == "auto":
            self._warn(
                "doppler", f"has no known Doppler field among {', '.join(table.names)}; set doppler_field, or 'none'"
            )

    def _limit(self, count: int) -> None:
        if count > MAX_RETURNS:
            detail = f"{self._radar.topic}: a scan of {count:,} returns is above the limit of {MAX_RETURNS:,}"
            raise BadMessage("too_many_returns", detail)

    def _warn(self, key: str, text: str) -> None:
        self._health.warn(f"{key} {self._radar.topic}", f"{self._radar.topic} {text}")


def _from_optical(points: Points) -> Points:
    """Headings, velocities and covariances were read in the plane of the image, and say nothing of the ground."""
    said = points.attributes
    kept = Attributes(rcs=said.rcs, score=said.score, size=said.size, classes=said.classes)
    return replace(points, position=OPTICAL[:3, :3] @ points.position, attributes=kept)


@lru_cache(maxsize=64)
def _tilt(pitch_deg: float, roll_deg: float) -> Array:
    return euler2mat(math.radians(roll_deg), math.radians(pitch_deg), 0.0)


def _levelled(attributes: Attributes, plane: Array) -> Attributes:
    """`plane` takes the sensor's x and y to level ones; for a sensor upside down it is a mirror."""
    changed = {}
    if (yaw := attributes.yaw) is not None:
        along, left = plane @ np.array([np.cos(yaw), np.sin(yaw)])
        changed["yaw"] = np.arctan2(left, along)
    if attributes.velocity is not None:
        changed["velocity"] = attributes.velocity @ plane.T
    for name in ("position_covariance", "velocity_covariance"):
        if (covariance := getattr(attributes, name)) is not None:
            changed[name] = plane @ covariance @ plane.T
    return replace(attributes, **changed)
