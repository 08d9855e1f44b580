"""What a vehicle's two nodes share: parameters, the clock, the lockstep with a simulator, and diagnostics."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, cast

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import ROSClock
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header, String

from dclmb_ros.errors import BadMessage, InputError
from dclmb_ros.messages.track_messages import Fields, header
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import LONGEST_WAIT, BaseNode, offer
from dclmb_ros.nodes.convert import decode_stamp, encode_stamp
from dclmb_ros.nodes.diagnostics import DROPPED, peak_memory_mb, status_fields
from dclmb_ros.nodes.inbox import Inbox, Role, Stream
from dclmb_ros.nodes.parameters import declare_fleet, declare_options
from dclmb_ros.settings import setting
from dclmb_ros.vehicle.inputs import seconds

DIAGNOSTICS_PERIOD, WATCH_PERIOD = 1.0, 0.2  # s
SILENT_AFTER, NO_CLOCK_AFTER = 5.0, 20.0  # s until an input, or /clock, that has never come is reported
SENSOR_QUEUE = 50
LONGEST_BACKLOG = 2000  # messages taken before the node works, however fast more arrive
OVERLOAD_REPORTS = 2  # successive reports with skipped work; a single one is a hiccup, or a seek in a bag
OVERLOADED = "overloaded: it skips to the newest data and runs at a lower rate; give it more processor time"


@dataclass(frozen=True)
class OnboardOptions:
    config: str = setting("", "The fleet.yaml. Other parameters override what it says.")
    vehicle: str = setting("", "This vehicle's name in the fleet; by default the node's namespace.")
    emulate_link: bool = setting(False, "Pass received posteriors through the `link` settings. Off on a real radio.")
    lockstep: bool = setting(False, "Acknowledge /clock to this package's simulator or player, and end with it.")


class OnboardNode(BaseNode):
    """Does its work at the times that `work` asks for, on the wall clock or on /clock."""

    def __init__(self, role: str, stop: threading.Event, lockstep_clock: str) -> None:
        super().__init__(role, stop)
        own = {f.name: self.given.pop(f.name) for f in fields(OnboardOptions) if f.name in self.given}
        self.options = declare_options(self, OnboardOptions, own)
        self.vehicle = self.options.vehicle or self.get_namespace().rpartition("/")[2]
        if not self.vehicle:
            raise InputError("start the node in the vehicle's namespace, or set the parameter vehicle")
        self.fleet = declare_fleet(self, self.options.config, self.vehicle, self.given)
        if self.fleet.fusion == "central":
            raise InputError("fusion 'central' runs offline only; live nodes take provenance, paper, baseline or none")
        self.label = f"{self.vehicle}/{role}"
        self._started = time.monotonic()
        self._due, self._worked, self._woken = 0.0, 0.0, False
        self._inbox = Inbox()
        self.behind = False
        """Whether this call of `work` is so late that it should do only what the newest data needs."""
        self._skipping, self._skipping_reports, self._reported_drops = False, 0, 0
        self._diagnostics = self.advertise(DiagnosticArray, topics.DIAGNOSTICS, topics.reliable(10))
        self._simulated = self.get_parameter("use_sim_time").value
        self._clock_time, self._clock_runs = 0, False
        if self._simulated:
            self._follow_clock(lockstep_clock if self.options.lockstep else topics.CLOCK)
        if self.options.lockstep:
            if not self._simulated:
                raise InputError("lockstep needs use_sim_time")
            _run_in_batches()
            self._ack = self.advertise(Header, topics.CLOCK_ACK, topics.best_effort(10))
            self.subscribe(String, topics.RUN_END, lambda _: stop.set(), topics.reliable(1), raw=True)

    def work(self, now: float) -> float:
        """Do what is due, and return the time at which there is more."""
        raise NotImplementedError

    def connected(self) -> bool:
        """Whether DDS has matched all that a simulation needs."""
        raise NotImplementedError

    def status(self) -> tuple[dict[str, Any], list[str]]:
        """The node's figures and its present problems."""
        raise NotImplementedError

    def watch(self) -> None:
        """Called a few times a second, also while the clock stands."""

    def now(self) -> float:
        return seconds(self._clock_time if self._simulated else time.time_ns())

    def wake(self) -> None:
        """Have `work` called at once or, in lockstep, at the next tick of the clock."""
        self._woken = True

    def subscribe_sensor(self, kind: type, topic: str, receive: Callable[[Any], None], role: Role) -> Subscription:
        """For a type with a header. `receive` is called just before `work`; when `behind`, with the newest only."""

        def decode(data: bytes) -> Any:
            try:
                return deserialize_message(data, kind)
            except RuntimeError:
                raise BadMessage("malformed", f"a message on {topic} is no valid {kind.__name__}") from None

        def keep(data: bytes) -> None:
            self._inbox.add(stream, data)
            self.wake()

        stream = Stream(role, self.checked(decode, receive))
        return self.subscribe(kind, topic, keep, topics.best_effort(SENSOR_QUEUE), raw=True, tunable=True)

    def run(self) -> None:
        # rclpy inspects every module for its first line in the log. A warning of overload cannot afford that.
        self.get_logger().info(f"running as {self.vehicle}, id {self.fleet.vehicle(self.vehicle).id}")
        next_watch = next_report = time.monotonic()
        while True:
            self.spin_once(LONGEST_WAIT if self._simulated else self._due - self.now())
            if not self.options.lockstep and self._is_due():
                self._catch_up()
                self._work()
            if (wall := time.monotonic()) >= next_watch:
                next_watch = wall + WATCH_PERIOD
                self.watch()
                if wall >= next_report:
                    next_report = wall + DIAGNOSTICS_PERIOD
                    self._report()

    def _is_due(self) -> bool:
        return self._woken or not self._worked <= self.now() < self._due

    def _catch_up(self) -> None:
        """Take all that has queued up, /clock included, and skip what the node is too late for.

        On /clock, work is late only from the first message that made it due: a coarse clock is no overload.
        """
        due_since = self.now() if self._simulated else self._due
        for _ in range(LONGEST_BACKLOG):
            if not self.spin_once(0.0):
                break
        periods_late = (self.now() - due_since) / self.fleet.consensus.period if self._worked else 0.0
        self.behind = periods_late > 0.5
        if skipped := self._inbox.skip_to_newest() if self.behind else 0:
            self.health.drop("overload", count=skipped)
        self._skipping |= skipped > 0 or periods_late > 1

    def _work(self) -> None:
        self._worked = self.now()
        self._inbox.deliver()
        self._woken, self._due, self.behind = False, self.work(self._worked), False
        self.log_warnings(self.health)

    def _follow_clock(self, topic: str) -> None:
        """Replace rclpy's subscription, which keeps one message and calls nobody, with one that does the work."""
        for subscription in [s for s in self.subscriptions if s.topic_name == self.resolve_topic_name(topics.CLOCK)]:
            self.destroy_subscription(subscription)
        self.subscribe(Clock, topic, self._on_clock, topics.best_effort(100), raw=True)

    def _on_clock(self, data: bytes) -> None:
        """In lockstep, a time that is repeated is a roll call. Otherwise only a tick that brought work is answered."""
        previous, self._clock_time = self._clock_time, max(decode_stamp(data)[0], 0)
        if not self._clock_runs:  # Nothing is overdue while a player has yet to start.
            self._started = time.monotonic()
        if not self.options.lockstep:
            self._clock_runs |= previous not in (0, self._clock_time)
            return
        if previous in (0, self._clock_time):
            if self._clock_runs:
                self._report()
            if self._clock_runs or self.connected():
                self._ack.publish(encode_stamp(self._clock_time, self.label))
        else:
            self._clock_runs = True
            if self._is_due():
                self._work()
                self._ack.publish(encode_stamp(self._clock_time, self.label))

    def _report(self) -> None:
        if self._simulated:
            cast(ROSClock, self.get_clock()).set_ros_time_override(Time(nanoseconds=self._clock_time))
        values, problems = self.status()
        waiting = self._simulated and not self._clock_time and not self.options.lockstep
        if waiting and time.monotonic() - self._started > NO_CLOCK_AFTER:
            problems = ["use_sim_time is set, but nothing arrives on /clock; play the bag with --clock, or unset it"]
            self.health.warn("clock", problems[0])
        self._skipping, self._skipping_reports = False, self._skipping_reports + 1 if self._skipping else 0
        if self._skipping_reports >= OVERLOAD_REPORTS:
            problems = [OVERLOADED, *problems]
            self.health.warn("overload", f"this node is {OVERLOADED}")
        offer(self._diagnostics, lambda: self._diagnostic_fields(values, problems))

    def overdue(self) -> bool:
        """Whether the node's clock has run long enough for it to have heard from everything."""
        return self.now() > 0 and time.monotonic() - self._started > SILENT_AFTER

    def _diagnostic_fields(self, values: dict[str, Any], problems: list[str]) -> Fields:
        drops = self.health.drops
        if (recent := drops.total() - self._reported_drops) > 0:
            problems = [*problems, f"{recent} dropped since the last report"]
        self._reported_drops = drops.total()
        values = values | {"peak_memory_mb": peak_memory_mb()} | {DROPPED + cause: n for cause, n in drops.items()}
        return {"header": header(self.now(), ""), "status": [status_fields(self.vehicle, self.label, values, problems)]}


def _run_in_batches() -> None:
    """A simulated fleet shares few cores, where every message would otherwise interrupt somebody's step."""
    with suppress(OSError):
        for thread in os.listdir("/proc/self/task"):
            os.sched_setscheduler(int(thread), os.SCHED_BATCH, os.sched_param(0))
