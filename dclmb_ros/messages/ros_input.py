"""ROS messages to scans and poses. Duck-typed, so that rclpy's and rosbags' messages take the same path."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.messages.attribute_fields import TRACKED, from_fields
from dclmb_ros.vehicle.config import MAX_COORDINATE, RadarConfig
from dclmb_ros.vehicle.inputs import MAX_RETURNS, Odometry, Scan, each_attribute, seconds

CLOUD = "sensor_msgs/msg/PointCloud2"
RADAR_SCAN = "radar_msgs/msg/RadarScan"
ODOMETRY = "nav_msgs/msg/Odometry"
DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8", 9: "i8", 10: "u8"}
DOPPLER_FIELDS = (
    "range_rate",  # Continental
    "radial_speed",  # smartmicro
    "radar_relative_radial_velocity",  # Provizio
    "radial_velocity",
    "doppler_velocity",
    "doppler",
    "velocity",  # TI; CARLA's is capitalised
)
MAX_ELEVATION_DEG = 75.0
MAX_SPEED = 1000.0
MAX_POSITION_VARIANCE = 1e4
MAX_YAW_VARIANCE = math.pi**2
POSE_DECIMALS = 8
"""Heading and velocity are rounded, so that a pose passes through a quaternion and the body frame unchanged."""


def stamp_of(message: Any) -> float:
    return seconds(message.header.stamp.sec * 1_000_000_000 + message.header.stamp.nanosec)


def find_field(names: Sequence[str], wanted: str) -> str | None:
    """The field called `wanted`, else one that differs only in case."""
    return wanted if wanted in names else next((name for name in names if name.lower() == wanted.lower()), None)


def detect_doppler(names: Sequence[str]) -> str | None:
    """The field that `doppler_field: auto` picks. `vx` stands for the pair `vx`, `vy`."""
    candidates = (*DOPPLER_FIELDS, "vx") if find_field(names, "vy") else DOPPLER_FIELDS
    return next(filter(None, (find_field(names, candidate) for candidate in candidates)), None)


def single_precision(values: Array) -> Array:
    """The nearest values that a PointCloud2 of float32 can hold."""
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(np.float32).astype(np.float64)


class RadarDecoder:
    """One radar's PointCloud2 or RadarScan messages to scans in the ground plane."""

    def __init__(self, radar: RadarConfig, health: Health) -> None:
        self._radar, self._health = radar, health
        pitch, roll = math.radians(radar.mount.pitch_deg), math.radians(radar.mount.roll_deg)
        cp, sp, cr, sr = math.cos(pitch), math.sin(pitch), math.cos(roll), math.sin(roll)
        self._level = np.array([[cp, sp * sr, sp * cr], [0, cr, -sr], [-sp, cp * sr, cp * cr]])
        self._tilted = bool(pitch or roll)

    def decode(self, message: Any) -> Scan:
        """Raises BadMessage. NaN, infinite and zero-range returns are passed on for the tracker to count."""
        if not message.header.frame_id:
            self._warn("frame", "has an empty frame_id; its returns are taken to be in the radar's own frame")
        with np.errstate(all="ignore"):
            points, rate = self._from_returns(message) if hasattr(message, "returns") else self._from_cloud(message)
            names = [field.name for field in getattr(message, "fields", ())]
            read = partial(self._column, message, names) if points.size else lambda _: np.zeros(0)
            return self._project(stamp_of(message), points, rate, from_fields(names, read), TRACKED in names)

    def _from_returns(self, message: Any) -> tuple[Array, Array | None]:
        self._limit(len(message.returns))
        rows = [(r.range, r.azimuth, r.elevation, r.doppler_velocity) for r in message.returns]
        distance, azimuth, elevation, rate = np.array(rows, float).reshape(-1, 4).T
        distance = np.where(distance < 0, np.nan, distance)
        ground = distance * np.cos(elevation)
        points = np.array([ground * np.cos(azimuth), ground * np.sin(azimuth), distance * np.sin(elevation)])
        return points, None if self._radar.doppler_field.lower() == "none" else rate

    def _from_cloud(self, cloud: Any) -> tuple[Array, Array | None]:
        count = cloud.width * cloud.height
        self._limit(count)
        if count == 0:
            return np.zeros((3, 0)), None
        names = [field.name for field in cloud.fields]
        points = self._vectors(cloud, names, "x", "y", "z")
        doppler = self._radar.doppler_field
        if doppler.lower() == "none":
            return points, None
        if doppler.lower() == "auto" and not (doppler := detect_doppler(names) or ""):
            self._warn("doppler", f"has no known Doppler field among {', '.join(names)}; set doppler_field, or 'none'")
            return points, None
        if doppler.lower() == "vx":
            velocity = self._vectors(cloud, names, "vx", "vy", "vz")
            return points, (velocity * points).sum(axis=0) / np.linalg.norm(points, axis=0)
        return points, self._column(cloud, names, doppler)

    def _vectors(self, cloud: Any, names: list[str], x: str, y: str, z: str) -> Array:
        """(3, returns); a planar radar may leave out the third field."""
        along, left = self._column(cloud, names, x), self._column(cloud, names, y)
        return np.array([along, left, self._column(cloud, names, z) if find_field(names, z) else np.zeros_like(left)])

    def _column(self, cloud: Any, names: list[str], wanted: str) -> Array:
        topic, name = self._radar.topic, find_field(names, wanted)
        if name is None:
            raise BadMessage("missing_field", f"{topic} has no field '{wanted}'; it has {', '.join(names) or 'none'}")
        field = cloud.fields[names.index(name)]
        if field.datatype not in DATATYPES:
            raise BadMessage("malformed_cloud", f"{topic}: field '{name}' has the unknown datatype {field.datatype}")
        kind = np.dtype((">" if cloud.is_bigendian else "<") + DATATYPES[field.datatype])
        if field.offset + kind.itemsize > cloud.point_step:
            raise BadMessage("malformed_cloud", f"{topic}: field '{name}' lies outside point_step {cloud.point_step}")
        row = cloud.width * cloud.point_step
        row_step = max(cloud.row_step, row)  # Some drivers leave it at zero.
        if len(cloud.data) < (needed := (cloud.height - 1) * row_step + row):
            raise BadMessage("malformed_cloud", f"{topic}: {len(cloud.data)} bytes of data where {needed} are declared")
        column: Array = np.ndarray(
            (cloud.height, cloud.width), kind, cloud.data, field.offset, (row_step, cloud.point_step)
        )
        return column.astype(np.float64).ravel()

    def _project(self, time: float, points: Array, rate: Array | None, attributes: Attributes, tracked: bool) -> Scan:
        """Level the mount and drop the height. An object that moves in the plane shows cos(elevation) of its rate."""
        x, y, z = self._level @ points if self._tilted else points
        secant = np.where(z == 0, 1.0, np.hypot(1.0, z / np.hypot(x, y)))
        keep = ~(np.isfinite(z) & (secant > 1 / math.cos(math.radians(MAX_ELEVATION_DEG))))
        if not keep.all():
            detail = (
                f"{self._radar.topic} has returns over {MAX_ELEVATION_DEG:.0f}° from level; x must be forward, z up"
            )
            self._health.drop("return_steep", detail, int((~keep).sum()))
        ground = np.column_stack([np.where(np.isfinite(z), x, np.nan), y])
        if rate is not None:
            rate = single_precision((self._radar.doppler_sign * rate * secant)[keep]) if keep.any() else None
        attributes = each_attribute(attributes, lambda values: single_precision(values[keep]))
        return Scan(time, single_precision(ground[keep]), rate, attributes, tracked)

    def _limit(self, count: int) -> None:
        if count > MAX_RETURNS:
            detail = f"{self._radar.topic}: a scan of {count:,} returns is above the limit of {MAX_RETURNS:,}"
            raise BadMessage("too_many_returns", detail)

    def _warn(self, key: str, text: str) -> None:
        self._health.warn(f"{key} {self._radar.topic}", f"{self._radar.topic} {text}")


