"""One real vehicle's filter and fusion nodes. The radio is the network itself: nothing is emulated."""

from dataclasses import replace
from pathlib import Path

from launch import LaunchDescription
from launch.actions import SetEnvironmentVariable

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
    "confine_dds": (True, "With radio.transport udp, keep DDS on this computer, and so off the radio."),
}


def actions(arguments: launching.Arguments) -> list:
    name, simulated = arguments["vehicle"], arguments["use_sim_time"]
    path = Path(arguments["config"]).expanduser().resolve()
    fleet = load_fleet(path, launching.overrides(arguments))
    if fleet.radio.key_file:  # It is relative to the fleet file, of which the nodes read a copy.
        key_file = path.parent / Path(fleet.radio.key_file).expanduser()
        fleet = replace(fleet, radio=replace(fleet.radio, key_file=str(key_file)))
    config = processes.save_fleet(fleet, launching.scratch() / "fleet.yaml")
    run = processes.vehicles(fleet, config, [name], {"use_sim_time": simulated})
    onboard = launching.nodes(run, arguments, respawn=True, respawn_delay=1.0)
    view = View(name, fitting_scale(fleet, ()))
    scene = launching.nodes([processes.scene(config, view)], arguments) if arguments["rviz"] else []
    confined = arguments["confine_dds"] and fleet.radio.transport == "udp"
    environment = [SetEnvironmentVariable(*entry) for entry in processes.local_discovery().items() if confined]
    return [*environment, *onboard, *scene, *launching.rviz(arguments, fleet, view, simulated)]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, actions)
