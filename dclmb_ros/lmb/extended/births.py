"""New tracks from the returns that no track explains."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.extended.boxes import CANDIDATES, LEAST_EVIDENCE, ONE_PERSON, TWO_ABREAST, UNKNOWN_YAW, Boxes, Sizes
from dclmb_ros.lmb.extended.surroundings.structure import DRIVING, Road
from dclmb_ros.lmb.extended.sweep import Sweep, Views, gaussian, vectors
from dclmb_ros.lmb.linalg import close_pairs, oriented, outer, run_starts
from dclmb_ros.lmb.points.birth import RIM_WIDTH
from dclmb_ros.lmb.tracks import FIRST_VISIBILITY, MAX_BIRTH_EXISTENCE, Births, Look, Tracks

LINK = 3.0 + 1.2j  # m along and across the road between two returns of one object, besides noise
RATE_GATE = 9.0
FURTHER_RETURN = 6.0  # how much likelier a group is an object for each further return, up to three
ROAD_YAW = 0.2**2  # rad² between a road user's heading and the road on which the radar drives
LEAST_CROSS_SPEED = 3.0  # m/s, standard deviation across that road
UNCOVERED = 0.01  # share of the objects in view that have no track, as they were hidden or out of view until now
FREE = 0.3  # chance of being free from which a return may start a track
PARTING = 0.7  # chance of being two people from which a track is parted
PARTED_AGAIN = -3.0  # log likelihood that either is two again
MAX_BIRTHS = 400  # in one update


class Leftovers(NamedTuple):
    """One row per return."""

    free: Array
    """The chance that it is neither a track's, nor a stray one of a track, nor structure."""
    clutter: Array
    """False returns per m² and m/s."""
    strength: Array
    surface: Array


def births(
    config: FilterConfig, sizes: Sizes, looks: Sequence[Look], views: Views, sweep: Sweep, left: Leftovers, road: Road
) -> Births:
    """One for each group of free returns, with a velocity that is likelier along the road the faster the radar is."""
    rows = (left.free > FREE).nonzero()[0]
    points = sweep.place - sweep.direction * (sweep.ground_rate * sweep.lead)
    group = _groups(sweep, rows, road.place(points[rows]))
    order = np.argsort(group, kind="stable")
    rows, starts = rows[order], run_starts(group[order])
    count = np.diff(starts, append=len(rows))

    def average(*columns: Array) -> Array:
        return np.add.reduceat(np.array(columns).take(rows, 1), starts, 1) / count

    place, sight = average(points, sweep.direction)
    rate, var_rate, var_azimuth, distance, standing, free, clutter = average(
        sweep.ground_rate, sweep.var_rate, sweep.var_azimuth, sweep.distance, sweep.standing, left.free, left.clutter
    )
    sight /= np.abs(sight) + 1e-9
    heading, speed = road.heading(place), abs(views.pace)
    along = config.birth_speed**2 + speed**2
    across = max(config.birth_speed**2 / (1 + (speed / DRIVING) ** 2), min(LEAST_CROSS_SPEED, config.birth_speed) ** 2)
    cos = (sight * heading.conj()).real
    cross = across * sight + (along - across) * cos * heading
    noise = var_rate + (var_azimuth + 1 / (distance**2 + 4)) * (along + across)
    variance = across + (along - across) * cos**2 + noise

    unseen = UNCOVERED + 0.5 ** min(look.scans for look in looks)
    expected = config.object_density * unseen + config.birth_density * looks[-1].interval
    odds = expected * gaussian(rate**2, variance) / clutter * FURTHER_RETURN ** (np.minimum(count, 4) - 1)
    least = 2 * config.prune_existence * (standing < 0.5)
    existence = free * np.minimum(np.maximum(odds / (1 + odds), least), MAX_BIRTH_EXISTENCE)
    if config.birth == "rim":
        view = sweep.view[rows[starts]]
        aside = views.half_angle[view] - np.abs(np.angle(sight * views.boresight[view].conj()))
        existence *= np.minimum(views.max_range[view] - distance, aside * distance) < RIM_WIDTH
    born = (existence >= config.prune_existence).nonzero()[0]
    if len(born) > MAX_BIRTHS:
        born = np.sort(born[np.argsort(-existence[born], kind="stable")[:MAX_BIRTHS]])

    sight, cross, variance, first = sight[born], cross[born], variance[born], rows[starts[born]]
    boxes = Boxes.unknown(len(born))
    boxes.heading, boxes.looks[:] = heading[born], 1.0
    boxes.var_yaw[:] = ROAD_YAW if speed > DRIVING else UNKNOWN_YAW
    boxes.top_speed = np.maximum(np.abs(rate) - 2 * np.sqrt(noise), 0.0)[born]
    boxes.reweigh(sizes)
    length, width, axis = boxes.weights @ sizes.length, boxes.weights @ sizes.width, vectors(boxes.heading)
    eye = -sight / boxes.heading
    boxes.face(eye * distance[born], length + 1j * width)
    end, flank = np.abs(eye.real) * width, np.abs(eye.imag) * length
    depth = left.surface[first] * length * width / (2 * (end + flank))  # of the centre behind the returns
    boxes.strength = np.fmax.reduceat(left.strength[rows], starts)[born]
    mean = np.array([place[born] + depth * sight, cross * (rate[born] / variance)]).T.copy().view(float)
    covariance = np.zeros((len(born), 4, 4))
    covariance[:, :2, :2] = oriented(vectors(sight), sweep.var_range[first], sweep.var_bearing[first] / count[born])
    covariance[:, :2, :2] += oriented(axis, length**2 / 12, width**2 / 12)
    covariance[:, 2:, 2:] = oriented(axis, along, across) - outer(vectors(cross)) / variance[:, None, None]
    tracks = Tracks.born(existence[born], max(look.time for look in looks), 0, looks[-1].tracks.visibility.shape[1])
    tracks.visibility[:] = FIRST_VISIBILITY
    tracks.visibility[np.arange(len(born)), sweep.radar[first]] = 1.0
    tracks.boxes = boxes
    return Births(tracks, mean, covariance)


