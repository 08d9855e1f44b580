"""All that a filter node does: scans and odometry in, posteriors out."""

import math
from dataclasses import replace

import numpy as np

from dclmb_ros.errors import Health
from dclmb_ros.lmb.filter import LmbFilter
from dclmb_ros.lmb.posterior import Posterior, RadarEstimate
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Odometry, Scan
from dclmb_ros.vehicle.intake import Intake
from dclmb_ros.vehicle.schedule import Schedule
from dclmb_ros.vehicle.steady import SteadyFrame
from dclmb_ros.vehicle.stopwatch import Stopwatch

SILENT_AFTER = 0.25  # s without a scan, or 2.5 scan intervals if that is longer
LATE = 0.02  # s for which a scan is still expected after its time
HANDOVER = 0.005  # s before a step's first round by which its posterior is given at the latest


class Tracker:
    """`now` is the node's clock in seconds. Bad input never raises: it is counted in `health`.

    Fusion takes one posterior a period, so none is built while another scan is expected in time for the same step.
    """

    def __init__(self, fleet: FleetConfig, name: str) -> None:
        self._fleet, self._vehicle, self._density = fleet, fleet.vehicle(name), fleet.density_of(name)
        self._rng = np.random.default_rng([fleet.seed, self._vehicle.id, 1])
        self._schedule = Schedule(fleet.consensus)
        self._radar_of = [index for index, radar in enumerate(self._vehicle.radars) for _ in radar.views]
        self.health = Health()
        self._stopwatch = Stopwatch()
        self._intake = Intake(self._vehicle, self.health)
        self._start()

    def add(self, message: Scan | Odometry, now: float, radar: int = 0) -> Posterior | None:
        """Take one message. Returns the new posterior if a scan could be used and no other is about to follow."""
        with self._stopwatch:
            overdue = self._posterior() if now > self.due else None
            self._intake.add(message, now, radar)
            posterior = self._posterior() if self._update(now) else overdue
        return self._timed(posterior)

    def poll(self, now: float) -> Posterior | None:
        """Call once a period and at `due`: for scans that were waited for in vain, and for a sign of life.

        That sign of life has no field of view, so a silent radar says nothing about the road.
        """
        with self._stopwatch:
            posterior = self._posterior() if self._update(now) or now >= self.due else None
            silent = posterior is None and self.due == math.inf and abs(now - self._used_at) >= self._patience
            if silent and now > 0 and (pose := self._intake.pose_at(now)):
                posterior = Posterior(self._vehicle.id, now, pose, particles=self._no_cloud)
        return self._timed(posterior)

    def queue(self, message: Scan | Odometry, now: float, radar: int = 0) -> None:
        """Take one message of a backlog, for `catch_up` to use."""
        with self._stopwatch:
            self._intake.add(message, now, radar)

    def catch_up(self, now: float) -> Posterior | None:
        """One posterior of all that was queued. A node that is behind waits for no further scan."""
        with self._stopwatch:
            self._update(now)
            posterior = self._posterior() if self.due < math.inf else None
        return self._timed(posterior)

    def _timed(self, posterior: Posterior | None) -> Posterior | None:
        if posterior is None:
            return None
        radars = tuple(map(self._of_radar, posterior.radars))
        return replace(posterior, radars=radars, height=self._intake.height, cpu_ms=self._stopwatch.take())

    def _of_radar(self, view: RadarEstimate) -> RadarEstimate:
        radar = self._radar_of[view.radar]
        return view._replace(radar=radar, yaw_error_deg=math.degrees(self._intake.placers[radar].boresight.yaw))

    def _start(self) -> None:
        radars, config = len(self._vehicle.radars), self._fleet.filter
        self._filter = LmbFilter(config, self._vehicle.id, self._density, self._rng, len(self._radar_of))
        self._steady = SteadyFrame()
        self._no_cloud = np.zeros((0, 5, config.particles), np.float32) if self._density == "particle" else None
        self._epoch, self._used_at, self._patience = self._intake.epoch, -math.inf, SILENT_AFTER
        self._stamps, self._expected = [-math.inf] * radars, [-math.inf] * radars
        self._served = -math.inf
        self.due = math.inf
        """When the posterior that is being held back must be given."""

    def _update(self, now: float) -> bool:
        """Use the scans that are ready. Returns whether they are likely the last of their step."""
        if self._epoch != self._intake.epoch:
            self._start()
        scans = self._intake.ready(now)
        for time, view, detections, pose in scans:
            self._filter.update(time, self._steady.enter(time, pose, detections), view)
            if time == self._filter.time:
                self._pose = pose
            radar = self._radar_of[view]
            interval, self._stamps[radar] = time - self._stamps[radar], max(time, self._stamps[radar])
            self._expected[radar] = now + interval if interval > LATE else -math.inf
            self._patience = max(SILENT_AFTER, 2.5 * interval) if interval < 0.6 else SILENT_AFTER
        if scans:
            self._used_at, self.due = now, self._handover_after(now)
        return bool(scans) and not any(now - LATE < expected < self.due for expected in self._expected)

    def _handover_after(self, now: float) -> float:
        """It may just have passed, if the step has had no posterior yet and its first round is still to come."""
        schedule = self._schedule
        tick = schedule.first_tick(now)
        tick += -tick % schedule.ticks_per_step
        if self._served == schedule.tick_time(tick) - HANDOVER < now:
            tick += schedule.ticks_per_step
        return schedule.tick_time(tick) - HANDOVER

    def _posterior(self) -> Posterior:
        self._served, self.due = self.due, math.inf
        return self._steady.leave(self._filter.posterior(self._pose))
