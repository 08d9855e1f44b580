"""New tracks from the returns that no track explains."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig
from dclmb_ros.lmb.extended.boxes import UNKNOWN_YAW, Boxes, Sizes
from dclmb_ros.lmb.extended.scene import Sweep, gaussian
from dclmb_ros.lmb.extended.structure import DRIVING, Road
from dclmb_ros.lmb.linalg import close_pairs, oriented, outer, run_starts
from dclmb_ros.lmb.tracks import MAX_BIRTH_EXISTENCE, Births, Look, Tracks

LINK = 3.0 + 1.2j  # m along and across the road between two returns of one object, besides noise
RATE_GATE = 9.0
FURTHER_RETURN = 6.0  # how much likelier a group is an object for each further return, up to three
ROAD_YAW = 0.2**2  # rad² between a road user's heading and the road on which the radar drives
LEAST_CROSS_SPEED = 3.0  # m/s, standard deviation across that road
UNCOVERED = 0.02  # share of the objects in view that have no track, as they were hidden or out of view until now
MAX_BIRTHS = 200  # in one scan


def births(
    config: FilterConfig, sizes: Sizes, look: Look, sweep: Sweep, free: Array, road: Road, surface: float
) -> Births:
    """`free` is the chance that each return is neither a track's nor a stray one of a track."""
    rows = ((free > 0.3) & ~sweep.on_structure).nonzero()[0]
    group = _groups(sweep, rows, road)
    order = np.argsort(group, kind="stable")
    rows, starts = rows[order], run_starts(group[order])
    count = np.diff(starts, append=len(rows))

    def average(values: Array) -> Array:
        return np.add.reduceat(values[rows], starts) / count

    place, rate = average(sweep.place), average(sweep.ground_rate)
    sight = (place - sweep.eye) / (np.abs(place - sweep.eye) + 1e-9)
    heading, speed = road.heading(place), abs(sweep.velocity)
    along = config.birth_speed**2 + speed**2
    across = max(config.birth_speed**2 / (1 + (speed / DRIVING) ** 2), min(LEAST_CROSS_SPEED, config.birth_speed) ** 2)
    prior, direction = oriented(_vectors(heading), along, across), _vectors(sight)
    cross = (prior @ direction[..., None])[..., 0]
    noise = average(sweep.var_rate) + (sweep.var_azimuth + 1 / (np.abs(place - sweep.eye) ** 2 + 4)) * (along + across)
    variance = (cross * direction).sum(1) + noise

    expected = config.object_density * (UNCOVERED + 0.5**look.scans) + config.birth_density * look.interval
    odds = (
        expected * gaussian(rate**2, variance) / average(sweep.clutter) * FURTHER_RETURN ** (np.minimum(count, 4) - 1)
    )
    least = 2 * config.prune_existence * (average(sweep.standing) < 0.5)
    existence = average(free) * np.clip(odds / (1 + odds), least, MAX_BIRTH_EXISTENCE)
    born = (existence >= config.prune_existence).nonzero()[0]
    born = np.sort(born[np.argsort(-existence[born], kind="stable")[:MAX_BIRTHS]])

    boxes = Boxes.unknown(len(born))
    boxes.heading, boxes.looks[:] = heading[born], 1.0
    boxes.var_yaw[:] = ROAD_YAW if speed > DRIVING else UNKNOWN_YAW
    boxes.top_speed = np.maximum(np.abs(rate) - 2 * np.sqrt(noise), 0.0)[born]
    boxes.offset = near_faces(-sight[born] / boxes.heading, sizes.length + 1j * sizes.width) * -surface
    if sweep.strength is not None:
        boxes.strength = np.maximum.reduceat(sweep.strength[rows], starts)[born]
    centre = place[born] + boxes.reweigh(sizes)
    mean = np.column_stack((_vectors(centre), (cross * (rate / variance)[:, None])[born]))
    size = boxes.weights @ (sizes.length + 1j * sizes.width)
    covariance = np.zeros((len(born), 4, 4))
    covariance[:, :2, :2] = oriented(direction[born], sweep.var_range, (average(sweep.var_bearing) / count)[born])
    covariance[:, :2, :2] += oriented(_vectors(boxes.heading), size.real**2 / 12, size.imag**2 / 12)
    covariance[:, 2:, 2:] = (prior - outer(cross) / variance[:, None, None])[born]
    tracks = Tracks.born(existence[born], look.time, look.radar, look.tracks.visibility.shape[1])
    tracks.boxes = boxes
    return Births(tracks, mean, covariance)


def near_faces(eye: Array, size: Array) -> Array:
    """(boxes, sizes): the middle of the faces that a far radar sees, which lies in the direction `eye` in each box."""
    end, flank = np.abs(eye.real)[:, None] * size.imag, np.abs(eye.imag)[:, None] * size.real
    return (eye.real[:, None] + 1j * eye.imag[:, None]) * size.real * size.imag / (2 * (end + flank) + 1e-9)


def _groups(sweep: Sweep, rows: Array, road: Road) -> Array:
    """Each return joins the nearest to the radar of its neighbours, so that a group cannot chain along a queue."""
    place = _vectors(road.place(sweep.place[rows]))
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


def _vectors(points: Array) -> Array:
    return points.view(float).reshape(-1, 2)
