"""Notices that a sensor which is taken to be fixed is moving."""

from collections import deque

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
ENOUGH, MEMORY = 12, 100  # samples
STEADY = 2.0  # m/s by which the velocity may change between samples
MOSTLY, NEARLY_ALWAYS = 0.55, 0.85  # shares of the samples


class OwnMotionCheck:
    """From a moving sensor, the surroundings on both sides stream past at one velocity, and little seems to stand.

    Traffic that passes a fixed one looks so at times, so it takes more to contradict a pose that is `stated`.
    """

    def __init__(self, topic: str, stated: bool) -> None:
        self._topic, self._share = topic, NEARLY_ALWAYS if stated else MOSTLY
        self._scans, self._velocity = 0, 0j
        self._streamed: deque[bool] = deque(maxlen=MEMORY)

    def add(self, points: Array, rates: Array) -> None:
        self._scans += 1
        if self._scans % SPACING:
            return
        offset = as_complex(points)
        rows = (np.isfinite(offset + rates) & (offset != 0)).nonzero()[0]
        if len(rows := rows[:: len(rows) // SAMPLE + 1]) >= LEAST_RETURNS:
            velocity = _streaming(offset[rows] / np.abs(offset[rows]), rates[rows])
            self._streamed.append(bool(velocity) and abs(velocity - (self._velocity or velocity)) < STEADY)
            self._velocity = velocity or self._velocity

    def advice(self) -> Advice | None:
        if len(self._streamed) < ENOUGH or sum(self._streamed) < self._share * len(self._streamed):
            return None
        moves = f"the Doppler on {self._topic} shows that it moves at {abs(self._velocity):.0f} m/s"
        return Advice(f"{moves}, so it is no fixed unit; name the topic of its pose in odometry", moves=True)


def _streaming(direction: Array, rate: Array) -> complex:
    """The velocity that most returns share, which two of them fix; 0 if there is none."""
    first, second = (pair[:: len(rate) // 10 + 1] for pair in np.triu_indices(len(rate), 1))
    cross = (direction[first].conj() * direction[second]).imag
    wide = np.abs(cross) > BESIDE
    velocity = (1j * (rate[second] * direction[first] - rate[first] * direction[second]))[wide] / cross[wide]
    if not len(velocity := velocity[np.abs(velocity) > LEAST_SPEED]):
        return 0j
    fits = np.abs((velocity[:, None] * direction.conj()).real - rate) < TOLERANCE
    best = int(fits.sum(axis=1).argmax())
    side = (direction[fits[best]] * velocity[best].conj()).imag / abs(velocity[best])
    enough = len(side) >= max(LEAST_RETURNS, LEAST_SHARE * len(rate), 2 * int((np.abs(rate) < TOLERANCE).sum()))
    return complex(velocity[best]) if enough and side.min() < -BESIDE and side.max() > BESIDE else 0j
