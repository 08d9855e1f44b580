"""From a vehicle's raw scans and odometry to detections in the common frame, whatever their order and quality."""

import itertools
import math
from collections import deque
from typing import NamedTuple

from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.labels import MAX_TIME
from dclmb_ros.vehicle.config import VehicleConfig
from dclmb_ros.vehicle.inputs import MAX_RETURNS, Odometry, Scan
from dclmb_ros.vehicle.placing import Placer
from dclmb_ros.vehicle.poses import Jump, PoseHistory

RESET = 1.0  # s that time must go back to count as a loop or a clock reset
MAX_LAG = 0.3  # s that a scan may be older than the newest one used
ODOMETRY_WAIT = 0.12  # s that a scan waits for the odometry after it
NO_WAIT = 0.02  # s over which a pose is extrapolated at once
MAX_WAITING = 50


class Prepared(NamedTuple):
    time: float
    radar: int
    """Its place in the vehicle's `views`."""
    detections: Detections
    pose: Pose
    """The vehicle's."""


class Intake:
    _waiting: list[tuple[float, int, float, Scan]]
    """Stamp, radar, receive time and content of the scans that have no pose yet, oldest first."""
    _newest_used: float

    def __init__(self, vehicle: VehicleConfig, health: Health) -> None:
        self._vehicle, self._health = vehicle, health
        self.placers = [Placer(radar, health) for radar in vehicle.radars]
        self._first_view = list(itertools.accumulate((len(radar.views) for radar in vehicle.radars), initial=0))
        place = vehicle.pose
        self._fixed = (
            None if vehicle.odometry else Pose(place.x, place.y, math.radians(place.yaw_deg)) if place else Pose()
        )
        if not vehicle.odometry and not place:
            health.warn("fixed", "it has neither odometry nor a pose, so its radars are taken as fixed at the origin")
        self.height = place.z if place else 0.0
        self.epoch = 0
        """Counts the clock resets and pose jumps, after each of which the tracks are void."""
        self._forget()

    def add(self, message: Scan | Odometry, now: float, radar: int = 0) -> None:
        try:
            time = self._stamp(message.time, now, radar if isinstance(message, Scan) else -1)
            if isinstance(message, Scan):
                self._add_scan(time, message, now, radar)
            else:
                self._add_pose(time, message)
        except BadMessage as error:
            self._health.drop(error.cause, str(error))

    def ready(self, now: float) -> list[Prepared]:
        """The scans whose pose is known by now, oldest first."""
        prepared = []
        while self._waiting:
            time, radar, received, scan = self._waiting[0]
            if self._fixed is None and 0 <= now - received < ODOMETRY_WAIT and self._worth_waiting(time):
                break
            del self._waiting[0]
            pose = self.pose_at(time)
            if pose is None:
                self._health.drop("no_pose", f"scans have no odometry near their stamps on {self._vehicle.odometry}")
            elif time < self._newest_used - MAX_LAG:
                self._health.drop("scan_late", f"a scan came {self._newest_used - time:.2f} s after newer ones")
            else:
                self._newest_used = max(self._newest_used, time)
                beam, detections = self.placers[radar].place(time, scan, pose)
                prepared.append(Prepared(time, self._first_view[radar] + beam, detections, pose))
        return prepared

    def pose_at(self, time: float) -> Pose | None:
        return self._fixed or self._poses.at(time)

    def _worth_waiting(self, time: float) -> bool:
        """Whether the pose for a scan at `time` will soon be better known than it is."""
        poses = self._poses
        return not poses.motion_known or (time > poses.newest + NO_WAIT and poses.next_due < time + ODOMETRY_WAIT)

    def _add_pose(self, time: float, odometry: Odometry) -> None:
        jump = self._poses.add(time, odometry.pose)
        self.height = odometry.height
        if jump is Jump.STEP:
            self._health.warn("step", "the odometry's position jumps against its twist; the tracks move with it")
        elif jump is Jump.BREAK:
            self.epoch += 1
            self._waiting = [waiting for waiting in self._waiting if waiting[0] >= time]
            self._health.drop("odometry_jump", "the odometry jumped, so the own tracks start afresh")

    def _forget(self) -> None:
        self._poses = PoseHistory()
        self._waiting = []
        self._stamps: list[deque[float]] = [deque(maxlen=16) for _ in self._vehicle.radars]
        self._newest: dict[int, float] = {}
        self._suspect: dict[int, float] = {}
        self._newest_used = self._now = -math.inf

    def _stamp(self, time: float, now: float, stream: int) -> float:
        """The message's time. A leap within one topic counts once the clock or the next message bears it out."""
        if time == 0:
            self._health.warn("zero_stamp", "messages have a zero stamp, so their receive time is used")
            time = now
        if not 0 < time < MAX_TIME:
            raise BadMessage("stamp", f"a message has the absurd stamp {time}")
        step = time - self._newest.get(stream, time)
        clock_step = now - self._now if self._newest else 0.0
        if clock_step < -RESET:
            self._restart()
        elif abs(step) > RESET and abs(time - now) > RESET and abs(step - clock_step) > RESET:
            if not 0 < time - self._suspect.get(stream, math.inf) <= RESET:
                self._suspect[stream] = time
                raise BadMessage("stamp", f"a message's stamp leaps by {step:+.1f} s")
            if step < 0:
                self._restart()
        elif step < -RESET:
            self._restart()
        self._suspect.pop(stream, None)
        self._newest[stream], self._now = max(time, self._newest.get(stream, time)), now
        return time

    def _restart(self) -> None:
        self._forget()
        self.epoch += 1
        self._health.warn("reset", "time went back, as in a looping bag, so tracking starts afresh")

    def _add_scan(self, time: float, scan: Scan, now: float, radar: int) -> None:
        topic = self._vehicle.radars[radar].topic
        if len(scan.points) > MAX_RETURNS:
            raise BadMessage("too_many_returns", f"{topic} has {len(scan.points)} returns; the limit is {MAX_RETURNS}")
        if time in self._stamps[radar]:
            raise BadMessage("scan_duplicate", f"two scans on {topic} have the same stamp")
        if len(self._waiting) >= MAX_WAITING:
            raise BadMessage("no_pose", f"scans pile up waiting for odometry on {self._vehicle.odometry}")
        self._stamps[radar].append(time)
        self._waiting.append((time, radar, now, scan))
        self._waiting.sort(key=lambda waiting: waiting[:2])
