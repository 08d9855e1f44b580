"""All of one vehicle's topics in, scans and odometry out. Nodes, replay and `dclmb inspect` read through this."""

import math
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from dclmb_ros.errors import Health
from dclmb_ros.messages.reading.frames import VehicleFrames
from dclmb_ros.messages.reading.locator import Locator
from dclmb_ros.messages.reading.poses import IMU, POSE_TYPES
from dclmb_ros.messages.reading.scanner import Scanner
from dclmb_ros.messages.reading.sensors import SENSOR_TYPES
from dclmb_ros.messages.reading.transforms import TRANSFORM_TYPES
from dclmb_ros.messages.ros_input import type_of
from dclmb_ros.vehicle.config import FleetConfig, VehicleConfig
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.conventions.clocks import EARLY, LATE
from dclmb_ros.vehicle.conventions.twins import TwinCheck
from dclmb_ros.vehicle.inputs import Odometry, Scan


class Source(NamedTuple):
    """A topic that the configuration names."""

    topic: str
    role: Literal["pose", "imu", "scan"]
    types: tuple[str, ...]
    """Empty where any will do."""
    radar: int = 0


class Read(NamedTuple):
    message: Scan | Odometry
    radar: int = 0


def sources_of(vehicle: VehicleConfig) -> Iterator[Source]:
    if vehicle.odometry:
        yield Source(vehicle.odometry, "pose", (*POSE_TYPES, *TRANSFORM_TYPES))
    if vehicle.imu:
        yield Source(vehicle.imu, "imu", (IMU,))
    for index, radar in enumerate(vehicle.radars):
        yield from (Source(topic, "scan", () if radar.array else tuple(SENSOR_TYPES), index) for topic in radar.topics)


class VehicleReader:
    """`now` is the time of a message's arrival. Set `own_clock` if that is the clock which the stamps must follow."""

    def __init__(self, fleet: FleetConfig, name: str, health: Health, own_clock: bool = False) -> None:
        self._vehicle = vehicle = fleet.vehicle(name)
        self._own_clock = own_clock
        self.frames = VehicleFrames(fleet, name, health)
        self._locator = Locator(fleet, name, self.frames, health)
        self._scanners = [Scanner(vehicle, i, self.frames, self._locator, health) for i in range(len(vehicle.radars))]
        self._twin_check = TwinCheck(vehicle.radars)
        self._pose_in_tree = False

    @property
    def due(self) -> float:
        """When `flush` has a scan whose parts were being collected."""
        return min((scanner.due for scanner in self._scanners), default=math.inf)

    def add(self, source: Source, topic: str, message: Any, now: float) -> list[Read]:
        """`topic` is the source's absolute name. Raises BadMessage."""
        self.frames.note_time(now)
        if source.role == "scan":
            return self._scans(source.radar, self._scanners[source.radar].add(message, now))
        if source.role == "imu":
            self._locator.add_imu(message, now)
            return []
        if type_of(message) in TRANSFORM_TYPES:
            self._pose_in_tree = True
            return self.add_transforms(topic, message, now)
        return [Read(odometry)] if (odometry := self._locator.from_message(message, now)) else []

    def add_transforms(self, topic: str, message: Any, now: float) -> list[Read]:
        """Raises BadMessage."""
        self.frames.tree.add(message, topic)
        return [Read(odometry)] if self._pose_in_tree and (odometry := self._locator.from_transforms(now)) else []

    def flush(self, now: float) -> list[Read]:
        return [read for radar, scanner in enumerate(self._scanners) for read in self._scans(radar, scanner.flush(now))]

    def advice(self, final: bool = False) -> list[Advice]:
        """Where the input contradicts the configuration. Clocks come first, then the pose, as the rest rests on them.

        `final` says that no more input follows.
        """
        if first := self._clock_advice() or list(filter(None, [self._locator.check.advice()])):
            return first
        found = [
            advice._replace(radar=i) for i, scanner in enumerate(self._scanners) for advice in scanner.advice(final)
        ]
        return found + list(filter(None, [self._twin_check.advice()]))

    def _clock_advice(self) -> list[Advice]:
        """Arrival times from a bag may be on any clock. Then a sensor's stamps are only held to the pose's."""
        pose = self._locator.clock
        latencies = [
            latency for clock in (pose, *(s.clock for s in self._scanners)) if (latency := clock.latency) is not None
        ]
        reference = 0.0 if self._own_clock or any(EARLY < latency < LATE for latency in latencies) else pose.latency
        found = [pose.advice(self._vehicle.odometry or "", reference)]
        for index, (scanner, radar) in enumerate(zip(self._scanners, self._vehicle.radars, strict=True)):
            advice = scanner.clock.advice(radar.topic, reference)
            found.append(advice and advice._replace(radar=index))
        return list(filter(None, found))

    def _scans(self, radar: int, scans: list[Scan]) -> list[Read]:
        scanner, frames = self._scanners[radar], self.frames
        for scan in scans if len(self._scanners) > 1 else ():
            shared = scanner.frame == frames.body or frames.is_world(scanner.frame)
            self._twin_check.add(radar, scan, "" if shared else scanner.frame, scanner.mount)
        return [Read(scan, radar) for scan in scans]
