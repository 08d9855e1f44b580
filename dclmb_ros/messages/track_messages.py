"""Fused tracks as nested dicts of message fields, for the nodes and for bags alike. Fields left out are zero."""

import math
import uuid
from typing import Any

import numpy as np

from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.labels import label_text
from dclmb_ros.messages.ros_output import nanoseconds

FORMAT_VERSION = 1
LABEL_NAMESPACE = uuid.UUID("6f0c7a52-3d1b-4c59-9a77-2b8e5d41c0de")
Fields = dict[str, Any]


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


def tracked_objects(picture: Picture, frame_id: str) -> Fields:
    """An autoware_perception_msgs/TrackedObjects. A radar track has no class and no size: each is an unknown post."""
    objects = [
        {
            "object_id": {"uuid": np.frombuffer(uuid.uuid5(LABEL_NAMESPACE, label_text(label)).bytes, np.uint8)},
            "existence_probability": float(picture.existence[row]),
            "classification": [{"label": 0, "probability": 1.0}],
            "kinematics": _kinematics(picture, row),
            "shape": {"type": 1, "dimensions": {"x": 1.0, "y": 1.0, "z": 1.5}},
        }
        for row, label in enumerate(picture.labels.tolist())
    ]
    return {"header": header(picture.time, frame_id), "objects": objects}


def _kinematics(picture: Picture, row: int) -> Fields:
    """The object's x axis is its direction of travel, and its twist is in that frame."""
    x, y, vx, vy = picture.mean[row].tolist()
    stationary = bool(picture.stationary[row])
    yaw = 0.0 if stationary else math.atan2(vy, vx)
    to_object = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    forward, left = (to_object @ (vx, vy)).tolist()
    pose_covariance, twist_covariance = np.zeros((2, 6, 6))
    pose_covariance[:2, :2] = picture.covariance[row, :2, :2]
    twist_covariance[:2, :2] = to_object @ picture.covariance[row, 2:, 2:] @ to_object.T
    unknown = math.pi**2 / 3
    pose_covariance[5, 5] = unknown if stationary else min(unknown, twist_covariance[1, 1] / max(forward**2, 1e-9))
    return {
        "pose_with_covariance": {
            "pose": {"position": {"x": x, "y": y}, "orientation": orientation(yaw)},
            "covariance": pose_covariance.ravel(),
        },
        "twist_with_covariance": {
            "twist": {"linear": {"x": forward, "y": left}},
            "covariance": twist_covariance.ravel(),
        },
        "orientation_availability": 0 if stationary else 2,
        "is_stationary": stationary,
    }
