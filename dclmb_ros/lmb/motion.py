"""Whether each track has been seen to move."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.linalg import outer, spread
from dclmb_ros.lmb.tracks import MOVING_SPEED, MOVING_TIME, Tracks

BRISK = 2.0  # m/s of range rate over the ground, which structure cannot feign
SIDEWAYS = 0.2  # how much of the time counts if the motion is only across the line of sight


def note_motion(tracks: Tracks, mean: Array, covariance: Array, sensor: Pose, elapsed: float) -> None:
    """Motion across the line of sight counts for less: a track can slide along a guard rail that way."""
    rows = ((tracks.moving_for < MOVING_TIME) & (tracks.existence > 0.5)).nonzero()[0]
    if elapsed and len(rows):
        velocity, doubt = mean[rows, 2:], covariance[rows, 2:, 2:]
        radial = _clearly_moves(velocity, doubt, mean[rows, :2] - sensor.position)
        rate = np.where(radial, 1.0, SIDEWAYS * _clearly_moves(velocity, doubt, velocity))
        if tracks.boxes:
            rate[radial & (tracks.boxes.top_speed[rows] > BRISK)] = 2 * MOVING_TIME / elapsed
        tracks.moving_for[rows] = (tracks.moving_for[rows] + elapsed * rate * (tracks.missed[rows] == 0)) * (rate > 0)


def _clearly_moves(velocity: Array, covariance: Array, direction: Array) -> Array:
    """Whether each speed along its `direction` exceeds both a stroll and four standard deviations."""
    axis = outer(direction)
    least = np.maximum(MOVING_SPEED**2 * spread(axis), 16 * (axis * covariance).sum((1, 2)))
    return (velocity * direction).sum(1) ** 2 > least
