"""The sensors of one simulated vehicle: when each one measures, what it reports, and when that arrives."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.sim.motion import SECOND, Interval, nanoseconds
from dclmb_ros.sim.radar import scan
from dclmb_ros.sim.scenario import Equipment, OdometrySetup, Scenario, Timing
from dclmb_ros.sim.surroundings import Surroundings
from dclmb_ros.vehicle.inputs import Input, Odometry, Scan, seconds


def random_stream(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """A generator of its own for each purpose, so that changing one part of a scenario leaves the others' noise."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*purpose.encode(), *numbers)))


class Sensors:
    def __init__(self, scenario: Scenario, name: str, number: int, setup: Equipment) -> None:
        self._name, self._origin = name, scenario.origin
        placed = scenario.vehicles[name].pose if name in scenario.vehicles else None
        self._fixed = Pose(placed.x, placed.y, math.radians(placed.yaw_deg)) if placed else None
        self._odometry = _Clock(setup.odometry, random_stream(scenario.seed, "odometry timing", number))
        self._drift = _Drift(setup.odometry, random_stream(scenario.seed, "drift", number))
        self._radars = [
            (
                radar,
                _Clock(radar, random_stream(scenario.seed, "radar timing", number, index)),
                random_stream(scenario.seed, "radar", number, index),
            )
            for index, radar in enumerate(setup.radars)
        ]

    def measure(self, interval: Interval, surroundings: Surroundings) -> Iterator[Input]:
        """The messages that are stamped within the interval."""
        if not self._fixed:
            yield from self._poses(interval)
        yield from self._scans(interval, surroundings)

    def _poses(self, interval: Interval) -> Iterator[Input]:
        for time, arrival in self._odometry.ticks(interval):
            if true := self._pose(interval, time):
                pose = self._drift.reported(true._replace(x=true.x + self._origin.x, y=true.y + self._origin.y), time)
                yield Input(self._stamp(arrival), self._name, Odometry(self._stamp(time), pose))

    def _scans(self, interval: Interval, surroundings: Surroundings) -> Iterator[Input]:
        for index, (radar, clock, random) in enumerate(self._radars):
            for time, arrival in clock.ticks(interval):
                if body := self._pose(interval, time):
                    sensor = body.mounted(radar.mount.x, radar.mount.y, math.radians(radar.mount.yaw_deg))
                    view = np.array(sensor[:2]), radar.max_range
                    rows = interval.near(time, *view)
                    users = interval.at(time, rows[rows != interval.start.row.get(self._name, -1)])
                    static = surroundings.buildings_near(*view), surroundings.reflectors_near(*view)
                    message = Scan(self._stamp(time), *scan(radar, sensor, users, *static, random))
                    yield Input(self._stamp(arrival), self._name, message, index)

    def _pose(self, interval: Interval, time: int) -> Pose | None:
        row = interval.row_at(time, self._name)
        if row is None:
            return self._fixed
        pose, rate, _ = interval.at(time, np.array([row]))
        return Pose(*pose[0].tolist(), *rate[0].tolist())

    def _stamp(self, time: int) -> float:
        return seconds(self._origin.time * SECOND + time)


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
    """A first-order Gauss-Markov error in x, y and yaw. The twist in the body frame stays true."""

    def __init__(self, odometry: OdometrySetup, random: np.random.Generator) -> None:
        self._random, self._memory = random, odometry.drift_time * SECOND
        self._sigma = np.array([odometry.sigma_position, odometry.sigma_position, math.radians(odometry.sigma_yaw_deg)])
        self._error, self._time = np.zeros(3), -math.inf

    def reported(self, true: Pose, time: int) -> Pose:
        kept = math.exp((self._time - time) / self._memory)
        self._error = kept * self._error + math.sqrt(1 - kept**2) * self._sigma * self._random.standard_normal(3)
        self._time = time
        (dx, dy, turn), (var_x, var_y, var_yaw) = self._error.tolist(), (self._sigma**2).tolist()
        velocity = complex(true.vx, true.vy) * cmath.rect(1.0, turn)
        place = true.x + dx, true.y + dy, true.yaw + turn
        return Pose(*place, velocity.real, velocity.imag, true.yaw_rate, var_x, 0.0, var_y, var_yaw)
