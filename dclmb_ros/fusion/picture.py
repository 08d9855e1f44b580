"""What a vehicle reports after a fusion step."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.fusion.evidence import predict
from dclmb_ros.lmb.geometry import pose_error
from dclmb_ros.lmb.linalg import outer, spread
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.lmb.shape import unknown_shapes
from dclmb_ros.lmb.tracks import MOVING_SPEED

NO_MEMBER = -1


@dataclass(frozen=True, eq=False)
class Picture:
    """The reported objects at `time`, one row each, the vehicle itself left out. States are (x, y, vx, vy)."""

    time: float
    labels: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    existence: Array = field(default_factory=lambda: np.zeros(0))
    mean: Array = field(default_factory=lambda: np.zeros((0, 4)))
    covariance: Array = field(default_factory=lambda: np.zeros((0, 4, 4)))
    age: Array = field(default_factory=lambda: np.zeros(0))
    """Seconds since the newest detection by any vehicle."""
    member: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """The id of the fleet member that the object is, or NO_MEMBER."""
    stationary: Array = field(default_factory=lambda: np.zeros(0, bool))
    """Whether the object stands still now."""
    support: Array = field(default_factory=lambda: np.empty(0, object))
    """Per object, a tuple of the ids of the vehicles whose radars support it."""
    shape: Array = field(default_factory=unknown_shapes)
    """Size, heading and class, in the fields of lmb.shape.SHAPE; unknown if left out."""

    def __post_init__(self) -> None:
        if not len(self.shape):
            object.__setattr__(self, "shape", unknown_shapes(len(self)))

    def __len__(self) -> int:
        return len(self.labels)


def is_stationary(mean: Array, covariance: Array) -> Array:
    """Slower than a stroll, or within two standard deviations of standing."""
    products = outer(mean[:, 2:])
    speed_squared = spread(products)
    return (speed_squared < MOVING_SPEED**2) | (speed_squared**2 < 4 * (products * covariance[:, 2:, 2:]).sum((1, 2)))


def tuples(values: Array, index: Array, count: int) -> Array:
    """For `support`: per object, the tuple of the values that belong to it."""
    ordered, ends = values[index.argsort(kind="stable")].tolist(), np.bincount(index, None, count).cumsum().tolist()
    return np.fromiter([tuple(dict.fromkeys(ordered[a:b])) for a, b in pairwise([0, *ends])], object, count)


def is_reported(posterior: Posterior, config: ConsensusConfig) -> Array:
    return (posterior.existence >= config.report_existence) & (posterior.moved | config.report_stationary)


def picture_of(posterior: Posterior, time: float, config: ConsensusConfig) -> Picture:
    """One posterior's estimates at `time`: the means of the components above the threshold."""
    shown = is_reported(posterior, config)
    rows = shown.nonzero()[0] if abs(time - posterior.time) <= max(config.max_age, config.period) else np.zeros(0, int)
    mean, covariance, dt = posterior.mean[rows], posterior.covariance[rows], time - posterior.time
    if config.frame == "fleet" and any(posterior.pose.error):
        covariance += pose_error(mean - (*posterior.pose.position, 0.0, 0.0), np.array(posterior.pose.error))
    if abs(dt) > 1e-4:
        mean, covariance = predict(mean, covariance, np.full(len(rows), dt))
    return Picture(
        time,
        labels=posterior.labels[rows],
        existence=posterior.existence[rows],
        mean=mean,
        covariance=covariance,
        age=np.maximum(posterior.unseen_for[rows] + dt, 0.0),
        member=np.full(len(rows), NO_MEMBER),
        stationary=is_stationary(mean, covariance),
        support=np.fromiter([(posterior.origin,)] * len(rows), object, len(rows)),
        shape=posterior.shape[rows],
    )
