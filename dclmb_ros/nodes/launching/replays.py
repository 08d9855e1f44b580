"""The processes that replay bags on live nodes: with this package's player, or with `ros2 bag play`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from dclmb_ros.bags.clock import MAX_LATENCY
from dclmb_ros.bags.playback import Playback
from dclmb_ros.bags.recording import as_recorded_fleet
from dclmb_ros.messages.view import View
from dclmb_ros.nodes.launching.processes import LOCKSTEP, Process, observers, save_fleet, sensor_topics, vehicles
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import seconds

CLOCK_HZ = 200  # Above the rate of the fusers' ticks, so that no two rounds fall on one time.
RESUME = "/rosbag2_player/resume"


def replay(
    bags: Sequence[Path],
    fleet: FleetConfig,
    truth: Path | None,
    out: Path,
    scratch: Path,
    rate: float | str = 1.0,
    view: View | None = None,
) -> list[Process]:
    """The whole of a replay by this package's player. It reads what `dclmb replay` reads, and waits for slow nodes."""
    original = save_fleet(fleet, scratch / "original.yaml")
    config = save_fleet(as_recorded_fleet(fleet), scratch / "fleet.yaml")
    files = {"bags": [str(bag) for bag in bags], "config": str(original), "truth": str(truth or "")}
    player = Process("player_node", files | {"rate": rate, "await_results": True})
    return [player, *vehicles(fleet, config, fleet.vehicles, LOCKSTEP), *observers(config, out, view, title="replay")]


def rosbag2_command(playback: Playback, rate: str) -> list[str]:
    """Plays the fleet's inputs alone, since a bag may also hold a /clock or the output of an earlier run."""
    command = ["ros2", "bag", "play", str(playback.bags[0].path), "--clock", str(CLOCK_HZ), "--rate", rate]
    return [*command, "--start-paused", "--disable-keyboard-controls", "--topics", *playback.topics]


def rosbag2_obstacle(playback: Playback, fleet: FleetConfig, installed: Callable[[str], bool]) -> str | None:
    """Why `ros2 bag play` would leave a vehicle blind, if it would. This uses up the playback's first input."""
    bag, *others = playback.bags
    if others or bag.path.suffix == ".bag":
        return "it plays a single ROS 2 bag"
    if absent := [topic for topic in sensor_topics(fleet).values() if topic not in bag.types]:
        return f"the nodes would listen on {absent[0]}, which the bag does not hold under that name"
    packages = ["ros2bag", *(bag.types[topic].partition("/")[0] for topic in playback.topics)]
    if missing := [package for package in dict.fromkeys(packages) if not installed(package)]:
        return f"it needs the ROS package {' and '.join(missing)}"
    lead = next(iter(playback)).received - seconds(next(iter(bag.records(set(sensor_topics(fleet).values())))).time)
    if abs(lead) > 2 * MAX_LATENCY:
        return f"its /clock would be the bag's receive time, and the stamps are {lead:+.1f} s from that"
    return None
