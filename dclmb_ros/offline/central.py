"""The reference that no fleet can deploy: one filter fed every scan of every vehicle, with no radio."""

import itertools
import math
from dataclasses import replace

import numpy as np

from dclmb_ros.arrays import take_rows
from dclmb_ros.errors import Health
from dclmb_ros.fusion.members import Members
from dclmb_ros.fusion.picture import Picture, picture_of
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.filter import LmbFilter
from dclmb_ros.lmb.geometry import Pose, pose_error
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input
from dclmb_ros.vehicle.intake import RESET, Intake
from dclmb_ros.vehicle.step import Step
from dclmb_ros.vehicle.stopwatch import Stopwatch

OWN_REACH = 3.0  # m from a vehicle's reference point within which a new track of it may lie


class CentralFleet:
    def __init__(self, fleet: FleetConfig) -> None:
        self._fleet = fleet
        counts = [len(vehicle.views) for vehicle in fleet.vehicles.values()]
        self._first_radar = dict(zip(fleet.vehicles, itertools.accumulate(counts, initial=0), strict=False))
        self._filter = LmbFilter(fleet.filter, 0, fleet.density, np.random.default_rng([fleet.seed, 4]), sum(counts))
        self._intakes: dict[str, tuple[Intake, Health]] = {}
        self._own: dict[str, LmbFilter] = {}
        """Each vehicle's own filter, only to show what it would know alone."""
        self._members = Members()
        self._stopwatch = Stopwatch()

    def join(self, name: str) -> None:
        vehicle, health = self._fleet.vehicles[name], Health()
        self._intakes[name] = Intake(vehicle, health), health
        self._own[name] = LmbFilter(self._fleet.filter, vehicle.id, radars=len(vehicle.views))

    def leave(self, name: str) -> None:
        del self._intakes[name], self._own[name]

    def health(self, name: str) -> list[Health]:
        return [self._intakes[name][1]]

    def add(self, item: Input) -> None:
        self._intakes[item.vehicle][0].add(item.message, item.received, item.radar)
        self._update(item.vehicle, item.received)

    def tick(self, now: float, time: float, first: bool, last: bool) -> list[Step]:
        if not last:
            return []
        for name in self._intakes:
            self._update(name, now)
        poses = {name: pose for name, (intake, _) in sorted(self._intakes.items()) if (pose := intake.pose_at(time))}
        with self._stopwatch:
            picture = self._picture(time, poses)
        cpu_ms, steps = self._stopwatch.take(), []
        for name, pose in poses.items():
            fused = take_rows(picture, picture.member != self._fleet.vehicles[name].id)
            own = self._own[name].posterior(pose)
            steps.append(
                Step(name, fused, picture_of(own, time, self._fleet.consensus), pose, own.sectors, (), 0, 0, cpu_ms)
            )
        return steps

    def _update(self, name: str, now: float) -> None:
        (intake, health), vehicle = self._intakes[name], self._fleet.vehicles[name]
        for time, radar, detections, _ in intake.ready(now):
            if abs(time - now) > RESET or time < self._filter.time - RESET:
                health.drop("clock", f"a scan's stamp is {time - now:+.1f} s from the fleet's clock")
                continue
            self._own[name].update(time, detections, radar)
            mount = vehicle.views[radar].mount
            detections = replace(detections, own_reach=OWN_REACH + math.hypot(mount.x, mount.y))
            with self._stopwatch:
                self._filter.update(time, _with_pose_error(detections), self._first_radar[name] + radar)

    def _picture(self, time: float, poses: dict[str, Pose]) -> Picture:
        posterior = replace(self._filter.posterior(), pose=Pose())
        p = picture_of(posterior, time, self._fleet.consensus)
        covariance = p.covariance.copy()
        if poses:  # Pose errors average out over vehicles, but not over scans.
            covariance[:, :2, :2] += np.mean([pose[6:9] for pose in poses.values()], 0)[[[0, 1], [1, 2]]] / min(
                len(poses), 4
            )
        support = np.fromiter([()] * len(p), object, len(p))
        known = [(self._fleet.vehicles[name].id, pose) for name, pose in poses.items()]
        member = self._members.identify(known, posterior.extended, p.labels, p.mean, covariance, support)
        return replace(p, covariance=covariance, member=member, support=support)


def _with_pose_error(detections: Detections) -> Detections:
    """Between vehicles a pose error acts as measurement noise."""
    sensor = detections.sensor
    if not any(sensor.error):
        return detections
    return replace(
        detections, noise=detections.noise + pose_error(detections.position - sensor.position, np.array(sensor.error))
    )
