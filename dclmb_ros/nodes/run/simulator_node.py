"""The simulator node: /clock, radar, odometry and truth of a scenario."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.nodes.base import BaseNode
from dclmb_ros.nodes.parameters import declare_options, parse_overrides
from dclmb_ros.nodes.run.conductor import Conductor, Pace, progress
from dclmb_ros.settings import setting
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.inputs import Input


@dataclass(frozen=True)
class SimulatorOptions(Pace):
    scenario: str = setting("paper", "A shipped scenario's name, or a file.")
    overrides: str = setting("{}", 'Settings on top of the scenario, as YAML or JSON: {"link.loss": 0.3}.')
    record: str = setting("", "A folder for bag/, fleet.yaml and truth.csv; empty records nothing.")


class SimulatorNode(BaseNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("simulator", stop)
        self._options = options = declare_options(self, SimulatorOptions, self.given)
        self._world = World(load_scenario(options.scenario, parse_overrides(options.overrides)))
        self._conductor = Conductor(self, self._world.fleet, options)

    def run(self) -> None:
        if not self._options.record:
            self._conductor.play(self._happenings())
            return
        from dclmb_ros.bags.recording import Recording  # Only a recording needs rosbags.

        def recorded(item: Input | TruthFrame) -> Input | TruthFrame:
            if isinstance(item, TruthFrame):
                recording.add_truth(item)
            else:
                recording.add(item)
            return item

        with Recording(Path(self._options.record), self._world.fleet) as recording:
            self._conductor.play(map(recorded, self._happenings()))

    def _happenings(self) -> Iterator[Input | TruthFrame]:
        title = Path(self._options.scenario).stem
        for frame, inputs in progress(self, self._world.run(), title, self._world.steps, "step"):
            yield frame
            yield from inputs
