"""The fusion node: the own posterior and the neighbours' in, consensus messages and fused tracks out."""

import heapq
import math
import secrets
import threading
from collections import deque
from statistics import fmean
from typing import Any

from visualization_msgs.msg import MarkerArray

from dclmb_ros.evaluation.markers import TrackMarkers
from dclmb_ros.evaluation.track_messages import fused_tracks, tracked_objects
from dclmb_ros.fusion.lmb_message import decode_posterior
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.msg import FusedTracks, FusionStep, LmbPosterior
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import offer
from dclmb_ros.nodes.convert import optional_type, step_fields
from dclmb_ros.nodes.onboard import OnboardNode
from dclmb_ros.sim.link import EmulatedLink
from dclmb_ros.vehicle.fuser import OFF_ROAD_AFTER, Fuser
from dclmb_ros.vehicle.step import Step

MAX_DELAYED = 20_000


class FusionNode(OnboardNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("fusion", stop)
        self._id = self.fleet.vehicle(self.vehicle).id
        self._fuser = Fuser(self.fleet, self.vehicle, secrets.randbits(16))
        self.health = self._fuser.health
        self._link = EmulatedLink(self.fleet, self.vehicle) if self.options.emulate_link else None
        self._delayed: list[tuple[float, bytes]] = []
        self._first_time: float | None = None
        self._last_posterior = -math.inf
        self._recent: deque[Step] = deque(maxlen=max(1, round(1 / self.fleet.consensus.period)))
        self._painter = TrackMarkers(self._id, self.fleet.frame_id, self.fleet.consensus.period)
        on_own = self.checked(decode_posterior, self._on_own)
        self._posterior = self.subscribe(LmbPosterior, topics.POSTERIOR, on_own, topics.reliable(10), raw=True)
        self._tracks = self.advertise(FusedTracks, topics.TRACKS, topics.reliable(10), tunable=True)
        self._steps = self.advertise(FusionStep, topics.STEP, topics.reliable(100))
        self._markers = self.advertise(MarkerArray, topics.MARKERS, topics.reliable(1))
        objects = optional_type("autoware_perception_msgs", "TrackedObjects")
        self._objects = objects and self.advertise(objects, topics.OBJECTS, topics.reliable(1), tunable=True)
        if self._fuser.message_type:
            self._open_radio(self._fuser.message_type)

    def _open_radio(self, type_name: str) -> None:
        """A whole LMB density spans many packets and would rarely survive a best-effort link."""
        kind, topic = optional_type("dclmb_ros", type_name), f"{self.fleet.radio.topic}/{topics.RADIO[type_name]}"
        qos, depth = (topics.reliable, 100) if kind is LmbPosterior else (topics.best_effort, 1000)
        self._broadcast = self.advertise(kind, topic, qos(10 if kind is LmbPosterior else 100), tunable=True)
        self._radio = self.subscribe(kind, topic, self._on_radio, qos(depth), raw=True, tunable=True)

    def _on_own(self, posterior: Posterior) -> None:
        self._fuser.offer(posterior)
        self._last_posterior = self.now()

    def _on_radio(self, data: bytes) -> None:
        now = self.now()
        if self._link is None:
            self._fuser.receive(data, now)
            return
        start = now if self._first_time is None else self._first_time
        for delay in self._link.delays(data, now, self._fuser.position, start):
            if not delay:
                self._fuser.receive(data, now)
            elif len(self._delayed) < MAX_DELAYED:
                heapq.heappush(self._delayed, (now + delay, data))
            else:
                self.health.drop("link queue full")

    def work(self, now: float) -> float:
        if self._first_time is None or now < self._last_posterior - OFF_ROAD_AFTER:
            self._first_time = now
            self._delayed.clear()
        while self._delayed and self._delayed[0][0] <= now:
            arrival, data = heapq.heappop(self._delayed)
            self._fuser.receive(data, arrival)
        messages, step = self._fuser.advance(now)
        for data in messages:
            self._broadcast.publish(data)
        if step is not None:
            self._publish(step)
        return self._fuser.next_tick(now)

    def _publish(self, step: Step) -> None:
        self._recent.append(step)
        offer(self._tracks, lambda: fused_tracks(step.fused, self._id, self.fleet.frame_id))
        offer(self._objects, lambda: tracked_objects(step.fused, self.fleet.frame_id))
        if self._on_road():
            offer(self._steps, lambda: step_fields(step))
        offer(self._markers, lambda: self._painter.draw(step.fused))

    def _on_road(self) -> bool:
        return abs(self.now() - self._last_posterior) <= OFF_ROAD_AFTER

    def connected(self) -> bool:
        if not (self._posterior.get_publisher_count() and self._steps.get_subscription_count()):
            return False
        if not self._fuser.message_type:
            return True
        peers = min(self._radio.get_publisher_count(), self._broadcast.get_subscription_count())
        return peers >= len(self.fleet.vehicles)

    def status(self) -> tuple[dict[str, Any], list[str]]:
        values: dict[str, Any] = {}
        if steps := self._recent:
            values = {
                "step_ms": round(fmean(step.cpu_ms for step in steps), 2),
                "tracks": len(steps[-1].fused),
                "neighbours": len(steps[-1].neighbours),
                "neighbour_ids": " ".join(map(str, steps[-1].neighbours)),
                "sent_kbit_s": round(fmean(step.sent_bytes for step in steps) * 8e-3 / self.fleet.consensus.period, 1),
                "largest_message_bytes": max(step.largest_message for step in steps),
            }
        if self._on_road() or not self.overdue():
            return values, []
        problem = f"nothing arrives on {self._posterior.topic_name}, so this vehicle only listens"
        if not self.options.lockstep:
            self.health.warn("posterior", f"{problem}; start the filter node in this namespace and see its warnings")
        return values, [problem]
