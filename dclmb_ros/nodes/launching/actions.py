"""What the launch files share: their arguments, and the processes of `processes` as launch actions."""

import signal
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, OpaqueFunction, Shutdown
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import launch_config
from launch_ros.actions import Node

from dclmb_ros.errors import InputError
from dclmb_ros.messages.view import View, first_positions, fitting_scale, rviz_configuration
from dclmb_ros.nodes.launching.processes import GRACE, LAST, Process, worth_restarting
from dclmb_ros.report.results import RESULT_FILES, prepare_output
from dclmb_ros.textfiles import parse_yaml
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input

Arguments = Mapping[str, Any]
TRACKER = {
    "fusion": ("", "provenance, paper, baseline or none; by default the file's, or provenance."),
    "density": ("", "gaussian or particle; by default the file's, or gaussian."),
    "set": ("", "Further settings, as in 'link.loss=0.3 consensus.rounds=2'."),
}
RUN = {
    "rviz": (True, "Open RViz. Without it the launch ends with the run."),
    "view": ("", "The vehicle whose tracks RViz shows; by default one that is on the road and has some."),
    "out": ("", "The folder for the results; by default one in the launch's log folder."),
    "force": (False, "Replace the results that `out` already holds."),
    "rate": ("1.0", "Speed of the clock."),
}


def description(declared: Mapping[str, tuple[Any, str]], actions: Callable[[Arguments], list]) -> LaunchDescription:
    """`declared` holds each argument's default (None if it is required) and description."""
    flags = {name for name, (default, _) in declared.items() if isinstance(default, bool)}

    def expand(context: LaunchContext) -> list:
        given = context.launch_configurations
        return actions({name: given[name].lower() == "true" if name in flags else given[name] for name in declared})

    arguments = [
        DeclareLaunchArgument(
            name,
            default_value=str(default).lower() if name in flags else default,
            description=text,
            choices=["true", "false", "True", "False"] if name in flags else None,
        )
        for name, (default, text) in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=expand)])


def overrides(arguments: Arguments) -> dict[str, Any]:
    given = {}
    for assignment in arguments["set"].split():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"set:= takes KEY=VALUE with spaces only between pairs, got '{assignment}'")
        given[key] = parse_yaml(value, f"set:={key}")
    return given | {key: arguments[key] for key in ("fusion", "density") if arguments[key]}


def installed(package: str) -> bool:
    return package in get_packages_with_prefixes()


def scratch() -> Path:
    """This launch's log folder, which keeps the settings that it ran with."""
    return Path(launch_config.log_dir)


def output(arguments: Arguments, also: Sequence[str] = ()) -> Path:
    out = Path(arguments["out"] or scratch() / "results").expanduser().absolute()
    try:
        prepare_output(out, arguments["force"], (*RESULT_FILES, *also))
    except InputError as error:
        raise InputError(str(error).replace("--force", "force:=true").replace("--out", "out:=")) from None
    return out


def nodes(processes: Sequence[Process], arguments: Arguments, **options: Any) -> list[Node]:
    """A node that fails makes the launch fail, unless it is a vehicle's and was killed, or is to be respawned.

    The last node's end is the launch's, unless RViz is open.
    """
    stay, launched = arguments["rviz"] and installed("rviz2"), time.monotonic()

    def action(process: Process) -> Node:
        def on_exit(event: Any, context: LaunchContext) -> list:
            status = event.returncode
            if options.get("respawn"):
                failed = not worth_restarting(status, time.monotonic() - launched)
            else:
                failed = status > 0 or (status < 0 and not process.namespace)
            if context.is_shutdown:
                return []
            if failed:
                raise _failure(event)
            return [Shutdown(reason="the run is over")] if process.executable == LAST and not stay else []

        return Node(
            package="dclmb_ros",
            executable=process.executable,
            namespace=process.namespace or None,
            parameters=[process.parameters],
            additional_env=process.environment,
            output="screen",
            sigterm_timeout=str(GRACE),
            **{"on_exit": on_exit, **options},
        )

    return [action(process) for process in processes]


def _failure(event: Any) -> InputError:
    """Raising it ends the launch with status 1, where a Shutdown would give 0."""
    return InputError(f"{event.process_name} has ended with status {event.returncode}; see its message above")


def then(*actions: Any) -> Callable[[Any, LaunchContext], list]:
    """An `on_exit` that goes on with the actions after a success, and makes the launch fail otherwise."""

    def on_exit(event: Any, context: LaunchContext) -> list:
        if event.returncode and not context.is_shutdown:
            raise _failure(event)
        return [] if context.is_shutdown else list(actions)

    return on_exit


def interrupt(node: Node) -> EmitEvent:
    return EmitEvent(event=SignalProcess(signal_number=signal.SIGINT, process_matcher=matches_action(node)))


def view(arguments: Arguments, fleet: FleetConfig, inputs: Iterable[Input]) -> View:
    """Of the chosen vehicle, at a scale that fits the start of the run."""
    if arguments["view"]:
        fleet.vehicle(arguments["view"])
    return View(arguments["view"], fitting_scale(fleet, first_positions(fleet, inputs)))


def rviz(arguments: Arguments, fleet: FleetConfig, view: View, simulated: bool = True) -> list:
    """RViz with the shipped configuration, turned to the view. Closing it ends the launch."""
    if not arguments["rviz"]:
        return []
    if not installed("rviz2"):
        return [LogInfo(msg="rviz2 is not installed, so the launch runs as with rviz:=false")]
    config = scratch() / "dclmb.rviz"
    config.write_text(rviz_configuration(fleet, view), encoding="utf-8")
    options = {"arguments": ["-d", str(config)], "parameters": [{"use_sim_time": simulated}]}
    # Its status says little, as it often crashes while it closes.
    return [Node(package="rviz2", executable="rviz2", on_exit=Shutdown(reason="RViz has ended"), **options)]
