"""What a viewer shows: whose tracks, and at what scale."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import yaml

from dclmb_ros.messages.canvas import DEFAULT_SCALE
from dclmb_ros.resources import data_dir
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input, Odometry

WINDOW = np.array([1120.0, 900.0])  # pixels that the shipped configuration leaves for the scene
MARGIN, LEAST_EXTENT = 40.0, 130.0  # m around the vehicles, and in all, unless their radars reach less far
LEAST_SCALE, GREATEST_SCALE = 2.5, 20.0  # pixels per metre; at less, lanes run together
FIRST_SECONDS = 2.0


class View(NamedTuple):
    vehicle: str = ""
    """Whose tracks are shown. Without a name it is one that is on the road and has some."""
    scale: float = DEFAULT_SCALE
    """Pixels per metre."""


def fitting_scale(fleet: FleetConfig, positions: Iterable[tuple[float, float]]) -> float:
    """The scale at which the window holds vehicles at these positions and their surroundings."""
    places = np.array(list(positions) or [(0.0, 0.0)])
    reach = max((radar.max_range for vehicle in fleet.vehicles.values() for radar in vehicle.radars), default=MARGIN)
    extent = np.maximum(np.ptp(places, axis=0) + 2 * min(reach, MARGIN), min(2 * reach, LEAST_EXTENT))
    return round(float(np.clip(min(WINDOW / extent), LEAST_SCALE, GREATEST_SCALE)), 1)


def first_positions(fleet: FleetConfig, inputs: Iterable[Input]) -> list[tuple[float, float]]:
    """Where the fixed units stand, and where each vehicle that starts with the run first reports itself."""
    places = {name: (unit.pose.x, unit.pose.y) for name, unit in fleet.vehicles.items() if unit.pose}
    start = None
    for item in inputs:
        start = item.received if start is None else start
        if isinstance(item.message, Odometry):
            places.setdefault(item.vehicle, item.message.pose.position)
        if len(places) == len(fleet.vehicles) or item.received - start > FIRST_SECONDS:
            break
    return list(places.values())


def rviz_configuration(fleet: FleetConfig, view: View) -> str:
    """The shipped one at the view's scale. Particles are a vehicle's own topic, so theirs is named here."""
    name = view.vehicle or min(fleet.vehicles, key=lambda name: not fleet.vehicles[name].odometry)
    fleet.vehicle(name)
    config = yaml.safe_load((data_dir("config") / "dclmb.rviz").read_text().replace("/vehicle_1/", f"/{name}/"))
    views = config["Visualization Manager"]["Views"]
    for each in (views["Current"], *views["Saved"]):
        if each["Scale"] == DEFAULT_SCALE:
            each["Scale"] = view.scale
    return yaml.safe_dump(config, sort_keys=False)
