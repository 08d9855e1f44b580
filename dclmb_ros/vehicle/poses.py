"""A vehicle's recent odometry, from which its pose at a scan's stamp is taken."""

import bisect
import math

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.radio import wire

KEEP = 2.0  # s
MAX_SAMPLES = 4000
MAX_EXTRAPOLATION = 0.3  # s from the nearest sample
JUMP = 2.0  # m beyond what the motion explains
JUMP_YAW = 0.35  # rad, likewise
BASELINE = 0.09  # s over which a velocity is derived where the odometry has no twist


class PoseHistory:
    def __init__(self) -> None:
        self._times: list[float] = []
        self._poses: list[Pose] = []
        self._has_twist = False

    @property
    def newest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    def add(self, time: float, pose: Pose) -> bool:
        """Returns whether the pose jumped, in which case the older samples are forgotten."""
        try:
            wire.check_source(time, pose, 0.0)
        except BadMessage:
            raise BadMessage("odometry_values", f"odometry holds NaN or absurd values: {pose}") from None
        place = bisect.bisect_left(self._times, time)
        if place < len(self._times) and self._times[place] == time:
            raise BadMessage("odometry_duplicate", "two odometry messages have the same stamp")
        self._has_twist = self._has_twist or bool(pose.vx or pose.vy)
        if not self._has_twist and place:
            pose = self._with_derived_velocity(time, pose, place)
        jumped = place == len(self._times) > 0 and self._is_jump(time, pose)
        if jumped:
            self._times, self._poses, place = [], [], 0
            pose = pose if self._has_twist else pose._replace(vx=0.0, vy=0.0)
        self._times.insert(place, time)
        self._poses.insert(place, pose)
        stale = max(bisect.bisect_left(self._times, self.newest - KEEP), len(self._times) - MAX_SAMPLES)
        del self._times[:stale], self._poses[:stale]
        return jumped

    def at(self, time: float) -> Pose | None:
        """The interpolated or briefly extrapolated pose, or None if no sample is near."""
        place = bisect.bisect_left(self._times, time)
        near = [i for i in (place - 1, place) if 0 <= i < len(self._times)]
        if len(near) == 2 and self._times[place] - self._times[place - 1] <= KEEP / 2 + 0.1:
            (start, end), (first, second) = self._times[place - 1 : place + 1], self._poses[place - 1 : place + 1]
            if time == end:
                return second
            # Blending the two extrapolations follows a curve, which a straight line between the samples would cut.
            first, second = first.after(time - start), second.after(time - end)
            second = second._replace(yaw=first.yaw + math.remainder(second.yaw - first.yaw, math.tau))
            share = (time - start) / (end - start)
            return Pose(*(a + share * (b - a) for a, b in zip(first, second, strict=True)))
        nearest = min(near, key=lambda i: abs(self._times[i] - time), default=None)
        if nearest is None or abs(time - self._times[nearest]) > MAX_EXTRAPOLATION:
            return None
        return self._poses[nearest].after(time - self._times[nearest])

    def _with_derived_velocity(self, time: float, pose: Pose, place: int) -> Pose:
        """Some localisers leave the twist at zero, but the range rates must still be corrected for the own motion."""
        earlier = max(min(bisect.bisect_right(self._times, time - BASELINE), place) - 1, 0)
        before, dt = self._poses[earlier], time - self._times[earlier]
        vx, vy = (pose.x - before.x) / dt, (pose.y - before.y) / dt
        return pose._replace(vx=vx, vy=vy) if math.hypot(vx, vy) < wire.MAX_SPEED else pose

    def _is_jump(self, time: float, pose: Pose) -> bool:
        dt = time - self.newest
        expected = self._poses[-1].after(dt)
        unknown_speed = 0.0 if self._has_twist or len(self._times) > 1 else 60.0
        distance = math.hypot(pose.x - expected.x, pose.y - expected.y)
        turn = abs(math.remainder(pose.yaw - expected.yaw, math.tau))
        moving = math.hypot(pose.vx, pose.vy) > 1.0 or math.hypot(expected.vx, expected.vy) > 1.0
        return distance > JUMP + unknown_speed * dt + 5 * dt * dt or (moving and turn > JUMP_YAW + 3 * dt)
