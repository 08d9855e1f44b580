"""Which nodes make up a run, as data for both the launch files and `--live`. Imports no ROS."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dclmb_ros.bags.recording import as_recorded_fleet
from dclmb_ros.errors import InputError
from dclmb_ros.resources import data_dir
from dclmb_ros.vehicle.config import FleetConfig

LAST = "results_node"
"""A run is over when this ends."""
GRACE = 20.0
"""How long nodes get to end, s. The results node writes its report in this time."""
EMULATED = {"use_sim_time": True, "emulate_link": True}
LOCKSTEP = EMULATED | {"lockstep": True}
_PROFILES = "FASTRTPS_DEFAULT_PROFILES_FILE"


class Process(NamedTuple):
    executable: str
    parameters: dict[str, Any]
    namespace: str = ""
    environment: dict[str, str] | None = None


def save_fleet(fleet: FleetConfig, path: Path) -> Path:
    """The settings with all overrides applied, for the nodes to read."""
    if fleet.fusion == "central":
        raise InputError("fusion 'central' runs offline only; live nodes take provenance, paper, baseline or none")
    path.write_text(fleet.to_yaml(), encoding="utf-8")
    return path


def sensor_topics(fleet: FleetConfig) -> dict[tuple[str, int | None], str]:
    """Absolute topic names by vehicle and radar; None stands for the odometry."""
    return {
        (name, radar): topic if topic.startswith("/") else f"/{name}/{topic}"
        for name, vehicle in fleet.vehicles.items()
        for radar, topic in [(None, vehicle.odometry), *enumerate(radar.topic for radar in vehicle.radars)]
        if topic
    }


def vehicles(fleet: FleetConfig, config: Path, names: Iterable[str], options: Mapping[str, Any]) -> list[Process]:
    """`config` is the file that holds `fleet`. A Fast DDS profile of the user's own stays in force."""
    large = {} if _PROFILES in os.environ else {_PROFILES: str(data_dir("config") / "large_messages.xml")}
    parameters = {"config": str(config), **options}
    return [
        Process(executable, parameters, name, large if fleet.density_of(name) == "particle" else None)
        for name in names
        for executable in ("filter_node", "fusion_node")
    ]


def scene(config: Path) -> Process:
    return Process("scene_node", {"config": str(config)})


def observers(config: Path, out: Path, **options: Any) -> list[Process]:
    return [scene(config), Process(LAST, {"config": str(config), "out": str(out), **options})]


def simulation(
    scenario: str, overrides: Mapping[str, Any], config: Path, out: Path, record: bool, rate: float | str = 1.0
) -> list[Process]:
    """All of a simulation but the vehicles."""
    source = {"scenario": scenario, "overrides": json.dumps(overrides)}
    simulator = Process("simulator_node", source | {"record": str(out) if record else "", "rate": rate})
    return [simulator, *observers(config, out, title=Path(scenario).stem, **source)]


def replay(
    bags: Sequence[Path], fleet: FleetConfig, truth: Path | None, out: Path, scratch: Path, rate: float | str = 1.0
) -> list[Process]:
    """The whole of a replay by this package's own player."""
    original = save_fleet(fleet, scratch / "original.yaml")
    config = save_fleet(as_recorded_fleet(fleet), scratch / "fleet.yaml")
    files = {"bags": [str(bag) for bag in bags], "config": str(original), "truth": str(truth or "")}
    player = Process("player_node", files | {"rate": rate})
    return [player, *vehicles(fleet, config, fleet.vehicles, LOCKSTEP), *observers(config, out, title="replay")]
