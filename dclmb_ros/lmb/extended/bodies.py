"""The tracks as boxes, and how each scan's radar sees them."""

from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.extended.sweep import Views

EDGE_BLUR = 0.5**2  # m²: a field of view has no sharp edge
RESOLUTION = 0.06  # rad: an object gives about one further return for each such angle that it fills
FEWEST_RETURNS = 0.7  # the Poisson mean of a far object
MOST_RETURNS = 4.0  # of a near one; real counts vary too much for more to mean anything


@dataclass(frozen=True, eq=False)
class Bodies:
    """One row per track. The variances are in the frame of its box."""

    centre: Array
    velocity: Array
    speed: Array
    size: Array
    """Mean length + i·width."""
    variance: Array
    """(2, n): of the position, along and across."""
    velocity_covariance: Array
    """(3, n): along², along·across, across²."""
    var_velocity: Array

    @classmethod
    def of(cls, mean: Array, covariance: Array, boxes: Boxes, sizes: Sizes) -> "Bodies":
        centre, velocity = np.ascontiguousarray(mean.view(complex).T)
        # A 2×2 covariance is a round part and a complex one, which turns at twice the angle.
        xx, yy, xy = covariance.transpose(1, 2, 0)[((0, 2), (1, 3), (0, 2)), ((0, 2), (1, 3), (1, 3))]
        round_part, oval = (xx + yy) / 2, ((xx - yy) / 2 + 1j * xy) * boxes.heading.conj() ** 2
        along, across = round_part + oval.real, round_part - oval.real
        return cls(
            centre,
            velocity,
            np.abs(velocity),
            size=boxes.weights @ sizes.length + 1j * (boxes.weights @ sizes.width),
            variance=np.array([along[0], across[0]]),
            velocity_covariance=np.array([along[1], oval[1].imag, across[1]]),
            var_velocity=2 * round_part[1],
        )


@dataclass(frozen=True, eq=False)
class Aspects:
    """Indexed (scan, track)."""

    eye: Array
    """The radar in the box's frame."""
    distance: Array
    depth: Array
    """How far the centre lies inside the field of view."""
    depth_slope: Array
    """How that changes per metre along the box."""
    in_view: Array
    """The chance that the radar sees enough of the box."""
    returns: Array
    """The Poisson mean of its returns."""

    @classmethod
    def of(cls, bodies: Bodies, boxes: Boxes, views: Views) -> "Aspects":
        sight = bodies.centre + bodies.velocity * views.lead[:, None] - views.eye[:, None]
        distance, bearing = np.abs(sight) + 1e-6, np.angle(sight * views.boresight.conj()[:, None])
        eye = sight * -boxes.heading.conj()
        cos, sin = eye.real / distance, eye.imag / distance
        by_range = views.max_range[:, None] - distance
        by_bearing = distance * (views.half_angle[:, None] - np.abs(bearing))
        depth, slope = np.minimum(by_range, by_bearing), np.where(by_range < by_bearing, cos, -np.sign(bearing) * sin)
        length, width = bodies.size.real, bodies.size.imag
        blur = np.sqrt((slope * (length / 4)) ** 2 + (bodies.variance[0] + bodies.variance[1] + EDGE_BLUR))
        apparent = (width * np.abs(cos) + length * np.abs(sin)) / (distance + 1.0)
        return cls(
            eye,
            distance,
            depth,
            slope,
            in_view=np.minimum(np.maximum(0.5 + 0.51 * np.tanh(depth / blur), 0.0), 1.0),
            returns=np.minimum(FEWEST_RETURNS + apparent / RESOLUTION, MOST_RETURNS),
        )
