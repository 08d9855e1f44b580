"""Where a box's returns lie: on the end and the flank that face the radar, or anywhere in its body.

With logistic noise of scale s, and a = σ(x/s), b = σ((x − L)/s) for a return x beyond the near edge, a face has the
density a(1 − a)/s and a span the density (a − b)/L. Arrays are indexed (axis, candidate size, pair), and each axis
points away from the radar.
"""

import math
from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.bodies import Aspects, Bodies
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.extended.pairs import FIRM, Pairs
from dclmb_ros.lmb.extended.sweep import Sweep, gaussian
from dclmb_ros.lmb.tracks import Tracks

LOGISTIC = math.sqrt(3) / math.pi  # scale per standard deviation
ROUNDING = 0.1**2  # m²: no object's faces are flat
LEAST_VISIBLE = 0.15  # share of a box that counts as in view when any of it is
WHEELS = 0.05  # share of an object's returns whose range rate is not its own
WHEEL_SPAN = 10.0  # m/s over which those spread
STRAYS = 0.1  # returns around a track, at its range rate, for each one on it
STRAY_TIME = 0.2  # s of its way over which those spread beyond its ends
STRAY_BLUR = 0.3  # m²
HIDDEN_END = 0.1  # weight of an end that lies outside the field of view


@dataclass(frozen=True, eq=False)
class Fit:
    """How well each return fits each candidate of its track."""

    density: Array
    """(candidate, pair), per m²."""
    away: Array
    """(axis, pair): ±1, the way in which the box's axis leads away from the radar."""
    noise: Array
    """(axis, pair): the variance that the radar contributes."""
    prior: Array
    """(axis, pair): the variance of the track's position."""
    scale: Array
    edges: Array
    """(2, axis, candidate, pair): the return beyond the near and the far edge, in units of `scale`."""
    steps: Array
    """σ of `edges`."""
    on_face: Array
    """The chance that the return is of the face across that axis."""

    def gradient(self) -> tuple[Array, Array]:
        """The slope of log density as the box moves along each of its axes, and the information in that slope."""
        (a, b), face = self.steps, self.on_face
        span = a + b - 1
        slope = span + face * (a - b)
        curvature = np.maximum(a * (1 - a) + b * (1 - b), span * span / 3)
        curvature += face * (1 / 3 - curvature)
        return slope * (self.away[:, None] / self.scale), curvature / self.scale**2

    def widening(self) -> Array:
        """The slope of log density in the log of each axis's scale."""
        (x, y), (a, b) = self.edges, self.steps
        span = (y * b * (1 - b) - x * a * (1 - a)) / (a - b + 1e-9)
        return span + self.on_face * (x * (2 * a - 1) - 1 - span)


def fit(
    pairs: Pairs, bodies: Bodies, aspects: Aspects, boxes: Boxes, sizes: Sizes, sweep: Sweep, surface: Array
) -> Fit:
    """`surface` is the chance that each return, if it is an object's, comes from the near faces."""
    track, point, size = pairs.track, pairs.point, sizes.axes[..., None]
    half, offset = size / 2, boxes.offsets(sizes).astype(np.float32, order="C").take(track, 2)
    eye = _axes(aspects.eye.take(pairs.aspect))
    away = np.copysign(np.float32(1), -eye)

    # The faces share their returns by apparent size, and what lies outside the field of view gives none.
    depth, slope, surface = np.array(
        [aspects.depth.take(pairs.aspect), aspects.depth_slope.take(pairs.aspect), surface[point]], np.float32
    )
    depth, surface = depth + slope * offset[0], sizes.surface(surface)
    visible = np.minimum(np.maximum(0.5 + depth / ((np.abs(slope) + 1e-3) * size[0]), LEAST_VISIBLE), 1.0)
    apparent = np.maximum(np.abs(eye[:, None] - offset) - half, 0.0) * size[::-1] + 1e-6
    apparent[0, depth + 1.0 < slope * away[0] * half[0]] *= HIDDEN_END
    apparent[1] *= visible
    faces = apparent * (surface / (apparent[0] + apparent[1]))

    across, deep = sweep.var_bearing[point], sweep.var_range[point]
    along = across + pairs.sight.real**2 * (deep - across)
    noise = np.array([along, across + deep - along])
    place = _axes(pairs.place)
    swing = boxes.var_yaw[track] * np.minimum(place**2, (_axes(bodies.size / 2) ** 2).take(track, 1))[::-1]
    prior = bodies.variance.take(track, 1)
    scale = (LOGISTIC * np.sqrt(noise + prior + swing + ROUNDING)).astype(np.float32)[:, None]
    middle, reach = (place[:, None] - offset) * (away[:, None] / scale), half / scale
    edges = np.array([middle + reach, middle - reach])
    steps = 0.5 + 0.5 * np.tanh(0.5 * edges)
    a, b = steps
    spans = (a - b) / size
    spans[0] /= visible
    parts = faces * (a * (1 - a) / scale) * spans[::-1]
    density = parts[0] + parts[1] + (1 - surface) * spans[0] * spans[1] + 1e-12
    return Fit(density, away, noise, prior, scale, edges, steps, parts / density)


def _axes(points: Array) -> Array:
    return np.array([points.real, points.imag], np.float32)


def rate_density(pairs: Pairs) -> tuple[Array, Array]:
    """The density of each pair's range rate, and the chance that it is the body's rather than a wheel's or a limb's."""
    rigid = (1 - WHEELS) * gaussian(pairs.rate_residual**2, pairs.rate_variance)
    density = rigid + WHEELS / np.maximum(WHEEL_SPAN, np.sqrt(math.tau * pairs.rate_variance))
    return density, rigid / density


def stray_density(pairs: Pairs, bodies: Bodies, sweep: Sweep, tracks: Tracks) -> Array:
    """The density of a firm track's stray returns: a broad Gaussian about its box."""
    along = ((bodies.size.real / 2 + STRAY_TIME * bodies.speed) ** 2 + STRAY_BLUR)[pairs.track]
    across = ((bodies.size.imag / 2) ** 2 + STRAY_BLUR)[pairs.track] + 2 * sweep.var_bearing[pairs.point]
    squared = np.minimum(pairs.place.real**2 / along + pairs.place.imag**2 / across, 100.0)
    weight = STRAYS / math.tau * tracks.existence * (tracks.existence > FIRM)
    return np.exp(-0.5 * squared) / np.sqrt(along * across) * weight[pairs.track]
