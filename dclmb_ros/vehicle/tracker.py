"""All that a filter node does: scans and odometry in, posteriors out."""

import math
from dataclasses import replace

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import Health
from dclmb_ros.lmb.filter import LmbFilter
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Odometry, Scan
from dclmb_ros.vehicle.intake import Intake
from dclmb_ros.vehicle.stopwatch import Stopwatch

SILENT_AFTER = 0.25  # s without a scan, or 2.5 scan intervals if that is longer


class Tracker:
    """`now` is the node's clock in seconds. Bad input never raises: it is counted in `health`."""

    def __init__(self, fleet: FleetConfig, name: str) -> None:
        self._fleet, self._vehicle, self._density = fleet, fleet.vehicle(name), fleet.density_of(name)
        self._rng = np.random.default_rng([fleet.seed, self._vehicle.id, 1])
        self.health = Health()
        self._stopwatch = Stopwatch()
        self._intake = Intake(self._vehicle, self.health)
        self._start()

    def add(self, message: Scan | Odometry, now: float, radar: int = 0) -> Posterior | None:
        """Take one message. Returns the new posterior if a scan could be used."""
        with self._stopwatch:
            self._intake.add(message, now, radar)
            posterior = self._update(now)
        return self._timed(posterior)

    def poll(self, now: float) -> Posterior | None:
        """Call once a period, for scans that wait in vain for odometry, and to give a sign of life without radar.

        That sign of life has no field of view, so a silent radar says nothing about the road.
        """
        with self._stopwatch:
            posterior = self._update(now)
            silent = posterior is None and abs(now - self._used_at) >= self._patience
            if silent and now > 0 and (pose := self._intake.pose_at(now)):
                posterior = Posterior(self._vehicle.id, now, pose, particles=self._no_cloud)
        return self._timed(posterior)

    def _timed(self, posterior: Posterior | None) -> Posterior | None:
        return None if posterior is None else replace(posterior, cpu_ms=self._stopwatch.take())

    def _start(self) -> None:
        radars, config = len(self._vehicle.radars), self._fleet.filter
        self._filter = LmbFilter(config, self._vehicle.id, self._density, self._rng, radars)
        self._no_cloud = np.zeros((0, 5, config.particles), np.float32) if self._density == "particle" else None
        self._epoch, self._used_at, self._patience = self._intake.epoch, -math.inf, SILENT_AFTER
        self.last_scan_time = [-math.inf] * radars
        self.detections: list[Array] = [np.zeros((0, 2))] * radars

    def _update(self, now: float) -> Posterior | None:
        if self._epoch != self._intake.epoch:
            self._start()
        scans = self._intake.ready(now)
        if not scans:
            return None
        for time, radar, detections in scans:
            self.detections[radar] = self._filter.update(time, detections, radar).position
            interval = time - self.last_scan_time[radar]
            self._patience = max(SILENT_AFTER, 2.5 * interval) if interval < 0.6 else SILENT_AFTER
            self.last_scan_time[radar] = max(time, self.last_scan_time[radar])
        self._used_at = now
        return self._filter.posterior(self._intake.pose_at(self._filter.time))
