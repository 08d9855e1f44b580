"""The table of pose sources: one decoder each, which says what a message states and nothing more."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.messages.ros_input import ODOMETRY, frame_name, frame_of, rounded, stamp_of
from dclmb_ros.radio.wire import MAX_COORDINATE
from dclmb_ros.vehicle.inputs import Odometry

FIX = "sensor_msgs/msg/NavSatFix"
IMU = "sensor_msgs/msg/Imu"
MAX_SPEED = 1000.0
MAX_POSITION_VARIANCE = 1e4
MAX_YAW_VARIANCE = math.pi**2
_NO_FIX = -1
Vector = Sequence[float] | Array
Rotation = Sequence[Vector] | Array
"""Rows of plain floats: numpy costs more than it saves on one message."""
STILL = (0.0, 0.0, 0.0)


class Stated(NamedTuple):
    time: float
    frame: str
    position: Vector
    """For a fix: latitude, longitude and altitude."""
    rotation: Rotation | None
    """None where the message has no orientation."""
    variances: Vector = (0.0, 0.0, 0.0, 0.0)
    """xx, xy, yy and yaw."""
    child: str = ""
    """The frame whose pose it is, if the message says."""
    linear: Vector = STILL
    angular: Vector = STILL
    north: float | None = None
    """For a projected fix, how far true north lies anticlockwise of the y axis."""


def _pose_stamped(message: Any) -> Stated:
    return _stated(message, message.pose)


def _pose_with_covariance(message: Any) -> Stated:
    covariance = message.pose.covariance
    return _stated(message, message.pose.pose)._replace(variances=[float(covariance[i]) for i in (0, 1, 7, 35)])


def _odometry(message: Any) -> Stated:
    twist, child = message.twist.twist, frame_name(message.child_frame_id)
    return _pose_with_covariance(message)._replace(child=child, linear=xyz(twist.linear), angular=xyz(twist.angular))


def _fix(message: Any) -> Stated:
    latitude, longitude = message.latitude, message.longitude
    if message.status.status == _NO_FIX or not (
        abs(latitude) < 90 and abs(longitude) <= 360 and (latitude or longitude)
    ):
        raise BadMessage("no_fix", f"the receiver has no fix (status {message.status.status}, {latitude}, {longitude})")
    covariance = [float(message.position_covariance[i]) * bool(message.position_covariance_type) for i in (0, 1, 4)]
    position = latitude, longitude, message.altitude
    return Stated(stamp_of(message), "", position, None, (*covariance, 0.0), frame_of(message))


POSE_TYPES: dict[str, Callable[[Any], Stated]] = {
    ODOMETRY: _odometry,
    "geometry_msgs/msg/PoseWithCovarianceStamped": _pose_with_covariance,
    "geometry_msgs/msg/PoseStamped": _pose_stamped,
    FIX: _fix,
}
"""In the order in which a draft prefers them. The transform tree is the other source."""


def check_limits(stated: Stated) -> None:
    """Raises BadMessage."""
    x, y, _ = stated.position
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
        raise BadMessage("odometry_invalid", f"odometry has the position ({x}, {y})")
    if not math.hypot(*stated.linear, *stated.angular) <= MAX_SPEED:
        twist = f"the velocity {tuple(stated.linear)} and the turn rate {tuple(stated.angular)}"
        raise BadMessage("odometry_invalid", f"odometry has {twist}; if it never has a usable one, set twist: none")


def planar(stated: Stated, health: Health) -> Odometry:
    """The pose in the plane, with the body-frame twist turned into the pose's frame.

    Raises BadMessage. An unusable covariance counts as not stated, with a warning in `health`.
    """
    check_limits(stated)
    x, y, z = stated.position
    if stated.rotation is None:
        raise BadMessage("odometry_invalid", "odometry has the orientation of no rotation; set heading: course")
    forward, left, up = stated.rotation
    vx, vy, yaw_rate = _dot(forward, stated.linear), _dot(left, stated.linear), _dot(up, stated.angular)
    motion = rounded(yaw_of(stated.rotation), vx, vy, yaw_rate)
    pose = Pose._make((float(x), float(y), *motion, *_uncertainty(stated.variances, health)))
    return Odometry(stated.time, pose, float(z) if abs(z) <= MAX_COORDINATE else 0.0)


def decode_odometry(message: Any, health: Health | None = None) -> Odometry:
    """A nav_msgs/Odometry that keeps every convention."""
    return planar(_odometry(message), health or Health())


def rotation_of(quaternion: Any) -> Rotation | None:
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    if not 0.5 <= (norm := math.hypot(x, y, z, w)) <= 2.0:
        return None
    s = 2 / norm**2
    return (
        (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
        (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)),
        (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)),
    )


def level_rotation(yaw: float) -> Rotation:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return (cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0)


def yaw_of(rotation: Rotation) -> float:
    return math.atan2(rotation[1][0], rotation[0][0])


def xyz(vector: Any) -> Vector:
    return vector.x, vector.y, vector.z


def _stated(message: Any, pose: Any) -> Stated:
    return Stated(stamp_of(message), frame_of(message), xyz(pose.position), rotation_of(pose.orientation))


def _dot(row: Vector, vector: Vector) -> float:
    return row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2]


def _uncertainty(variances: Vector, health: Health) -> Vector:
    """Drivers write -1, NaN or a huge number for "unknown"."""
    var_x, cov_xy, var_y, var_yaw = variances
    position_ok = 0 <= var_x <= MAX_POSITION_VARIANCE and 0 <= var_y <= MAX_POSITION_VARIANCE
    cross_ok = position_ok and cov_xy * cov_xy <= var_x * var_y
    yaw_ok = 0 <= var_yaw <= MAX_YAW_VARIANCE
    if not (cross_ok and yaw_ok):
        stated = f"xx {var_x:g}, xy {cov_xy:g}, yy {var_y:g}, yaw {var_yaw:g}"
        health.warn("odometry covariance", f"odometry's pose covariance ({stated}) has unusable parts, taken as zero")
    var_x, var_y = (var_x, var_y) if position_ok else (0.0, 0.0)
    return var_x, cov_xy if cross_ok else 0.0, var_y, var_yaw if yaw_ok else 0.0
