"""Fused tracks as the fields of Autoware's TrackedObjects."""

import math
import uuid
from typing import Any, NamedTuple

import numpy as np

from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.labels import label_text
from dclmb_ros.lmb.shape import CLASSES, UNKNOWN
from dclmb_ros.messages.track_messages import Fields, class_probabilities, header, orientation

LABEL_NAMESPACE = uuid.UUID("6f0c7a52-3d1b-4c59-9a77-2b8e5d41c0de")
BOUNDING_BOX, CYLINDER = 0, 1
UNAVAILABLE, SIGN_UNKNOWN, AVAILABLE = 0, 1, 2
ANY_YAW = math.pi**2 / 3
"""The variance of a heading of which nothing is known."""
MOTORCYCLE = 5
FASTEST_BICYCLE = 12.5
"""m/s, the limit of a speed pedelec. The tracker has one class for all cycles; Autoware has two."""
POST_DIAMETER = 1.0
"""An object of unknown size is a cylinder this wide, m."""


class _Kind(NamedTuple):
    label: int
    """In Autoware's ObjectClassification."""
    height: float
    """A typical one, m: the tracker works in the plane."""


_KINDS = {
    UNKNOWN: _Kind(0, 1.5),
    "pedestrian": _Kind(7, 1.7),
    "cycle": _Kind(6, 1.7),
    "car": _Kind(1, 1.5),
    "heavy": _Kind(2, 3.5),
}


class _Heading(NamedTuple):
    yaw: float
    availability: int
    variance: float | None
    """None where the heading is the direction of travel."""


def tracked_objects(picture: Picture, frame_id: str, height: float = 0.0) -> Fields:
    """An autoware_perception_msgs/TrackedObjects. The objects stand on level ground at the vehicle's `height`."""
    objects = []
    for row, (label, chances) in enumerate(
        zip(picture.labels.tolist(), class_probabilities(picture.shape).tolist(), strict=True)
    ):
        ranked = sorted(zip((UNKNOWN, *CLASSES), chances, strict=True), key=lambda pair: -pair[1])
        tall, speed = _KINDS[ranked[0][0]].height, math.hypot(*picture.mean[row, 2:])
        objects.append(
            {
                "object_id": {"uuid": np.frombuffer(uuid.uuid5(LABEL_NAMESPACE, label_text(label)).bytes, np.uint8)},
                "existence_probability": float(picture.existence[row]),
                "classification": [{"label": _label(name, speed), "probability": p} for name, p in ranked if p > 0],
                "kinematics": _kinematics(picture, row, height + tall / 2),
                "shape": _solid(picture.shape[row], tall),
            }
        )
    return {"header": header(picture.time, frame_id), "objects": objects}


def _label(name: str, speed: float) -> int:
    return MOTORCYCLE if name == "cycle" and speed > FASTEST_BICYCLE else _KINDS[name].label


def _solid(shape: Any, tall: float) -> Fields:
    """A box, or without a heading the cylinder that holds it at every one."""
    length, width = float(shape["length"]), float(shape["width"])
    if math.isfinite(length + width + shape["yaw"]):
        return {"type": BOUNDING_BOX, "dimensions": {"x": length, "y": width, "z": tall}}
    diameter = math.hypot(length, width) if math.isfinite(length + width) else POST_DIAMETER
    return {"type": CYLINDER, "dimensions": {"x": diameter, "y": diameter, "z": tall}}


def _heading(shape: Any, vx: float, vy: float, stationary: bool) -> _Heading:
    """The box's axis, pointing the way that the object moves; without a box, the direction of travel."""
    yaw, variance = float(shape["yaw"]), float(np.fmin(shape["var_yaw"], ANY_YAW))
    if math.isnan(yaw):
        return _Heading(0.0, UNAVAILABLE, ANY_YAW) if stationary else _Heading(math.atan2(vy, vx), AVAILABLE, None)
    if stationary:
        return _Heading(yaw, SIGN_UNKNOWN, variance)
    backwards = vx * math.cos(yaw) + vy * math.sin(yaw) < 0
    return _Heading(math.remainder(yaw + math.pi * backwards, math.tau), AVAILABLE, variance)


def _kinematics(picture: Picture, row: int, z: float) -> Fields:
    """The pose is that of the solid's centre, and the twist is in the object's own frame."""
    x, y, vx, vy = picture.mean[row].tolist()
    stationary = bool(picture.stationary[row])
    yaw, availability, variance = _heading(picture.shape[row], vx, vy, stationary)
    to_object = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    forward, left = (to_object @ (vx, vy)).tolist()
    pose_covariance, twist_covariance = np.zeros((2, 6, 6))
    pose_covariance[:2, :2] = picture.covariance[row, :2, :2]
    twist_covariance[:2, :2] = to_object @ picture.covariance[row, 2:, 2:] @ to_object.T
    of_travel = min(ANY_YAW, twist_covariance[1, 1] / max(forward**2, 1e-9))
    pose_covariance[5, 5] = of_travel if variance is None else variance
    return {
        "pose_with_covariance": {
            "pose": {"position": {"x": x, "y": y, "z": float(z)}, "orientation": orientation(yaw)},
            "covariance": pose_covariance.ravel(),
        },
        "twist_with_covariance": {
            "twist": {"linear": {"x": forward, "y": left}},
            "covariance": twist_covariance.ravel(),
        },
        "orientation_availability": availability,
        "is_stationary": stationary,
    }
