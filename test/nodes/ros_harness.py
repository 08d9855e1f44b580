"""Commands and checks that the ROS tests share."""

import csv
import json
import sys
import time
from contextlib import suppress
from pathlib import Path

import yaml

from dclmb_ros.nodes.launching.processes import Process, ros_arguments

DCLMB = (sys.executable, "-m", "dclmb_ros.cli.main")
TIMEOUT = 120
CLEAN_RADAR = {"max_range": 20, "clutter_per_scan": 0, "detection_probability": 1}


def node_command(executable, namespace="", **parameters):
    return (
        sys.executable,
        "-m",
        "dclmb_ros.nodes",
        executable,
        *ros_arguments(Process(executable, parameters, namespace)),
    )


def chain(path, units=4, duration=2):
    """Units 60 m apart, each in radio range of the next only. Only the first sees the walker."""
    vehicles = {f"unit_{i}": {"id": i + 1, "pose": {"x": 60 * i}, "radars": [CLEAN_RADAR]} for i in range(units)}
    walker = {"path": [[0, 0, 10], [1000, 100, 10]]}
    scenario = {"duration": duration, "link": {"range": 80}, "vehicles": vehicles, "road_users": {"walker": walker}}
    path.write_text(yaml.safe_dump(scenario))
    return path


def wait_for(condition, pause=time.sleep, timeout=TIMEOUT):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        pause(0.05)
    return result


def finish(process, status=0):
    assert process.wait(TIMEOUT) == status
    output = process.log.read_text()
    assert "Traceback" not in output
    assert not group(process)
    return output


def group(process):
    """The living processes of a started command, as {pid: name}."""
    found = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            name, _, rest = stat.read_text().partition("(")[2].rpartition(") ")
            state, _, group_id = rest.split()[:3]
            if int(group_id) == process.pid and state != "Z":
                found[int(stat.parent.name)] = name
    return found


def summary(out):
    return json.loads((out / "summary.json").read_text())


def tracks(out):
    with suppress(FileNotFoundError), (out / "tracks.csv").open() as file:
        return list(csv.DictReader(file))
    return []
