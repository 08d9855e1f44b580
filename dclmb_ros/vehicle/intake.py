"""From a vehicle's raw scans and odometry to detections in the common frame, whatever their order and quality."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.labels import MAX_TIME
from dclmb_ros.vehicle.config import VehicleConfig
from dclmb_ros.vehicle.doppler import SignCheck
from dclmb_ros.vehicle.inputs import MAX_RETURNS, Odometry, Scan, each_attribute, turned
from dclmb_ros.vehicle.poses import PoseHistory

RESET = 1.0  # s that time must go back to count as a loop or a clock reset
MAX_LAG = 0.3  # s that a scan may be older than the newest one used
ODOMETRY_WAIT = 0.12  # s that a scan waits for the odometry after it
NO_WAIT = 0.02  # s over which a pose is extrapolated at once
MAX_WAITING = 50
MIN_RANGE = 1e-3  # m
MAX_RANGE_RATE = 200.0  # m/s


class Prepared(NamedTuple):
    time: float
    radar: int
    detections: Detections


class Intake:
    _waiting: list[tuple[float, int, float, Scan]]
    """Stamp, radar, receive time and content of the scans that have no pose yet, oldest first."""
    _newest_used: float

    def __init__(self, vehicle: VehicleConfig, health: Health) -> None:
        self._vehicle, self._health = vehicle, health
        self._signs = [SignCheck() for _ in vehicle.radars]
        place = vehicle.pose
        self._fixed = (
            None if vehicle.odometry else Pose(place.x, place.y, math.radians(place.yaw_deg)) if place else Pose()
        )
        if not vehicle.odometry and not place:
            health.warn("fixed", "it has neither odometry nor a pose, so its radars are taken as fixed at the origin")
        self.epoch = 0
        """Counts the clock resets and pose jumps, after each of which the tracks are void."""
        self._forget()

    def add(self, message: Scan | Odometry, now: float, radar: int = 0) -> None:
        try:
            time = self._stamp(message.time, now, radar if isinstance(message, Scan) else -1)
            if isinstance(message, Scan):
                self._add_scan(time, message, now, radar)
            elif self._poses.add(time, message.pose):
                self.epoch += 1
                self._waiting = [waiting for waiting in self._waiting if waiting[0] >= time]
                self._health.drop("odometry_jump", "the odometry jumped, so the own tracks start afresh")
        except BadMessage as error:
            self._health.drop(error.cause, str(error))

    def ready(self, now: float) -> list[Prepared]:
        """The scans whose pose is known by now, oldest first."""
        prepared = []
        while self._waiting:
            time, radar, received, scan = self._waiting[0]
            patient = 0 <= now - received < ODOMETRY_WAIT
            if self._fixed is None and time > self._poses.newest + NO_WAIT and patient:
                break
            del self._waiting[0]
            pose = self.pose_at(time)
            if pose is None:
                self._health.drop("no_pose", f"scans have no odometry near their stamps on {self._vehicle.odometry}")
            elif time < self._newest_used - MAX_LAG:
                self._health.drop("scan_late", f"a scan came {self._newest_used - time:.2f} s after newer ones")
            else:
                self._newest_used = max(self._newest_used, time)
                prepared.append(Prepared(time, radar, self._detections(time, scan, radar, pose)))
        return prepared

    def pose_at(self, time: float) -> Pose | None:
        return self._fixed or self._poses.at(time)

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

    def _detections(self, time: float, scan: Scan, radar: int, pose: Pose) -> Detections:
        config = self._vehicle.radars[radar]
        x, y = np.asarray(scan.points, float).reshape(-1, 2).T
        ranges, azimuths = np.hypot(x, y), np.arctan2(y, x)
        rates = np.full(len(x), np.nan) if scan.range_rate is None else scan.range_rate
        attributes = scan.attributes
        usable = (ranges > MIN_RANGE) & (ranges < math.inf)
        # Noise may carry a return somewhat over the edge.
        edge = math.radians(config.fov_deg / 2 + 4 * config.sigma_azimuth_deg)
        keep = usable & (ranges < config.max_range + 4 * config.sigma_range + 3.0)
        keep &= ranges * (np.abs(azimuths) - edge) < 3.0
        if not keep.all():
            if bad := np.count_nonzero(~usable):
                self._health.drop("return_invalid", f"{config.topic} has NaN, infinite or zero-range returns", int(bad))
            if outside := np.count_nonzero(usable & ~keep):
                advice = f"{config.topic} has returns outside its max_range or fov_deg; widen them to use those"
                self._health.drop("return_out_of_view", advice, int(outside))
            ranges, azimuths, rates = ranges[keep], azimuths[keep], rates[keep]
            attributes = each_attribute(attributes, lambda values: values[keep])
        sensor = pose.mounted(config.mount.x, config.mount.y, math.radians(config.mount.yaw_deg))
        rates = np.where(np.abs(rates) <= MAX_RANGE_RATE, rates, np.nan)
        detections = Detections.from_polar(config, sensor, ranges, azimuths, rates)
        attributes = turned(attributes, sensor.yaw)
        if attributes.velocity is not None:
            attributes = replace(attributes, velocity=attributes.velocity + sensor.velocity)
        detections = replace(detections, attributes=attributes, tracked=scan.tracked)
        if self._signs[radar].contradicted(time, detections):
            advice = f"the range rates on {config.topic} contradict the vehicle's motion"
            self._health.warn(f"sign {radar}", f"{advice}; set doppler_sign: {-config.doppler_sign}")
        return detections
