"""A scan and the tracks that it meets, in the form that the update works on: points are complex numbers x + iy."""

import math
from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.geometry import Sector

PROBE = 2.0  # m along a box over which the edge of the field of view is taken as straight


@dataclass(frozen=True, eq=False)
class Sweep:
    """One row per return, with the noise that the radar is taken to have."""

    eye: complex
    velocity: complex
    """The radar's."""
    place: Array
    direction: Array
    distance: Array
    range_rate: Array
    ground_rate: Array
    var_range: float
    var_azimuth: float
    var_bearing: Array
    """m² across the line of sight."""
    var_rate: Array
    standing: Array
    """The chance that it is of something that stands, by its range rate alone."""
    on_structure: Array
    clutter: Array
    """False returns per m² and m/s."""
    strength: Array | None
    """dB above the radar's usual returns at that range."""


@dataclass(frozen=True, eq=False)
class Bodies:
    """One row per track. `eye` and the variances are in the frame of its box."""

    centre: Array
    velocity: Array
    size: Array
    """Mean length + i·width."""
    eye: Array
    var_along: Array
    var_across: Array
    velocity_covariance: Array
    """(3, n): along², along·across, across²."""
    var_velocity: Array
    depth: Array
    """How far the centre lies inside the field of view."""
    depth_slope: Array
    """How that changes per metre along the box."""

    @classmethod
    def of(cls, mean: Array, covariance: Array, boxes: Boxes, sizes: Sizes, sector: Sector) -> "Bodies":
        centre, velocity = np.ascontiguousarray(mean.view(complex).T)
        back = boxes.heading.conj()
        # A 2×2 covariance is a round part and a complex one, which turns at twice the angle.
        xx, yy, xy = covariance[:, (0, 2), (0, 2)].T, covariance[:, (1, 3), (1, 3)].T, covariance[:, (0, 2), (1, 3)].T
        round_part, oval = (xx + yy) / 2, ((xx - yy) / 2 + 1j * xy) * back**2
        along, across = round_part + oval.real, round_part - oval.real
        probes = centre + np.array([[-PROBE], [0.0], [PROBE]]) * boxes.heading
        behind, depth, ahead = sector.depth(probes.view(float).reshape(3, -1, 2))
        return cls(
            centre,
            velocity,
            size=boxes.weights @ (sizes.length + 1j * sizes.width),
            eye=(complex(sector.x, sector.y) - centre) * back,
            var_along=along[0],
            var_across=across[0],
            velocity_covariance=np.array([along[1], oval[1].imag, across[1]]),
            var_velocity=2 * round_part[1],
            depth=depth,
            depth_slope=(ahead - behind) / (2 * PROBE),
        )


def gaussian(squared: Array, variance: Array) -> Array:
    return np.exp(-0.5 * squared / variance) / np.sqrt(math.tau * variance)
