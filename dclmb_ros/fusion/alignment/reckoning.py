"""Dead reckoning on an origin's reported poses: what its twist does not explain is a change of its pose error.

So jumps and the wander of GNSS are followed as they happen, and the tracks need only tell where the error began.
"""

import math
from dataclasses import dataclass

from dclmb_ros.lmb.geometry import Pose

MAX_GAP = 1.0  # s between poses, beyond which the twist says nothing
MAX_TURN = math.radians(2.0)  # between two poses: more may as well be a fault of the yaw rate
ORDINARY_WANDER = 0.075  # m²/s along each axis: 1.5 m that last a minute
ORDINARY_YAW_WANDER = math.radians(0.2) ** 2  # per second, likewise for 1°
LEAST_WANDER = 0.01
WANDER_SHARE = 0.15  # weight of the newest step in an origin's learned wander
SIDE_SLIP = 0.005  # rad per m/s² of lateral acceleration, which a twist from the wheels lacks
SKID_TIME = 2.0  # s that a side slip lasts


@dataclass
class Leg:
    """The steps since the filter last took them."""

    duration: float = 0.0
    travel: complex = 0j
    """By the twist."""
    slip: complex = 0j
    """How much further the reported position has moved."""
    turn: float = 0.0
    """How much further the reported heading has turned than the yaw rate says."""
    slip_doubt: float = 0.0
    """Variance of `slip` along each axis."""
    turn_doubt: float = 0.0
    """Standard deviation of `turn`."""
    wander: float = 0.0
    """Variance along each axis with which the error of the position would have changed, going by its past."""


class Reckoning:
    def __init__(self, time: float, pose: Pose) -> None:
        self.time, self.pose = time, pose
        self.leg = Leg()
        self.has_moved = False
        self._wander = ORDINARY_WANDER
        self._slip_rate = 0j

    def follow(self, time: float, pose: Pose) -> None:
        dt, before, leg = time - self.time, self.pose, self.leg
        if dt <= 0:
            return
        self.time, self.pose = time, pose
        self.has_moved = self.has_moved or pose.position != before.position
        leg.duration += dt
        if dt > MAX_GAP:
            leg.slip_doubt += ORDINARY_WANDER * dt
            leg.turn_doubt += math.sqrt(ORDINARY_YAW_WANDER * dt)
            return
        start, end = complex(before.vx, before.vy), complex(pose.vx, pose.vy)
        travel, yaw_rate = (start + end) / 2 * dt, (before.yaw_rate + pose.yaw_rate) / 2
        slip = complex(pose.x - before.x, pose.y - before.y) - travel
        leg.travel += travel
        leg.slip += slip

        # A wrong heading or speed makes the slip steady, so only its changes show the wander.
        change = abs(slip - self._slip_rate * dt) ** 2 / (4 * dt)
        self._slip_rate = slip / dt
        self._wander += WANDER_SHARE * (change - self._wander)
        skid = (SIDE_SLIP * yaw_rate * abs(end) ** 2) ** 2 * SKID_TIME * dt + (abs(end - start) * dt / 4) ** 2
        leg.slip_doubt += skid
        leg.wander += max(self._wander, change, LEAST_WANDER) * dt + skid

        turn = math.remainder(pose.yaw - before.yaw - yaw_rate * dt, math.tau)
        if yaw_rate and abs(turn) < MAX_TURN:
            leg.turn += turn
            leg.turn_doubt += min(abs(turn), abs(yaw_rate) * dt)
        else:
            leg.turn_doubt += abs(turn)

    def take(self) -> Leg:
        leg, self.leg = self.leg, Leg()
        return leg
