"""Fused tracks as nested dicts of message fields, for the nodes and for bags alike. Fields left out are zero."""

import math
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.labels import label_text
from dclmb_ros.messages.ros_output import nanoseconds
from dclmb_ros.vehicle.step import Step

FORMAT_VERSION = 1
UNMEASURED = 1e6
"""The variance that tells a localiser to ignore a coordinate."""
Fields = dict[str, Any]
_BOX_FIELDS = ("length", "width", "yaw", "var_length", "var_width", "var_yaw")
_PLANAR = (0, 1, 5)  # x, y and yaw in a ROS covariance


def time_fields(time: float) -> Fields:
    return dict(zip(("sec", "nanosec"), divmod(nanoseconds(time), 1_000_000_000), strict=True))


def header(time: float, frame_id: str) -> Fields:
    return {"stamp": time_fields(time), "frame_id": frame_id}


def orientation(yaw: float) -> Fields:
    return {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def fused_tracks(picture: Picture, vehicle_id: int, frame_id: str) -> Fields:
    """A dclmb_ros/FusedTracks."""
    tracks = [
        {
            "label": label,
            "name": label_text(label),
            "existence": float(picture.existence[row]),
            "state": np.array(picture.mean[row], np.float64),
            "covariance": np.array(picture.covariance[row], np.float64).ravel(),
            "support": [int(origin) for origin in picture.support[row]],
            "age": float(picture.age[row]),
            "member": int(picture.member[row]),
            "stationary": bool(picture.stationary[row]),
        }
        for row, label in enumerate(picture.labels.tolist())
    ]
    return {
        "header": header(picture.time, frame_id),
        "version": FORMAT_VERSION,
        "vehicle": vehicle_id,
        "tracks": tracks,
    }


def extended_tracks(picture: Picture, vehicle_id: int, frame_id: str) -> Fields:
    """A dclmb_ros/ExtendedTracks."""
    message = fused_tracks(picture, vehicle_id, frame_id)
    tracks = [
        {
            "track": track,
            **{name: float(shape[name]) for name in _BOX_FIELDS},
            "classification": int(chances.argmax()),
            "class_probabilities": chances.astype(np.float32),
        }
        for track, shape, chances in zip(
            message["tracks"], picture.shape, class_probabilities(picture.shape), strict=True
        )
    ]
    return message | {"tracks": tracks}


def class_probabilities(shape: Array) -> Array:
    """Per track, the chance of no known class and then of each."""
    return np.column_stack([1 - shape["classes"].sum(axis=1), shape["classes"]]).clip(0.0, 1.0)


def corrected_pose(step: Step, frame_id: str) -> Fields:
    """A geometry_msgs/PoseWithCovarianceStamped: the vehicle's pose with the correction that the fleet suggests.

    The step must have one. The fleet knows nothing of height, roll and pitch, and the covariance says so.
    """
    pose, correction = step.pose, step.calibration.correction
    assert correction is not None
    covariance = UNMEASURED * np.eye(6)
    covariance[np.ix_(_PLANAR, _PLANAR)] = correction.covariance
    position = {"x": float(pose.x + correction.x), "y": float(pose.y + correction.y), "z": float(step.height)}
    placed = {"position": position, "orientation": orientation(pose.yaw + correction.yaw)}
    return {"header": header(step.fused.time, frame_id), "pose": {"pose": placed, "covariance": covariance.ravel()}}
