"""The fusion node: the own posterior and the neighbours' in, consensus messages and fused tracks out."""

import math
import secrets
import threading
from collections import deque
from collections.abc import Callable
from statistics import fmean
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from visualization_msgs.msg import MarkerArray

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.messages.autoware import tracked_objects
from dclmb_ros.messages.markers import TrackMarkers
from dclmb_ros.messages.steps import detailed_step_fields, step_fields
from dclmb_ros.messages.track_messages import corrected_pose, extended_tracks, fused_tracks
from dclmb_ros.msg import DetailedStep, ExtendedTracks, FilterOutput, FusedTracks, FusionStep, LmbPosterior
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import drain, offer
from dclmb_ros.nodes.convert import optional_type
from dclmb_ros.nodes.onboard import OnboardNode
from dclmb_ros.nodes.radio.links import open_link
from dclmb_ros.nodes.radio.status import LinkMeter, calibration_values
from dclmb_ros.radio.filter_output import decode_output
from dclmb_ros.radio.lmb_message import HEAD_BYTES, decode_posterior
from dclmb_ros.vehicle.fuser import OFF_ROAD_AFTER, Fuser
from dclmb_ros.vehicle.step import Step

_STAMPED = slice(4, HEAD_BYTES)  # what tells posteriors apart; DDS may rewrite the framing before it


class FusionNode(OnboardNode):
    def __init__(self, stop: threading.Event) -> None:
        super().__init__("fusion", stop, lockstep_clock=topics.TICKS)
        self._id = self.fleet.vehicle(self.vehicle).id
        self._fuser = Fuser(self.fleet, self.vehicle, secrets.randbits(16))
        self.health = self._fuser.health
        self._last_posterior = -math.inf
        self._recent: deque[Step] = deque(maxlen=max(1, round(1 / self.fleet.consensus.period)))
        self._painter = TrackMarkers(self._id, self.fleet.frame_id, self.fleet.consensus.period)
        self._posterior = self.mailbox(LmbPosterior, topics.POSTERIOR, topics.reliable(10))
        self._output = self.mailbox(FilterOutput, topics.FILTER_OUTPUT, topics.reliable(10))
        self._heads: deque[bytes] = deque(maxlen=20)
        self._tracks = self.advertise(FusedTracks, topics.TRACKS, topics.reliable(10), tunable=True)
        self._steps = self.advertise(FusionStep, topics.STEP, topics.reliable(100))
        self._details = self.advertise(DetailedStep, topics.DETAILED_STEP, topics.reliable(100))
        self._boxes = self.advertise(ExtendedTracks, topics.BOXES, topics.reliable(10), tunable=True)
        self._corrected = self.advertise(PoseWithCovarianceStamped, topics.CORRECTED_POSE, topics.reliable(10))
        self._markers = self.advertise(MarkerArray, topics.MARKERS, topics.reliable(1))
        objects = optional_type("autoware_perception_msgs", "TrackedObjects")
        self._objects = objects and self.advertise(objects, topics.OBJECTS, topics.reliable(1), tunable=True)
        self._link = open_link(self, self._fuser)
        self._meter = LinkMeter(self._link) if self._link else None

    def work(self, now: float) -> float:
        self._take_own(now)
        for data in self._link.receive(now) if self._link else ():
            self._fuser.receive(data, now)
        messages, step = self._fuser.advance(now)
        if self._link:
            for data in messages:
                self._link.send(data)
        if step is not None:
            self._publish(step)
        return self._fuser.next_tick(now)

    def _take_own(self, now: float) -> None:
        """The filter node says everything twice, so only another publisher's plain posteriors are of use."""
        plain, outputs = list(drain(self._posterior)), list(drain(self._output))
        self._heads.extend(data[_STAMPED] for data in outputs)
        if foreign := [data for data in plain if data[_STAMPED] not in self._heads]:
            self._offer(decode_posterior, foreign[-1], self._posterior.topic_name, now)
        if outputs:
            self._offer(decode_output, outputs[-1], self._output.topic_name, now)

    def _offer(self, decode: Callable[[bytes], Posterior], data: bytes, topic: str, now: float) -> None:
        try:
            with self._fuser.stopwatch:
                self._fuser.offer(decode(data))
            self._last_posterior = now
        except BadMessage as error:
            self.health.drop(error.cause, f"{topic}: {error}")

    def _publish(self, step: Step) -> None:
        self._recent.append(step)
        for finding in step.calibration.findings:
            self.health.warn(finding.key, finding.text)
        if self._meter:
            self._meter.note(step.fused.time)
        offer(self._tracks, lambda: fused_tracks(step.fused, self._id, self.fleet.frame_id))
        offer(self._objects, lambda: tracked_objects(step.fused, self.fleet.frame_id, step.height))
        offer(self._boxes, lambda: extended_tracks(step.fused, self._id, self.fleet.frame_id))
        if self._on_road():
            offer(self._steps, lambda: step_fields(step))
            offer(self._details, lambda: detailed_step_fields(step))
            if step.calibration.correction:
                offer(self._corrected, lambda: corrected_pose(step, self.fleet.frame_id))
        offer(self._markers, lambda: self._painter.draw(step.fused))

    def _on_road(self) -> bool:
        return abs(self.now() - self._last_posterior) <= OFF_ROAD_AFTER

    def connected(self) -> bool:
        heard = self._steps.get_subscription_count() or self._details.get_subscription_count()
        if not (self._posterior.get_publisher_count() and heard):
            return False
        if not self._output.get_publisher_count() and self.count_publishers(self._output.topic_name):
            return False
        return self._link is None or self._link.peers() >= len(self.fleet.vehicles)

    def status(self) -> tuple[dict[str, Any], list[str]]:
        values: dict[str, Any] = {}
        problems = self._problems()
        if steps := self._recent:
            values = {
                "step_ms": round(fmean(step.cpu_ms for step in steps), 2),
                "tracks": len(steps[-1].fused),
                "neighbours": len(steps[-1].neighbours),
                "neighbour_ids": " ".join(map(str, steps[-1].neighbours)),
                "sent_kbit_s": 0.0,
                "largest_message_bytes": max(step.largest_message for step in steps),
            }
            values |= self._meter.values() if self._meter else {}
            values |= self._fuser.channel_use() | calibration_values(steps[-1].calibration)
            problems += [finding.text for finding in steps[-1].calibration.findings]
        return values, problems

    def _problems(self) -> list[str]:
        problems = []
        if fault := self._link and self._link.fault():
            problems.append(f"the radio link is down: {fault}")
            self.health.warn(f"link {fault}", problems[-1])
        if not self._on_road() and self.overdue():
            problems.append(f"nothing arrives on {self._posterior.topic_name}, so this vehicle only listens")
            if not self.options.lockstep:
                advice = "start the filter node in this namespace and see its warnings"
                self.health.warn("posterior", f"{problems[-1]}; {advice}")
        return problems
