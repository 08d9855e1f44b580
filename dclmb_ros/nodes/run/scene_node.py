"""The scene node: markers and TF of the whole fleet, for a viewer. No tracker depends on it."""

import threading
import time
from dataclasses import dataclass

from rclpy.subscription import Subscription
from visualization_msgs.msg import MarkerArray

from dclmb_ros.messages import scene
from dclmb_ros.messages.canvas import DEFAULT_SCALE
from dclmb_ros.messages.steps import to_detailed_step, to_detailed_truth
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.messages.view import View
from dclmb_ros.msg import DetailedStep, DetailedTruth
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import BaseNode, offer
from dclmb_ros.nodes.convert import optional_type, to_message
from dclmb_ros.nodes.parameters import FleetFile, declare_options
from dclmb_ros.settings import setting
from dclmb_ros.vehicle.config import load_fleet
from dclmb_ros.vehicle.step import Step

GATHER = 0.02
"""How long the first step of a time waits for the other vehicles', s."""


@dataclass(frozen=True)
class SceneOptions(FleetFile):
    view: str = setting("", "The vehicle whose tracks are drawn; by default one that is on the road and has some.")
    scale: float = setting(DEFAULT_SCALE, "The viewer's pixels per metre, which lines and text are sized for.", 0.01)


class SceneNode(BaseNode):
    """Subscribes to the vehicles' steps only while somebody subscribes to what it draws."""

    def __init__(self, stop: threading.Event) -> None:
        super().__init__("scene", stop)
        options = declare_options(self, SceneOptions, self.given)
        self._fleet = load_fleet(options.config)
        if options.view:
            self._fleet.vehicle(options.view)
        self._scene = scene.Scene(self._fleet, View(options.view, options.scale))
        layers = (*scene.LAYERS, scene.TRUTH)
        self._layers = {topic: self.advertise(MarkerArray, topic, topics.reliable(1)) for topic in layers}
        transforms = optional_type("tf2_msgs", "TFMessage")
        self._tf = transforms and self.advertise(transforms, "/tf", topics.reliable(100))
        self._tf_static = transforms and self.advertise(transforms, "/tf_static", topics.latched())
        self._inputs: list[Subscription] = []
        self._draw_at: float | None = None
        self._drawn: float | None = None

    def run(self) -> None:
        while True:
            self._follow_viewers()
            until = time.monotonic() + 0.25
            while (wall := time.monotonic()) < until:
                if self._draw_at is not None and wall >= self._draw_at:
                    self._draw()
                self.spin_once((self._draw_at or until) - wall)

    def _follow_viewers(self) -> None:
        watched = any(p.get_subscription_count() for p in (*self._layers.values(), self._tf) if p)
        if watched and not self._inputs:
            qos, on_step = topics.reliable(1), self.checked(to_detailed_step, self._on_step)
            for name in self._fleet.vehicles:
                self._inputs.append(self.subscribe(DetailedStep, f"/{name}/{topics.DETAILED_STEP}", on_step, qos))
            on_truth = self.checked(to_detailed_truth, self._on_truth)
            self._inputs.append(self.subscribe(DetailedTruth, topics.DETAILED_TRUTH, on_truth, qos))
        while self._inputs and not watched:
            self.destroy_subscription(self._inputs.pop())

    def _on_step(self, step: Step) -> None:
        if step.vehicle in self._fleet.vehicles:
            self._scene.add(step)
            if self._draw_at is None and self._scene.time != self._drawn:
                self._draw_at = time.monotonic() + GATHER

    def _on_truth(self, frame: TruthFrame) -> None:
        offer(self._layers[scene.TRUTH], lambda: self._scene.truth_markers(frame))

    def _draw(self) -> None:
        if self._tf_static and self._drawn is None:
            self._tf_static.publish(to_message(self._tf_static.msg_type, self._scene.local_frame()))
        self._draw_at, self._drawn = None, self._scene.time
        offer(self._tf, self._scene.moving_frames)
        for topic, fields in self._scene.markers().items():
            offer(self._layers[topic], fields.copy)
