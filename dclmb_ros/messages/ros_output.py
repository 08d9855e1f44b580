"""Scans and poses as serialised ROS messages: the inverse of `ros_input`, for the simulator and the recorder.

rclpy publishes such bytes as they are, and a bag stores them, so both carry the same bits.
"""

import math
import struct
from fractions import Fraction
from typing import Any

import numpy as np

from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.messages.attribute_fields import TRACKED, to_fields
from dclmb_ros.messages.ros_input import rounded, single_precision
from dclmb_ros.vehicle.config import FleetConfig, Mount, Placement
from dclmb_ros.vehicle.inputs import Input, Odometry, Scan, each_attribute, seconds

_LITTLE_ENDIAN_CDR = b"\0\1\0\0"
_FLOAT32 = 7


def nanoseconds(time: float) -> int:
    """The inverse of `seconds`. Whole microseconds are preferred, as a float cannot tell them apart at epoch times."""
    coarse = round(time * 1e6) * 1000
    return coarse if seconds(coarse) == time else round(Fraction(time) * 1_000_000_000)


def body_frame(vehicle: str) -> str:
    return f"{vehicle}/base_link"


def radar_frame(vehicle: str, index: int) -> str:
    return f"{vehicle}/radar_{index + 1}" if index else f"{vehicle}/radar"


def as_recorded(item: Input) -> Input:
    """`item` rounded to values that encoding and decoding give back bit for bit."""
    message, time = item.message, seconds(nanoseconds(item.message.time))
    if isinstance(message, Scan):
        rate = single_precision(message.range_rate) if message.range_rate is not None and len(message.points) else None
        attributes = each_attribute(message.attributes, single_precision)
        message = Scan(time, single_precision(message.points), rate, attributes, message.tracked)
    else:
        pose = message.pose
        motion = rounded(math.remainder(pose.yaw, math.tau), pose.vx, pose.vy, pose.yaw_rate)
        message = Odometry(time, Pose(float(pose.x), float(pose.y), *motion, *map(float, pose.error)), message.height)
    return Input(seconds(nanoseconds(item.received)), item.vehicle, message, item.radar)


def encode_scan(scan: Scan, frame_id: str) -> bytes:
    """A sensor_msgs/PointCloud2 with the float32 fields x, y, z and whatever else the scan has."""
    x, y = scan.points.reshape(-1, 2).T
    columns = {"x": x, "y": y, "z": np.zeros_like(x)}
    if scan.range_rate is not None:
        columns["range_rate"] = scan.range_rate
    columns |= to_fields(scan.attributes)
    if scan.tracked:
        columns[TRACKED] = np.ones_like(x)
    names, table = list(columns), np.column_stack(list(columns.values())).astype("<f4")
    body = _header(scan.time, frame_id) + struct.pack("<3I", 1, len(table), len(names))
    for index, name in enumerate(names):
        body += _string(name) + struct.pack("<IB3xI", 4 * index, _FLOAT32, 1)
    body += struct.pack("<?3x3I", False, 4 * len(names), table.nbytes, table.nbytes) + table.tobytes()
    return _LITTLE_ENDIAN_CDR + body + struct.pack("?", bool(np.isfinite(table).all()))


def encode_odometry(odometry: Odometry, frame_id: str, child_frame_id: str) -> bytes:
    """A nav_msgs/Odometry, its twist in the body frame."""
    pose = odometry.pose
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    place = (pose.x, pose.y, odometry.height, 0, 0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))
    twist = (cos * pose.vx + sin * pose.vy, cos * pose.vy - sin * pose.vx, 0, 0, 0, pose.yaw_rate)
    covariance = np.zeros(36)
    covariance[[0, 1, 6, 7, 35]] = pose.var_x, pose.cov_xy, pose.cov_xy, pose.var_y, pose.var_yaw
    values = np.concatenate([place, covariance, twist, np.zeros(36)]).astype("<f8")
    head = _header(odometry.time, frame_id) + _string(child_frame_id)
    return _LITTLE_ENDIAN_CDR + head + bytes(-len(head) % 8) + values.tobytes()


def mount_transforms(fleet: FleetConfig, time: float) -> dict[str, Any]:
    """The fields of a tf2_msgs/TFMessage with every radar's mount and every fixed unit's pose."""
    links: list[tuple[str, str, Mount | Placement]] = []
    for name, vehicle in fleet.vehicles.items():
        links += [(body_frame(name), radar_frame(name, i), radar.mount) for i, radar in enumerate(vehicle.radars)]
        if vehicle.pose:
            links.append((fleet.frame_id, body_frame(name), vehicle.pose))
    placed = [transform(time, parent, child, at.x, at.y, math.radians(at.yaw_deg)) for parent, child, at in links]
    return {"transforms": placed}


def transform(time: float, parent: str, child: str, x: float, y: float, yaw: float) -> dict[str, Any]:
    """The fields of a planar geometry_msgs/TransformStamped."""
    sec, nanosec = divmod(nanoseconds(time), 1_000_000_000)
    return {
        "header": {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": parent},
        "child_frame_id": child,
        "transform": {
            "translation": {"x": float(x), "y": float(y)},
            "rotation": {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)},
        },
    }


def _header(time: float, frame_id: str) -> bytes:
    return struct.pack("<iI", *divmod(nanoseconds(time), 1_000_000_000)) + _string(frame_id)


def _string(text: str) -> bytes:
    """Padded for the 4-byte value that follows every string here."""
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
