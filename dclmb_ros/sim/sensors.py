"""The sensors of one simulated vehicle: when each one measures, what it reports, and when that arrives."""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.messages.truth import PoseError
from dclmb_ros.sim.equipment import Equipment, OdometrySetup, Timing
from dclmb_ros.sim.motion import SECOND, Interval, nanoseconds
from dclmb_ros.sim.radar import Radar, View
from dclmb_ros.sim.scenario import Scenario
from dclmb_ros.sim.surroundings import Surroundings
from dclmb_ros.vehicle.inputs import Input, Odometry, Scan, seconds


def random_stream(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """A generator of its own for each purpose, so that changing one part of a scenario leaves the others' noise."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*purpose.encode(), *numbers)))


class Sensors:
    def __init__(self, scenario: Scenario, name: str, number: int, setup: Equipment) -> None:
        def stream(purpose: str, *index: int) -> np.random.Generator:
            return random_stream(scenario.seed, purpose, number, *index)

        setup = _drawn(setup, stream("errors")) if setup.random_errors else setup
        self._name, self._origin, self._setup = name, scenario.origin, setup
        placed = scenario.vehicles[name].pose if name in scenario.vehicles else None
        self._fixed = Pose(placed.x, placed.y, math.radians(placed.yaw_deg)) if placed else None
        self._odometry = _Clock(setup.odometry, stream("odometry timing"))
        self._drift = _Drift(setup.odometry, stream("drift"))
        self._radars = [
            (Radar(radar, stream("radar", i), stream("echoes", i)), _Clock(radar, stream("radar timing", i)))
            for i, radar in enumerate(setup.radars)
        ]
        drifts = setup.odometry.sigma_position or setup.odometry.sigma_yaw_deg
        self.faulty = bool(drifts or setup.pose_faults or setup.clock_offset)
        """Whether the reported pose or time is ever wrong."""

    def measure(self, interval: Interval, surroundings: Surroundings) -> Iterator[Input]:
        """The messages that are measured within the interval. A late clock gives none until it has passed zero."""
        poses = () if self._fixed else self._poses(interval)
        return (item for item in (*poses, *self._scans(interval, surroundings)) if item.message.time > 0)

    def error(self, time: int) -> PoseError:
        """At a time within the interval that was measured last."""
        x, y, yaw = (self._drift.at(time) + self._fault(time)).tolist()
        return PoseError(x, y, yaw, self._setup.clock_offset)

    def in_sight(self, interval: Interval, surroundings: Surroundings) -> set[int]:
        """The rows of the road users that a radar can see at the interval's start."""
        time, seen = interval.start.time, set()
        if body := self._pose(interval, time):
            for radar, _ in self._radars:
                rows, view = self._view(radar, body, interval, time, surroundings)
                seen.update(rows[radar.can_see(view)].tolist())
        return seen

    def _poses(self, interval: Interval) -> Iterator[Input]:
        for time, arrival in self._odometry.ticks(interval):
            if true := self._pose(interval, time):
                yield Input(self._seconds(arrival), self._name, Odometry(self._stamp(time), self._reported(true, time)))

    def _reported(self, true: Pose, time: int) -> Pose:
        """The twist in the body frame stays true."""
        dx, dy, turn = (self._drift.advance(time) + self._fault(time)).tolist()
        var_x, var_y, var_yaw = (self._drift.sigma**2 * self._setup.odometry.covariance).tolist()
        velocity = complex(true.vx, true.vy) * cmath.rect(1.0, turn)
        place = true.x + self._origin.x + dx, true.y + self._origin.y + dy, true.yaw + turn
        return Pose(*place, velocity.real, velocity.imag, true.yaw_rate, var_x, 0.0, var_y, var_yaw)

    def _fault(self, time: int) -> Array:
        return np.reshape([fault.at(time / SECOND) for fault in self._setup.pose_faults], (-1, 3)).sum(axis=0)

    def _scans(self, interval: Interval, surroundings: Surroundings) -> Iterator[Input]:
        for index, (radar, clock) in enumerate(self._radars):
            for time, arrival in clock.ticks(interval):
                if body := self._pose(interval, time):
                    _, view = self._view(radar, body, interval, time, surroundings)
                    yield Input(self._seconds(arrival), self._name, Scan(self._stamp(time), *radar.scan(view)), index)

    def _view(
        self, radar: Radar, body: Pose, interval: Interval, time: int, surroundings: Surroundings
    ) -> tuple[Array, View]:
        """What is around a radar, and the rows of the road users in it."""
        setup = radar.setup
        sensor = body.mounted(setup.mount.x, setup.mount.y, math.radians(setup.mount.yaw_deg + setup.yaw_error_deg))
        circle = np.array(sensor.position), setup.max_range
        rows = interval.near(time, *circle)
        rows = rows[rows != interval.start.row.get(self._name, -1)]
        return rows, View(sensor, interval.at(time, rows), surroundings.near(*circle))

    def _pose(self, interval: Interval, time: int) -> Pose | None:
        row = interval.row_at(time, self._name)
        if row is None:
            return self._fixed
        pose, rate, _ = interval.at(time, np.array([row]))
        return Pose(*pose[0].tolist(), *rate[0].tolist())

    def _stamp(self, time: int) -> float:
        return self._seconds(time + nanoseconds(self._setup.clock_offset))

    def _seconds(self, time: int) -> float:
        return seconds(self._origin.time * SECOND + time)


def _drawn(setup: Equipment, random: np.random.Generator) -> Equipment:
    clock_offset = round(setup.clock_offset * random.uniform(-1.0, 1.0), 6)
    radars = (replace(radar, yaw_error_deg=radar.yaw_error_deg * random.uniform(-1.0, 1.0)) for radar in setup.radars)
    return replace(setup, clock_offset=clock_offset, radars=tuple(radars))


class _Clock:
    def __init__(self, timing: Timing, random: np.random.Generator) -> None:
        self._timing, self._random = timing, random
        self._step = SECOND / timing.rate
        self._phase = round(random.random() * self._step) if timing.random_phase else nanoseconds(timing.phase)

    def ticks(self, interval: Interval) -> Iterator[tuple[int, int]]:
        """Stamp and time of arrival of each message."""
        tick = math.floor((interval.start.time - self._phase) / self._step)
        while (time := self._phase + round(tick * self._step)) < interval.end.time:
            if time >= interval.start.time:
                yield time, time + nanoseconds(self._timing.latency + self._timing.jitter * self._random.random())
            tick += 1


class _Drift:
    """A first-order Gauss-Markov error in x, y and yaw."""

    def __init__(self, odometry: OdometrySetup, random: np.random.Generator) -> None:
        self._random, self._memory = random, odometry.drift_time * SECOND
        self.sigma = np.array([odometry.sigma_position, odometry.sigma_position, math.radians(odometry.sigma_yaw_deg)])
        self._recent: deque[tuple[int, Array]] = deque(maxlen=math.ceil(odometry.rate) + 2)  # A period is at most 1 s.

    def advance(self, time: int) -> Array:
        last, error = self._recent[-1] if self._recent else (-math.inf, np.zeros(3))
        kept = math.exp((last - time) / self._memory)
        error = kept * error + math.sqrt(1 - kept**2) * self.sigma * self._random.standard_normal(3)
        self._recent.append((time, error))
        return error

    def at(self, time: int) -> Array:
        """Between the messages around `time`, as their receiver would have it."""
        if not self._recent:
            return np.zeros(3)
        times, errors = zip(*self._recent, strict=True)
        return np.array([np.interp(time, times, axis) for axis in np.transpose(errors)])
