"""How a detector's noise changes from one detection to the next.

What it is unsure of it also places badly. A radar's error across the line of sight grows with range, a camera's along
it, and a lidar's hardly at all. So the logarithms of both variances are linear in the score's logit and in the
logarithm of the range. The slopes start at 0, and leave a typical detection's variances as they are.
"""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.points.scores import score_logit

NEAR = 10.0  # m within which range makes little difference
FIRST_TRUST = 5.0  # residuals that the starting slopes count for
MEMORY = 500.0  # residuals
MOST_CHANGE = 3.0  # of a variance's logarithm


class Trend:
    def __init__(self) -> None:
        self._slopes = np.zeros((2, 2))
        """Along and across, by score and range."""
        self._information = np.full((2, 2), FIRST_TRUST)
        self._typical, self._count = np.zeros(2), 0.0
        self._values = self._gaps = np.zeros((0, 2))
        """Of the detections that `factors` was last asked about, and less what is typical."""

    def factors(self, scan: Detections) -> Array:
        """(2, n): of each detection's variances along and across the line of sight."""
        score = np.full(len(scan), np.nan) if scan.attributes.score is None else score_logit(scan.attributes.score)
        values = np.column_stack((score, np.log(np.hypot(scan.distance, NEAR))))
        self._values = np.where(np.isnan(values), self._typical, values)
        self._gaps = (self._values - self._typical) * (self._count > 0)
        return np.exp((self._slopes @ self._gaps.T).clip(-MOST_CHANGE, MOST_CHANGE))

    def learn(self, detection: Array, weight: Array, part: Array, surprise: Array) -> None:
        """From residuals along and across: the `part` of their variance that is noise, and their squares over it."""
        gaps = self._gaps[detection]
        self._information = np.minimum(self._information, MEMORY) + (part**2 * weight) @ gaps**2
        self._slopes += ((part * (surprise - 1) * weight) @ gaps / self._information).clip(-0.5, 0.5)
        if count := float(weight.sum()):
            self._count = min(self._count, MEMORY) + count
            self._typical += weight @ (self._values[detection] - self._typical) / self._count
