"""The room that an object needs. The LMB density takes objects as independent, so it would let two share a place."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.bodies import Bodies
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.extended.surroundings.structure import DRIVING
from dclmb_ros.lmb.extended.sweep import vectors
from dclmb_ros.lmb.linalg import close_pairs
from dclmb_ros.lmb.tracks import MOVING_SPEED, Tracks

RIVAL = 0.05  # existence from which a track needs room
HEADWAY = 0.25  # s: no vehicle follows another more closely
SIDE_TIME, MOST_SIDE = 0.05, 0.8  # s and m: likewise beside another
PARKED = 3.5 + 1.8j  # m within which things that have never moved are taken to be parts of one
SHOULDER = 0.75  # m between two people
PROVEN = 9  # detections after which a track has the benefit of the doubt
OVERLAP = 0.8  # of the distance at which two rooms touch, below which they are one object's
SAME_SPEED = 0.7  # m/s, besides the tracks' own doubt
SPEED_GATE = 9.0  # squared standard deviations
SWERVE = 5.0  # m/s by which a track inside another's box may differ from it


def exclude(tracks: Tracks, boxes: Boxes, bodies: Bodies) -> Array:
    """End each track that moves with a better one and overlaps its room.

    People are not ended but pushed apart, as soft association draws them together. Returns how far to move each track.
    """
    existence = tracks.existence
    rows = (existence > RIVAL).nonzero()[0]
    size, speed, top_speed = bodies.size[rows], bodies.speed[rows], boxes.top_speed[rows]
    room = size + (HEADWAY * speed + 1j * np.minimum(SIDE_TIME * speed, MOST_SIDE)) * (top_speed > DRIVING)
    room = np.where((top_speed < MOVING_SPEED) & (size.real < PARKED.real), PARKED, room)
    centres, reach = vectors(bodies.centre[rows]), (np.abs(room) ** 2 + SHOULDER**2) / 2
    a, b = close_pairs(centres, reach, centres, reach)
    a, b = a[a < b], b[a < b]
    push = np.zeros(len(existence), complex)
    if not len(a):
        return push
    touch, older, younger = (room[a] + room[b]) / 2, rows[a], rows[b]
    apart = bodies.centre[younger] - bodies.centre[older] + 1e-6
    people = (touch.real < SHOULDER) & (np.minimum(existence[older], existence[younger]) > 0.5)
    proven = np.minimum(boxes.looks[older], boxes.looks[younger]) > PROVEN
    people &= proven
    lacking = (apart * np.maximum(SHOULDER / np.abs(apart) - 1, 0.0))[people]
    push[younger[people]], push[older[people]] = lacking / 2, -lacking / 2

    gap = apart / boxes.heading[older]
    blur = np.sqrt(bodies.variance[1, older] + bodies.variance[1, younger]) * proven
    along, across = np.abs(gap.real), np.abs(gap.imag) + blur
    overlap = (along < np.maximum(OVERLAP * touch.real, touch.real - SHOULDER / 2)) & (across < OVERLAP * touch.imag)
    inside = (along < size[a].real / 2) & (np.abs(gap.imag) < size[a].imag / 2)
    doubt = SPEED_GATE * (bodies.var_velocity[older] + bodies.var_velocity[younger])
    doubt += SAME_SPEED**2 + SWERVE**2 * (inside & (np.minimum(speed[a], speed[b]) > 2 * DRIVING))
    together = np.abs(bodies.velocity[older] - bodies.velocity[younger]) ** 2 < doubt
    listed = tracks.sized[older] & tracks.sized[younger] & ~inside  # An object list knows better than the rooms.
    worse = np.where(existence[older] > 0.5 * existence[younger], younger, older)
    existence[worse[overlap & together & ~people & ~listed]] = 1e-12
    return push
