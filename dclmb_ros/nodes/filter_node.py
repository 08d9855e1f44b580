"""The filter node: radar scans and odometry in, the vehicle's own LMB posterior out."""

import math
import threading
from functools import partial
from typing import Any

from visualization_msgs.msg import MarkerArray

from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.messages.markers import particle_markers
from dclmb_ros.messages.reading.poses import decode_odometry
from dclmb_ros.messages.reading.sensors import SENSOR_TYPES, RadarDecoder
from dclmb_ros.messages.ros_input import ODOMETRY
from dclmb_ros.msg import FilterOutput, LmbPosterior
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import offer
from dclmb_ros.nodes.onboard import OnboardNode
from dclmb_ros.nodes.sensor_topic import SensorTopic
from dclmb_ros.radio.filter_output import encode_output
from dclmb_ros.radio.lmb_message import encode_posterior
from dclmb_ros.vehicle.inputs import Odometry, Scan
from dclmb_ros.vehicle.tracker import Tracker

STALE_AFTER = 1.0


class FilterNode(OnboardNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("filter", stop, lockstep_clock=topics.CLOCK)
        self._tracker = Tracker(self.fleet, self.vehicle)
        self.health = self._tracker.health
        self._posterior = self.advertise(LmbPosterior, topics.POSTERIOR, topics.reliable(10))
        self._output = self.advertise(FilterOutput, topics.FILTER_OUTPUT, topics.reliable(10))
        self._particles = self.advertise(MarkerArray, topics.PARTICLES, topics.reliable(1))
        config = self.fleet.vehicle(self.vehicle)
        self._radars: list[SensorTopic] = []
        for index, radar in enumerate(config.radars):
            on_scan = self.checked(RadarDecoder(radar, self.health).decode, partial(self._receive, radar=index))
            self._radars.append(SensorTopic(self, radar.topic, tuple(SENSOR_TYPES), on_scan))
        on_odometry = self.checked(partial(decode_odometry, health=self.health), self._receive)
        self._odometry = [SensorTopic(self, config.odometry, (ODOMETRY,), on_odometry)] if config.odometry else []
        self._held: list[tuple[Scan | Odometry, int]] = []
        self._polled = -1
        self._step_ms, self._tracks = 0.0, 0

    def _receive(self, message: Scan | Odometry, radar: int = 0) -> None:
        if self.options.lockstep:  # The time of its arrival follows on /clock.
            self._held.append((message, radar))
            self.wake()
        else:
            self._add(message, radar, self.now())

    def _add(self, message: Scan | Odometry, radar: int, now: float) -> None:
        if (posterior := self._tracker.add(message, now, radar)) is not None:
            self._publish(posterior)

    def work(self, now: float) -> float:
        held, self._held = self._held, []
        for message, radar in held:
            self._add(message, radar, now)
        period = self.fleet.consensus.period
        if (step := math.floor(now / period + 1e-4)) != self._polled:
            self._polled = step
            if (posterior := self._tracker.poll(now)) is not None:
                self._publish(posterior)
        elif now >= self._tracker.due and (posterior := self._tracker.poll(now)) is not None:
            self._publish(posterior)
        return min((step + 1) * period, self._tracker.due)

    def _publish(self, posterior: Posterior) -> None:
        plain = encode_posterior(posterior)
        self._output.publish(encode_output(posterior, plain))
        self._posterior.publish(plain)
        self._step_ms, self._tracks = posterior.cpu_ms, len(posterior)
        frame_id, period = self.fleet.frame_id, self.fleet.consensus.period
        offer(self._particles, lambda: particle_markers(posterior, frame_id, period))

    def connected(self) -> bool:
        inputs = self._radars + self._odometry
        heard = self._posterior.get_subscription_count() > 0 and self._output.get_subscription_count() > 0
        return heard and all(topic.matched() for topic in inputs)

    def watch(self) -> None:
        for radar in self._radars:
            radar.follow_publisher()

    def status(self) -> tuple[dict[str, Any], list[str]]:
        now, problems = self.now(), []
        values: dict[str, Any] = {"scans": sum(radar.count for radar in self._radars)}
        values |= {"step_ms": round(self._step_ms, 2), "tracks": self._tracks}
        for kind, inputs in (("scan", self._radars), ("odometry", self._odometry)):
            values |= {f"{kind}_age_s: {topic.name}": round(now - topic.last, 3) for topic in inputs}
        for topic in self._radars + self._odometry:
            if topic.count and now - topic.last > STALE_AFTER:
                problems.append(f"{topic.name} has been silent for {now - topic.last:.0f} s")
            elif not topic.count and self.overdue() and not self.options.lockstep:
                cause, advice = topic.why_silent()
                problems.append(f"nothing has arrived on {topic.name}: {advice}")
                self.health.warn(f"{cause} {topic.name}", problems[-1])
        return values, problems
