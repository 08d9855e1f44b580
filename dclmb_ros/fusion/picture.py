"""What a vehicle reports after a fusion step."""

from dataclasses import dataclass, field

import numpy as np

from dclmb_ros.arrays import Array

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

    def __len__(self) -> int:
        return len(self.labels)
