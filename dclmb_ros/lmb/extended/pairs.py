"""Which returns may belong to which track, and where they lie in its box's frame."""

from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.lmb.extended.boxes import Boxes
from dclmb_ros.lmb.extended.scene import Bodies, Sweep
from dclmb_ros.lmb.linalg import close_pairs, nearest_pairs

GATE = 3.5  # standard deviations
MARGIN = 1.5  # m around a box within which its stray returns lie
GROWTH = 13.0  # m beyond either end of a vehicle where the returns of a longer one are looked for
MAX_PAIRS = 20_000  # bounds the time and memory that one scan can take
FIRM = 0.5  # existence


@dataclass(frozen=True, eq=False)
class Pairs:
    """Sorted by track."""

    track: Array
    point: Array
    place: Array
    """The return in the box's frame, complex."""
    sight: Array
    """The direction in which the radar sees it, likewise."""
    rate_residual: Array
    rate_noise: Array
    """Its variance if the track's velocity were known."""
    rate_variance: Array


def gate(bodies: Bodies, boxes: Boxes, sweep: Sweep, existence: Array, moved: Array) -> Pairs:
    firm = existence > FIRM
    half = bodies.size / 2 + MARGIN * (1 + 1j)
    half += np.where(firm & (bodies.size.real > 3.0), GROWTH, 0.3 * bodies.size.real)
    half += GATE * (
        np.sqrt(bodies.var_along) + 1j * np.sqrt(bodies.var_across + boxes.var_yaw * bodies.size.real**2 / 4)
    )
    slack = GATE * np.sqrt(np.maximum(sweep.var_bearing, sweep.var_range))
    centres, places = bodies.centre.view(float).reshape(-1, 2), sweep.place.view(float).reshape(-1, 2)
    track, point = close_pairs(centres, np.abs(half) ** 2, places, slack**2)
    if len(track) > MAX_PAIRS:
        track, point = nearest_pairs(centres, places, track, point, max(MAX_PAIRS // len(centres), 1))
    place = (sweep.place[point] - bodies.centre[track]) * boxes.heading.conj()[track]
    keep = (np.abs(place.imag) < half.imag[track] + slack[point]) & (moved[track] | ~sweep.on_structure[point])
    track, point, place = track[keep], point[keep], place[keep]

    # The bearing of the nearest point of the box is less noisy than that of the return.
    reach = bodies.size[track] / 2
    nearest = place.real.clip(-reach.real, reach.real) + 1j * place.imag.clip(-reach.imag, reach.imag)
    sight = nearest - bodies.eye[track] + 1e-6
    distance = np.abs(sight)
    sight /= distance
    relative = ((bodies.velocity - sweep.velocity) * boxes.heading.conj())[track] * sight.conj()
    var_bearing = np.minimum(sweep.var_azimuth, (np.abs(reach) ** 2 + bodies.var_across[track]) / distance**2)
    noise = sweep.var_rate[point] + var_bearing * (relative.imag**2 + bodies.var_velocity[track])
    xx, xy, yy = bodies.velocity_covariance[:, track]
    variance = noise + xx * sight.real**2 + 2 * xy * sight.real * sight.imag + yy * sight.imag**2
    pairs = Pairs(track, point, place, sight, sweep.range_rate[point] - relative.real, noise, variance)
    on_box = firm[track] & (np.abs(place - nearest) < MARGIN + slack[point] / 2) & (sweep.standing[point] < 0.5)
    return take_rows(pairs, on_box | (pairs.rate_residual**2 < 1.5 * GATE**2 * variance))
