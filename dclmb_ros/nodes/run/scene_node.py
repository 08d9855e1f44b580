"""The scene node: markers and TF of the whole fleet, for a viewer. No tracker depends on it."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from functools import partial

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

WATCH_PERIOD = 0.25  # s between looks at who subscribes
TRUTH_AHEAD = 20  # frames that may come before the steps of their time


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
        self._truth: deque[TruthFrame] = deque(maxlen=TRUTH_AHEAD)
        self._drawn: float | None = None
        self._undrawn = False

    def run(self) -> None:
        while True:
            self._follow_viewers()
            until = time.monotonic() + WATCH_PERIOD
            while (wall := time.monotonic()) < until:
                self.spin_once(until - wall)

    def _follow_viewers(self) -> None:
        watched = any(p.get_subscription_count() for p in (*self._layers.values(), self._tf) if p)
        if watched and not self._inputs:
            qos, on_step = topics.reliable(1), self.checked(to_detailed_step, self._on_step)
            for name in self._fleet.vehicles:
                self._inputs.append(self.subscribe(DetailedStep, f"/{name}/{topics.DETAILED_STEP}", on_step, qos))
            on_truth = self.checked(to_detailed_truth, self._truth.append)
            self._inputs.append(self.subscribe(DetailedTruth, topics.DETAILED_TRUTH, on_truth, qos))
        while self._inputs and not watched:
            self.destroy_subscription(self._inputs.pop())

    def _on_step(self, step: Step) -> None:
        """A time is drawn once: when every vehicle has given its step, or else when the next time begins."""
        if step.vehicle not in self._fleet.vehicles:
            return
        if self._undrawn and step.fused.time > self._scene.time:
            self._draw()
        self._scene.add(step)
        self._undrawn = self._scene.time != self._drawn
        if self._undrawn and self._scene.complete:
            self._draw()

    def _draw(self) -> None:
        now = self._scene.time
        if self._tf_static and self._drawn is None:
            self._tf_static.publish(to_message(self._tf_static.msg_type, self._scene.local_frame()))
        self._undrawn, self._drawn = False, now
        offer(self._tf, self._scene.moving_frames)
        for topic, fields in self._scene.markers().items():
            offer(self._layers[topic], fields.copy)
        if frame := min(self._truth, key=lambda frame: abs(frame.time - now), default=None):
            offer(self._layers[scene.TRUTH], partial(self._scene.truth_markers, frame))
