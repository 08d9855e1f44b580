"""Whether what has no range rate stands, or crosses the line of sight."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.bodies import Bodies
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.linalg import outer
from dclmb_ros.lmb.tracks import MOVING_SPEED, MOVING_TIME, Tracks

SMALL, LONG = 1.5, 3.0  # m of length: a person, and at least a part of a car
FIRST_LOOKS = 4.5  # detections that fix where a track starts
WANDER = 0.35  # m by which the returns of a standing thing shift as the radar passes
GONE = 16.0  # squared standard deviations from its start at which a person has moved
STROLL = 0.8  # m/s
STANDING_ODDS = 5.0  # that a vehicle which was never seen moving stands, before its velocity is measured
SPEED_VARIANCE = 2.0**2  # (m/s)² per axis, if it does not
CREEP_VARIANCE = 0.1**2  # and if it does


def note_way(tracks: Tracks, boxes: Boxes, bodies: Bodies, pace: complex) -> None:
    """Someone who crosses ahead has only a vague velocity, but leaves the place.

    Only the way across the radar's own `pace` counts, since a wall's reflections slide along with that.
    """
    length, variance = bodies.size.real, bodies.variance[0] + bodies.variance[1]
    anew = (boxes.looks < FIRST_LOOKS) | (length > SMALL) | (bodies.speed < MOVING_SPEED)
    boxes.start = np.where(anew, bodies.centre, boxes.start)
    boxes.var_start = np.where(anew, variance, boxes.var_start)
    way = bodies.centre - boxes.start
    if abs(pace) > STROLL:
        way = 1j * pace * (way / pace).imag
    onwards = (way * bodies.velocity.conj()).real > STROLL * np.abs(way)
    gone = np.abs(way) ** 2 > GONE * (variance + boxes.var_start + WANDER**2)
    tracks.moving_for[gone & onwards & (tracks.missed == 0)] = MOVING_TIME
    # A long box can seem to move by taking other returns of a wall in each scan.
    tracks.moving_for[(length > LONG) & (boxes.top_speed < MOVING_SPEED)] = 0.0


def settle(tracks: Tracks, boxes: Boxes, sizes: Sizes, mean: Array, covariance: Array) -> None:
    """For output, give each vehicle that was never seen moving the moments of the mixture of standing and moving.

    The Bayes factor of standing is the density of the estimated velocity under each (Savage and Dickey). People are
    left as they are, since this would hide their first steps.
    """
    rows = (~tracks.moved & (tracks.existence > 0.5) & (boxes.weights @ sizes.length > LONG)).nonzero()[0]
    if not len(rows):
        return
    velocity, doubt = mean[rows, 2:], covariance[rows, 2:, 2:]
    spreads = doubt + np.array([CREEP_VARIANCE, SPEED_VARIANCE])[:, None, None, None] * np.eye(2)
    determinant, inverse = np.linalg.det(spreads), np.linalg.inv(spreads)
    distance = (inverse * outer(velocity)).sum((2, 3))
    odds = STANDING_ODDS * np.sqrt(determinant[1] / determinant[0]) * np.exp((distance[1] - distance[0]) / 2)
    chance, cross = (odds / (1 + odds))[:, None], covariance[rows, :, 2:]
    gain = cross @ inverse[0]
    step = (gain * velocity[:, None]).sum(2)
    mean[rows] -= chance * step
    covariance[rows] += chance[..., None] * ((1 - chance[..., None]) * outer(step) - gain @ cross.swapaxes(1, 2))