def companions(look: Look, boxes: Boxes, sizes: Sizes) -> Births | None:
    """Part each track that has shown itself to be two people abreast. It keeps the right one."""
    tracks, one, two = look.tracks, CANDIDATES.index(ONE_PERSON), CANDIDATES.index(TWO_ABREAST)
    rows = ((boxes.weights[:, two] > PARTING) & (tracks.existence > PARTING) & tracks.moved & ~tracks.sized).nonzero()[
        0
    ]
    if not len(rows):
        return None
    aside = np.zeros(len(tracks), complex)
    aside[rows] = 0.5j * (TWO_ABREAST.width - ONE_PERSON.width) * boxes.heading[rows]
    boxes.evidence[rows] = LEAST_EVIDENCE
    boxes.evidence[rows, one], boxes.evidence[rows, two] = 0.0, PARTED_AGAIN
    boxes.weights[rows] = sizes.weights(boxes.evidence[rows], boxes.top_speed[rows])
    mean, covariance = (moment[rows] for moment in look.density.moments())
    look.density.displace(vectors(-aside))
    mean[:, :2] += vectors(aside[rows])
    return Births(tracks.take(rows), mean, covariance)


def joined(first: Births, second: Births) -> Births:
    tracks = first.tracks.renewed(np.arange(len(first.tracks)), second.tracks)
    return Births(tracks, np.vstack((first.mean, second.mean)), np.vstack((first.covariance, second.covariance)))


def _groups(sweep: Sweep, rows: Array, on_road: Array) -> Array:
    """Each return joins the nearest to the radar of its neighbours, so that a group cannot chain along a queue."""
    place = vectors(on_road)
    blur = 4 * sweep.var_bearing[rows]
    reach = LINK.real**2 / 2 + blur
    i, j = close_pairs(place, reach, place, reach)
    gap, rate, variance = place[i] - place[j], sweep.ground_rate[rows], sweep.var_rate[rows] + 0.01
    linked = gap[:, 0] ** 2 / LINK.real**2 + gap[:, 1] ** 2 / (LINK.imag**2 + blur[i] + blur[j]) < 1
    linked &= (rate[i] - rate[j]) ** 2 < RATE_GATE * (variance[i] + variance[j])
    rank = np.argsort(np.argsort(sweep.distance[rows]))
    leader = rank.copy()
    np.minimum.at(leader, i[linked], rank[j[linked]])
    return leader
