"""A scenario on live nodes: the simulator, each vehicle's filter and fusion, the results and RViz."""

from launch import LaunchDescription

from dclmb_ros.nodes.launching import actions as launching
from dclmb_ros.nodes.launching import processes
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World

ARGUMENTS = {
    "scenario": ("paper", "A shipped scenario's name, or a file."),
    **launching.TRACKER,
    **launching.RUN,
    "record": (False, "Also write bag/, fleet.yaml and truth.csv to `out`."),
    "vehicles": ("all", "The vehicles to run on this host: all, none, or names with commas between."),
    "simulator": (True, "Run the simulator and the results on this host. One host of a run does."),
}


def actions(arguments: launching.Arguments) -> list:
    scenario, overrides = arguments["scenario"], launching.overrides(arguments)
    world = World(load_scenario(scenario, overrides))
    fleet = world.fleet
    config = processes.save_fleet(fleet, launching.scratch() / "fleet.yaml")
    chosen = arguments["vehicles"].replace(",", " ").split()
    names = list(fleet.vehicles) if chosen == ["all"] else [] if chosen == ["none"] else chosen
    run = processes.vehicles(fleet, config, dict.fromkeys(names), processes.LOCKSTEP)
    if not arguments["simulator"]:
        return launching.nodes(run, arguments)
    view = launching.view(arguments, fleet, (item for _, inputs in world.run() for item in inputs))
    viewer = launching.rviz(arguments, fleet, view)
    if arguments["record"]:
        from dclmb_ros.bags.recording import RECORDING_FILES  # Only a recording needs rosbags.
    out = launching.output(arguments, RECORDING_FILES if arguments["record"] else ())
    run += processes.simulation(scenario, overrides, config, out, arguments["record"], arguments["rate"], view)
    return [*launching.nodes(run, arguments), *viewer]


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS, actions)
