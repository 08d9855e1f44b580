"""Feeds a fleet's nodes with sensor data and /clock, in real time or as slowly as they need."""

import json
import math
import sys
import time
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header, String
from tqdm import tqdm

from dclmb_ros.errors import InputError
from dclmb_ros.messages.ros_output import (
    body_frame,
    encode_odometry,
    encode_scan,
    mount_transforms,
    nanoseconds,
    radar_frame,
)
from dclmb_ros.messages.steps import detailed_truth_fields, truth_fields
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.msg import DetailedTruth, Truth
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import BaseNode, offer
from dclmb_ros.nodes.convert import decode_stamp, encode_stamp, optional_type, to_message
from dclmb_ros.nodes.launching.processes import RESULTS, sensor_topics
from dclmb_ros.settings import setting
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input, Scan
from dclmb_ros.vehicle.intake import RESET
from dclmb_ros.vehicle.schedule import Schedule

ROLL_CALL_PERIOD = 0.25
LONGEST_GAP = 10.0
"""A longer pause in the data is skipped, s."""


@dataclass(frozen=True)
class Pace:
    rate: float = setting(1.0, "The most simulated seconds per second.", 0.01, 1000.0)
    patience: float = setting(10.0, "A node that takes longer over a tick is left behind until it answers, s.", 0.5)
    discovery_timeout: float = setting(300.0, "How long to wait for all nodes before the start, s.", 1.0)
    await_results: bool = setting(False, "Wait for the results node too, not just for any subscriber of the truth.")


