"""What every sensor's decoder gives, and the decoder of tables."""

from dataclasses import dataclass, replace

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.messages.attribute_fields import TRACKED, from_fields
from dclmb_ros.messages.reading.tables import Table, find_field, usual_field
from dclmb_ros.vehicle.sensor_config import RadarConfig

ANGLES = ("azimuth", "elevation", "yaw")
VELOCITY = "vx"
"""As `doppler_field`, it stands for the pair vx, vy."""


@dataclass(frozen=True, eq=False)
class Points:
    """A message's returns or objects, in its own frame and with its driver's conventions."""

    position: Array
    """(3, n)."""
    rate: Array | None = None
    attributes: Attributes = Attributes()
    tracked: bool = False
    widest_azimuth: float = 0.0
    """Of polar data, as read, rad."""


def doppler_field(names: tuple[str, ...], radar: RadarConfig) -> str | None:
    """The field that the range rate is read from."""
    if (wanted := radar.doppler_field).lower() != "auto":
        return None if wanted.lower() == "none" else wanted
    if radar.fields.vx:
        return VELOCITY
    return usual_field(names, "doppler") or (
        VELOCITY if usual_field(names, "vx") and usual_field(names, "vy") else None
    )


def has_position(names: tuple[str, ...]) -> bool:
    return any(all(usual_field(names, name) for name in pair) for pair in (("x", "y"), ("range", "azimuth")))


class _Columns:
    """A table's columns by their meaning."""

    def __init__(self, table: Table, radar: RadarConfig) -> None:
        self._table, self._radar, self._given = table, radar, vars(radar.fields)

    def __contains__(self, meaning: str) -> bool:
        return bool(self._given.get(meaning) or usual_field(self._table.names, meaning))

    def __getitem__(self, meaning: str) -> Array:
        name = self._given.get(meaning) or usual_field(self._table.names, meaning) or meaning
        values = self.named(name, f"fields.{meaning}")
        return np.radians(values) if meaning in ANGLES and self._radar.angle_unit == "deg" else values

    def or_zero(self, meaning: str) -> Array:
        return self[meaning] if meaning in self else np.zeros(self._table.rows)

    def named(self, wanted: str, key: str) -> Array:
        table = self._table
        if not table.rows:
            return np.zeros(0)
        if (name := find_field(table.names, wanted.removeprefix("-"))) is None:
            present = ", ".join(table.names) or "none"
            raise BadMessage(
                "missing_field", f"{self._radar.topic} has no field '{wanted}'; it has {present}; set {key}"
            )
        return -table.column(name) if wanted.startswith("-") else table.column(name)


def from_table(table: Table, radar: RadarConfig) -> Points:
    """Cartesian or polar returns, with whatever else the table has columns for."""
    columns, widest = _Columns(table, radar), 0.0
    if radar.fields.range or ("x" not in columns and "range" in columns):
        distance, azimuth, elevation = columns["range"], columns["azimuth"], columns.or_zero("elevation")
        distance = np.where(distance < 0, np.nan, distance)
        ground = distance * np.cos(elevation)
        position = np.array([ground * np.cos(azimuth), ground * np.sin(azimuth), distance * np.sin(elevation)])
        widest = float(np.abs(azimuth[np.isfinite(azimuth)]).max(initial=0.0))
    else:
        position = np.array([columns["x"], columns["y"], columns.or_zero("z")])
    attributes, rate = from_fields(columns.__contains__, columns.__getitem__), None
    tracked = TRACKED in table.names
    if (doppler := doppler_field(table.names, radar)) and doppler.lower() == VELOCITY:
        velocity = np.array([columns["vx"], columns["vy"], columns.or_zero("vz")])
        if radar.tracked:  # Only a track has a velocity across the line of sight.
            attributes = replace(attributes, velocity=velocity[:2].T)
        else:
            rate = (velocity * position).sum(axis=0) / np.linalg.norm(position, axis=0)
    elif doppler:
        rate = columns.named(doppler, "doppler_field")
    return Points(position, rate, attributes, tracked, widest)
