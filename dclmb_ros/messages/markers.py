"""One vehicle's tracks and particles as RViz markers."""

import colorsys
import zlib
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.labels import label_text
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.lmb.shape import UNKNOWN, class_names
from dclmb_ros.messages.canvas import (
    DEFAULT_SCALE,
    LETTER_WIDTH,
    LINE_LIST,
    POINTS,
    SPHERE_LIST,
    Canvas,
    Colour,
    circle,
    rectangles,
    strokes,
)
from dclmb_ros.messages.track_messages import Fields

CHI_SQUARE_95 = 5.991
TRAIL_POINTS, TRAIL_SPACING = 5, 0.25
VELOCITY_SPAN = 0.3  # s of travel that the velocity's line shows; a longer one runs into the next car
POINT_SIZE = 1.8  # m: the side of the square around a track of unknown size
CORNER_SHARE = 0.25  # of each side, drawn at either end for an object that only neighbours see
PARTICLES_DRAWN = 100
LEAST_LUMA = 0.62  # Darker colours vanish on the viewer's background.
_LUMA = (0.2126, 0.7152, 0.0722)  # ITU-R BT.709
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # I and O look like digits.


def _hash(label: int) -> int:
    return zlib.crc32(label_text(label).encode())


@lru_cache(maxsize=4096)
def label_colour(label: int, alpha: float = 1.0) -> Colour:
    """The same on every vehicle and in every run. Dark hues are mixed with white."""
    pure = colorsys.hsv_to_rgb(_hash(label) % 360 / 360, 0.85, 1.0)
    luma = float(np.dot(pure, _LUMA))
    white = max(0.0, (LEAST_LUMA - luma) / (1 - luma))
    red, green, blue = (part + white * (1 - part) for part in pure)
    return red, green, blue, alpha


def label_tag(label: int) -> str:
    """A letter and two digits that stand for the label, on every vehicle."""
    letter, number = divmod(_hash(label) % (100 * len(_LETTERS)), 100)
    return f"{_LETTERS[letter]}{number:02}"


def _caption(label: int, kind: str) -> str:
    """RViz draws a space far too wide."""
    return label_tag(label) if kind == UNKNOWN else f"{kind}:{label_tag(label)}"


class TrackMarkers:
    """Draws one vehicle's fused tracks, and remembers their trails."""

    def __init__(self, vehicle_id: int, frame_id: str, period: float, scale: float = DEFAULT_SCALE) -> None:
        self._id, self._frame_id, self._lifetime, self._scale = vehicle_id, frame_id, 5 * period, scale
        self._trails: dict[int, deque[Array]] = {}
        self._trail_time = -np.inf

    def draw(self, picture: Picture) -> Fields:
        canvas = Canvas(self._frame_id, picture.time, self._lifetime, self._scale).clear()
        labels, place, velocity = picture.labels.tolist(), picture.mean[:, None, :2], picture.mean[:, None, 2:]
        colours, faint = ([label_colour(label, alpha) for label in labels] for alpha in (1.0, 0.4))
        own = np.array([self._id in support for support in picture.support], bool)
        boxes = _boxes(picture)
        canvas.draw_each("tracks", SPHERE_LIST, 4.0, place, colours, 1.0)
        for layer, rows, outline in (("boxes", own, strokes), ("through_neighbours", ~own, _corners)):
            canvas.draw_each(layer, LINE_LIST, 2.0, outline(boxes[rows]), [colours[i] for i in rows.nonzero()[0]], 1.5)
        canvas.draw_each("velocity", LINE_LIST, 1.2, np.hstack([place, place + VELOCITY_SPAN * velocity]), colours, 1.0)
        canvas.draw_each("covariance", LINE_LIST, 1.0, strokes(place + _ellipses(picture.covariance)), faint, 2.0)
        canvas.draw_each("trails", LINE_LIST, 1.0, [strokes(t) for t in self._extend_trails(picture)], faint, 0.5)
        texts = list(map(_caption, labels, class_names(picture.shape)))
        for row, spot in _label_spots(boxes, texts, np.argsort(picture.labels), canvas.text_height):
            canvas.write("labels", row, texts[row], spot, colours[row])
        return canvas.array()

    def _extend_trails(self, picture: Picture) -> list[Array]:
        elapsed = picture.time - self._trail_time
        known = self._trails if 0 <= elapsed <= TRAIL_POINTS * TRAIL_SPACING else {}
        self._trails = {label: known.get(label) or deque(maxlen=TRAIL_POINTS) for label in picture.labels.tolist()}
        trails = list(zip(self._trails.values(), picture.mean[:, :2], strict=False))
        if not 0 <= elapsed < TRAIL_SPACING:
            self._trail_time = picture.time
            for trail, place in trails:
                trail.append(place)
        return [np.array([*trail, place]) for trail, place in trails]


def particle_markers(posterior: Posterior, frame_id: str, period: float) -> Fields:
    """A sample of each likely track's particles. A Gaussian density has none."""
    canvas = Canvas(frame_id, posterior.time, 3 * period)
    clouds, colours = [], []
    if posterior.particles is not None:
        stride = max(1, posterior.particles.shape[2] // PARTICLES_DRAWN)
        for row in np.flatnonzero(posterior.existence > 0.1):
            clouds.append(posterior.mean[row, :2] + posterior.particles[row, :2, ::stride].T)
            colours.append(label_colour(int(posterior.labels[row]), 0.7))
    canvas.draw_each("particles", POINTS, 1.5, clouds, colours, 2.5)
    return canvas.array()


def _boxes(picture: Picture) -> Array:
    """Without a heading of its own, a box lies along the velocity."""
    shape, (vx, vy) = picture.shape, picture.mean[:, 2:].T
    length, width = (np.nan_to_num(shape[name], nan=POINT_SIZE) for name in ("length", "width"))
    course = np.where(picture.stationary, 0.0, np.arctan2(vy, vx))
    return rectangles(picture.mean[:, :2], length, width, np.where(np.isnan(shape["yaw"]), course, shape["yaw"]))


def _corners(boxes: Array) -> Array:
    """Both ends of each side, as point pairs."""
    start, end = boxes[:, :-1], boxes[:, 1:]
    stub = CORNER_SHARE * (end - start)
    return np.concatenate([start, start + stub, end - stub, end], axis=-1).reshape(len(boxes), 16, 2)


def _label_spots(boxes: Array, texts: list[str], order: Array, height: float) -> Iterator[tuple[int, Array]]:
    """Rows in `order`, each with a place beside its box that covers no box and no earlier label, if there is one."""
    low, high = boxes.min(axis=1), boxes.max(axis=1)
    centres, halves = (low + high) / 2, (high - low) / 2
    sides = 1.05 * np.array([(0, 1), (0, -1), (-1, 0), (1, 0)])
    for row in order.tolist():
        half = np.array([len(texts[row]) * LETTER_WIDTH, 0.8]) * height / 2
        spots = centres[row] + sides * (halves[row] + half)
        free = (np.abs(spots[:, None] - centres) >= halves + half).any(axis=2).all(axis=1)
        if free.any():
            spot = spots[free.argmax()]
            centres, halves = np.vstack([centres, spot]), np.vstack([halves, half])
            yield row, spot


def _ellipses(covariance: Array) -> Array:
    """The outlines (tracks, points, 2) that hold 95 % of each position's probability."""
    variances, axes = np.linalg.eigh(covariance[:, :2, :2])
    radii = np.sqrt(CHI_SQUARE_95 * np.maximum(variances, 0))
    return (circle(12) * radii[:, None, :]) @ axes.transpose(0, 2, 1)