class Conductor:
    """The fusion nodes get each of their ticks on /clock_ticks. Before a tick, /clock moves to the inputs that are due.

    Time goes on only when the nodes with work have acknowledged it, so no step is lost.
    """

    def __init__(self, node: BaseNode, fleet: FleetConfig, pace: Pace) -> None:
        self._node, self._fleet, self._pace = node, fleet, pace
        self._schedule = Schedule(fleet.consensus)
        self._clock = node.advertise(Clock, topics.CLOCK, topics.reliable(10))
        self._ticks = node.advertise(Clock, topics.TICKS, topics.reliable(10))
        self._end = node.advertise(String, topics.RUN_END, topics.reliable(1))
        self._truth = node.advertise(Truth, topics.TRUTH, topics.reliable(100))
        self._details = node.advertise(DetailedTruth, topics.DETAILED_TRUTH, topics.reliable(100))
        transforms = optional_type("tf2_msgs", "TFMessage")
        self._mounts = transforms and node.advertise(transforms, "/tf_static", topics.latched())
        self._sensors = {
            (name, radar): node.advertise(OdometryMessage if radar is None else PointCloud2, topic, topics.reliable(50))
            for (name, radar), topic in sensor_topics(fleet).items()
        }
        node.subscribe(Header, topics.CLOCK_ACK, self._on_ack, topics.best_effort(8 * len(fleet.vehicles)), raw=True)
        self._fusers = {f"{name}/fusion" for name in fleet.vehicles}
        self._everyone = self._fusers | {f"{name}/filter" for name in fleet.vehicles}
        self._awaited: set[str] = set()
        self._absent: set[str] = set()
        self._lost: set[str] = set()
        self._time = 0
        self._batch: list[Input] = []
        self._unanswered: dict[str, list[float]] = {}
        """Per fusion node, the wall times of the scans since its last step."""
        self._closing = False
        self._latencies, self._scans = array("f"), 0
        self._played = 0.0

    def play(self, items: Iterable[Input | TruthFrame]) -> None:
        """Returns when the nodes have finished the last step and have been told that the run is over."""
        last = None
        for item in items:
            now = item.time if isinstance(item, TruthFrame) else item.received
            if last is None:
                self._discover(now)
                if self._mounts:
                    self._mounts.publish(to_message(self._mounts.msg_type, mount_transforms(self._fleet, now)))
                self._began = time.monotonic()
                self._jump(now)
            elif not -RESET <= now - last <= LONGEST_GAP:
                self._run_until(self._schedule.end_of_step(last))
                self._jump(now)
            elif now < last:
                now = last
            self._run_until(now)
            if isinstance(item, TruthFrame):
                offer(self._truth, partial(truth_fields, item, self._fleet.frame_id))
                offer(self._details, partial(detailed_truth_fields, item, self._fleet.frame_id))
            else:
                self._batch.append(item)
            last = now
        if last is None:
            raise InputError("there is no radar scan or odometry to play")
        self._run_until(self._schedule.end_of_step(last))
        self._finish()

    def _discover(self, start: float) -> None:
        self._time, self._awaited = max(nanoseconds(start) - 1_000_000, 1), set(self._everyone)
        self._awaited |= {RESULTS} if self._pace.await_results else set()
        began, logger = time.monotonic(), self._node.get_logger()
        logger.info(f"waiting for {len(self._awaited)} nodes")
        while self._awaited or not self._heard():
            if self._node.count_publishers(self._clock.topic_name) > 1:
                raise InputError("something else publishes /clock; stop it, or choose another ROS_DOMAIN_ID")
            waited = time.monotonic() - began
            if waited > min(30.0, self._pace.discovery_timeout):
                text = f"no answer from {', '.join(sorted(self._awaited)) or 'the results node'}"
                if waited > self._pace.discovery_timeout:
                    raise InputError(f"{text}; check that they run, ROS_DOMAIN_ID and ROS_AUTOMATIC_DISCOVERY_RANGE")
                logger.info(f"{text} yet", throttle_duration_sec=15.0)
            self._announce(self._clock, self._ticks)
            self._spin_until(time.monotonic() + ROLL_CALL_PERIOD)

    def _heard(self) -> bool:
        scored = self._truth.get_subscription_count() + self._details.get_subscription_count() > 0
        return scored and all(publisher.get_subscription_count() for publisher in self._sensors.values())

    def _jump(self, start: float) -> None:
        self._tick = self._schedule.first_tick(start)
        self._origin, self._paced = time.monotonic() - start / self._pace.rate, start

    def _run_until(self, limit: float) -> None:
        while (due := self._schedule.tick_time(self._tick)) < limit:
            if self._batch or self._tick % self._schedule.ticks_per_step == 0:
                self._send_batch(self._batch[-1].received if self._batch else self._schedule.step_time(self._tick))
            self._keep_pace(due)
            self._tick += 1
            self._closing = self._tick % self._schedule.ticks_per_step == 0
            self._advance((math.ceil(due * 1e6) + 1) * 1000, self._fusers, self._ticks)
            self._closing = False

    def _send_batch(self, arrival: float) -> None:
        batch, self._batch = self._batch, []
        frame_id = self._fleet.frame_id
        self._keep_pace(arrival)
        for _, name, message, radar in batch:
            if isinstance(message, Scan):
                self._scans += 1
                self._unanswered.setdefault(f"{name}/fusion", []).append(time.monotonic())
                self._sensors[name, radar].publish(encode_scan(message, radar_frame(name, radar)))
            else:
                self._sensors[name, None].publish(encode_odometry(message, frame_id, body_frame(name)))
        self._advance(max(nanoseconds(arrival), 2), {f"{item.vehicle}/filter" for item in batch}, self._clock)

    def _keep_pace(self, target: float) -> None:
        """A delay of up to two periods is made up for. Beyond that the clock has been slow."""
        self._played, self._paced = self._played + target - self._paced, target
        due = self._origin + target / self._pace.rate
        self._origin += max(0.0, time.monotonic() - due - 2 * self._fleet.consensus.period)
        self._spin_until(due)

    def _advance(self, nanoseconds: int, nodes: set[str], *clocks: Publisher) -> None:
        self._time, self._awaited = nanoseconds, nodes - self._absent
        deadline = time.monotonic() + self._pace.patience
        while True:
            self._announce(*clocks)
            again = time.monotonic() + ROLL_CALL_PERIOD
            while self._awaited and (remaining := again - time.monotonic()) > 0:
                self._node.spin_once(remaining)
            if not self._awaited:
                return
            if time.monotonic() > deadline:
                self._node.get_logger().warning(f"going on without {', '.join(sorted(self._awaited))}: no answer")
                self._absent |= self._awaited
                self._lost |= self._awaited
                return

    def _announce(self, *clocks: Publisher) -> None:
        for clock in clocks:
            clock.publish(encode_stamp(self._time))

    def _on_ack(self, data: bytes) -> None:
        stamp, name = decode_stamp(data)
        self._absent.discard(name)
        if stamp == self._time and name in self._awaited:
            self._awaited.remove(name)
            if self._closing:
                self._latencies.extend(time.monotonic() - sent for sent in self._unanswered.pop(name, ()))

    def _spin_until(self, wall_time: float) -> None:
        self._node.spin_once(0.0)
        while (remaining := wall_time - time.monotonic()) > 0:
            self._node.spin_once(remaining)

    def _finish(self) -> None:
        """A last roll call brings the nodes' final diagnostics. The figures of the run then end them."""
        median, p99 = np.percentile(self._latencies or [0.0], [50, 99]).tolist()
        figures = {
            "real_time_factor": round(self._played / (time.monotonic() - self._began), 3),
            "latency_ms_median": round(1000 * median, 1),
            "latency_ms_p99": round(1000 * p99, 1),
            "scans_sent": self._scans,
            "nodes_lost": sorted(self._lost),
        }
        self._announce(self._clock)
        self._advance(self._time, self._everyone, self._clock, self._ticks)
        deadline = time.monotonic() + 3.0
        while self._end.get_subscription_count() and time.monotonic() < deadline:
            self._end.publish(String(data=json.dumps(figures)))
            self._spin_until(time.monotonic() + ROLL_CALL_PERIOD)


def progress(node: BaseNode, items: Iterable, title: str, total: int, unit: str) -> Iterator:
    """A bar on a terminal, and otherwise a line in the log every few seconds."""
    on_terminal, next_line = sys.stderr.isatty(), 0.0
    with tqdm(desc=title, total=total, leave=False, unit=unit, disable=not on_terminal) as bar:
        for number, item in enumerate(items):
            yield item
            if not number:
                bar.reset()
            bar.update()
            if not on_terminal and time.monotonic() > next_line:
                node.get_logger().info(f"{title}: {unit} {number + 1:,} of {total:,}")
                next_line = time.monotonic() + 10.0