def decode_odometry(message: Any, health: Health | None = None) -> Odometry:
    """The planar pose of a nav_msgs/Odometry, with the body-frame twist turned into the common frame.

    Raises BadMessage. An unusable covariance counts as not stated, with a warning in `health`.
    """
    position, twist = message.pose.pose.position, message.twist.twist
    if not (abs(position.x) <= MAX_COORDINATE and abs(position.y) <= MAX_COORDINATE):
        raise BadMessage("odometry_invalid", f"odometry has the position ({position.x}, {position.y})")
    forward, left, up = _rotation(message.pose.pose.orientation)
    vx, vy, yaw_rate = _dot(forward, twist.linear), _dot(left, twist.linear), _dot(up, twist.angular)
    if not math.hypot(vx, vy, yaw_rate) <= MAX_SPEED:
        raise BadMessage("odometry_invalid", f"odometry has the velocity ({vx}, {vy}) and the yaw rate {yaw_rate}")
    motion = rounded(math.atan2(left[0], forward[0]), vx, vy, yaw_rate)
    uncertainty = _uncertainty(message.pose.covariance, health or Health())
    return Odometry(stamp_of(message), Pose._make((position.x, position.y, *motion, *uncertainty)))


def rounded(*values: float) -> list[float]:
    return [round(float(value), POSE_DECIMALS) + 0.0 for value in values]


def _dot(row: Sequence[float], vector: Any) -> float:
    return row[0] * vector.x + row[1] * vector.y + row[2] * vector.z


def _rotation(quaternion: Any) -> tuple[tuple[float, float, float], ...]:
    """The rows of the rotation matrix. Plain floats: numpy costs more than this for one message."""
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    if not 0.5 <= (norm := math.hypot(x, y, z, w)) <= 2.0:
        raise BadMessage("odometry_invalid", f"odometry has the orientation ({x}, {y}, {z}, {w}), which is no rotation")
    s = 2 / norm**2
    return (
        (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
        (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)),
        (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)),
    )


def _uncertainty(covariance: Sequence[float], health: Health) -> tuple[float, float, float, float]:
    """var_x, cov_xy, var_y and var_yaw. Drivers write -1, NaN or a huge number for "unknown"."""
    var_x, cov_xy, var_y, var_yaw = (float(covariance[i]) for i in (0, 1, 7, 35))
    position_ok = 0 <= var_x <= MAX_POSITION_VARIANCE and 0 <= var_y <= MAX_POSITION_VARIANCE
    cross_ok = position_ok and cov_xy * cov_xy <= var_x * var_y
    yaw_ok = 0 <= var_yaw <= MAX_YAW_VARIANCE
    if not (cross_ok and yaw_ok):
        stated = f"xx {var_x:g}, xy {cov_xy:g}, yy {var_y:g}, yaw {var_yaw:g}"
        health.warn("odometry covariance", f"odometry's pose covariance ({stated}) has unusable parts, taken as zero")
    var_x, var_y = (var_x, var_y) if position_ok else (0.0, 0.0)
    return var_x, cov_xy if cross_ok else 0.0, var_y, var_yaw if yaw_ok else 0.0
