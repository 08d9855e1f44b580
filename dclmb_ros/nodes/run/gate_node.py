"""Ends as soon as every node of a fleet is up, so that `ros2 bag play` loses none of its first messages."""

import threading
import time
from dataclasses import dataclass

from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import BaseNode
from dclmb_ros.nodes.launching.processes import sensor_topics
from dclmb_ros.nodes.parameters import FleetFile, declare_options
from dclmb_ros.settings import setting
from dclmb_ros.vehicle.config import load_fleet

MATCHING = 2.0  # s from when this node sees a subscriber until the player surely does


@dataclass(frozen=True)
class GateOptions(FleetFile):
    resume: str = setting("", "The service of a paused player, to call once the nodes subscribe to its topics.")


class GateNode(BaseNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("gate", stop)
        self._options = declare_options(self, GateOptions, self.given)
        self._fleet = load_fleet(self._options.config)

    def run(self) -> None:
        while not all(map(self._up, self._fleet.vehicles)):
            self.spin_once()
        if self._options.resume:
            self._resume()

    def _up(self, name: str) -> bool:
        posterior = f"/{name}/{topics.POSTERIOR}"
        ends = self.count_publishers(posterior), self.count_subscribers(posterior)
        return all(ends) and self.count_subscribers(f"/{name}/{topics.DETAILED_STEP}") > 0

    def _resume(self) -> None:
        """The player's own --delay would let its clock run on, and then jump back."""
        from rosbag2_interfaces.srv import Resume

        client, inputs = self.create_client(Resume, self._options.resume), sensor_topics(self._fleet).values()
        while not (client.service_is_ready() and all(map(self.count_subscribers, inputs))):
            self.spin_once()
        time.sleep(MATCHING)
        answer = client.call_async(Resume.Request())
        while not answer.done():
            self.spin_once()
