"""Where a box's returns lie: on the end and the flank that face the radar, or anywhere in its body.

With logistic noise of scale s, and a = σ(x/s), b = σ((x − L)/s) for a return x beyond the near edge, a face has the
density a(1 − a)/s and a span the density (a − b)/L. Arrays are indexed (axis, pair, candidate size), and each axis
points away from the radar.
"""

import math
from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.extended.boxes import Boxes, Sizes
from dclmb_ros.lmb.extended.pairs import Pairs
from dclmb_ros.lmb.extended.scene import Bodies, Sweep

LOGISTIC = math.sqrt(3) / math.pi  # scale per standard deviation
ROUNDING = 0.1**2  # m²: no object's faces are flat
LEAST_VISIBLE = 0.15  # share of a box that counts as in view when any of it is


@dataclass(frozen=True, eq=False)
class Fit:
    """How well each return fits each candidate of its track."""

    density: Array
    """(pair, candidate), per m²."""
    away: Array
    """(axis, pair): ±1, the way in which the box's axis leads away from the radar."""
    noise: Array
    """(axis, pair): the variance that the radar contributes."""
    prior: Array
    """(axis, pair): the variance of the track's position."""
    scale: Array
    edges: Array
    """(2, axis, pair, candidate): the return beyond the near and the far edge, in units of `scale`."""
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
        return slope * (self.away[..., None] / self.scale), curvature / self.scale**2

    def widening(self) -> Array:
        """The slope of log density in the log of each axis's scale."""
        (x, y), (a, b) = self.edges, self.steps
        span = (y * b * (1 - b) - x * a * (1 - a)) / (a - b + 1e-9)
        return span + self.on_face * (x * (2 * a - 1) - 1 - span)


def fit(pairs: Pairs, bodies: Bodies, boxes: Boxes, sizes: Sizes, sweep: Sweep, surface: float) -> Fit:
    """`surface` is the share of the returns that come from the near faces."""
    track, size = pairs.track, np.array([sizes.length, sizes.width], np.float32)[:, None]
    offset = _axes(boxes.offset)
    eye = _axes(bodies.eye)[..., None] - offset
    away = np.where(_axes(bodies.eye) > 0, np.float32(-1), np.float32(1))

    # The faces share their returns by apparent size, and what lies outside the field of view gives none.
    depth, slope = bodies.depth[:, None], bodies.depth_slope[:, None]
    depth = depth + slope * offset[0]
    visible = (0.5 + depth / (np.abs(slope) * size[0] + 1e-3)).clip(LEAST_VISIBLE, 1.0).astype(np.float32)
    apparent = np.maximum(np.abs(eye) - size / 2, 0.0) * size[::-1] + 1e-6
    apparent[0] *= np.where(depth > slope * away[0, :, None] * size[0] / 2 - 1.0, 1.0, 0.1)
    apparent[1] *= visible
    faces = (apparent * (surface / apparent.sum(0))).take(track, 1)
    span = (size * np.array([visible, np.ones_like(visible)])).take(track, 1)

    across, share = sweep.var_bearing[pairs.point], pairs.sight.real**2
    along = across + share * (sweep.var_range - across)
    noise = np.array([along, across + sweep.var_range - along])
    place = _axes(pairs.place)
    swing = boxes.var_yaw[track] * np.minimum(place[::-1] ** 2, _axes(bodies.size)[::-1, track] ** 2 / 4)
    prior = np.array([bodies.var_along, bodies.var_across])[:, track]
    scale = (LOGISTIC * np.sqrt(noise + prior + swing + ROUNDING)).astype(np.float32)[..., None]
    away = away[:, track]
    middle = (place[..., None] - offset.take(track, 1)) * (away[..., None] / scale)
    half = size / 2 / scale
    edges = np.array([middle + half, middle - half])
    steps = 0.5 + 0.5 * np.tanh(0.5 * edges)
    a, b = steps
    spans = (a - b) / span
    parts = faces * (a * (1 - a) / scale) * spans[::-1]
    density = parts[0] + parts[1] + np.float32(1 - surface) * spans[0] * spans[1] + np.float32(1e-12)
    return Fit(density, away, noise, prior, scale, edges, steps, parts / density)


def _axes(points: Array) -> Array:
    return np.array([points.real, points.imag], np.float32)
