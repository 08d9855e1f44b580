"""A scenario file: who drives where, with which radars, among what surroundings."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

from dclmb_ros.errors import InputError
from dclmb_ros.lmb.config import RadarModel
from dclmb_ros.lmb.labels import MAX_ID
from dclmb_ros.resources import data_dir
from dclmb_ros.settings import nearest, setting
from dclmb_ros.sim.equipment import Equipment
from dclmb_ros.vehicle.config import (
    MAX_COORDINATE,
    FleetConfig,
    Placement,
    RadarConfig,
    SharedConfig,
    VehicleConfig,
    load_config,
)

MAX_DURATION = 86_400.0
MAX_SPEED = 200.0
MAX_EXTENT = MAX_COORDINATE / 4
Waypoints = tuple[tuple[float, float, float], ...]
USUAL_SIZE = {"pedestrian": (0.4, 0.5), "cycle": (1.8, 0.6), "car": (4.5, 1.8), "heavy": (12.0, 2.5)}
LONGEST = {"pedestrian": 1.0, "cycle": 2.6, "car": 7.0, "heavy": math.inf}
"""A road user of no stated kind is the first of these that it is no longer than, m."""


@dataclass(frozen=True, kw_only=True)
class Body:
    kind: Literal["pedestrian", "cycle", "car", "heavy"] | None = setting(None, "Its class; else its length tells.")
    length: float | None = setting(None, "Extent along the heading, m; else what is usual for its kind.", 0.0, 100.0)
    width: float | None = setting(None, "Extent across the heading, m.", 0.0, 100.0)

    @property
    def size(self) -> tuple[float, float]:
        length, width = USUAL_SIZE[self.kind or "car"]
        return length if self.length is None else self.length, width if self.width is None else self.width


def kind_of(length: float) -> str:
    return next(kind for kind, longest in LONGEST.items() if length <= longest)


@dataclass(frozen=True, kw_only=True)
class RoadUser(Body):
    path: Waypoints = setting((), "Waypoints [time, x, y] in s and m.", -MAX_EXTENT, MAX_EXTENT)
    pose: Placement | None = setting(None, "Instead of a path: where it stands throughout.")

    def __post_init__(self) -> None:
        if bool(self.path) == bool(self.pose):
            raise InputError("give either a path of [time, x, y] waypoints or a pose")
        if len(self.path) == 1:
            raise InputError("path: needs at least two waypoints, the entry and the exit")
        for index, (before, after) in enumerate(pairwise(self.path), 1):
            if after[0] < before[0] + 1e-3:
                raise InputError(f"path.{index}: time {after[0]:g} is not later than {before[0]:g}; write [time, x, y]")
            if math.dist(before[1:], after[1:]) > MAX_SPEED * (after[0] - before[0]):
                raise InputError(f"path.{index}: reaching it takes more than the limit of {MAX_SPEED:g} m/s")


@dataclass(frozen=True, kw_only=True)
class Vehicle(Equipment, RoadUser):
    id: int = setting(MISSING, "The i in the label (k, i, m); unique in the fleet.", 0, MAX_ID)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pose and any(fault.start or fault.rise or fault.end for fault in self.pose_faults):
            raise InputError("pose_faults: a fixed unit's pose is surveyed once, so leave out start, rise and end")


@dataclass(frozen=True, kw_only=True)
class Traffic(Equipment, Body):
    file: str = setting(MISSING, "A time,id,x,y CSV or SUMO floating-car data (.xml, .xml.gz).")
    equipped: float = setting(0.0, "Share of the file's vehicles that join the fleet, drawn from the seed.", 0.0, 1.0)
    skip: float = setting(0.0, "The run starts this long after the file's first time, s.", 0.0, 1e7)
    types: dict[str, Body] = setting(dict, "Kind and size by the file's `type`, for those that differ from the rest.")


@dataclass(frozen=True, kw_only=True)
class Rectangle(Placement):
    length: float = setting(MISSING, "Extent along yaw_deg, m.", 0.01, 1e5)
    width: float = setting(MISSING, "Extent across it, m.", 0.01, 1e5)


@dataclass(frozen=True, kw_only=True)
class Crowd(Rectangle):
    count: int = setting(MISSING, "Number of pedestrians.", 1, 2000)
    largest_group: int = setting(3, "They walk alone or abreast in groups of up to this many.", 1, 6)
    spacing: float = setting(0.5, "No two come closer than this, m.", 0.1, 5.0)
    speed: float = setting(1.3, "Mean walking speed, m/s.", 0.1, 5.0)

    def __post_init__(self) -> None:
        if self.count * (2 * self.spacing) ** 2 > self.length * self.width:
            raise InputError(f"{self.count} pedestrians need {self.count * (2 * self.spacing) ** 2:g} m² to walk in")


@dataclass(frozen=True, kw_only=True)
class Reflectors:
    line: tuple[tuple[float, float], ...] = setting(MISSING, "Corners [x, y], m.", -MAX_EXTENT, MAX_EXTENT)
    spacing: float = setting(1.0, "Distance between reflectors along the line, m.", 0.01, 1e4)
    spread: float = setting(0.0, "Standard deviation of a reflector's fixed offset from the line, m.", 0.0, 100.0)
    rcs: float = setting(0.0, "A reflector's mean cross-section, dBsm.", -60.0, 60.0)
    mirror: float = setting(
        0.0, "Share of the line's length that mirrors road users, as a rail or wall does.", 0.0, 1.0
    )

    def __post_init__(self) -> None:
        if len(self.line) < 2:
            raise InputError("line: needs at least two corners")


@dataclass(frozen=True)
class Origin:
    x: float = setting(0.0, "Added to every x, m.", -MAX_EXTENT, MAX_EXTENT)
    y: float = setting(0.0, "Added to every y, m.", -MAX_EXTENT, MAX_EXTENT)
    time: int = setting(0, "Added to every stamp, whole seconds.", 0, 2_000_000_000)


@dataclass(frozen=True, kw_only=True)
class Scenario(SharedConfig):
    duration: float | None = setting(None, "Length of the run, s; else until the last exit.", 0.1, MAX_DURATION)
    origin: Origin = setting(Origin, "Moves the whole scenario, say to UTM coordinates and epoch stamps.")
    vehicles: dict[str, Vehicle] = setting(dict, "The fleet by name. One with a pose is a fixed unit, no road user.")
    road_users: dict[str, RoadUser] = setting(dict, "Unequipped road users by name.")
    traffic: Traffic | None = setting(None, "Road users from a file.")
    crowd: Crowd | None = setting(None, "Pedestrians who stroll within a rectangle.")
    buildings: tuple[Rectangle, ...] = setting((), "Rectangles that no radar sees through.")
    reflectors: tuple[Reflectors, ...] = setting((), "Rows of static reflectors: guard rails, walls, trees.")
    score_hidden: bool = setting(True, "Whether a road user in a field of view is due although no radar can see it.")

    def __post_init__(self) -> None:
        if twice := sorted(self.vehicles.keys() & self.road_users.keys()):
            raise InputError(f"'{twice[0]}' is both in vehicles and in road_users")
        if self.vehicles:
            self.fleet(self.vehicles)
        elif not (self.traffic and self.traffic.equipped):
            raise InputError("nobody has a radar: give vehicles, or traffic with an equipped share")

    def fleet(self, vehicles: Mapping[str, Equipment], ids: Mapping[str, int] | None = None) -> FleetConfig:
        """What the trackers are told: no path and no truth. `ids` holds those of vehicles from a traffic file."""
        numbers = {name: vehicle.id for name, vehicle in self.vehicles.items()} | dict(ids or {})
        configs = {name: self._vehicle_config(name, numbers[name], setup) for name, setup in vehicles.items()}
        return FleetConfig(**_values(self, SharedConfig), vehicles=configs)

    def _vehicle_config(self, name: str, number: int, setup: Equipment) -> VehicleConfig:
        radars = tuple(
            RadarConfig(
                **_values(radar, RadarModel),
                topic=f"/{name}/radar{f'_{index + 1}' if index else ''}/points",
                mount=radar.mount,
                doppler_field="auto" if radar.doppler else "none",
            )
            for index, radar in enumerate(setup.radars)
        )
        pose = self.vehicles[name].pose if name in self.vehicles else None
        if pose is None:
            return VehicleConfig(id=number, odometry=f"/{name}/odom", radars=radars, density=setup.density)
        pose = replace(pose, x=pose.x + self.origin.x, y=pose.y + self.origin.y)
        for fault in setup.pose_faults:
            yaw_deg = math.remainder(pose.yaw_deg + fault.yaw_deg, 360.0)
            pose = replace(pose, x=pose.x + fault.x, y=pose.y + fault.y, yaw_deg=yaw_deg)
        return VehicleConfig(id=number, pose=pose, radars=radars, density=setup.density)


def _values(settings: Any, base: Any) -> dict[str, Any]:
    return {declaration.name: getattr(settings, declaration.name) for declaration in fields(base)}


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((data_dir("config") / "scenarios").glob("*.yaml"))}


def load_scenario(name_or_path: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A shipped scenario by name, or a file. `overrides` maps dotted keys to values: `{"link.loss": 0.3}`.

    A relative traffic file is looked for beside the scenario, or in the working directory if an override names it.
    """
    overrides, shipped = overrides or {}, shipped_scenarios()
    path = shipped.get(str(name_or_path), Path(name_or_path))
    if not path.is_file():
        raise InputError(f"'{name_or_path}' is neither a file nor a shipped scenario; {nearest(path.stem, shipped)}")
    scenario = load_config(Scenario, path, overrides.items())
    if scenario.traffic is None:
        return scenario
    folder = Path.cwd() if {"traffic", "traffic.file"} & overrides.keys() else path.parent
    file = (folder / Path(scenario.traffic.file).expanduser()).absolute()
    return replace(scenario, traffic=replace(scenario.traffic, file=str(file)))
