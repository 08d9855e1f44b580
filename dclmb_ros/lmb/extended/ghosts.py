"""Tracks that are no objects of their own: doubles of a track, and its mirror images and echoes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.bodies import Bodies
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.extended.learning import Average
from dclmb_ros.lmb.extended.structure import Structure
from dclmb_ros.lmb.extended.sweep import Views, vectors
from dclmb_ros.lmb.linalg import close_pairs
from dclmb_ros.lmb.tracks import MOVING_SPEED, Tracks

HEADWAY = 0.25  # s: no vehicle follows another more closely
SIDE_TIME, MOST_SIDE = 0.05, 0.8  # s and m: likewise beside another
PARKED = 3.5 + 1.8j  # m within which things that have never moved are taken to be parts of one
SHOULDER = 0.75
OVERLAP = 0.8  # of the distance at which two boxes touch, below which they are one object
SAME_SPEED = 0.7  # m/s, besides the tracks' own doubt
SPEED_GATE = 9.0
CLEAR = 5.0  # log odds that a track with nothing against it is an object
BEHIND = 1.5  # log odds against one behind a barrier
MIRRORED = 8.0  # and against one that moves there with a source in front of it
ECHO = 2.0  # against one at the range and rate of a stronger one, or at twice those, as in any column of traffic
BOUNCE = 5.0  # and further, if that doubled rate is not simply 0
SKID = 6.0  # against a vehicle that moves sideways
CROSS = 3.0
STRUCTURE = 9.0
SLOW = 0.5
WEAK = 4.0
FIRST_STRENGTH = 9.0  # dB by which a vehicle's strongest return exceeds the radar's usual ones, until that is learned
MOST_STRENGTH = 12.0  # a few near, bright vehicles must not make the others suspect
LOSS = 10.0  # dB by which a ghost is weaker than its source
PER_DB = 0.6  # log odds for each dB towards the one or the other: LOSS over the variance of a vehicle's strength
STRONGER = 4.0  # dB
DRIVING = 3.0  # m/s from which a track is a vehicle, whose speed others seldom share by chance
CARRIAGEWAY = 8.0  # m within which vehicles beyond a barrier may well drive abreast
OWN_LENGTH = 4.0  # m
JUDGED = 0.2  # existence from which a track is judged
MAX_JUDGED = 300
MEMORY = 9.0  # detections


def doubles(bodies: Bodies, boxes: Boxes, existence: Array) -> tuple[Array, Array]:
    """The tracks that move with a better one, so close to it that the two cannot both be there.

    And how far to move each track so that people abreast keep their distance, as soft association draws them together.
    """
    rows = (existence > 0.05).nonzero()[0]
    size, speed, top_speed = bodies.size[rows], bodies.speed[rows], boxes.top_speed[rows]
    size += (HEADWAY * speed + 1j * np.minimum(SIDE_TIME * speed, MOST_SIDE)) * (top_speed > DRIVING)
    size = np.where((top_speed < MOVING_SPEED) & (size.real < PARKED.real), PARKED, size)
    centres, reach = vectors(bodies.centre[rows]), np.abs(size) ** 2 / 2 + 0.2
    a, b = close_pairs(centres, reach, centres, reach)
    a, b = a[a < b], b[a < b]
    touch, older, younger = (size[a] + size[b]) / 2, rows[a], rows[b]
    gap = (bodies.centre[younger] - bodies.centre[older]) / boxes.heading[older]
    people = (size[a].real + size[b].real < 2 * SHOULDER) & (np.minimum(existence[older], existence[younger]) > 0.5)
    people &= np.minimum(boxes.looks[older], boxes.looks[younger]) > MEMORY
    push, apart = np.zeros(len(existence), complex), (bodies.centre[younger] - bodies.centre[older])[people] + 1e-6
    apart *= np.maximum(SHOULDER / np.abs(apart) - 1, 0.0) / 2
    push[younger[people]], push[older[people]] = apart, -apart
    same = ~people & (np.abs(gap.real) < np.maximum(OVERLAP * touch.real, touch.real - 0.5))
    same &= np.abs(gap.imag) < OVERLAP * touch.imag
    doubt = bodies.var_velocity[older] + bodies.var_velocity[younger]
    same &= np.abs(bodies.velocity[older] - bodies.velocity[younger]) ** 2 < SAME_SPEED**2 + SPEED_GATE * doubt
    return np.where(existence[older] > 0.5 * existence[younger], younger, older)[same], push


@dataclass(frozen=True, eq=False)
class _Movers:
    """The moving tracks, and last the own vehicle, which has mirror images too."""

    centre: Array
    velocity: Array
    length: Array
    var_speed: Array
    strength: Array
    firm: Array


class Judge:
    """Keeps each track's log odds of being no ghost, and how strong this vehicle's radars find real vehicles."""

    def __init__(self) -> None:
        self._usual = Average((1,))
        self._usual.start(0, FIRST_STRENGTH, -LOSS, MOST_STRENGTH)

    def judge(self, tracks: Tracks, boxes: Boxes, bodies: Bodies, views: Views, shown: Array, road: Structure) -> None:
        """`shown` is the number of these scans in which each track was detected."""
        odds, judged = np.full(len(tracks), CLEAR), tracks.existence > JUDGED
        odds -= STRUCTURE * (~tracks.moved & (boxes.top_speed < SLOW) & (road.density(bodies.centre) > 0))
        rows = (judged & (bodies.speed > SAME_SPEED)).nonzero()[0][:MAX_JUDGED]
        if len(rows):
            movers = _Movers(
                np.append(bodies.centre[rows], views.centre),
                np.append(bodies.velocity[rows], views.pace),
                np.append(bodies.size.real[rows], OWN_LENGTH),
                np.append(bodies.velocity_covariance[0, rows], 0.0),
                np.append(boxes.strength[rows], np.nan),
                np.append(tracks.moved[rows], abs(views.pace) > SAME_SPEED),
            )
            length, strength = movers.length[:-1], movers.strength[:-1]
            vehicle = np.minimum(
                np.maximum(np.maximum(bodies.speed[rows] / DRIVING, length / OWN_LENGTH) - 1, 0.0), 1.0
            )
            against = _against(movers, road)[:-1]
            sideways = np.abs((bodies.velocity[rows] * boxes.heading[rows].conj()).imag) / bodies.speed[rows]
            against += SKID * vehicle * (sideways > 0.5)
            known = strength == strength
            lack = np.where(known, self._usual.value - LOSS / 2 - strength, 0.0)
            odds[rows] -= against + vehicle * np.minimum(PER_DB * np.maximum(lack, -STRONGER), WEAK + against)
            teaches = known & (against == 0) & (bodies.speed[rows] > DRIVING) & (boxes.looks[rows] > MEMORY)
            weight = (shown[rows] * expit(odds[rows]))[teaches]
            self._usual.add(weight @ strength[teaches], weight.sum())
        gain = np.minimum(shown / np.minimum(np.maximum(boxes.looks, 1.0), MEMORY), 1.0)
        before = np.where(np.isinf(tracks.genuine), odds, tracks.genuine)
        tracks.genuine = np.where(judged, before + gain * (odds - before), tracks.genuine)


def _against(movers: _Movers, structure: Structure) -> Array:
    """Log odds against each, by how it lies and moves. Tables of two are indexed (ghost, source)."""
    place = structure.road.place(movers.centre)
    right, left = np.minimum(structure.barriers(place.real), structure.barriers(place.real * 0.7))
    behind = np.where(place.imag > 0, place.imag - left, -place.imag - right) > 0.5

    sight = movers.centre - movers.centre[-1]
    distance = np.abs(sight) + 1e-6
    rate = ((movers.velocity - movers.velocity[-1]) * sight.conj()).real / distance
    on_road = movers.velocity / structure.road.heading(movers.centre)
    speed = on_road.real
    together = (speed[:, None] - speed) ** 2 < 1.0 + 4 * (movers.var_speed[:, None] + movers.var_speed)
    reach = (movers.length[:, None] + movers.length) / 2 + 2.0
    abreast = together & (np.abs(place.real[:, None] - place.real) < reach)
    level = (np.abs(distance[:, None] - distance) < reach) & (np.abs(rate[:, None] - rate) < SAME_SPEED)
    weaker = movers.strength - movers.strength[:, None]
    source = movers.firm & ~(weaker < -STRONGER)
    driving = np.abs(on_road) > DRIVING
    in_front = ~behind | (np.abs(place.imag)[:, None] > np.abs(place.imag) + CARRIAGEWAY)
    mirrored = behind & driving & ((abreast | level) & in_front & source).any(1)

    twice = (np.abs(sight[:, None] - 2 * sight) < reach) & (np.abs(rate[:, None] - 2 * rate) < SAME_SPEED)
    np.fill_diagonal(twice, False)
    echo = ((twice | (level & driving)) & source & (weaker > STRONGER)).any(1)
    bounced = (twice & source & (np.abs(rate) > 2 * SAME_SPEED)).any(1)
    crossing = behind & (np.abs(on_road.imag) > np.abs(speed)) & (movers.length > OWN_LENGTH)
    return BEHIND * behind + MIRRORED * mirrored + ECHO * echo + BOUNCE * bounced + CROSS * crossing
