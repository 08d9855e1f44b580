"""Whether each track has been seen to move."""

import math
import statistics

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.linalg import spread
from dclmb_ros.lmb.tracks import MOVING_SPEED, MOVING_TIME, SETTLED, Tracks

BRISK = 2.0  # m/s of range rate over the ground, which structure cannot feign
SIDEWAYS = 0.2  # how much of the time counts if the motion is only across the line of sight
CLEAR = 4.0  # standard deviations
WALKING = 3.0  # m/s, above which the velocity itself is clear
WALK_CHECK = 0.3  # s between two looks at how far tracks have come
WANDER = 0.3  # m by which the reflecting point of something that stands may shift


class Walks:
    """A slow walk across the line of sight never shows clearly in the velocity, but it does in the way covered."""

    def __init__(self) -> None:
        self._checked = -math.inf
        self._starts: dict[int, tuple[complex, float]] = {}
        """By label: where the track was when it last seemed to stand, and the variance of that."""

    def note(self, time: float, tracks: Tracks, mean: Array, covariance: Array, sensor: Pose) -> None:
        if abs(time - self._checked) < WALK_CHECK:
            return
        self._checked, before, self._starts = time, self._starts, {}
        rows = (~tracks.moved & (tracks.hits > SETTLED)).nonzero()[0]
        if not len(rows):
            return
        places, velocities = mean.take(rows, 0).view(complex).T
        # A heading that drifts turns all that stands about the sensor, so a walk must differ from the common turn too.
        sight = places - complex(sensor.x, sensor.y) + 1e-6
        turn = statistics.median((velocities / sight).imag.tolist()) if len(rows) > 1 else 0.0
        speeds = np.minimum(np.abs(velocities), np.abs(velocities - 1j * turn * sight))
        columns = rows, tracks.labels[rows], places, speeds, spread(covariance)[rows]
        for row, label, place, speed, variance in zip(*(column.tolist() for column in columns), strict=True):
            walks = label in before and MOVING_SPEED < speed < WALKING
            start, var_start = self._starts[label] = before[label] if walks else (place, variance)
            if abs(place - start) ** 2 > CLEAR**2 * (variance + var_start + WANDER**2):
                tracks.moving_for[row] = MOVING_TIME


def note_motion(tracks: Tracks, mean: Array, covariance: Array, sensor: Pose, elapsed: float) -> None:
    """Motion across the line of sight counts for less: a track can slide along a guard rail that way."""
    rows = ((tracks.moving_for < MOVING_TIME) & (tracks.existence > 0.5)).nonzero()[0]
    if elapsed and len(rows):
        # Per track, the line of sight and the velocity: is the speed along each both above a stroll and clear?
        axes = (mean.take(rows, 0) - (sensor.x, sensor.y, 0.0, 0.0)).reshape(-1, 2, 2)
        across = axes.swapaxes(1, 2)
        products = axes @ across
        doubt = (axes @ covariance.take(rows, 0)[:, 2:, 2:] @ across).diagonal(0, 1, 2)
        least = np.maximum(MOVING_SPEED**2 * products.diagonal(0, 1, 2), CLEAR**2 * doubt)
        radial, anyhow = (products[:, 1] ** 2 > least).T
        rate = np.maximum(radial, SIDEWAYS * anyhow)
        if tracks.boxes:
            rate[radial & (tracks.boxes.top_speed[rows] > BRISK)] = 2 * MOVING_TIME / elapsed
        tracks.moving_for[rows] = (tracks.moving_for[rows] + elapsed * rate * (tracks.missed[rows] == 0)) * (rate > 0)
