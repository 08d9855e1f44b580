"""Standard RViz markers as nested dicts of field values, for the nodes and for bags alike."""

from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.messages.track_messages import Fields, header, time_fields

LINE_LIST, SPHERE_LIST, POINTS, TEXT = 5, 7, 8, 9
ADD, DELETE, DELETE_ALL = 0, 2, 3
DEFAULT_SCALE = 6.0
"""Pixels per metre in the shipped RViz configuration."""
TEXT_PIXELS = 17.0
LETTER_WIDTH = 0.5  # of the text's height
WHITE = (1.0, 1.0, 1.0, 1.0)
Colour = tuple[float, float, float, float]
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]) / 2


def circle(segments: int) -> Array:
    angle = np.linspace(0, 2 * np.pi, segments + 1)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def rectangles(centre: Array, length: Array, width: Array, yaw: Array) -> Array:
    """Closed paths (n, 5, 2)."""
    corners = (length[:, None] * _CORNERS.real + 1j * width[:, None] * _CORNERS.imag) * np.exp(1j * yaw[:, None])
    return centre[:, None] + np.stack([corners.real, corners.imag], axis=-1)


def strokes(path: Array) -> Array:
    """Paths (..., points, 2) as the point pairs of a LINE_LIST."""
    return np.repeat(path, 2, axis=-2)[..., 1:-1, :]


class Canvas:
    """Collects the markers of one MarkerArray. They expire after `lifetime` seconds unless they are drawn again.

    Lines, dots and text are sized in pixels, for a viewer that shows `scale` pixels per metre.
    """

    def __init__(self, frame_id: str, time: float, lifetime: float, scale: float = DEFAULT_SCALE) -> None:
        self._common = {"header": header(time, frame_id), "lifetime": time_fields(lifetime)}
        self._scale = scale
        self.text_height = TEXT_PIXELS / scale
        self.markers: list[Fields] = []

    def clear(self) -> "Canvas":
        """Remove all that the topic has shown so far."""
        self.markers.append(self._common | {"action": DELETE_ALL})
        return self

    def draw(self, layer: str, kind: int, pixels: float, points: Any, colour: Colour | list[Colour], z: float) -> None:
        """One marker of many points, with one colour or one for each point.

        Viewers keep points in single precision, so these are relative to the first, which is the marker's pose.
        """
        points = np.asarray(points, float).reshape(-1, 2)
        if not len(points):
            self.markers.append(self._common | {"ns": layer, "action": DELETE})
            return
        axes = {LINE_LIST: "x", POINTS: "xy", SPHERE_LIST: "xyz"}[kind]
        marker = self._marker(layer, 0, kind, points[0], z, WHITE if isinstance(colour, list) else colour)
        marker["scale"] = dict.fromkeys(axes, pixels / self._scale)
        marker["points"] = [{"x": x, "y": y} for x, y in (points - points[0]).tolist()]
        if isinstance(colour, list):
            marker["colors"] = [dict(zip("rgba", each, strict=True)) for each in colour]
        self.markers.append(marker)

    def draw_each(self, layer: str, kind: int, pixels: float, shapes: Any, colours: list[Colour], z: float) -> None:
        """One marker of several shapes, each (points, 2) and in its own colour."""
        each = [colour for shape, colour in zip(shapes, colours, strict=True) for _ in range(len(shape))]
        self.draw(layer, kind, pixels, np.concatenate(shapes) if each else [], each, z)

    def write(self, layer: str, number: int, text: str, place: Any, colour: Colour) -> None:
        marker = self._marker(layer, number, TEXT, place, 3.0, colour)
        self.markers.append(marker | {"scale": {"z": self.text_height}, "text": text})

    def _marker(self, layer: str, number: int, kind: int, place: Any, z: float, colour: Colour) -> Fields:
        pose = {"position": {"x": float(place[0]), "y": float(place[1]), "z": z}, "orientation": {"w": 1.0}}
        own = {"ns": layer, "id": number, "type": kind, "action": ADD, "pose": pose}
        return self._common | own | {"color": dict(zip("rgba", colour, strict=True))}

    def array(self) -> Fields:
        """The fields of a visualization_msgs/MarkerArray."""
        return {"markers": self.markers}
