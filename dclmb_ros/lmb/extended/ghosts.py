"""Tracks that are no objects of their own: doubles of a track, and its mirror images and echoes."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.bodies import Bodies
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.extended.structure import Structure
from dclmb_ros.lmb.extended.sweep import Views
from dclmb_ros.lmb.linalg import close_pairs

HEADWAY = 0.25  # s: no vehicle follows another more closely
OVERLAP = 0.8  # of the distance at which two boxes touch, below which they are one object
SAME_SPEED = 0.7  # m/s, besides the tracks' own doubt
SPEED_GATE = 9.0
CLEAR = 5.0  # log odds that a track with nothing against it is an object
BEHIND = 1.5  # log odds against one behind a barrier
MIRRORED = 8.0  # and against one that moves there with a source in front of it
ECHO = 5.0  # against one at the range and rate of a stronger one, or at twice those
STRONG = 8.0  # dB by which a vehicle's strongest return exceeds the radar's usual ones
PER_DB = 0.7  # log odds against a vehicle for each dB that it lacks
STRONGER = 4.0  # dB
JUDGED = 0.2  # existence from which a track is judged
MAX_JUDGED = 300


def doubles(bodies: Bodies, boxes: Boxes, existence: Array) -> Array:
    """The tracks that move with a better one, so close to it that the two cannot both be there."""
    rows = (existence > 0.05).nonzero()[0]
    size = bodies.size[rows] + HEADWAY * np.abs(bodies.velocity[rows]) * (boxes.top_speed[rows] > 3.0)
    centres, reach = bodies.centre[rows].view(float).reshape(-1, 2), np.abs(size) ** 2 / 2
    a, b = close_pairs(centres, reach, centres, reach)
    a, b = a[a < b], b[a < b]
    touch, older, younger = (size[a] + size[b]) / 2, rows[a], rows[b]
    gap = (bodies.centre[younger] - bodies.centre[older]) / boxes.heading[older]
    same = (np.abs(gap.real) < np.maximum(OVERLAP * touch.real, touch.real - 0.5)) & (
        np.abs(gap.imag) < OVERLAP * touch.imag
    )
    doubt = bodies.var_velocity[older] + bodies.var_velocity[younger]
    same &= np.abs(bodies.velocity[older] - bodies.velocity[younger]) ** 2 < SAME_SPEED**2 + SPEED_GATE * doubt
    return np.where(existence[older] > 0.5 * existence[younger], younger, older)[same]


def genuine(rows: Array, bodies: Bodies, boxes: Boxes, views: Views, structure: Structure) -> Array:
    """Log odds that each of the tracks `rows` is an object, by how they lie and move at this moment."""
    centre = np.append(bodies.centre[rows], views.centre)
    velocity = np.append(bodies.velocity[rows], views.pace)
    length = np.append(bodies.size.real[rows], 4.0)
    place = structure.road.place(centre)
    right, left = np.minimum(structure.barriers(place.real), structure.barriers(place.real * 0.7))
    beyond = np.where(place.imag > 0, place.imag - left, -place.imag - right)
    behind = beyond > 0.5

    sight = centre - centre[-1]
    distance = np.abs(sight) + 1e-6
    rate = ((velocity - velocity[-1]) * sight.conj()).real / distance
    speed = (velocity / structure.road.heading(centre)).real
    doubt = np.append(bodies.velocity_covariance[0, rows], 0.0)
    together = (speed[:, None] - speed) ** 2 < 1.0 + 4 * (doubt[:, None] + doubt)
    reach = (length[:, None] + length) / 2 + 2.0
    abreast = np.abs(place.real[:, None] - place.real) < reach
    level = np.abs(distance[:, None] - distance) < reach
    same_rate = np.abs(rate[:, None] - rate) < SAME_SPEED
    moving = np.abs(velocity) > 0.7
    mirrored = behind & (((together & abreast) | (level & same_rate)) & ~behind & moving).any(1)
    odds = CLEAR - BEHIND * behind - MIRRORED * mirrored

    bounced = (np.abs(sight[:, None] - 2 * sight) < reach) & (np.abs(rate[:, None] - 2 * rate) < SAME_SPEED) & moving
    bounced[:, -1] = False
    np.fill_diagonal(bounced, False)
    if not np.isnan(boxes.strength[rows]).all():
        strength = np.append(boxes.strength[rows], -np.inf)
        echo = ((bounced | (level & same_rate & moving)) & (strength > strength[:, None] + STRONGER)).any(1)
        vehicle = np.clip(np.abs(velocity) / 3.0 - 1, 0.0, 1.0)
        odds -= ECHO * echo + PER_DB * vehicle * np.clip(STRONG - np.nan_to_num(strength, nan=STRONG), -STRONGER, 20.0)
    return odds[:-1]
