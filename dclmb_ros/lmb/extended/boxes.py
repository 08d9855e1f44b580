"""What is known of each track's box: its heading, and the weights of a few candidate sizes.

The density holds the centre for the mean size. The candidates share the corner nearest to the radar, so a car and a
lorry with one rear end have different centres. Headings are complex numbers.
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
    surface: float | None = None
    """The share of its returns that come from its near faces, if not the radar's usual one."""


ONE_PERSON = Candidate("pedestrian", 0.5, 0.5, 0.7)
TWO_ABREAST = Candidate("pedestrian", 0.25, 1.4, 0.3, surface=0.0)
TYPICAL_CAR = Candidate("car", 4.5, 1.8, 0.6)
# Far away a car may reflect from one spot alone, like a cycle or a post. Only its speed tells them apart.
FAINT_CAR = TYPICAL_CAR._replace(share=0.15, surface=0.99)
FAINT_WIDTH = 0.7  # m over which its returns spread
FAINT_RANGE = 35.0  # m beyond which no return speaks for a cycle and against it
FAINT_SPEED = 6.0  # m/s below which it is a hundred times rarer
CANDIDATES = (
    ONE_PERSON,
    TWO_ABREAST,
    Candidate("cycle", 1.9, 0.7, 1.0),
    Candidate("car", 3.7, 1.7, 0.1),
    TYPICAL_CAR,
    FAINT_CAR,
    Candidate("car", 5.2, 1.9, 0.12),
    Candidate("car", 6.2, 2.1, 0.08),
    Candidate("heavy", 8.0, 2.5, 0.15),
    Candidate("heavy", 10.0, 2.5, 0.1),
    Candidate("heavy", 12.0, 2.5, 0.25),
    Candidate("heavy", 14.2, 2.5, 0.1),
    Candidate("heavy", 16.5, 2.5, 0.4),
)
FAINT, CYCLE = CANDIDATES.index(FAINT_CAR), [candidate.kind for candidate in CANDIDATES].index("cycle")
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
ASKEW = 0.2**2  # rad² of heading error that spoils the evidence of size
SLIP = 0.037  # of its size by which the centre of the returns wanders on a box
UNKNOWN_YAW = 0.5  # rad²: a box with this variance may point anywhere


class Sizes:
    """The candidates as arrays, with the typical car as configured."""

    def __init__(self, config: FilterConfig) -> None:
        typical = {"length": config.object_length, "width": config.object_width}
        candidates = [c._replace(**typical) if c in (TYPICAL_CAR, FAINT_CAR) else c for c in CANDIDATES]  # type: ignore
        self.length = np.array([candidate.length for candidate in candidates])
        self.width = np.array([candidate.width for candidate in candidates])
        faint = np.arange(len(candidates)) == FAINT
        self.axes = np.array([self.length, np.where(faint, FAINT_WIDTH, self.width)], np.float32)
        """The sizes over which the returns spread."""
        self.usual = np.array([[candidate.surface is None] for candidate in candidates], np.float32)
        self._surface = np.array([[candidate.surface or 0.0] for candidate in candidates], np.float32)
        self.body = self.axes.T.astype(float)
        self.body[CANDIDATES.index(TWO_ABREAST), 1] = ONE_PERSON.width
        """(candidates, 2): the sizes by which they are aligned."""
        self.classes = np.array([[candidate.kind == kind for kind in CLASSES] for candidate in candidates], float)
        speeds = np.arange(0.0, SPEEDS[-1] + SPEED_STEP, SPEED_STEP)
        self._log_prior = np.column_stack(
            [np.interp(speeds, SPEEDS, np.log(SHARES[c.kind])) + np.log(c.share) for c in candidates]
        ) + np.log(0.01) * (faint & (speeds[:, None] < FAINT_SPEED))

    def surface(self, usual: Array) -> Array:
        """(candidate, return), from the usual share at each return."""
        return self._surface + self.usual * usual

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
    lever: Array
    """How far the centre moves along the box for 1 m more length, + i·across it for 1 m more width."""
    strength: Array
    """dB by which its returns have exceeded the radar's usual ones; NaN if unknown."""
    misplaced: Array
    """(n, 2): log likelihoods, not below 0, that the object's near end is nearer than the box's, and further."""
    start: Array
    """Where it last stood, as far as that is known."""
    var_start: Array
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
            lever=np.zeros(count, complex),
            strength=np.full(count, np.nan),
            misplaced=np.zeros((count, 2)),
            start=np.zeros(count, complex),
            var_start=np.zeros(count),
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
        turn = 0.5 * gain * np.angle((course / self.heading) ** 2)
        self.heading = self.heading * np.exp(1j * turn)
        # What spoke against a long box while it pointed the wrong way no longer holds.
        self.evidence *= np.exp(-((turn * (self.top_speed > SPEEDS[0])) ** 2) / ASKEW)[:, None]
        self.var_yaw = np.minimum(var_yaw, var_course)

    def face(self, eye: Array, size: Array) -> None:
        """Anchor the sizes at the end and the flank that show to a radar at `eye`, in each box's frame."""
        end, flank = np.abs(eye.real) * size.imag, np.abs(eye.imag) * size.real
        along = np.minimum(np.maximum(eye.real / size.real, -0.5), 0.5)
        self.lever = -along - 0.5j * eye.imag * size.real / (end + flank + 1e-9)

    def park(self, rows: Array, sizes: Sizes) -> None:
        """These are cars, however well a lorry would cover the returns of two, or a post those of one end."""
        if len(rows):
            evidence = np.where(sizes.classes[:, CLASSES.index("car")], self.evidence[rows], -np.inf)
            self.evidence[rows] = np.maximum(evidence - evidence.max(1, keepdims=True), LEAST_EVIDENCE)

    def offsets(self, sizes: Sizes) -> Array:
        """(axis, candidate, track): each candidate's centre, from the mean one."""
        excess = sizes.body[:, None] - self.weights @ sizes.body
        return (excess * self.lever.view(float).reshape(-1, 2)).transpose(2, 0, 1)

    def reweigh(self, sizes: Sizes) -> Array:
        """Renew the weights. Returns how far that moves each mean centre, in the common frame."""
        before, self.weights = self.weights, sizes.weights(self.evidence, self.top_speed)
        shift = ((self.weights - before) @ sizes.body).reshape(-1) * self.lever.view(float)
        return shift.view(complex) * self.heading

    def slip(self, sizes: Sizes) -> Array:
        """The covariance of an error of the centre that lasts from scan to scan."""
        along, across = (SLIP * (self.weights @ size + 2.0) * (self.looks > 0) for size in (sizes.length, sizes.width))
        return oriented(self.heading.view(float).reshape(-1, 2), along**2, across**2)

    def shapes(self, sizes: Sizes, velocity: Array) -> Array:
        shape, weights = np.empty(len(velocity), SHAPE), self.weights
        for name, size in (("length", sizes.length), ("width", sizes.width)):
            mean = weights @ size
            shape[name], shape[f"var_{name}"] = mean, weights @ size**2 * (1 + SIZE_SPREAD**2) - mean**2
        forwards = np.where((velocity * self.heading.conj()).real < -0.5, -1.0, 1.0)
        shape["per_length"], shape["per_width"] = self.lever.real * forwards, self.lever.imag * forwards
        shape["yaw"], shape["var_yaw"] = np.angle(self.heading * forwards), self.var_yaw
        shape["classes"] = weights @ sizes.classes
        return shape
