"""dclmb simulate: run a scenario, offline or on live ROS 2 nodes."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tqdm import tqdm

from dclmb_ros.cli import options
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.report.results import RESULT_FILES, ResultWriter, describe, prepare_output
from dclmb_ros.sim.scenario import Scenario, load_scenario, shipped_scenarios
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = f"a YAML file, or one of {', '.join(shipped_scenarios())}; default: paper"
    parser.add_argument("scenario", nargs="?", default="paper", metavar="SCENARIO", help=choices)
    options.add_output(parser)
    options.add_tracker(parser)
    parser.add_argument("--live", action="store_true", help="run each vehicle as real ROS 2 nodes")
    parser.add_argument("--record", action="store_true", help="also write bag/, fleet.yaml and truth.csv")


def run(arguments: argparse.Namespace) -> int:
    overrides = options.overrides(arguments)
    scenario = load_scenario(arguments.scenario, overrides)
    world = World(scenario)
    names: tuple[str, ...] = RESULT_FILES
    if arguments.record:
        from dclmb_ros.bags.recording import RECORDING_FILES  # Only bags need the package rosbags.

        names += RECORDING_FILES
    prepare_output(arguments.out, arguments.force, names)
    if arguments.live:
        from dclmb_ros.nodes.launching.live import simulate_live

        return simulate_live(arguments.scenario, overrides, arguments.out, arguments.record)
    print(describe(_simulate(scenario, world, arguments.out, Path(arguments.scenario).stem, arguments.record)))
    return 0


def _simulate(scenario: Scenario, world: World, out: Path, title: str, record: bool) -> dict[str, Any]:
    fleet = OfflineFleet(world.fleet, lambda text: tqdm.write(f"warning: {text}", sys.stderr))
    results = ResultWriter(out, world.fleet, title, scenario)
    with ExitStack() as stack:
        recording = None
        if record:
            from dclmb_ros.bags.recording import Recording

            recording = stack.enter_context(Recording(out, world.fleet))
        periods = stack.enter_context(tqdm(world.run(), title, world.steps, leave=False, unit="step", disable=None))

        def inputs() -> Iterator[Input]:
            for frame, arrived in periods:
                results.add_truth(frame)
                if recording:
                    recording.add_truth(frame)
                    for item in arrived:
                        recording.add(item)
                yield from arrived

        try:
            for step in fleet.run(inputs()):
                results.add(step)
        except KeyboardInterrupt:
            results.finish({"drops": fleet.drops(), "interrupted": True})
            raise
    return results.finish({"drops": fleet.drops()})
