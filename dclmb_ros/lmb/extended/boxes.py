"""What is known of each track's box: its heading, and the weights of a few candidate sizes.

The density holds the centre for the mean size. Each candidate has an offset from that, since a car and a lorry that
share a rear end do not share a centre. Headings and offsets are complex numbers; offsets are in the box's own frame.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.linalg import oriented
from dclmb_ros.lmb.shape import CLASSES, SHAPE


class Candidate(NamedTuple):
    kind: str
    length: float
    width: float
    share: float
    """Of its class."""


TYPICAL_CAR = Candidate("car", 4.5, 1.8, 0.7)
CANDIDATES = (
    Candidate("pedestrian", 0.5, 0.5, 1.0),
    Candidate("cycle", 1.9, 0.7, 1.0),
    Candidate("car", 3.7, 1.7, 0.1),
    TYPICAL_CAR,
    Candidate("car", 5.2, 1.9, 0.12),
    Candidate("car", 6.2, 2.1, 0.08),
    Candidate("heavy", 8.5, 2.5, 0.2),
    Candidate("heavy", 12.0, 2.5, 0.35),
    Candidate("heavy", 16.5, 2.5, 0.45),
)
# The share of each class among the road users whose highest speed so far is one of SPEEDS.
SPEEDS = (2.0, 3.5, 7.0, 12.0)
SHARES = {
    "pedestrian": (0.55, 0.03, 1e-5, 1e-9),
    "cycle": (0.05, 0.2, 0.15, 0.01),
    "car": (0.37, 0.7, 0.75, 0.87),
    "heavy": (0.03, 0.07, 0.1, 0.12),
}
SPEED_STEP = 0.25  # m/s between the rows of the table made from these
LEAST_EVIDENCE = -9.0  # log likelihood below the best: no size is ruled out for good
SIZE_SPREAD = 0.05  # of a candidate's size: real objects lie between the candidates
TURNING = 0.003  # rad² by which a heading grows uncertain per metre driven
SLIP = 0.03  # of its size by which the centre of the returns wanders on a box
UNKNOWN_YAW = 0.5  # rad²: a box with this variance may point anywhere


class Sizes:
    """The candidates as arrays, with the typical car as configured."""

    def __init__(self, config: FilterConfig) -> None:
        typical = TYPICAL_CAR._replace(length=config.object_length, width=config.object_width)
        candidates = [typical if candidate is TYPICAL_CAR else candidate for candidate in CANDIDATES]
        self.length = np.array([candidate.length for candidate in candidates])
        self.width = np.array([candidate.width for candidate in candidates])
        self.axes = np.array([self.length, self.width], np.float32)
        self.classes = np.array([[candidate.kind == kind for kind in CLASSES] for candidate in candidates], float)
        speeds = np.arange(0.0, SPEEDS[-1] + SPEED_STEP, SPEED_STEP)
        self._log_prior = np.column_stack(
            [np.interp(speeds, SPEEDS, np.log(SHARES[c.kind])) + np.log(c.share) for c in candidates]
        )

    def weights(self, evidence: Array, top_speed: Array) -> Array:
        weights = np.exp(evidence + self._log_prior.take((top_speed / SPEED_STEP).astype(np.intp), 0, mode="clip"))
        return weights / weights.sum(1, keepdims=True)


@dataclass(eq=False)
class Boxes:
    """One row per track."""

    heading: Array
    """Along the box, forwards or back."""
    var_yaw: Array
    top_speed: Array
    evidence: Array
    """(n, candidates): the log likelihood of the returns so far, relative to the best."""
    weights: Array
    offset: Array
    strength: Array
    """dB by which its returns have exceeded the radar's usual ones; NaN if unknown."""
    looks: Array
    """In how many scans it was detected."""

    @classmethod
    def unknown(cls, count: int) -> "Boxes":
        shape = count, len(CANDIDATES)
        return cls(
            heading=np.ones(count, complex),
            var_yaw=np.full(count, UNKNOWN_YAW),
            top_speed=np.zeros(count),
            evidence=np.zeros(shape),
            weights=np.full(shape, 1 / len(CANDIDATES)),
            offset=np.zeros(shape, complex),
            strength=np.full(count, np.nan),
            looks=np.zeros(count),
        )

    def steer(self, velocity: Array, covariance: Array, elapsed: float) -> None:
        """Turn each box towards its velocity, as far as that is better known than its heading."""
        speed = np.abs(velocity) + 1e-9
        course = velocity / speed
        xx, xy, yy = covariance[:, 2, 2], covariance[:, 2, 3], covariance[:, 3, 3]
        along = xx * course.real**2 + 2 * xy * course.real * course.imag + yy * course.imag**2
        sure = np.maximum(speed - 2 * np.sqrt(along), 1e-3)
        self.top_speed = np.maximum(self.top_speed, sure)
        var_course = (xx + yy - along + 0.01) / sure**2
        var_yaw = np.minimum(self.var_yaw + TURNING * elapsed * sure, UNKNOWN_YAW)
        gain = var_yaw**2 / (var_yaw**2 + var_course**2)
        self.heading = self.heading * np.exp(0.5j * gain * np.angle((course / self.heading) ** 2))
        self.var_yaw = np.minimum(var_yaw, var_course)

    def reweigh(self, sizes: Sizes) -> Array:
        """Renew the weights. Returns how far that moves each mean centre, in the common frame."""
        self.weights = sizes.weights(self.evidence, self.top_speed)
        shift = (self.weights * self.offset).sum(1)
        self.offset -= shift[:, None]
        return shift * self.heading

    def slip(self, sizes: Sizes) -> Array:
        """The covariance of an error of the centre that lasts from scan to scan."""
        along, across = (SLIP * (self.weights @ size + 2.0) * (self.looks > 0) for size in (sizes.length, sizes.width))
        return oriented(self.heading.view(float).reshape(-1, 2), along**2, across**2)

    def shapes(self, sizes: Sizes, velocity: Array) -> Array:
        shape, weights = np.empty(len(velocity), SHAPE), self.weights
        for name, size, offset in (
            ("length", sizes.length, self.offset.real),
            ("width", sizes.width, self.offset.imag),
        ):
            mean = weights @ size
            variance = weights @ size**2 * (1 + SIZE_SPREAD**2) - mean**2
            shape[name], shape[f"var_{name}"] = mean, variance
            shape[f"per_{name}"] = ((weights * offset) @ size / (variance - (SIZE_SPREAD * mean) ** 2 + 1e-6)).clip(
                -0.5, 0.5
            )
        forwards = np.where((velocity * self.heading.conj()).real < -0.5, -1.0, 1.0)
        shape["per_length"] *= forwards
        shape["per_width"] *= forwards
        shape["yaw"], shape["var_yaw"] = np.angle(self.heading * forwards), self.var_yaw
        shape["classes"] = weights @ sizes.classes
        return shape
