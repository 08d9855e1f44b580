"""Standard RViz markers as nested dicts of field values, for the nodes and for bags alike."""

import colorsys
import zlib
from collections import deque
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.labels import label_text, unpack
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.messages.track_messages import Fields, header, time_fields

LINE_LIST, SPHERE_LIST, POINTS, TEXT = 5, 7, 8, 9
ADD, DELETE, DELETE_ALL = 0, 2, 3
CHI_SQUARE_95 = 5.991
TRAIL_POINTS, TRAIL_SPACING = 12, 0.25
PARTICLES_DRAWN = 100
WHITE = (1.0, 1.0, 1.0, 1.0)
Colour = tuple[float, float, float, float]


def label_colour(label: int, alpha: float = 1.0) -> Colour:
    """The same on every vehicle and in every run."""
    return (*colorsys.hls_to_rgb(zlib.crc32(label_text(label).encode()) % 360 / 360, 0.6, 0.85), alpha)


def circle(segments: int) -> Array:
    angle = np.linspace(0, 2 * np.pi, segments + 1)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def strokes(path: Array) -> Array:
    """Paths (..., points, 2) as the point pairs of a LINE_LIST."""
    return np.repeat(path, 2, axis=-2)[..., 1:-1, :]


class Canvas:
    """Collects the markers of one MarkerArray. They expire after `lifetime` seconds unless they are drawn again."""

    def __init__(self, frame_id: str, time: float, lifetime: float) -> None:
        self._common = {"header": header(time, frame_id), "lifetime": time_fields(lifetime)}
        self.markers: list[Fields] = []

    def clear(self) -> "Canvas":
        """Remove all that the topic has shown so far."""
        self.markers.append(self._common | {"action": DELETE_ALL})
        return self

    def draw(self, layer: str, kind: int, size: float, points: Any, colour: Colour | list[Colour], z: float) -> None:
        """One marker of many points, with one colour or one for each point.

        Viewers keep points in single precision, so these are relative to the first, which is the marker's pose.
        """
        points = np.asarray(points, float).reshape(-1, 2)
        if not len(points):
            self.markers.append(self._common | {"ns": layer, "action": DELETE})
            return
        axes = {LINE_LIST: "x", POINTS: "xy", SPHERE_LIST: "xyz"}[kind]
        marker = self._marker(layer, 0, kind, points[0], z, WHITE if isinstance(colour, list) else colour)
        marker["scale"] = dict.fromkeys(axes, size)
        marker["points"] = [{"x": x, "y": y} for x, y in (points - points[0]).tolist()]
        if isinstance(colour, list):
            marker["colors"] = [dict(zip("rgba", each, strict=True)) for each in colour]
        self.markers.append(marker)

    def draw_each(self, layer: str, kind: int, size: float, shapes: Any, colours: list[Colour], z: float) -> None:
        """One marker of several shapes, each (points, 2) and in its own colour."""
        each = [colour for shape, colour in zip(shapes, colours, strict=True) for _ in range(len(shape))]
        self.draw(layer, kind, size, np.concatenate(shapes) if each else [], each, z)

    def write(self, layer: str, number: int, text: str, place: Any, colour: Colour) -> None:
        self.markers.append(self._marker(layer, number, TEXT, place, 3.0, colour) | {"scale": {"z": 3.6}, "text": text})

    def _marker(self, layer: str, number: int, kind: int, place: Any, z: float, colour: Colour) -> Fields:
        pose = {"position": {"x": float(place[0]), "y": float(place[1]), "z": z}, "orientation": {"w": 1.0}}
        own = {"ns": layer, "id": number, "type": kind, "action": ADD, "pose": pose}
        return self._common | own | {"color": dict(zip("rgba", colour, strict=True))}

    def array(self) -> Fields:
        """The fields of a visualization_msgs/MarkerArray."""
        return {"markers": self.markers}


class TrackMarkers:
    """Draws one vehicle's fused tracks, and remembers their trails."""

    def __init__(self, vehicle_id: int, frame_id: str, period: float) -> None:
        self._id, self._frame_id, self._lifetime = vehicle_id, frame_id, 5 * period
        self._trails: dict[int, deque[Array]] = {}
        self._trail_time = -np.inf

    def draw(self, picture: Picture) -> Fields:
        canvas = Canvas(self._frame_id, picture.time, self._lifetime).clear()
        labels, place, velocity = picture.labels.tolist(), picture.mean[:, None, :2], picture.mean[:, None, 2:]
        colours = [label_colour(label) for label in labels]
        remote = np.array([self._id not in support for support in picture.support], bool)
        canvas.draw_each("tracks", SPHERE_LIST, 1.8, place, colours, 1.0)
        canvas.draw("through_neighbours", LINE_LIST, 0.4, strokes(place[remote] + 3.2 * circle(4)), WHITE, 1.0)
        canvas.draw_each("velocity", LINE_LIST, 0.35, np.hstack([place, place + velocity]), colours, 1.0)
        canvas.draw_each("covariance", LINE_LIST, 0.15, strokes(place + _ellipses(picture.covariance)), colours, 2.0)
        faint = [label_colour(label, 0.6) for label in labels]
        canvas.draw_each("trails", LINE_LIST, 0.3, [strokes(t) for t in self._extend_trails(picture)], faint, 0.5)
        for row, label in enumerate(labels):
            canvas.write("labels", row, _short(label), place[row, 0] + (0.0, 5.0), colours[row])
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


def detection_markers(name: str, detections: list[Array], frame_id: str, time: float, period: float) -> Fields:
    """The newest detections of a vehicle's radars, in a namespace of its own so that the fleet can share a topic."""
    canvas = Canvas(frame_id, time, 3 * period)
    canvas.draw(name, POINTS, 0.7, np.concatenate([np.zeros((0, 2)), *detections]), (1.0, 0.85, 0.4, 0.8), 0.2)
    return canvas.array()


def particle_markers(posterior: Posterior, frame_id: str, period: float) -> Fields:
    """A sample of each likely track's particles. A Gaussian density has none."""
    canvas = Canvas(frame_id, posterior.time, 3 * period)
    clouds, colours = [], []
    if posterior.particles is not None:
        stride = max(1, posterior.particles.shape[2] // PARTICLES_DRAWN)
        for row in np.flatnonzero(posterior.existence > 0.1):
            clouds.append(posterior.mean[row, :2] + posterior.particles[row, :2, ::stride].T)
            colours.append(label_colour(posterior.labels[row], 0.7))
    canvas.draw_each("particles", POINTS, 0.25, clouds, colours, 2.5)
    return canvas.array()


def _ellipses(covariance: Array) -> Array:
    """The outlines (tracks, points, 2) that hold 95 % of each position's probability."""
    variances, axes = np.linalg.eigh(covariance[:, :2, :2])
    radii = np.sqrt(CHI_SQUARE_95 * np.maximum(variances, 0))
    return (circle(16) * radii[:, None, :]) @ axes.transpose(0, 2, 1)


def _short(label: int) -> str:
    """At epoch times k has eleven digits; the last three tell the tracks in view apart."""
    step, vehicle, index = unpack(label)
    return label_text(label) if step < 10_000 else f"..{step % 1000:03}-{vehicle}-{index}"
