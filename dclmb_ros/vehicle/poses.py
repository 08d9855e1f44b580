"""A vehicle's recent odometry, from which its pose at a scan's stamp is taken."""

import bisect
import math
from enum import Enum

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.radio import wire
from dclmb_ros.vehicle.rates import ACCELERATION, TURNING, Rate

KEEP = 2.5  # s, which is also the longest gap that is bridged
MAX_SAMPLES = 4000
MAX_EXTRAPOLATION = 0.3  # s beyond the time at which the next sample is due
SLOW = 1.0  # s between samples, assumed until there are two
EXACT_FOR = 0.1  # s over which extrapolating adds no error worth stating
UNFORESEEN_ACCELERATION, UNFORESEEN_TURNING = 1.0, 0.03  # m/s² and rad/s², standard deviations
JUMP = 2.0  # m beyond what the motion explains
JUMP_YAW = 0.35  # rad, likewise
MAX_STEP = 50.0  # m: after a longer jump the vehicle is somewhere else
ANY_SPEED = 60.0  # m/s


class Jump(Enum):
    NONE = 0
    STEP = 1
    """Of the position alone, which the twist bridges."""
    BREAK = 2


class PoseHistory:
    def __init__(self) -> None:
        self._times: list[float] = []
        self._poses: list[Pose] = []
        self._has_twist = self._has_yaw_rate = False
        self._velocity, self._turn = Rate(ACCELERATION), Rate(TURNING)
        self._interval: float | None = None

    @property
    def newest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    @property
    def next_due(self) -> float:
        """The stamp that the next sample should have."""
        return self.newest + (self._interval or 0.0)

    @property
    def motion_known(self) -> bool:
        return self._has_twist or self._velocity.known

    def add(self, time: float, pose: Pose) -> Jump:
        """After a jump the older samples are forgotten."""
        try:
            wire.check_source(time, pose, 0.0)
        except BadMessage:
            raise BadMessage("odometry_values", f"odometry holds NaN or absurd values: {pose}") from None
        place = bisect.bisect_left(self._times, time)
        if place < len(self._times) and self._times[place] == time:
            raise BadMessage("odometry_duplicate", "two odometry messages have the same stamp")
        jump = Jump.NONE
        if place == len(self._times) > 0:
            jump, gap = self._jump(time, pose), min(time - self.newest, KEEP)
            self._interval = gap if self._interval is None else (self._interval + gap) / 2
        if jump is not Jump.NONE:
            self._times, self._poses, place = [], [], 0
            self._velocity, self._turn = Rate(ACCELERATION), Rate(TURNING)
        self._has_twist = self._has_twist or bool(pose.vx or pose.vy)
        if not self._has_twist:
            pose = self._with_derived_motion(time, pose)
        self._times.insert(place, time)
        self._poses.insert(place, pose)
        stale = max(bisect.bisect_left(self._times, self.newest - KEEP), len(self._times) - MAX_SAMPLES)
        del self._times[:stale], self._poses[:stale]
        return jump

    def at(self, time: float) -> Pose | None:
        """The interpolated or extrapolated pose, or None if no sample is near."""
        place = bisect.bisect_left(self._times, time)
        if 0 < place < len(self._times):
            (start, end), (first, second) = self._times[place - 1 : place + 1], self._poses[place - 1 : place + 1]
            if time == end:
                return second
            # Blending the two extrapolations follows a curve, which a straight line between the samples would cut.
            first, second = first.after(time - start), second.after(time - end)
            second = second._replace(yaw=first.yaw + math.remainder(second.yaw - first.yaw, math.tau))
            share = (time - start) / (end - start)
            return Pose(*(a + share * (b - a) for a, b in zip(first, second, strict=True)))
        if not self._times:
            return None
        nearest = -1 if place else 0
        dt = time - self._times[nearest]
        interval = (self._interval or SLOW) if self.motion_known and dt > 0 else 0.0
        return _extrapolated(self._poses[nearest], dt) if abs(dt) <= interval + MAX_EXTRAPOLATION else None

    def _with_derived_motion(self, time: float, pose: Pose) -> Pose:
        """Many localisers give no twist, but the range rates must still be corrected for the own motion."""
        was_known = self._velocity.known
        self._has_yaw_rate = self._has_yaw_rate or bool(pose.yaw_rate)
        self._turn.add_angle(time, pose.yaw)
        yaw_rate = pose.yaw_rate if self._has_yaw_rate else self._turn.rate.real
        self._velocity.add(time, complex(pose.x, pose.y), yaw_rate)
        if abs(velocity := self._velocity.rate) >= wire.MAX_SPEED:
            return pose
        motion = {"vx": velocity.real, "vy": velocity.imag, "yaw_rate": yaw_rate}
        if not was_known:
            self._poses = [first._replace(**motion) for first in self._poses]
        return pose._replace(**motion)

    def _jump(self, time: float, pose: Pose) -> Jump:
        dt = time - self.newest
        expected = self._poses[-1].after(dt)
        turn = abs(math.remainder(pose.yaw - expected.yaw, math.tau))
        moving = math.hypot(pose.vx, pose.vy) > 1.0 or math.hypot(expected.vx, expected.vy) > 1.0
        if moving and turn > JUMP_YAW + 3 * dt:
            return Jump.BREAK
        distance = math.hypot(pose.x - expected.x, pose.y - expected.y)
        doubt = 5 * math.sqrt(self._velocity.noise) if self.motion_known else ANY_SPEED * dt
        if distance <= JUMP + doubt + 5 * dt * dt:
            return Jump.NONE
        return Jump.STEP if self._has_twist and distance < MAX_STEP else Jump.BREAK


def _extrapolated(pose: Pose, dt: float) -> Pose:
    """The vehicle may have braked or steered meanwhile, and the covariance says so."""
    pose = pose.after(dt)
    if abs(dt) <= EXACT_FOR:
        return pose
    drift, swing = ((rate * dt * dt / 2) ** 2 for rate in (UNFORESEEN_ACCELERATION, UNFORESEEN_TURNING))
    return pose._replace(var_x=pose.var_x + drift, var_y=pose.var_y + drift, var_yaw=pose.var_yaw + swing)
