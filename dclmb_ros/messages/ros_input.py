"""What all readers of ROS messages share. Duck-typed, so that rclpy's and rosbags' messages take the same path."""

from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.inputs import seconds

CLOUD = "sensor_msgs/msg/PointCloud2"
RADAR_SCAN = "radar_msgs/msg/RadarScan"
ODOMETRY = "nav_msgs/msg/Odometry"
POSE_DECIMALS = 8
"""Heading and velocity are rounded, so that a pose passes through a quaternion and the body frame unchanged."""


def type_of(message: Any) -> str:
    kind = type(message)
    return getattr(message, "__msgtype__", None) or f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def stamp_of(message: Any) -> float:
    """Zero for a message without a header."""
    header = getattr(message, "header", None)
    stamp = getattr(header, "stamp", None)
    return 0.0 if stamp is None else seconds(stamp.sec * 1_000_000_000 + stamp.nanosec)


def frame_of(message: Any) -> str:
    return frame_name(getattr(getattr(message, "header", None), "frame_id", ""))


def frame_name(frame_id: str) -> str:
    """ROS 1 frames may begin with a slash."""
    return frame_id.lstrip("/")


def single_precision(values: Array) -> Array:
    """The nearest values that a PointCloud2 of float32 can hold."""
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(np.float32).astype(np.float64)


def rounded(*values: float) -> list[float]:
    return [round(float(value), POSE_DECIMALS) + 0.0 for value in values]
