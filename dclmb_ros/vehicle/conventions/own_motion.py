"""Notices that a sensor which is taken to be fixed is moving."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.inputs import as_complex

SPACING = 3  # scans between samples
SAMPLE = 60  # returns of a scan
LEAST_SPEED = 2.0  # m/s
TOLERANCE = 0.6  # m/s
LEAST_RETURNS, LEAST_SHARE = 4, 0.2
BESIDE = 0.15  # sine of the angle from the line of motion at which a return is to one side of it
ENOUGH = 6  # samples


class OwnMotionCheck:
    """From a moving sensor, the surroundings on both sides stream past at one velocity, and little seems to stand."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._scans = self._lead = 0
        self._speed = 0.0

    def add(self, points: Array, rates: Array) -> None:
        self._scans += 1
        if self._scans % SPACING or self._lead >= ENOUGH:
            return
        offset = as_complex(points)
        rows = (np.isfinite(offset + rates) & (offset != 0)).nonzero()[0]
        if len(rows := rows[:: len(rows) // SAMPLE + 1]) >= LEAST_RETURNS:
            speed = _streaming(offset[rows] / np.abs(offset[rows]), rates[rows])
            self._lead, self._speed = max(self._lead + (1 if speed else -1), 0), speed or self._speed

    def advice(self) -> Advice | None:
        if self._lead < ENOUGH:
            return None
        moves = f"the Doppler on {self._topic} shows that it moves at {self._speed:.0f} m/s"
        return Advice(f"{moves}, so it is no fixed unit; name the topic of its pose in odometry", moves=True)


def _streaming(direction: Array, rate: Array) -> float:
    """The speed of the velocity that most returns share, which two of them fix; 0 if there is none."""
    first, second = (pair[:: len(rate) // 10 + 1] for pair in np.triu_indices(len(rate), 1))
    cross = (direction[first].conj() * direction[second]).imag
    wide = np.abs(cross) > BESIDE
    velocity = (1j * (rate[second] * direction[first] - rate[first] * direction[second]))[wide] / cross[wide]
    if not len(velocity := velocity[np.abs(velocity) > LEAST_SPEED]):
        return 0.0
    fits = np.abs((velocity[:, None] * direction.conj()).real - rate) < TOLERANCE
    best = int(fits.sum(axis=1).argmax())
    side = (direction[fits[best]] * velocity[best].conj()).imag / abs(velocity[best])
    enough = len(side) >= max(LEAST_RETURNS, LEAST_SHARE * len(rate), 2 * int((np.abs(rate) < TOLERANCE).sum()))
    return float(abs(velocity[best])) if enough and side.min() < -BESIDE and side.max() > BESIDE else 0.0
