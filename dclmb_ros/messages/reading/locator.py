"""Where a vehicle is in the common frame, from whichever pose source it has."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.messages.reading.frames import VehicleFrames
from dclmb_ros.messages.reading.geodesy import Projection
from dclmb_ros.messages.reading.poses import (
    FIX,
    POSE_TYPES,
    STILL,
    Rotation,
    Stated,
    Vector,
    check_limits,
    level_rotation,
    planar,
    rotation_of,
    xyz,
    yaw_of,
)
from dclmb_ros.messages.ros_input import frame_of, stamp_of, type_of
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.conventions.clocks import StampClock
from dclmb_ros.vehicle.conventions.heading import Course, HeadingCheck, from_compass
from dclmb_ros.vehicle.inputs import Odometry
from dclmb_ros.vehicle.poses import PoseHistory
from dclmb_ros.vehicle.rates import TURNING, Rate

IMU_AGE = 0.5  # s for which an orientation is carried forward
LATENCY = 0.02  # s: standard deviation of the delay that remains in stamps taken from a device's clock
NOT_GIVEN = -1.0  # as the first element of one of an Imu's covariances


class _Attitude(NamedTuple):
    stamp: float
    received: float
    frame: str
    rotation: Rotation | None
    angular: Vector


class Locator:
    """Its methods raise BadMessage, and return None while a pose cannot be known yet."""

    def __init__(self, fleet: FleetConfig, name: str, frames: VehicleFrames, health: Health) -> None:
        self._vehicle = vehicle = fleet.vehicle(name)
        self._datum, self._frames, self._health = fleet.datum, frames, health
        self.clock, self.check = StampClock(vehicle.clock == "device", vehicle.time_offset), HeadingCheck(vehicle)
        self._device_clock = "device" in (vehicle.clock, *(radar.clock for radar in vehicle.radars))
        self._course, self._turn = Course(), Rate(TURNING)
        self._projection: Projection | None = None
        self._attitude: _Attitude | None = None
        self._history, self._tf_time = PoseHistory(), -math.inf
        place = vehicle.pose
        self._fixed = Pose(place.x, place.y, math.radians(place.yaw_deg)) if place else Pose()
        self.height = place.z if place else 0.0

    def pose_at(self, time: float) -> Pose | None:
        if not self._vehicle.odometry:
            return self._fixed
        return self._history.at(time) if self._history.motion_known else None

    def from_message(self, message: Any, now: float) -> Odometry | None:
        stated = POSE_TYPES[kind := type_of(message)](message)
        self._frames.note_pose(stated.frame, "" if kind == FIX else stated.child)
        located = self._from_fix(stated, now) if kind == FIX else stated
        return located and self._odometry(located, now)

    def from_transforms(self, now: float) -> Odometry | None:
        """A pose for each new sample of the link that carries the vehicle's motion."""
        frames = self._frames
        if (link := frames.moving_link(now)) is None or link.newest == self._tf_time:
            return None
        self._tf_time = link.newest
        frames.note_pose(link.parent, "")
        pose = frames.tree.between(link.parent, frames.body, link.newest)
        return (
            None if pose is None else self._odometry(Stated(link.newest, link.parent, pose[:3, 3], pose[:3, :3]), now)
        )

    def add_imu(self, message: Any, now: float) -> None:
        rotation = None if message.orientation_covariance[0] == NOT_GIVEN else rotation_of(message.orientation)
        angular = xyz(message.angular_velocity)
        known = message.angular_velocity_covariance[0] != NOT_GIVEN and math.isfinite(sum(angular))
        self._attitude = _Attitude(stamp_of(message), now, frame_of(message), rotation, angular if known else STILL)

    def _from_fix(self, fix: Stated, now: float) -> Stated | None:
        """The antenna's position with the body's orientation."""
        latitude, longitude, altitude = fix.position
        self._projection = self._projection or Projection(self._datum, latitude, longitude, self._health)
        x, y, north = self._projection.place(latitude, longitude)
        fix = fix._replace(position=(x, y, altitude - (self._datum.altitude if self._datum else 0.0)), north=north)
        if not self._vehicle.imu:
            return fix
        if (attitude := self._attitude) is None or abs(now - attitude.received) > IMU_AGE:
            if self._frames.starting(now):
                return None
            raise BadMessage(
                "no_heading", f"no orientation arrives on {self._vehicle.imu}; remove imu to use the course"
            )
        mounted = self._frames.on_body(attitude.frame)[:3, :3]
        angular, dt = mounted @ attitude.angular, fix.time - attitude.stamp
        if attitude.rotation is None:
            return fix._replace(angular=angular.tolist())
        ahead = np.array(level_rotation(angular[2] * dt if abs(dt) < IMU_AGE else 0.0))
        return fix._replace(rotation=(attitude.rotation @ mounted.T @ ahead).tolist(), angular=angular.tolist())

    def _odometry(self, stated: Stated, now: float) -> Odometry | None:
        stamp, time = stated.time, self.clock.time(stated.time, now)
        oriented = self._oriented(stated._replace(time=time), time or now)
        placed = oriented and self._in_common_frame(self._of_body(oriented), stamp, now)
        if placed is None:
            return None
        odometry = planar(placed, self._health)
        if self._device_clock:
            odometry = odometry._replace(pose=_with_latency(odometry.pose, self._history.at(self._history.newest)))
        if odometry.time < self._history.newest - 1.0:  # A loop.
            self._history, self._turn = PoseHistory(), Rate(TURNING)
        with suppress(BadMessage):  # The tracker counts it.
            self._history.add(time or now, odometry.pose)
        self.height = odometry.height
        return odometry

    def _oriented(self, stated: Stated, time: float) -> Stated | None:
        """With the heading and the twist as REP-103 has them."""
        vehicle, rotation = self._vehicle, stated.rotation
        position = complex(*stated.position[:2])
        stated = stated._replace(linear=STILL, angular=STILL) if vehicle.twist == "none" else stated
        check_limits(stated)
        yaw = math.nan if rotation is None else yaw_of(rotation)
        by_course = vehicle.heading == "course" or (stated.north is not None and not vehicle.imu)
        north = stated.north or 0.0
        if stated.north is None or vehicle.imu:
            self.check.add(time, position, yaw, complex(*stated.linear[:2]), north)
        if by_course:
            if (course := self._course.follow(time, position, stated.angular[2])) is None:
                if self._frames.starting(time):
                    return None
                raise BadMessage(
                    "no_heading", "the heading comes from the course, and is unknown until the vehicle moves"
                )
            stated = self._headed(stated, time, course, stated.angular[2])
        elif rotation is not None and vehicle.heading == "compass":  # Its yaw rate may have either sign.
            stated = self._headed(stated, time, from_compass(yaw), 0.0)
        if stated.rotation is not None and not by_course and (turn := math.radians(vehicle.heading_offset_deg) + north):
            stated = stated._replace(rotation=(np.array(level_rotation(turn)) @ stated.rotation).tolist())
        if vehicle.twist == "world" and stated.rotation is not None:
            return stated._replace(linear=(np.array(stated.linear) @ stated.rotation).tolist())
        return stated

    def _headed(self, stated: Stated, time: float, yaw: float, yaw_rate: float) -> Stated:
        self._turn.add_angle(time, yaw)
        return stated._replace(rotation=level_rotation(yaw), angular=(0.0, 0.0, yaw_rate or self._turn.rate.real))

    def _of_body(self, stated: Stated) -> Stated:
        """The pose of the base frame, where the message gives that of an antenna or another frame on the vehicle."""
        if stated.child in ("", self._frames.body) or stated.rotation is None:
            return stated
        mounted = self._frames.on_body(stated.child)
        turn: Array = np.eye(3) if stated.north is not None else mounted[:3, :3]
        rotation, angular = stated.rotation @ turn.T, turn @ stated.angular
        linear = turn @ stated.linear - np.cross(angular, mounted[:3, 3]) * any(stated.linear)
        position = stated.position - rotation @ mounted[:3, 3]
        return stated._replace(position=position, rotation=rotation, linear=linear, angular=angular)

    def _in_common_frame(self, stated: Stated, stamp: float, now: float) -> Stated | None:
        """The covariance in a frame that drifts says nothing about the common one."""
        frames = self._frames
        if stated.frame in ("", frames.common) or stated.rotation is None:
            return stated
        if (origin := frames.in_common(stated.frame, stamp or math.inf, now)) is None:
            return None if frames.awaiting(now) else stated
        position = origin[:3, :3] @ stated.position + origin[:3, 3]
        var_x, cov_xy, var_y, var_yaw = stated.variances
        (var_x, cov_xy), (_, var_y) = origin[:2, :2] @ [[var_x, cov_xy], [cov_xy, var_y]] @ origin[:2, :2].T
        variances = (var_x, cov_xy, var_y, var_yaw) if frames.is_fixed(stated.frame) else (0.0, 0.0, 0.0, 0.0)
        return stated._replace(position=position, rotation=origin[:3, :3] @ stated.rotation, variances=variances)


def _with_latency(pose: Pose, last: Pose | None) -> Pose:
    """An unknown delay between scans and poses is an error along the way. `last` has the velocity in any case."""
    x, y = (LATENCY * speed for speed in (last or pose).velocity)
    return pose._replace(var_x=pose.var_x + x * x, cov_xy=pose.cov_xy + x * y, var_y=pose.var_y + y * y)
