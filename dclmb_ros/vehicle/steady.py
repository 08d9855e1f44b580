"""A frame to track in that neither jumps nor jitters with the reported position, as REP-105's `odom`.

A localiser that jumps, wanders, or has its heading wrong moves the vehicle otherwise than its twist says. In its frame
every road user would seem to swerve, against its own range rate. That slip is kept from the filter and added to the
filter's result, so tracks keep their labels and stay exactly relative to the reported pose.
"""

import math
from dataclasses import replace

import numpy as np

from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.posterior import Posterior

TWIST_ERROR = 0.03  # share of the speed: positions that agree with the twist this well are the better of the two
LEAST_SLIP = 0.3  # m/s, likewise
MEMORY = 0.5  # s over which the slip is judged
MAX_GAP = 0.5  # s over which the twist is trusted


class SteadyFrame:
    def __init__(self) -> None:
        self._time, self._pose = -math.inf, Pose()
        self._slip = 0j
        """The reported position less the steady one."""
        self._roughness = 0.0
        """The mean square of the slip's speed."""

    def enter(self, time: float, pose: Pose, detections: Detections) -> Detections:
        """A scan in the steady frame. `pose` is the vehicle's reported one at `time`."""
        slip = self._follow(time, pose)
        if not slip:
            return detections
        sensor = detections.sensor._replace(x=detections.sensor.x - slip.real, y=detections.sensor.y - slip.imag)
        return replace(detections, sensor=sensor, position=detections.position - (slip.real, slip.imag))

    def leave(self, posterior: Posterior) -> Posterior:
        """The filter's result in the reported frame, in which its `pose` already is."""
        if not self._slip:
            return posterior
        x, y = self._slip.real, self._slip.imag
        shift = np.array([x, y, 0.0, 0.0])
        return replace(
            posterior,
            mean=posterior.mean + shift,
            sectors=tuple(sector._replace(x=sector.x + x, y=sector.y + y) for sector in posterior.sectors),
            returns=tuple(scan._replace(position=scan.position + shift[:2]) for scan in posterior.returns),
        )

    def _follow(self, time: float, pose: Pose) -> complex:
        """The slip at `time`. A late scan does not move the frame."""
        dt, before = time - self._time, self._pose
        step = 0j
        if 0 < abs(dt) <= MAX_GAP:
            velocity = complex(pose.vx + before.vx, pose.vy + before.vy) / 2
            step = complex(pose.x - before.x, pose.y - before.y) - velocity * dt
            if dt > 0:
                self._roughness += (abs(step / dt) ** 2 - self._roughness) * dt / MEMORY
            if self._roughness < (LEAST_SLIP + TWIST_ERROR * abs(velocity)) ** 2:
                step = 0j
        if -MAX_GAP <= dt < 0:
            return self._slip + step
        self._time, self._pose = time, pose
        self._slip += step
        return self._slip
