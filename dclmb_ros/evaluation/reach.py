"""Which objects are due to which vehicle: those that the radars within its radio reach cover."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.messages.truth import PoseError, TruthFrame
from dclmb_ros.vehicle.config import FleetConfig, Placement, RadarConfig

MIN_TRAVEL = 0.2
"""A heading is taken from positions once the vehicle has moved this far, m."""


@dataclass(frozen=True, eq=False)
class Situation:
    """A truth frame, and what it asks of each vehicle on the road."""

    frame: TruthFrame
    tree: KDTree
    vehicles: list[str]
    own_row: list[int]
    """Each vehicle's row in the frame; −1 for a fixed unit that is not in it."""
    neighbours: list[list[int]]
    """Places in `vehicles` within one radio hop, the vehicle's own included."""
    due: list[Array]
    """Rows of the frame."""
    seen: list[Array]
    """The rows that each vehicle's own radars can see."""
    places: Array
    """Where each vehicle really is; NaN if unknown."""
    own_frame: bool = True
    """Whether tracks are judged relative to the pose and clock that their vehicle reports."""

    def forgiven(self, vehicle: str) -> PoseError:
        """The part of a vehicle's errors that is taken out of its tracks before they are judged."""
        return self.frame.errors.get(vehicle, PoseError()) if self.own_frame else PoseError()

    def stamp(self, vehicle: str) -> float:
        """The time that a vehicle's tracks of this frame carry."""
        return self.frame.time + self.forgiven(vehicle).clock


def open_situation(frame: TruthFrame, vehicles: Iterable[str]) -> Situation:
    """The situation where nothing is known of radars and radio: everything but itself is due to each vehicle."""
    vehicles, rows, every = list(vehicles), _rows(frame), np.arange(len(frame.ids))
    own = [rows.get(name, -1) for name in vehicles]
    everyone = list(range(len(vehicles)))
    due, places = [every[every != row] for row in own], np.vstack([frame.position, (np.nan, np.nan)])[own]
    seen = [np.array(sorted(_seen_by(frame, name)), int) for name in vehicles]
    return Situation(frame, _tree(frame), vehicles, own, [everyone] * len(own), due, seen, places)


class Reach:
    """Makes situations from a fleet's radars, `link.range` and `consensus.rounds`, whatever its fusion mode."""

    def __init__(self, fleet: FleetConfig) -> None:
        self._fleet = fleet
        self._last_pose: dict[str, Pose] = {}

    def situation(self, frame: TruthFrame) -> Situation:
        rows, tree = _rows(frame), _tree(frame)
        poses = {name: pose for name in self._fleet.vehicles if (pose := self._pose(name, frame, rows.get(name)))}
        own = [rows.get(name, -1) for name in poses]
        places = np.reshape([pose[:2] for pose in poses.values()], (-1, 2))
        neighbours = list(KDTree(places).query_ball_point(places, self._fleet.link.range))
        known = [
            (self._covered(name, pose, tree) if frame.seen_by is None else _seen_by(frame, name)) - {row}
            for (name, pose), row in zip(poses.items(), own, strict=True)
        ]
        seen = [np.array(sorted(objects), int) for objects in known]
        for _ in range(self._fleet.consensus.rounds):
            known = [set().union(*(known[other] for other in near)) for near in neighbours]
        due = [np.array(sorted(objects - {row}), int) for objects, row in zip(known, own, strict=True)]
        own_frame = self._fleet.consensus.frame == "own"
        return Situation(frame, tree, list(poses), own, neighbours, due, seen, places, own_frame)

    def _pose(self, name: str, frame: TruthFrame, row: int | None) -> Pose | None:
        vehicle = self._fleet.vehicles[name]
        if vehicle.pose or (row is None and not vehicle.odometry):
            fixed, error = vehicle.pose or Placement(), frame.errors.get(name, PoseError())
            return Pose(fixed.x - error.x, fixed.y - error.y, math.radians(fixed.yaw_deg) - error.yaw)
        if row is None:
            return None
        (x, y), yaw = frame.position[row], frame.yaw[row]
        return Pose(x, y, self._heading(name, x, y, *frame.velocity[row]) if math.isnan(yaw) else yaw)

    def _heading(self, name: str, x: float, y: float, vx: float, vy: float) -> float:
        """For truth without yaw: the direction of travel, which a standing vehicle keeps."""
        last = self._last_pose.setdefault(name, Pose(x, y))
        if math.hypot(vx, vy) > MIN_TRAVEL:
            self._last_pose[name] = Pose(x, y, math.atan2(vy, vx))
        elif math.hypot(x - last.x, y - last.y) > MIN_TRAVEL:
            self._last_pose[name] = Pose(x, y, math.atan2(y - last.y, x - last.x))
        return self._last_pose[name].yaw

    def _covered(self, name: str, pose: Pose, tree: KDTree) -> set[int]:
        covered: set[int] = set()
        for radar in self._fleet.vehicles[name].radars:
            sector = _sector(pose, radar)
            near = np.array(tree.query_ball_point(sector[:2], sector.max_range), int)
            covered.update(near[sector.depth(tree.data[near]) >= 0.0].tolist())
        return covered


def _sector(pose: Pose, radar: RadarConfig) -> Sector:
    x, y, yaw = pose.mounted(radar.mount.x, radar.mount.y, math.radians(radar.mount.yaw_deg))[:3]
    return Sector(x, y, yaw, radar.max_range, math.radians(radar.fov_deg) / 2, radar.detection_probability)


def _seen_by(frame: TruthFrame, vehicle: str) -> set[int]:
    return {row for row, names in enumerate(frame.seen_by or ()) if vehicle in names}


def _rows(frame: TruthFrame) -> dict[str, int]:
    return {name: row for row, name in enumerate(frame.ids)}


def _tree(frame: TruthFrame) -> KDTree:
    return KDTree(np.reshape(frame.position, (-1, 2)))
