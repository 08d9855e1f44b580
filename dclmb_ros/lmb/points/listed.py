"""What object lists have told of each track: its size, heading and class, and the part of its error that lasts."""

import math
from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.lmb.extended.boxes import LEAST_EVIDENCE, Boxes, Sizes
from dclmb_ros.lmb.linalg import spread
from dclmb_ros.lmb.shape import CLASSES, unknown_shapes

MEMORY = 20.0  # detections over which size, class and the direction of travel are averaged
AXIS_MEMORY = 2.0  # and the heading, which turns
SIZE_ERROR = 0.1  # share of a stated size. A detector errs alike in scan after scan, so averaging does not shrink it.
MAX_SIZE = 60.0  # m: more than a road train
YAW_ERROR = 0.07  # rad, likewise
MAX_COURSE_VARIANCE = 0.1  # rad²: up to this the velocity stands in for a heading that no list gives
LASTING_TIME = 1.0  # s over which a list's error persists
HANDOVER = 0.3  # s of silence after which a coarser list's error replaces a finer one's


@dataclass(eq=False)
class Listed:
    """One row per track. Each quantity is a sum with fading weights, and the last column is the sum of the weights."""

    size: Array
    """(n, 3): length and width."""
    classes: Array
    axis: Array
    """(n, 2), complex: twice the heading, which is the same for a box that is given back to front."""
    facing: Array
    """(n, 2), complex: the heading."""
    lasting: Array
    """(n, 4, 4): the covariance of errors that last from scan to scan, which the density does not hold."""
    source: Array
    """The sensor whose error that is."""
    told: Array
    """When that sensor last detected the track."""

    @classmethod
    def unknown(cls, count: int) -> "Listed":
        return cls(
            size=np.zeros((count, 3)),
            classes=np.zeros((count, len(CLASSES) + 1)),
            axis=np.zeros((count, 2), complex),
            facing=np.zeros((count, 2), complex),
            lasting=np.zeros((count, 4, 4)),
            source=np.full(count, -1),
            told=np.zeros(count),
        )

    def describe(self, rows: Array, attributes: Attributes, detection: Array) -> None:
        """Take in what each `detection` says of its track in `rows`."""
        if attributes.size is not None:
            size = attributes.size[detection]
            _remember(self.size, rows, np.where(is_size(size), size, np.nan), MEMORY)
        if attributes.classes is not None:
            classes = attributes.classes[detection]
            _remember(self.classes, rows, np.where(classes.any(1, keepdims=True), classes, np.nan), MEMORY)
        if attributes.yaw is not None:
            with np.errstate(invalid="ignore"):
                heading = np.exp(1j * attributes.yaw[detection, None])
            _remember(self.axis, rows, heading * heading, AXIS_MEMORY)
            _remember(self.facing, rows, heading, MEMORY)

    def note_error(self, rows: Array, lasting: Array, source: int, time: float) -> None:
        """Of several lists the finest has most weight in a track, so the error that lasts is that one's."""
        ours = (self.source[rows] == source) | (self.source[rows] < 0) | (time - self.told[rows] > HANDOVER)
        ours |= spread(lasting) < spread(self.lasting[rows])
        rows = rows[ours]
        self.lasting[rows], self.source[rows], self.told[rows] = lasting[ours], source, time

    def error(self, last_seen: Array) -> Array:
        """`lasting`, which fades once only other sensors detect the track."""
        return self.lasting * np.exp(np.minimum(self.told - last_seen, 0.0) / LASTING_TIME)[:, None, None]

    def shape_boxes(self, boxes: Boxes, sizes: Sizes) -> None:
        """Give the box by which radars with many returns see a track the size and the heading that lists state."""
        sized, turned = self.size[:, 2].nonzero()[0], self.axis[:, 1].nonzero()[0]
        misfit = (np.log(sizes.length * (self.size[sized, 2] / self.size[sized, 0])[:, None]) / SIZE_ERROR) ** 2 / 2
        boxes.evidence[sized] = np.maximum(misfit.min(1, keepdims=True) - misfit, 3 * LEAST_EVIDENCE)
        boxes.weights[sized] = sizes.weights(boxes.evidence[sized], boxes.top_speed[sized])
        boxes.heading[turned], boxes.var_yaw[turned] = np.exp(0.5j * np.angle(self.axis[turned, 0])), YAW_ERROR**2

    def shapes(self, mean: Array, covariance: Array) -> Array:
        shape = unknown_shapes(len(mean))
        with np.errstate(invalid="ignore", divide="ignore"):
            shape["length"], shape["width"] = self.size[:, :2].T / self.size[:, 2]
            velocity = mean[:, 2] + 1j * mean[:, 3]
            var_course = spread(covariance[:, 2:, 2:]) / np.abs(velocity) ** 2
        shape["var_length"], shape["var_width"] = (
            (SIZE_ERROR * shape["length"]) ** 2,
            (SIZE_ERROR * shape["width"]) ** 2,
        )
        shape["classes"] = self.classes[:, :-1] / np.maximum(self.classes[:, -1:], 1.0)
        axis, weight = self.axis[:, 0], self.axis[:, 1].real
        heading = np.sqrt(axis)
        heading *= np.copysign(1.0, (heading * self.facing[:, 0].conj()).real)
        scatter = (1 - np.minimum(np.abs(axis) / np.maximum(weight, 1.0), 1.0)) * math.pi / 4
        driving = (var_course < MAX_COURSE_VARIANCE) & (self.size[:, 2] > 0)
        shape["yaw"] = np.where(weight > 0, np.angle(heading), np.where(driving, np.angle(velocity), np.nan))
        shape["var_yaw"] = YAW_ERROR**2 + np.where(weight > 0, scatter, np.where(driving, var_course, np.nan))
        return shape


def is_size(metres: Array) -> Array:
    return (metres > 0) & (metres < MAX_SIZE)


def _remember(sums: Array, rows: Array, values: Array, memory: float) -> None:
    """Add the values that are known."""
    known = np.isfinite(values).all(1)
    rows = rows[known]
    faded = sums[rows] * (1 - 1 / memory)
    faded[:, :-1] += values[known]
    faded[:, -1] += 1.0
    sums[rows] = faded
