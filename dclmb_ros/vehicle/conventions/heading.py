"""Headings and twists: the course where there is no heading, and which convention the positions bear out."""

import cmath
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.config import VehicleConfig
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.rates import ACCELERATION, Rate

MIN_SPEED = 0.7  # m/s at which a course begins to show
CLEAR = 4.0  # standard deviations by which the speed must exceed its noise
MAX_REVERSING = 5.0  # m/s
STRETCH, STRETCH_SPEED = 4.0, 1.5  # m and m/s: the least of a stretch of road that is judged
LEAST_STRETCHES, MOST_STRETCHES = 3, 200
WRONG = math.radians(25.0)  # More than side slip, or a drifting heading that alignment can follow.
WRONG_IMU = math.radians(4.0)
STEADY, NOTICEABLE = math.radians(5.0), math.radians(2.0)
WRONG_TWIST = 0.4  # share of the speed


def from_compass(yaw: Any) -> Any:
    return math.pi / 2 - yaw


class Course:
    """The direction of travel, held while the vehicle stands. One that sets off the opposite way is reversing."""

    def __init__(self) -> None:
        self._velocity, self._time = Rate(ACCELERATION), -math.inf
        self._yaw: float | None = None

    def follow(self, time: float, position: complex, yaw_rate: float) -> float | None:
        """None until the vehicle has moved."""
        if time < self._time - 1.0:  # A loop.
            self._velocity, self._yaw = Rate(ACCELERATION), None
        velocity, dt, self._time = self._velocity, time - self._time, time
        velocity.add(time, position, yaw_rate)
        speed = abs(velocity.rate)
        noise = math.sqrt(velocity.variance) if velocity.noise > 1e-4 else 0.0
        if velocity.known and speed > max(MIN_SPEED, CLEAR * noise):
            yaw = cmath.phase(velocity.rate)
            reversing = self._yaw is not None and speed < MAX_REVERSING and math.cos(yaw - self._yaw) < -0.5
            self._yaw = yaw + math.pi * reversing
        elif self._yaw is not None:
            self._yaw += yaw_rate * dt
        return self._yaw


class _Sample(NamedTuple):
    time: float
    position: complex
    yaw: float
    """As stated; NaN without one."""
    twist: complex


class HeadingCheck:
    """Compares the stated heading and twist with the way that the position moves, over short stretches of road."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        self._vehicle = vehicle
        self._start: _Sample | None = None
        self._stretches: deque[tuple[complex, complex, complex]] = deque(maxlen=MOST_STRETCHES)
        """The velocity by the positions, the stated heading as a unit number, and the stated twist."""
        self._news = False
        self._advice: Advice | None = None

    def add(self, time: float, position: complex, yaw: float, twist: complex, north: float = 0.0) -> None:
        """`north` is how far the north that `yaw` refers to lies anticlockwise of the y axis."""
        start, end = self._start, _Sample(time, position, yaw, twist)
        if start and 0 < (dt := time - start.time) < STRETCH / STRETCH_SPEED:
            if abs(position - start.position) < STRETCH:
                return
            heading = cmath.exp(1j * (start.yaw + math.remainder(yaw - start.yaw, math.tau) / 2))
            velocity = (position - start.position) / dt * cmath.exp(-1j * north)
            self._stretches.append((velocity, heading, (start.twist + twist) / 2))
            self._news = True
        self._start = end

    def advice(self) -> Advice | None:
        if self._news and len(self._stretches) >= LEAST_STRETCHES:
            velocity, heading, twist = np.array(self._stretches).T
            self._advice = self._judge_heading(velocity, heading, twist) or self._judge_twist(velocity, heading, twist)
        self._news = False
        return self._advice

    def _as_configured(self, velocity: Array, heading: Array) -> Array:
        vehicle = self._vehicle
        if vehicle.heading == "course" or np.isnan(heading).any():
            return velocity / np.abs(velocity)
        turn = cmath.exp(1j * math.radians(vehicle.heading_offset_deg))
        return (1j * heading.conj() if vehicle.heading == "compass" else heading) * turn

    def _judge_heading(self, velocity: Array, heading: Array, twist: Array) -> Advice | None:
        vehicle, topic = self._vehicle, self._vehicle.imu or self._vehicle.odometry
        if vehicle.heading == "course":
            return None
        if np.isnan(heading).all():
            return Advice(f"{topic} gives no orientation", {"heading": "course"})
        known = ~np.isnan(heading)
        velocity, heading, twist = velocity[known], heading[known], twist[known]
        configured = self._as_configured(velocity, heading)
        backwards = (twist.real < -np.abs(twist.imag) * 3) & (np.abs(velocity) < MAX_REVERSING)
        course = np.where(backwards, -velocity, velocity)
        error, offset = _typical(course / configured), float(np.angle(np.exp(1j * np.angle(course / heading)).sum()))
        astray = abs(np.angle((course / configured).sum())) > (STEADY if twist.any() else NOTICEABLE) or error > WRONG
        if astray and (heading == 1).all():
            return self._change(f"the orientation on {topic} is never set, though the vehicle moves", "course", 0.0)
        reverses = np.abs(velocity).max() < MAX_REVERSING and _typical(-course / configured) < WRONG
        if error < NOTICEABLE or reverses or _misfit(configured * twist, velocity) < min(error / 2, WRONG_TWIST):
            return None
        clear = min(2 * STEADY, error / 2) if error > WRONG else min(NOTICEABLE, error / 4)
        if _typical(course / (1j * heading.conj())) < clear:
            return self._change(f"the heading on {topic} is a compass's, clockwise from north", "compass", 0.0)
        if _typical(course / heading) < clear:
            return self._change(f"the heading on {topic} is anticlockwise from the x axis", "enu", 0.0)
        stuck = (heading == heading[0]).all() and np.ptp(np.angle(course / course[0])) > NOTICEABLE
        steady = not stuck and _typical(course / heading / cmath.exp(1j * offset)) < min(STEADY, error / 3)
        if steady and error > (WRONG_IMU if vehicle.imu else WRONG):
            reason = f"the heading on {topic} is {-math.degrees(offset):+.0f}° from the direction of travel"
            return self._change(reason, "enu", round(math.degrees(offset), 1))
        if error > WRONG:
            return self._change(f"the heading on {topic} does not follow the direction of travel", "course", 0.0)
        return None

    def _change(self, reason: str, heading: str, offset: float) -> Advice:
        keys = {"heading": heading, "heading_offset_deg": offset}
        return Advice(reason, {key: value for key, value in keys.items() if value != getattr(self._vehicle, key)})

    def _judge_twist(self, velocity: Array, heading: Array, twist: Array) -> Advice | None:
        vehicle = self._vehicle
        if vehicle.twist == "none" or not twist.any():
            return None
        misfits = {"body": _misfit(self._as_configured(velocity, heading) * twist, velocity)}
        misfits["world"] = _misfit(twist, velocity)
        best = min(misfits, key=misfits.__getitem__)
        if best != vehicle.twist and misfits[vehicle.twist] > max(4 * misfits[best], WRONG_TWIST / 4):
            return Advice(f"the twist on {vehicle.odometry} is in the {best} frame", {"twist": best})
        if misfits[best] > WRONG_TWIST:
            return Advice(f"the twist on {vehicle.odometry} contradicts its positions", {"twist": "none"})
        return None


def _typical(turns: Array) -> float:
    """The angle that two thirds of them stay within."""
    return float(np.quantile(np.abs(np.angle(turns)), 2 / 3, method="lower"))


def _misfit(stated: Array, velocity: Array) -> float:
    return float(np.median(np.abs(stated / velocity - 1)))
