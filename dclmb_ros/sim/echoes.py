"""Where road users and reflectors scatter a radar's signal. Points and velocities are complex numbers x + iy."""

import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.sim.equipment import RadarSetup
from dclmb_ros.sim.motion import Bodies, as_complex
from dclmb_ros.sim.surroundings import Scenery

NOBODY = -1
WIDEST_ANGLE = math.radians(16.0)
"""An object that fills more of the view than this gives no more returns for it."""
AXLE = 0.3
"""Wheels are this share of the length ahead of the centre and behind it."""
SMALLEST_AREA = 0.01  # m²


class Echoes(NamedTuple):
    """Points that give a return, true or ghostly, one row each, in the common frame."""

    owner: Array
    """The row of the road user, or NOBODY."""
    place: Array
    velocity: Array
    rcs: Array
    """The mean cross-section, dBsm."""

    def take(self, rows: Array) -> "Echoes":
        return Echoes(*(column[rows] for column in self))


def joined(*parts: Echoes) -> Echoes:
    return Echoes(*map(np.concatenate, zip(*parts, strict=True)))


def of_road_users(radar: RadarSetup, eye: complex, users: Bodies, random: np.random.Generator) -> Echoes:
    """A road user's returns share a cross-section as large as its footprint: −7 dBsm on foot, 9 a car, 15 a lorry."""
    owner = np.flatnonzero(random.random(len(users.pose)) < radar.detection_probability)
    lever, spin = np.zeros(len(owner), complex), np.ones(len(owner))
    if radar.returns_per_object == "many":
        rows, lever, spin = _many_points(radar, users.take(owner), eye, random)
        owner = owner[rows]
    pose, rate, size = users.take(owner)
    area = np.maximum(size.prod(axis=1), SMALLEST_AREA) / np.bincount(owner)[owner]
    velocity = (as_complex(rate) + 1j * rate[:, 2] * lever) * spin
    return Echoes(owner, as_complex(pose) + lever, velocity, 10 * np.log10(area))


def of_reflectors(radar: RadarSetup, scenery: Scenery, random: np.random.Generator) -> Echoes:
    shown = random.random(len(scenery.reflectors)) < radar.detection_probability
    count = shown.sum()
    return Echoes(np.full(count, NOBODY), scenery.reflectors[shown], np.zeros(count), scenery.reflector_rcs[shown])


def _many_points(
    radar: RadarSetup, users: Bodies, eye: complex, random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Points in the body, on a near wheel or, by apparent size, on the facing end and flank.

    Returns each one's row, its offset from the centre, and its speed as a multiple of the body's. A tyre stands still
    on the road and has twice the body's speed at its top, as a foot has in its swing.
    """
    heading, (length, width) = np.exp(1j * users.pose[:, 2]), users.size.T
    view = (eye - as_complex(users.pose)) / heading
    end, flank = width * np.maximum(abs(view.real) - length / 2, 0), length * np.maximum(abs(view.imag) - width / 2, 0)
    angle = np.minimum((end + flank) / np.maximum(abs(view) ** 2, 1e-6), WIDEST_ANGLE)
    rows = np.repeat(np.arange(len(view)), 1 + random.poisson(angle / math.radians(radar.resolution_deg)))
    on_end = random.random(len(rows)) * (end + flank)[rows] < end[rows]
    on_side = random.random(len(rows)) >= radar.body_share
    x, y = random.uniform(-1.0, 1.0, (2, len(rows)))
    x = np.where(on_side & on_end, np.sign(view.real[rows]), x)
    y = np.where(on_side & ~on_end, np.sign(view.imag[rows]), y)
    spin = np.ones(len(rows))
    if radar.ghosts.wheels:
        wheel = random.random(len(rows)) < radar.ghosts.wheels
        x[wheel], y[wheel] = np.copysign(2 * AXLE, x[wheel]), np.copysign(1.0, view.imag[rows[wheel]])
        spin[wheel] = 1 + np.cos(random.uniform(0.0, math.pi, wheel.sum()))
    return rows, (x * length[rows] / 2 + 1j * (y * width[rows] / 2)) * heading[rows], spin
