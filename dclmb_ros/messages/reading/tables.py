"""Point clouds and drivers' own lists as tables: named columns, one row per return or object."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from numbers import Real
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage

DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8", 9: "i8", 10: "u8"}
WHOLE_MESSAGE = "."
"""As `array`: the message's own fields are the columns."""
USUAL_NAMES = {
    "x": ("x", "pos_x", "position_x", "pose_x"),
    "y": ("y", "pos_y", "position_y", "pose_y"),
    "z": ("z", "pos_z", "position_z", "pose_z"),
    "range": ("range", "distance", "r"),
    "azimuth": ("azimuth", "azimuth_angle", "az_ang", "az", "azimuth_rad", "azimuth_deg"),
    "elevation": ("elevation", "elevation_angle", "el_ang", "el", "elevation_rad", "elevation_deg"),
    "vx": ("vx", "vel_x", "vx_comp"),
    "vy": ("vy", "vel_y", "vy_comp"),
    "vz": ("vz", "vel_z"),
    "doppler": (
        "range_rate",  # Continental
        "radial_speed",  # smartmicro
        "radar_relative_radial_velocity",  # Provizio
        "radial_velocity",
        "doppler_velocity",
        "doppler",
        "velocity",  # TI; CARLA's is capitalised
        *("v_doppler_mps", "v_doppler", "doppler_speed", "speed_radial", "radial_vel", "vrel_rad", "v_radial"),
        *("v_r", "v", "vel", "speed", "v_r_compensated"),
    ),
}
"""Tried in order, whatever the letter case and the underscores."""


class Table(Protocol):
    names: tuple[str, ...]
    rows: int

    def column(self, name: str) -> Array: ...


@lru_cache(maxsize=4096)
def find_field(names: tuple[str, ...], wanted: str) -> str | None:
    """The field called `wanted`, else one that differs only in case and underscores."""
    return wanted if wanted in names else next((name for name in names if _bare(name) == _bare(wanted)), None)


@lru_cache(maxsize=4096)
def usual_field(names: tuple[str, ...], meaning: str) -> str | None:
    return next(filter(None, (find_field(names, name) for name in USUAL_NAMES.get(meaning, (meaning,)))), None)


def _bare(name: str) -> str:
    return re.sub(r"[_. ]", "", name).lower()


class CloudTable:
    """A sensor_msgs/PointCloud2, read by its declared fields."""

    def __init__(self, cloud: Any, topic: str) -> None:
        self._cloud, self._topic = cloud, topic
        self.names, self.rows = tuple(field.name for field in cloud.fields), cloud.width * cloud.height

    def column(self, name: str) -> Array:
        if not self.rows:
            return np.zeros(0)
        cloud, topic = self._cloud, self._topic
        field = cloud.fields[self.names.index(name)]
        if field.datatype not in DATATYPES:
            raise BadMessage("malformed_cloud", f"{topic}: field '{name}' has the unknown datatype {field.datatype}")
        kind = np.dtype((">" if cloud.is_bigendian else "<") + DATATYPES[field.datatype])
        if field.offset + kind.itemsize > cloud.point_step:
            raise BadMessage("malformed_cloud", f"{topic}: field '{name}' lies outside point_step {cloud.point_step}")
        row = cloud.width * cloud.point_step
        row_step = max(cloud.row_step, row)  # Some drivers leave it at zero.
        if len(cloud.data) < (needed := (cloud.height - 1) * row_step + row):
            raise BadMessage("malformed_cloud", f"{topic}: {len(cloud.data)} bytes of data where {needed} are declared")
        column: Array = np.ndarray(
            (cloud.height, cloud.width), kind, cloud.data, field.offset, (row_step, cloud.point_step)
        )
        return column.astype(np.float64).ravel()


class ListTable:
    """An array of messages inside a message."""

    def __init__(self, message: Any, array: str, topic: str) -> None:
        try:
            self._items = [message] if array == WHOLE_MESSAGE else attrgetter(array)(message)
        except AttributeError:
            self._items = None
        if not isinstance(self._items, list):
            known = ", ".join(lists_in(message)) or f"none; if it is one return itself, set array: '{WHOLE_MESSAGE}'"
            raise BadMessage("missing_field", f"{topic} has no array '{array}'; it has {known}")
        self.rows = len(self._items)
        self.names = tuple(_numbers_in(self._items[0])) if self._items else ()

    def column(self, name: str) -> Array:
        return np.array(list(map(attrgetter(name), self._items)), float)


def lists_in(message: Any) -> list[str]:
    return [name for name, value in _members(message) if isinstance(value, list)]


def _numbers_in(message: Any) -> Iterator[str]:
    return (name for name, value in _members(message) if isinstance(value, Real))


def _members(message: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of an rclpy or a rosbags message, and those of the messages within it."""
    declared = getattr(message, "get_fields_and_field_types", None)
    names: Sequence[str] = list(declared() if declared else getattr(message, "__dataclass_fields__", ()))
    for name in names:
        if not name.startswith("__"):
            yield path + name, (value := getattr(message, name))
            yield from _members(value, f"{path}{name}.")
