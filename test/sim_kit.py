"""Small simulated worlds, and the messages that they give."""

import numpy as np

from dclmb_ros.settings import build
from dclmb_ros.sim.scenario import Scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Scan

EXACT = {
    "sigma_range": 0.001,
    "sigma_azimuth_deg": 0.001,
    "sigma_range_rate": 0.001,
    "detection_probability": 1,
    "clutter_per_scan": 0,
}
CURVE = [[0, -20, 0], [2, -4, 2], [4, 4, 14], [6, 2, 30]]


def run(**data):
    return list(World(build(Scenario, data)).run())


def messages(periods, kind):
    return [item.message for _, inputs in periods for item in inputs if isinstance(item.message, kind)]


def from_pole(radar, duration=0.1, **data):
    return messages(run(duration=duration, vehicles={"pole": {"id": 1, "pose": {}, "radars": [radar]}}, **data), Scan)


def places(scan):
    return sorted(np.round(scan.points, 1).tolist())
