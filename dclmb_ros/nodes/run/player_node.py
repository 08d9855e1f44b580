"""The player node: feeds the fleet from bags of any kind that `dclmb replay` reads, without rosbag2."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dclmb_ros.bags.playback import Playback
from dclmb_ros.bags.recording import as_recorded_fleet
from dclmb_ros.evaluation.tables import read_truth
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.nodes.base import BaseNode
from dclmb_ros.nodes.parameters import declare_options
from dclmb_ros.nodes.run.conductor import Conductor, Pace, progress
from dclmb_ros.settings import setting
from dclmb_ros.vehicle.config import load_fleet
from dclmb_ros.vehicle.inputs import Input
from dclmb_ros.vehicle.intake import RESET


@dataclass(frozen=True)
class PlayerOptions(Pace):
    bags: tuple[str, ...] = setting((), "One bag, or one for each vehicle.")
    config: str = setting("fleet.yaml", "The fleet file that names the bags' topics.")
    truth: str = setting("", "A truth CSV to publish along with the bags.")


class PlayerNode(BaseNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("player", stop)
        options = declare_options(self, PlayerOptions, self.given)
        fleet, self._truth = load_fleet(options.config), options.truth
        self._playback = Playback([Path(bag) for bag in options.bags], fleet, self._warn)
        self._conductor = Conductor(self, as_recorded_fleet(fleet), options)

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def run(self) -> None:
        self._conductor.play(self._with_truth())

    def _with_truth(self) -> Iterator[Input | TruthFrame]:
        """The frames that fall within the bags, each before the inputs of its time."""
        frames = read_truth(Path(self._truth)) if self._truth else iter(())
        frame = next(frames, None)
        for item in progress(self, self._playback, "replay", self._playback.declared, "message"):
            while frame is not None and frame.time <= item.received:
                if item.received - frame.time < RESET:
                    yield frame
                frame = next(frames, None)
            yield item
