"""The filter node: scans and poses in, the vehicle's own LMB posterior out."""

import math
import threading
from collections.abc import Iterable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from dclmb_ros.lmb.posterior import Posterior, RadarEstimate
from dclmb_ros.messages.markers import particle_markers
from dclmb_ros.messages.reading.transforms import is_static, tf_topics
from dclmb_ros.messages.reading.vehicle_reader import Read, Source, VehicleReader, sources_of
from dclmb_ros.msg import FilterOutput, LmbPosterior
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import offer
from dclmb_ros.nodes.convert import optional_type
from dclmb_ros.nodes.diagnostics import radar_values
from dclmb_ros.nodes.onboard import OnboardNode
from dclmb_ros.nodes.sensor_topic import TF_QUEUE, SensorTopic
from dclmb_ros.radio.filter_output import encode_output
from dclmb_ros.radio.lmb_message import encode_posterior
from dclmb_ros.vehicle.tracker import Tracker

STALE_AFTER = 1.5  # s, which is longer than a slow pose takes


class FilterNode(OnboardNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("filter", stop, lockstep_clock=topics.CLOCK)
        self._tracker = Tracker(self.fleet, self.vehicle)
        self.health = self._tracker.health
        self._reader = VehicleReader(self.fleet, self.vehicle, self.health, own_clock=not self.options.lockstep)
        self._posterior = self.advertise(LmbPosterior, topics.POSTERIOR, topics.reliable(10))
        self._output = self.advertise(FilterOutput, topics.FILTER_OUTPUT, topics.reliable(10))
        self._particles = self.advertise(MarkerArray, topics.PARTICLES, topics.reliable(1))
        self._config = self.fleet.vehicle(self.vehicle)
        self._inputs = [SensorTopic(self, source, self._on_message) for source in sources_of(self._config)]
        names = [topic.name for topic in self._inputs]
        self._tf_topics = [] if self.options.lockstep else tf_topics([f"/{self.vehicle}/", *names])
        self._unheard = [topic for topic in self._tf_topics if topic not in names]
        self._follow_transforms()
        self._polled = -1
        self._step_ms, self._tracks = 0.0, 0
        self._estimates: tuple[RadarEstimate, ...] = ()

    def _on_message(self, source: Source, topic: str, message: Any) -> None:
        self._use(self._reader.add(source, topic, message, self.now()))

    def _on_transforms(self, topic: str, message: Any) -> list[Read]:
        return self._reader.add_transforms(topic, message, self.now())

    def _use(self, reads: Iterable[Read]) -> None:
        for message, radar in reads:
            if self.behind:
                self._tracker.queue(message, self.now(), radar)
            else:
                self._publish(self._tracker.add(message, self.now(), radar))
            self.wake()

    def work(self, now: float) -> float:
        self._use(self._reader.flush(now))
        if self.behind:
            self._publish(self._tracker.catch_up(now))
        period = self.fleet.consensus.period
        if (step := math.floor(now / period + 1e-4)) != self._polled or now >= self._tracker.due:
            self._polled = step
            self._publish(self._tracker.poll(now))
        return min((step + 1) * period, self._tracker.due, self._reader.due)

    def _publish(self, posterior: Posterior | None) -> None:
        if posterior is None:
            return
        plain = encode_posterior(posterior)
        self._output.publish(encode_output(posterior, plain))
        self._posterior.publish(plain)
        self._step_ms, self._tracks, self._estimates = posterior.cpu_ms, len(posterior), posterior.radars
        offer(self._particles, lambda: particle_markers(posterior, self.fleet.frame_id, self.fleet.consensus.period))

    def connected(self) -> bool:
        heard = self._posterior.get_subscription_count() > 0 and self._output.get_subscription_count() > 0
        return heard and all(topic.matched() for topic in self._inputs)

    def watch(self) -> None:
        for topic in self._inputs:
            topic.follow_publisher()
        self._follow_transforms()

    def _follow_transforms(self) -> None:
        """/tf is busy, so it is subscribed to only once a pose or a mount turns out to need it."""
        frames, kind = self._reader.frames, optional_type("tf2_msgs", "TFMessage")
        frames.expected = frames.expected or any(map(self.count_publishers, self._tf_topics))
        if kind is None:
            if frames.expected and frames.needs_moving:
                self.health.warn("tf2_msgs", "transforms are published but cannot be read; install and source tf2_msgs")
            return
        for topic in [topic for topic in self._unheard if is_static(topic) or frames.needs_moving]:
            latched = QoSProfile(depth=TF_QUEUE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            receive = self.checked(partial(self._on_transforms, topic), self._use)
            self.subscribe(kind, topic, receive, latched if is_static(topic) else topics.best_effort(TF_QUEUE))
            self._unheard.remove(topic)

    def status(self) -> tuple[dict[str, Any], list[str]]:
        now = self.now()
        values: dict[str, Any] = {"scans": sum(topic.count for topic in self._inputs if topic.source.role == "scan")}
        values |= {"step_ms": round(self._step_ms, 2), "tracks": self._tracks}
        for topic in self._inputs:
            kind = "odometry" if topic.source.role == "pose" else topic.source.role
            values[f"{kind}_age_s: {topic.name}"] = round(now - topic.last, 3)
        return values | radar_values(self._config.radars, self._estimates), self._problems(now)

    def _problems(self, now: float) -> list[str]:
        """A second publisher is the cause of whatever else seems wrong with the data."""
        causes = {f"rivals {topic.name}": text for topic in self._inputs if (text := topic.rivals())}
        causes = causes or {advice.subject: str(advice) for advice in self._reader.advice()}
        silences = []
        for topic in self._inputs:
            if topic.count and now - topic.last > STALE_AFTER:
                silences.append(f"{topic.name} has been silent for {now - topic.last:.0f} s")
            elif not topic.count and self.overdue() and not self.options.lockstep:
                cause, advice = topic.why_silent()
                causes[f"{cause} {topic.name}"] = f"nothing has arrived on {topic.name}: {advice}"
        for key, text in causes.items():
            self.health.warn(key, text)
        return [*causes.values(), *silences]
