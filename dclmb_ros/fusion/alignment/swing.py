"""While an origin's heading runs away, all that stands seems to it to move, and it says so ever after."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dclmb_ros.fusion.alignment.model import places, points
from dclmb_ros.fusion.report import Reports
from dclmb_ros.lmb.labels import STEPS_PER_SECOND, unpack
from dclmb_ros.lmb.tracks import MOVING_SPEED

LEAST_RATE = math.radians(0.7)  # per second
MEMORY = 1.0  # s over which the rate is taken
SETTLED = 2.0  # s before which changes of the estimate are not changes of the error
MARGIN = 2.0  # on the rate, which lags
FORGOTTEN = 120.0  # s


@dataclass
class Swing:
    rate: float = 0.0
    last: float = -math.inf
    """When the error of the heading last changed fast."""
    _yaw: float = 0.0
    _watched: float = 0.0

    def follow(self, yaw: float, time: float, interval: float) -> None:
        if self._watched > SETTLED:
            self.rate += (yaw - self._yaw - self.rate * interval) / MEMORY
        self._yaw, self._watched = yaw, self._watched + interval
        if abs(self.rate) > LEAST_RATE:
            self.last = time


def without_false_motion(reports: Reports, swings: Sequence[Swing], time: float) -> Reports:
    """A track that has lived through a swing counts as having moved only while it moves faster than the swing."""
    if all(time - swing.last > FORGOTTEN for swing in swings):
        return reports
    rate, last = np.array([(abs(swing.rate), swing.last) for swing in swings])[reports.source].T
    distance = np.abs(points(reports.mean) - places(reports.origins)[reports.source])
    slow = np.abs(points(reports.mean[:, 2:])) < MOVING_SPEED + MARGIN * rate * distance
    born = unpack(reports.own_label)[0] / STEPS_PER_SECOND
    return replace(reports, moved=reports.moved & ~(slow & (born < last)))
