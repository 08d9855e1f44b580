"""Which returns may belong to which track, and where they lie in its box's frame."""

from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.lmb.extended.bodies import Aspects, Bodies
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.extended.sweep import Sweep, Views, vectors
from dclmb_ros.lmb.linalg import close_pairs, nearest_pairs
from dclmb_ros.lmb.tracks import Tracks

GATE = 3.5  # standard deviations
RATE_GATE = 18.0  # squared standard deviations
MARGIN = 1.5  # m around a box within which its stray returns lie
GROWTH = 13.0  # m beyond either end of a vehicle where the returns of a longer one are looked for
SMALL_GROWTH = 3.0  # likewise, of what may be only one end of a car
VEHICLE = 3.0  # m of length from which a box may be a part of such a one
# A turning body's range rate changes across the line of sight. Its yaw rate is about the lesser of what these allow.
TURN_RADIUS = 8.0  # m
TURN_ACCELERATION = 1.6  # m/s²
TURN_LEVER = 3.0  # m from its centre, beyond which a return is unlikely to be its own
MAX_PAIRS = 40_000  # bounds the time and memory that one update can take
FIRM = 0.5  # existence


@dataclass(frozen=True, eq=False)
class Pairs:
    """Sorted by track."""

    track: Array
    point: Array
    aspect: Array
    """Index into the flattened (scan, track) tables."""
    place: Array
    """The return in the box's frame, complex."""
    sight: Array
    """The direction in which the radar sees it, likewise."""
    rate_residual: Array
    rate_noise: Array
    """Its variance if the track's velocity were known."""
    rate_variance: Array


def gate(
    tracks: Tracks, boxes: Boxes, bodies: Bodies, aspects: Aspects, views: Views, sweep: Sweep, on_structure: Array
) -> Pairs:
    firm, length = tracks.existence > FIRM, bodies.size.real
    along = length / 2 + MARGIN + GATE * np.sqrt(bodies.variance[0])
    across = bodies.size.imag / 2 + MARGIN + GATE * np.sqrt(bodies.variance[1] + boxes.var_yaw * length**2 / 4)
    slack = GATE * np.sqrt(np.maximum(sweep.var_bearing, sweep.var_range))
    reach = along + np.where(firm, np.where(length > VEHICLE, GROWTH, SMALL_GROWTH), 0.3 * length)
    # Only what has moved can take returns from standing structure, and then only those on its box.
    track, point = _near(bodies, reach**2 + across**2, sweep, (~on_structure).nonzero()[0], slack)
    moved = (tracks.moved * (tracks.genuine > 0)).nonzero()[0]
    more = _near(bodies, (length / 2 + MARGIN) ** 2, sweep, on_structure.nonzero()[0], slack, moved)
    track, point = np.concatenate((track, more[0])), np.concatenate((point, more[1]))

    velocity, back = bodies.velocity[track], boxes.heading.conj()[track]
    place = (sweep.place[point] - bodies.centre[track] - velocity * sweep.lead[point]) * back
    keep = (np.abs(place.imag) < across[track] + slack[point]).nonzero()[0]
    keep = keep[np.argsort(track[keep], kind="stable")]
    track, point, place, velocity, back = track[keep], point[keep], place[keep], velocity[keep], back[keep]

    # The bearing of the nearest point of the box is less noisy than that of the return.
    view, half = sweep.view[point], bodies.size[track] / 2
    aspect = view * len(firm) + track
    nearest = np.minimum(np.maximum(place.view(float), -half.view(float)), half.view(float)).view(complex)
    sight = nearest - aspects.eye.take(aspect) + 1e-6
    distance = np.abs(sight)
    sight /= distance
    relative = (velocity - views.velocity[view]) * back * sight.conj()
    extent = np.abs(bodies.size / 2) ** 2 + bodies.variance[1]
    var_bearing = np.minimum(sweep.var_azimuth[point], extent[track] / distance**2)
    noise = sweep.var_rate[point] + var_bearing * (relative.imag**2 + bodies.var_velocity[track])
    yaw_rate = np.minimum(bodies.speed / TURN_RADIUS, TURN_ACCELERATION / (bodies.speed + 1e-3))
    noise += (yaw_rate[track] * np.minimum(np.abs((place * sight.conj()).imag), TURN_LEVER)) ** 2
    xx, xy, yy = bodies.velocity_covariance.take(track, 1)
    variance = noise + (xx * sight.real + 2 * xy * sight.imag) * sight.real + yy * sight.imag**2
    pairs = Pairs(track, point, aspect, place, sight, sweep.range_rate[point] - relative.real, noise, variance)
    on_box = firm[track] & (np.abs(place - nearest) < MARGIN + slack[point] / 2) & (sweep.standing[point] < 0.5)
    return take_rows(pairs, on_box | (pairs.rate_residual**2 < RATE_GATE * variance))


def _near(
    bodies: Bodies, reach: Array, sweep: Sweep, points: Array, slack: Array, rows: Array | None = None
) -> tuple[Array, Array]:
    """The pairs of the tracks `rows` (or all) and the returns `points` within the squared `reach`."""
    rows = np.arange(len(reach)) if rows is None else rows
    centres, places = vectors(bodies.centre[rows]), vectors(sweep.place[points])
    track, point = close_pairs(centres, reach[rows], places, slack[points] ** 2)
    if len(track) > MAX_PAIRS:
        track, point = nearest_pairs(centres, places, track, point, max(MAX_PAIRS // len(centres), 1))
    return rows[track], points[point]
