"""Ends as soon as every node of a fleet is up, so that a launch file can start `ros2 bag play` then."""

import threading

from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import BaseNode
from dclmb_ros.nodes.parameters import FleetFile, declare_options
from dclmb_ros.vehicle.config import load_fleet


class GateNode(BaseNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("gate", stop)
        self._names = list(load_fleet(declare_options(self, FleetFile, self.given).config).vehicles)

    def run(self) -> None:
        while not all(map(self._up, self._names)):
            self.spin_once()

    def _up(self, name: str) -> bool:
        posterior = f"/{name}/{topics.POSTERIOR}"
        ends = self.count_publishers(posterior), self.count_subscribers(posterior)
        return all(ends) and self.count_subscribers(f"/{name}/{topics.DETAILED_STEP}") > 0
