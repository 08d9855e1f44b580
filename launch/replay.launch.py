"""A recording on live nodes, in simulated time."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess

from dclmb_ros.bags.playback import Playback, preview
from dclmb_ros.errors import InputError, to_stderr
from dclmb_ros.evaluation.truth_feed import find_truth
from dclmb_ros.nodes.launching import actions as launching
from dclmb_ros.nodes.launching import processes, replays
from dclmb_ros.vehicle.config import FleetConfig, load_fleet

ARGUMENTS = {
    "bag": (None, "A bag, or several with commas between."),
    "config": (None, "The fleet.yaml."),
    **launching.TRACKER,
    **launching.RUN,
    "truth": ("", "A truth CSV to score against; by default truth.csv beside the bag."),
    "player": ("auto", "auto or dclmb: this package's, which gives the offline result. rosbag2: `ros2 bag play`."),
}


def actions(arguments: launching.Arguments) -> list:
    if arguments["player"] not in ("auto", "rosbag2", "dclmb"):
        raise InputError(f"player:= takes auto, rosbag2 or dclmb, got '{arguments['player']}'")
    given = [arguments["bag"]] if Path(arguments["bag"]).exists() else arguments["bag"].split(",")
    bags = [Path(bag.strip()).expanduser().absolute() for bag in given]
    fleet = load_fleet(Path(arguments["config"]).expanduser(), launching.overrides(arguments))
    fleet = preview(bags, fleet)
    view = launching.view(arguments, fleet, Playback(bags, fleet, warn=lambda _: None))
    truth = Path(arguments["truth"]).expanduser().absolute() if arguments["truth"] else None
    truth = find_truth(truth, bags[0], to_stderr)
    viewer = launching.rviz(arguments, fleet, view)
    if arguments["player"] == "rosbag2":
        return [*with_rosbag2(arguments, bags, fleet, truth, view), *viewer]
    run = replays.replay(bags, fleet, truth, launching.output(arguments), launching.scratch(), arguments["rate"], view)
    return [*launching.nodes(run, arguments), *viewer]


def with_rosbag2(
    arguments: launching.Arguments, bags: list[Path], fleet: FleetConfig, truth: Path | None, view: launching.View
) -> list:
    """The bag starts when the nodes are up, and the results are written when it has ended."""
    playback = Playback(bags, fleet, warn=lambda _: None)
    if obstacle := replays.rosbag2_obstacle(playback, fleet, launching.installed):
        raise InputError(f"player:=rosbag2 cannot serve this: {obstacle}. Leave player:= out")
    config, out = processes.save_fleet(fleet, launching.scratch() / "fleet.yaml"), launching.output(arguments)
    run = processes.vehicles(fleet, config, fleet.vehicles, processes.EMULATED)
    run += processes.observers(config, out, view, title="replay", lockstep=False, truth=str(truth or ""))
    *others, results = launching.nodes(run, arguments)
    command = replays.rosbag2_command(playback, arguments["rate"])
    play = ExecuteProcess(cmd=command, output="screen", on_exit=launching.then(launching.interrupt(results)))
    gate = processes.Process("gate_node", {"config": str(config)})
    resume = launching.nodes([gate._replace(parameters=gate.parameters | {"resume": replays.RESUME})], arguments)
    return [*others, results, *launching.nodes([gate], arguments, on_exit=launching.then(play, *resume))]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, actions)
