"""Object lists: one function for each message type, which reads one object."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.lmb.shape import CLASSES
from dclmb_ros.messages.reading.points import Points

NAN = math.nan
MAX_VARIANCE = 1e6
"""Drivers write zero, a negative number or a huge one for "unknown"."""
_AUTOWARE_LABELS = {1: "car", 2: "heavy", 3: "heavy", 4: "heavy", 5: "cycle", 6: "cycle", 7: "pedestrian"}
_UNDER_DRIVABLE = 11
_VENDOR_LABELS = 32000  # radar_msgs leaves classes from here to vendors; Autoware's drivers add its labels to it.
_WORDS = {
    "heavy": {"truck", "lorry", "bus", "trailer", "heavy", "tram", "construction"},
    "cycle": {"bicycle", "bike", "cycle", "cyclist", "motorcycle", "motorbike", "motorcyclist", "scooter"},
    "pedestrian": {"pedestrian", "person", "human", "people"},
    "car": {"car", "van", "vehicle", "suv"},
}
_NO_ORIENTATION, _POLYGON, _CYLINDER = 0, 2, 1
Variances = tuple[float, float, float]
"""xx, xy and yy."""


class Object(NamedTuple):
    """The fields are those of Attributes; what a type never gives stays None."""

    position: tuple[float, float, float]
    size: tuple[float, float]
    classes: Sequence[float]
    position_covariance: Variances
    velocity: tuple[float, float] = (NAN, NAN)
    velocity_covariance: Variances = (NAN, NAN, NAN)
    yaw: float = NAN
    score: float = NAN
    tracked: bool = False


def radar_track(track: Any) -> Object:
    """radar_msgs/RadarTrack."""
    name = _AUTOWARE_LABELS.get(track.classification - _VENDOR_LABELS)
    return _radar_kinematics(track, _classes([(name, 1.0)]))


def radar_object(item: Any) -> Object | None:
    """autoware_sensing_msgs/RadarObject."""
    if _overhead(item.classifications):
        return None
    found = _radar_kinematics(item, _autoware_classes(item.classifications))
    return found._replace(yaw=item.orientation, score=item.existence_probability)


def autoware_object(item: Any) -> Object | None:
    """autoware_perception_msgs/DetectedObject or TrackedObject. The twist is in the object's own frame."""
    if _overhead(item.classification):
        return None
    motion = item.kinematics
    placed, moving = motion.pose_with_covariance, motion.twist_with_covariance
    yaw = _yaw(placed.pose.orientation)
    found = Object(
        _xyz(placed.pose.position),
        _autoware_size(item.shape),
        _autoware_classes(item.classification),
        _planar(placed.covariance) if getattr(motion, "has_position_covariance", True) else (NAN, NAN, NAN),
        yaw=NAN if motion.orientation_availability == _NO_ORIENTATION else yaw,
        score=item.existence_probability,
    )
    if not getattr(motion, "has_twist", True):
        return found
    turn = complex(math.cos(yaw), math.sin(yaw)) if math.isfinite(yaw) else 1
    velocity = turn * complex(moving.twist.linear.x, moving.twist.linear.y)
    if getattr(motion, "has_twist_covariance", True):
        xx, xy, yy = _planar(moving.covariance)
        mean, skew = (xx + yy) / 2, turn * turn * complex((xx - yy) / 2, xy)
        found = found._replace(velocity_covariance=(mean + skew.real, skew.imag, mean - skew.real))
    return found._replace(velocity=(velocity.real, velocity.imag))


def detection_3d(item: Any) -> Object:
    """vision_msgs/Detection3D. One with an id has been followed from message to message."""
    box = item.bbox
    guesses = [getattr(result, "hypothesis", result) for result in item.results]  # ROS 1 has them flat.
    best = max(zip(guesses, item.results, strict=True), key=lambda pair: pair[0].score, default=None)
    pose = box.center if best is None or any(_xyz(box.center.position)) else best[1].pose.pose
    total = sum(guess.score for guess in guesses) or 1.0
    return Object(
        _xyz(pose.position),
        (box.size.x, box.size.y),
        _classes((_class_named(getattr(guess, "class_id", "")), guess.score / total) for guess in guesses),
        _planar(best[1].pose.covariance) if best else (NAN, NAN, NAN),
        yaw=_yaw(pose.orientation),
        score=best[0].score if best else NAN,
        tracked=bool(getattr(item, "id", "")),
    )


