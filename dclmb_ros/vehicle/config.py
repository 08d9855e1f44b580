"""fleet.yaml: the vehicles, their radars, and the settings that they share."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import yaml

from dclmb_ros.errors import InputError
from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.lmb.config import DensityKind, FilterConfig
from dclmb_ros.lmb.labels import MAX_ID
from dclmb_ros.radio.config import LinkConfig, RadioConfig
from dclmb_ros.radio.wire import MAX_COORDINATE, MAX_RADARS
from dclmb_ros.settings import build, nearest, override, setting, to_data
from dclmb_ros.textfiles import read_yaml
from dclmb_ros.vehicle.sensor_config import MAX_OFFSET, ClockKind
from dclmb_ros.vehicle.sensor_config import Mount as Mount
from dclmb_ros.vehicle.sensor_config import RadarConfig as RadarConfig

FORMAT_VERSION = 1
FusionMode = Literal["provenance", "paper", "baseline", "none", "central"]
Heading = Literal["enu", "compass", "course"]
Twist = Literal["body", "world", "none"]
Config = TypeVar("Config")


@dataclass(frozen=True)
class Placement:
    x: float = setting(0.0, "Position in the common frame, m.", -MAX_COORDINATE, MAX_COORDINATE)
    y: float = setting(0.0, "Position in the common frame, m.", -MAX_COORDINATE, MAX_COORDINATE)
    yaw_deg: float = setting(0.0, "Heading, degrees anticlockwise from the x axis.", -360.0, 360.0)
    z: float = setting(0.0, "Height of the ground there, m; it only places the outputs.", -1e4, 1e4)


@dataclass(frozen=True)
class Datum:
    latitude: float = setting(MISSING, "Degrees north, WGS 84.", -90.0, 90.0)
    longitude: float = setting(MISSING, "Degrees east.", -180.0, 180.0)
    altitude: float = setting(0.0, "The altitude at which z is 0, m.", -1e4, 1e4)


@dataclass(frozen=True, kw_only=True)
class VehicleConfig:
    id: int = setting(MISSING, "The i in the label (k, i, m); unique in the fleet.", 0, MAX_ID)
    odometry: str | None = setting(None, "The pose's topic: Odometry, a stamped pose, NavSatFix, or /tf.")
    pose: Placement | None = setting(None, "Instead of odometry, for a fixed unit.")
    radars: tuple[RadarConfig, ...] = setting((), "The vehicle's sensors. With none it listens and relays.")
    density: DensityKind | None = setting(None, "This vehicle's density, where it differs from the fleet's.")
    base_frame: str | None = setting(None, "The frame of the vehicle's body; by default the odometry's child frame.")
    imu: str | None = setting(None, "sensor_msgs/Imu with the heading for a NavSatFix; without it, the course.")
    heading: Heading = setting("enu", "enu: anticlockwise from x; compass: clockwise from y; course: from the motion.")
    heading_offset_deg: float = setting(0.0, "Added to the heading, degrees anticlockwise.", -360.0, 360.0)
    twist: Twist = setting("body", "The frame of the odometry's twist: body, world, or none to derive it.")
    clock: ClockKind = setting("ros", "The clock of the pose's stamps: ros, or device for one of its own.")
    time_offset: float = setting(0.0, "Added to the pose's stamps, s; -37 for TAI.", -MAX_OFFSET, MAX_OFFSET)

    def __post_init__(self) -> None:
        if self.odometry and self.pose:
            raise InputError("give either odometry or pose, not both")
        if self.imu and not self.odometry:
            raise InputError("imu gives only the heading; name the NavSatFix topic in odometry")
        if len(self.views) > MAX_RADARS:
            raise InputError(f"{len(self.views)} radars and beams are more than the limit of {MAX_RADARS}")
        topics = [topic for radar in self.radars for topic in radar.topics]
        if len(set(topics)) < len(topics):
            raise InputError("two radars have the same topic")

    @property
    def views(self) -> tuple[RadarConfig, ...]:
        """The radars as the filter counts them: once for each beam."""
        return tuple(view for radar in self.radars for view in radar.views)


@dataclass(frozen=True, kw_only=True)
class SharedConfig:
    """The settings that fleet files and scenarios have in common."""

    version: int = setting(FORMAT_VERSION, "Format version of this file.", 1, FORMAT_VERSION)
    fusion: FusionMode = setting("provenance", "provenance, paper, baseline, none or central (offline only).")
    density: DensityKind = setting("gaussian", "How a track's state is represented: gaussian or particle.")
    seed: int = setting(0, "Seed of every random generator.", 0, 2**53)
    frame_id: str = setting("map", "The fleet's common frame.")
    datum: Datum | None = setting(None, "For NavSatFix: the common frame is east and north of it; else UTM.")
    filter: FilterConfig = setting(FilterConfig, "Each vehicle's LMB filter.")
    consensus: ConsensusConfig = setting(ConsensusConfig, "Fusion between vehicles.")
    radio: RadioConfig = setting(RadioConfig, "What a vehicle sends and accepts.")
    link: LinkConfig = setting(LinkConfig, "The radio link as emulated in simulation and replay.")


@dataclass(frozen=True, kw_only=True)
class FleetConfig(SharedConfig):
    vehicles: dict[str, VehicleConfig] = setting(MISSING, "Each vehicle by its name, which is its ROS namespace.")

    def __post_init__(self) -> None:
        if not self.vehicles:
            raise InputError("vehicles: the fleet needs at least one")
        owners: dict[int, str] = {}
        for name, vehicle in self.vehicles.items():
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
                raise InputError(f"vehicles: '{name}' is no ROS name; use letters, digits and _, and no digit first")
            if owners.setdefault(vehicle.id, name) != name:
                raise InputError(f"vehicles: {owners[vehicle.id]} and {name} have the same id {vehicle.id}")
        if self.fusion in ("paper", "baseline") and len({self.density_of(name) for name in self.vehicles}) > 1:
            raise InputError(f"fusion '{self.fusion}' needs one density in the whole fleet; 'provenance' can mix them")

    def vehicle(self, name: str) -> VehicleConfig:
        if name not in self.vehicles:
            raise InputError(f"the fleet has no vehicle '{name}'; {nearest(name, self.vehicles)}")
        return self.vehicles[name]

    def density_of(self, name: str) -> DensityKind:
        return self.vehicle(name).density or self.density

    def to_yaml(self) -> str:
        return yaml.safe_dump(to_data(self), sort_keys=False)


def load_config(kind: type[Config], path: Path, overrides: Iterable[tuple[str, Any]] = ()) -> Config:
    """Settings of any kind from a YAML file, with (dotted key, value) overrides on top."""
    data = read_yaml(path)
    overrides = list(overrides)
    try:
        if data is None or isinstance(data, Mapping):
            for key, value in overrides:
                data = override(data, key, value)
        return build(kind, data)
    except InputError as error:
        raise InputError(f"{path}{' with its overrides' if overrides else ''}: {error}") from None


def load_fleet(path: str | Path, overrides: Mapping[str, Any] | None = None) -> FleetConfig:
    """Read a fleet.yaml. `overrides` maps dotted keys to values: `{"link.loss": 0.3}`."""
    return load_config(FleetConfig, Path(path), (overrides or {}).items())
