"""Notices a range rate whose sign contradicts the vehicle's own motion."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import UNKNOWN_RATE_VARIANCE, Detections

MIN_RATE = 3.0  # m/s that the own motion must add to a return's range rate for it to count
TOLERANCE = 0.6  # m/s
BASELINE = 0.4  # s between the scans that are compared
ENOUGH = 30
SAMPLE = 100  # returns compared per scan


class SignCheck:
    """Standing objects close in at the own speed. If the sign is flipped, they seem to recede at that speed.

    So does traffic at twice the own speed, but it does not stay where it is.
    """

    def __init__(self) -> None:
        self._closing = self._standing = self._driving = 0
        self._time = -math.inf
        self._receding: Array = np.zeros(0, complex)

    def contradicted(self, time: float, detections: Detections) -> bool:
        dt = time - self._time
        if 0 <= dt < BASELINE:
            return False
        own = detections.direction @ detections.sensor[3:5]
        useful = (np.abs(own) > MIN_RATE) & (detections.rate_variance < UNKNOWN_RATE_VARIANCE)
        self._closing += int(np.count_nonzero(useful & (np.abs(detections.range_rate + own) < TOLERANCE)))
        receding = detections.position[useful & (np.abs(detections.range_rate - own) < TOLERANCE)] @ (1, 1j)
        if len(receding) and 0 < dt < 3 * BASELINE:
            before = self._receding[:SAMPLE, None]
            stayed = np.abs(before - receding).min(1)
            drove = np.abs(before + 2 * dt * complex(*detections.sensor[3:5]) - receding).min(1)
            self._standing += int(np.count_nonzero(stayed < 1.5))
            self._driving += int(np.count_nonzero((drove < 2.0) & (drove < stayed - 0.5)))
        self._time, self._receding = time, receding
        return self._standing >= ENOUGH and self._standing > 3 * (self._closing + self._driving)