def as_points(objects: Iterable[Object | None]) -> Points:
    """What is zero or out of range is unknown, and an attribute that no object has is left out."""
    rows = [item for item in objects if item is not None]
    if not rows:
        return Points(np.zeros((3, 0)))
    columns = {
        name: np.array(values, float) for name, values in zip(Object._fields, zip(*rows, strict=True), strict=True)
    }
    position, tracked = columns.pop("position").T, bool(columns.pop("tracked").any())
    columns["size"][~(columns["size"] > 0).all(axis=1)] = NAN
    columns["score"][~((columns["score"] > 0) & (columns["score"] <= 1))] = NAN
    columns["classes"][~(columns["classes"].sum(axis=1) > 0)] = NAN
    for name in ("position_covariance", "velocity_covariance"):
        columns[name] = _matrices(columns[name])
    known = {
        name: np.where(np.isinf(values), NAN, values) for name, values in columns.items() if np.isfinite(values).any()
    }
    return Points(position, attributes=Attributes(**known), tracked=tracked)


def _matrices(variances: Array) -> Array:
    xx, xy, yy = variances.T
    usable = (np.minimum(xx, yy) > 0) & (np.maximum(xx, yy) < MAX_VARIANCE)
    xy = np.where(xy * xy < xx * yy, xy, 0.0)
    return np.where(usable, np.array([[xx, xy], [xy, yy]]), NAN).transpose(2, 0, 1)


def _radar_kinematics(item: Any, classes: Sequence[float]) -> Object:
    """Covariances are upper triangles: xx, xy, xz, yy, yz, zz."""
    place, speed = ((c[0], c[1], c[3]) for c in (item.position_covariance, item.velocity_covariance))
    velocity = item.velocity.x, item.velocity.y
    return Object(_xyz(item.position), (item.size.x, item.size.y), classes, place, velocity, speed)


def _autoware_size(shape: Any) -> tuple[float, float]:
    if shape.type == _POLYGON and len(corners := shape.footprint.points):
        along, across = [corner.x for corner in corners], [corner.y for corner in corners]
        return max(along) - min(along), max(across) - min(across)
    return shape.dimensions.x, shape.dimensions.x if shape.type == _CYLINDER else shape.dimensions.y


def _overhead(labels: Sequence[Any]) -> bool:
    return bool(labels) and max(labels, key=lambda label: label.probability).label == _UNDER_DRIVABLE


def _autoware_classes(labels: Sequence[Any]) -> list[float]:
    return _classes((_AUTOWARE_LABELS.get(label.label), label.probability) for label in labels)


def _classes(chances: Iterable[tuple[str | None, float]]) -> list[float]:
    sums = dict.fromkeys(CLASSES, 0.0)
    for name, chance in chances:
        if name and chance > 0:
            sums[name] += chance
    total = max(sum(sums.values()), 1.0)
    return [chance / total for chance in sums.values()]


@lru_cache(maxsize=256)
def _class_named(text: str) -> str | None:
    """A number says nothing without the detector's own list."""
    words = set(re.findall("[a-z]+", text.lower()))
    return next((name for name, known in _WORDS.items() if words & known), None)


def _planar(covariance: Sequence[float]) -> Variances:
    """Of a 6 × 6 matrix."""
    return covariance[0], covariance[1], covariance[7]


def _xyz(point: Any) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def _yaw(q: Any) -> float:
    forward = complex(q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z, 2 * (q.x * q.y + q.z * q.w))
    return math.atan2(forward.imag, forward.real) if forward else NAN
