"""Notices a range rate whose sign contradicts the vehicle's own motion."""

import numpy as np

from dclmb_ros.lmb.detections import UNKNOWN_RATE_VARIANCE, Detections

MIN_RATE = 3.0  # m/s that the own motion must add to a return's range rate for it to count
TOLERANCE = 0.6  # m/s
VOTES = 300


class SignCheck:
    """Standing objects close in at the own speed. Far more that recede at just that speed mean a flipped sign."""

    def __init__(self) -> None:
        self._as_given = self._flipped = 0

    def contradicted(self, detections: Detections) -> bool:
        if self._as_given > VOTES and self._as_given > self._flipped:
            return False
        own = detections.direction @ detections.sensor[3:5]
        useful = (np.abs(own) > MIN_RATE) & (detections.rate_variance < UNKNOWN_RATE_VARIANCE)
        rate, own = detections.range_rate[useful], own[useful]
        self._as_given += np.count_nonzero(np.abs(rate + own) < TOLERANCE)
        self._flipped += np.count_nonzero(np.abs(rate - own) < TOLERANCE)
        return self._flipped >= 30 and self._flipped > 5 * (self._as_given + 1)
