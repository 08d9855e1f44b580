"""One real vehicle's filter and fusion nodes. The radio is the network itself: nothing is emulated."""

from pathlib import Path

from launch import LaunchDescription

from dclmb_ros.messages.view import View, fitting_scale
from dclmb_ros.nodes.launching import actions as launching
from dclmb_ros.nodes.launching import processes
from dclmb_ros.vehicle.config import load_fleet

ARGUMENTS = {
    "config": (None, "The fleet.yaml."),
    "vehicle": (None, "This vehicle's name in it."),
    **launching.TRACKER,
    "use_sim_time": (False, "Follow /clock."),
    "rviz": (False, "Open RViz on this vehicle."),
}


def actions(arguments: launching.Arguments) -> list:
    name, simulated = arguments["vehicle"], arguments["use_sim_time"]
    fleet = load_fleet(Path(arguments["config"]).expanduser(), launching.overrides(arguments))
    config = processes.save_fleet(fleet, launching.scratch() / "fleet.yaml")
    run = processes.vehicles(fleet, config, [name], {"use_sim_time": simulated})
    onboard = launching.nodes(run, arguments, respawn=True, respawn_delay=1.0)
    view = View(name, fitting_scale(fleet, ()))
    scene = launching.nodes([processes.scene(config, view)], arguments) if arguments["rviz"] else []
    return [*onboard, *scene, *launching.rviz(arguments, fleet, view, simulated)]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, actions)
