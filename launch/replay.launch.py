"""A recording on live nodes, in simulated time."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess, LogInfo, Shutdown, TimerAction

from dclmb_ros.bags.playback import Playback
from dclmb_ros.errors import InputError
from dclmb_ros.nodes.launching import actions as launching
from dclmb_ros.nodes.launching import processes
from dclmb_ros.vehicle.config import FleetConfig, load_fleet

ARGUMENTS = {
    "bag": (None, "A bag, or several with commas between."),
    "config": (None, "The fleet.yaml."),
    **launching.TRACKER,
    **launching.RUN,
    "player": ("auto", "rosbag2, dclmb, or auto: `ros2 bag play` where it is installed and there is one ROS 2 bag."),
}
CLOCK_HZ = 200  # Above the rate of the fusers' ticks, so that no two rounds fall on one time.


def actions(arguments: launching.Arguments) -> list:
    if arguments["player"] not in ("auto", "rosbag2", "dclmb"):
        raise InputError(f"player:= takes auto, rosbag2 or dclmb, got '{arguments['player']}'")
    given = [arguments["bag"]] if Path(arguments["bag"]).exists() else arguments["bag"].split(",")
    bags = [Path(bag.strip()).expanduser().absolute() for bag in given]
    fleet = load_fleet(Path(arguments["config"]).expanduser(), launching.overrides(arguments))
    Playback(bags, fleet, warn=lambda _: None)  # Names a missing topic before any node starts.
    playable = len(bags) == 1 and bags[0].suffix != ".bag" and launching.installed("ros2bag")
    if arguments["player"] == "rosbag2" and not playable:
        raise InputError("player:=rosbag2 needs the package ros2bag and a single ROS 2 bag")
    viewer, out = launching.rviz(arguments, fleet), launching.output(arguments)
    if playable and arguments["player"] != "dclmb":
        return [*with_rosbag2(arguments, bags[0], fleet, out), *viewer]
    run = processes.replay(bags, fleet, None, out, launching.scratch(), arguments["rate"])
    return [LogInfo(msg="playing with dclmb_ros's own player"), *launching.nodes(run, arguments), *viewer]


def with_rosbag2(arguments: launching.Arguments, bag: Path, fleet: FleetConfig, out: Path) -> list:
    """Plays the sensor topics alone, since a bag may also hold a /clock or the output of an earlier run."""
    config = processes.save_fleet(fleet, launching.scratch() / "fleet.yaml")
    command = ["ros2", "bag", "play", str(bag), "--clock", str(CLOCK_HZ), "--rate", arguments["rate"], "--delay", "3"]
    command += ["--disable-keyboard-controls", "--topics", *dict.fromkeys(processes.sensor_topics(fleet).values())]
    end = [] if arguments["rviz"] else [TimerAction(period=1.5, actions=[Shutdown(reason="the bag has ended")])]
    play = ExecuteProcess(cmd=command, output="screen", on_exit=end)
    run = processes.vehicles(fleet, config, fleet.vehicles, processes.EMULATED)
    run += processes.observers(config, out, title="replay", lockstep=False)
    gate = processes.Process("gate_node", {"config": str(config)})
    return [*launching.nodes(run, arguments), *launching.nodes([gate], arguments, on_exit=[play])]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, actions)
