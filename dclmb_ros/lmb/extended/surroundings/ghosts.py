"""How likely each track is a ghost: a mirror image, an echo, or a box that fits a patch of false returns.

A ghost stays a track, so that its returns start no others. Each sign below adds log odds against being an object,
and a track's odds follow their sum over its last detections.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.bodies import Bodies
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.extended.learning import Average
from dclmb_ros.lmb.extended.room import SAME_SPEED
from dclmb_ros.lmb.extended.surroundings.structure import CARRIAGEWAY, DRIVING, Structure
from dclmb_ros.lmb.extended.sweep import Views
from dclmb_ros.lmb.tracks import MOVING_SPEED, Tracks

CLEAR = 5.0  # log odds that a track with nothing against it is an object; those against it are, if it
PACING = 1.0  # keeps the own vehicle's pace, as reflections of that do
BEHIND = 1.5  # lies behind a barrier, and is no oncoming traffic
ECHO = 2.0  # has the range and rate of a stronger track, or twice those, as in any column of traffic
ASTRIDE = 3.0  # is a lorry that drives along in a barrier
CROSSING = 3.0  # is a vehicle that heads across a fast road behind a barrier
OUTSIDE = 4.0  # drives along the road, but beyond its other carriageway
WEAK = 4.0  # is far too weak for a vehicle; with other signs, that counts as much more
BOUNCE = 5.0  # has twice the range of a track and twice its rate, which is not 0
SKID = 6.0  # is a vehicle that moves sideways
MIRRORED = 8.0  # drives behind a barrier, along with a source in front of it
WALL = 9.0  # stands on structure, or is a lorry that has only crawled there

FIRST_STRENGTH = 9.0  # dB by which a vehicle's strongest return exceeds the radar's usual ones, until that is learned
MOST_STRENGTH = 12.0  # a few near, bright vehicles must not make the others suspect
LOSS = 10.0  # dB by which a ghost is weaker than its source
PER_DB = 0.6  # log odds for each dB towards the one or the other: LOSS over the variance of a vehicle's strength
STRONGER = 4.0  # dB that count as a difference
CAR = 4.0  # m of length from which a box is a vehicle, and the own vehicle's
LORRY = 7.0  # m of length
HALF_WIDTH = 1.25  # m, of a lorry
TOWN_SPEED = 14.0  # m/s, up to which side streets may join through a row of parked cars or walls
SLACK = 2.0  # m by which a ghost may miss its place
ON_THE_WAY = 0.7  # share of the way to a track at which a barrier may also lie
JUDGED = 0.2  # existence from which a track is judged
MAX_JUDGED = 300
MEMORY = 9.0  # detections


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
    """Keeps each track's log odds of being no ghost, and learns how strong this vehicle's radars find real vehicles."""

    def __init__(self) -> None:
        self._usual = Average((1,))
        self._usual.start(0, FIRST_STRENGTH, -LOSS, MOST_STRENGTH)

    def judge(self, tracks: Tracks, boxes: Boxes, bodies: Bodies, views: Views, shown: Array, road: Structure) -> None:
        """`shown` is the number of these scans in which each track was detected."""
        judged, standing = tracks.existence > JUDGED, ~tracks.moved & (boxes.top_speed < MOVING_SPEED)
        vehicle = np.maximum(bodies.speed / DRIVING, 2 * bodies.size.real / CAR) - 1
        vehicle = np.minimum(np.maximum(vehicle, 0.0), 1.0)
        crawling = (boxes.top_speed < DRIVING) & (bodies.size.real > LORRY)
        against = WALL * ((standing | crawling) & (road.density(bodies.centre) > 0))
        rows = (judged & (bodies.speed > SAME_SPEED)).nonzero()[0][:MAX_JUDGED]
        if len(rows):
            movers = _Movers(
                np.append(bodies.centre[rows], views.centre),
                np.append(bodies.velocity[rows], views.pace),
                np.append(bodies.size.real[rows], CAR),
                np.append(bodies.velocity_covariance[0, rows], 0.0),
                np.append(boxes.strength[rows], np.nan),
                np.append(tracks.moved[rows], abs(views.pace) > SAME_SPEED),
            )
            across = np.abs((movers.velocity[:-1] * boxes.heading[rows].conj()).imag)
            skids = (2 * across > bodies.speed[rows]) & (across**2 > bodies.velocity_covariance[2, rows])
            against[rows] += _against(movers, road)[:-1] + SKID * vehicle[rows] * skids
        known = ~np.isnan(boxes.strength)
        lack = np.where(known, np.maximum(self._usual.value - LOSS / 2 - boxes.strength, -STRONGER), 0.0)
        odds = CLEAR - against - vehicle * np.minimum(PER_DB * lack, WEAK + against + WEAK * standing)

        teaches = known & judged & (against <= PACING) & (bodies.speed > DRIVING) & (boxes.looks > MEMORY)
        weight = shown[teaches] * expit(odds[teaches])
        self._usual.add(weight @ boxes.strength[teaches], weight.sum())
        gain = np.minimum(shown / np.minimum(np.maximum(boxes.looks, 1.0), MEMORY), 1.0)
        before = np.where(np.isinf(tracks.genuine), odds, tracks.genuine)
        tracks.genuine = np.where(judged, before + gain * (odds - before), tracks.genuine)


def _against(movers: _Movers, structure: Structure) -> Array:
    """Log odds against each, by how it lies and moves. Tables of two are indexed (ghost, source)."""
    place = structure.road.place(movers.centre)
    barriers = np.minimum(structure.barriers(place.real), structure.barriers(ON_THE_WAY * place.real))
    aside = np.abs(place.imag)
    first, second = np.where(place.imag > 0, barriers[:, 1], barriers[:, 0]) + 0.5
    behind, outside = aside > first, aside > np.minimum(second, first + 2 * CARRIAGEWAY)

    sight, relative = movers.centre - movers.centre[-1], movers.velocity - movers.velocity[-1]
    distance = np.abs(sight) + 1e-6
    rate = (relative * sight.conj()).real / distance
    on_road = movers.velocity / structure.road.heading(movers.centre)
    speed, driving = on_road.real, np.abs(on_road) > DRIVING
    along = np.abs(speed) > np.abs(on_road.imag)
    together = (speed[:, None] - speed) ** 2 < 2 * SAME_SPEED**2 + 4 * (movers.var_speed[:, None] + movers.var_speed)
    reach = (movers.length[:, None] + movers.length) / 2 + SLACK
    abreast = together & (np.abs(place.real[:, None] - place.real) < reach)
    level = (np.abs(distance[:, None] - distance) < reach) & (np.abs(rate[:, None] - rate) < SAME_SPEED)
    weaker_by = movers.strength - movers.strength[:, None]
    source, weaker = movers.firm & ~(weaker_by < -STRONGER), weaker_by > STRONGER
    in_front = ~behind | (aside[:, None] > aside + np.where(weaker, SLACK, CARRIAGEWAY))
    mirrored = behind & driving & along & ((abreast | level) & in_front & source).any(1)

    twice = (np.abs(sight[:, None] - 2 * sight) < reach) & (np.abs(rate[:, None] - 2 * rate) < SAME_SPEED)
    np.fill_diagonal(twice, False)
    echo = ((twice | (level & driving)) & source & weaker).any(1)
    bounced = (twice & source & (np.abs(rate) > 2 * SAME_SPEED)).any(1)
    crossing = behind & ~along & (movers.length > CAR) & (abs(speed[-1]) > TOWN_SPEED)
    astride = (movers.length > LORRY) & ~behind & (aside > first - HALF_WIDTH)
    pacing = driving & (np.abs(relative) < 2 * SAME_SPEED)
    oncoming = driving & (speed * speed[-1] < 0) & ~outside
    by_barrier = (
        BEHIND * (behind & ~oncoming)
        + OUTSIDE * (outside & driving & along)
        + CROSSING * crossing
        + ASTRIDE * astride
        + MIRRORED * mirrored
    )
    return by_barrier + PACING * pacing + ECHO * echo + BOUNCE * bounced
