"""Which nodes make up a run, as data for both the launch files and `--live`. Imports no ROS."""

import json
import os
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dclmb_ros.errors import InputError
from dclmb_ros.messages.view import View
from dclmb_ros.nodes.__main__ import CRASHED
from dclmb_ros.resources import data_dir
from dclmb_ros.vehicle.config import FleetConfig

LAST = "results_node"
"""A run is over when this ends."""
RESULTS = "results"
"""Its name, with which it answers the first roll call."""
GRACE = 20.0
"""How long nodes get to end, s. The results node writes its report in this time."""
EMULATED = {"use_sim_time": True, "emulate_link": True}
LOCKSTEP = EMULATED | {"lockstep": True}
START_TIME = 10.0  # s within which a node is up
_FAULTS = (signal.SIGILL, signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT)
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


def scene(config: Path, view: View | None = None) -> Process:
    view = view or View()
    return Process("scene_node", {"config": str(config), "view": view.vehicle, "scale": view.scale})


def observers(config: Path, out: Path, view: View | None, **options: Any) -> list[Process]:
    return [scene(config, view), Process(LAST, {"config": str(config), "out": str(out), **options})]


def simulation(
    scenario: str,
    overrides: Mapping[str, Any],
    config: Path,
    out: Path,
    record: bool,
    rate: float | str = 1.0,
    view: View | None = None,
) -> list[Process]:
    """All of a simulation but the vehicles."""
    source = {"scenario": scenario, "overrides": json.dumps(overrides)}
    options = {"record": str(out) if record else "", "rate": rate, "await_results": True}
    simulator = Process("simulator_node", source | options)
    return [simulator, *observers(config, out, view, title=Path(scenario).stem, **source)]


def ros_arguments(process: Process) -> list[str]:
    arguments = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:=/{process.namespace}"]
    for name, value in process.parameters.items():
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return arguments


def local_discovery() -> dict[str, str]:
    """The environment that keeps DDS on this computer."""
    humble = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **humble}


def worth_restarting(status: int, launched_for: float) -> bool:
    """Whether a vehicle's node that has ended with `status`, so many seconds into the launch, could run again.

    One that fails before its own code runs has the interpreter's status, or dies of a fault in a library.
    """
    if status > 0:
        return status == CRASHED
    return -status not in _FAULTS or launched_for > START_TIME
