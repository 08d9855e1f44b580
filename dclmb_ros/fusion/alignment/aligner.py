"""Brings every origin's reports into the vehicle's own frame and onto its clock, with the doubt that remains."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.fusion.alignment import findings, model
from dclmb_ros.fusion.alignment.estimator import Estimator, Key
from dclmb_ros.fusion.alignment.model import SIZE, YAW, Frame, X, Y, points
from dclmb_ros.fusion.alignment.reckoning import MAX_TURN
from dclmb_ros.fusion.alignment.solution import NEGLIGIBLE, Solution, solve
from dclmb_ros.fusion.alignment.swing import Swing, without_false_motion
from dclmb_ros.fusion.calibration import Calibration
from dclmb_ros.fusion.report import Origin, Reports
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.linalg import spread

INTERVAL = 0.3  # s between looks at the landmarks: their errors last longer, and dead reckoning bridges it
CALM_INTERVAL = 0.8  # s, while all origins are known to be exact
SETTLING = 1.5  # s after a newcomer during which to look every step, if anybody is off
JUMP = (0.5, math.radians(1.0))  # m and rad of unexplained motion, after which to look at once


class Aligned(NamedTuple):
    reports: Reports
    """Without the tracks of origins that are set aside. Each pose's covariance is that of its offset."""
    doubt: Array | None
    """(n, 4, 4): what the offsets' doubt adds to each track, unless it is nothing."""
    unproven: Array | None = None
    """(origins, 4, 4): for `offset_doubt`, of offsets that are taken as nil on little evidence."""
    scatter: float = 0.0
    """Standard deviation of aligned tracks about their object, m."""


class Aligner:
    def __init__(self, own: Key) -> None:
        self._estimator = Estimator(own)
        self._solution: Solution | None = None
        self._looked, self._eager = -math.inf, False
        self._met = -math.inf
        self.calibration = Calibration()

    def align(self, reports: Reports, time: float) -> Aligned:
        estimator = self._estimator
        keys = [(origin.id, origin.session) for origin in reports.origins]
        if len(estimator.peers) < 2 and keys in ([], [estimator.own]):
            self.calibration = Calibration()
            return Aligned(_with_doubts(reports, np.zeros((len(keys), 4, 4))), None)
        changed = estimator.follow(reports.origins, time)
        if estimator.own not in estimator.peers:
            self.calibration, self._solution = Calibration(), None
            return Aligned(reports, None)
        rows, mount = np.array([estimator.row(key) for key in keys], int), None
        if changed:
            self._met = time
        if self._solution is None or changed or self._is_due(self._solution, time):
            mount = model.mount_of(reports)
            self._look(reports, mount, rows, time)
        elif not self._solution.exact.all():
            estimator.predict()
            self._follow_correction(self._solution)
        solution = self._solution
        assert solution is not None
        swings = [peer.swing if (peer := estimator.peers.get(key)) else Swing() for key in keys]
        reports = without_false_motion(reports, swings, time)
        if solution.ignored.any():
            keep = ~np.append(solution.ignored, False)[rows]
            origins = [o if kept else o._replace(sectors=()) for o, kept in zip(reports.origins, keep, strict=True)]
            reports, mount = replace(take_rows(reports, keep[reports.source]), origins=origins), None
        if not solution.exact.all():
            errors = solution.errors(estimator.joint)
            frame = Frame.of(estimator.peers[estimator.own].reckoning.pose, errors[solution.own])
            mount = model.mount_of(reports) if mount is None else mount
            reports = model.corrected(reports, np.vstack((errors, np.zeros(SIZE)))[rows], mount, frame)
        if solution.certain and rows.min(initial=0) >= 0:  # What such origins state of their poses is negligible.
            return Aligned(reports, None, None, estimator.scatter)
        doubts, unproven, doubt = solution.doubt[rows], solution.unproven[rows], None
        if not solution.exact.all():
            doubt = offset_doubt(reports.origins, doubts, reports.source, reports.mean)
        proven = spread(unproven).max(initial=0.0) < NEGLIGIBLE
        return Aligned(_with_doubts(reports, doubts + unproven), doubt, None if proven else unproven, estimator.scatter)

    def _is_due(self, solution: Solution, time: float) -> bool:
        interval = CALM_INTERVAL if solution.certain else INTERVAL
        if time - self._met < SETTLING and not solution.exact.all():
            return True
        legs = [peer.reckoning.leg for peer in self._estimator.peers.values()]
        jumped = any(
            abs(leg.slip) > JUMP[0] or abs(leg.turn) > JUMP[1] + leg.turn_doubt or leg.turn_doubt > MAX_TURN
            for leg in legs
        )
        return self._eager or jumped or time - self._looked > interval - 1e-3

    def _follow_correction(self, solution: Solution) -> None:
        if correction := self.calibration.correction:
            x, y, yaw = (0.0 - solution.errors(self._estimator.joint)[solution.own, model.POSE]).tolist()
            self.calibration = replace(self.calibration, correction=correction._replace(x=x, y=y, yaw=yaw))

    def _look(self, reports: Reports, mount: Array, rows: Array, time: float) -> None:
        estimator = self._estimator
        estimator.predict()
        if len(rows):
            self._eager = estimator.learn(reports, mount, rows, time, min(time - self._looked, CALM_INTERVAL))
        self._looked = time
        self._solution = solution = solve(estimator)
        present = {row: origin for origin, row in zip(reports.origins, rows.tolist(), strict=True) if row >= 0}
        self.calibration = findings.calibration(solution, estimator.joint, present)


def _with_doubts(reports: Reports, doubts: Array) -> Reports:
    origins: list[Origin] = []
    for origin, doubt in zip(reports.origins, doubts.tolist(), strict=True):
        error = (doubt[X][X], doubt[X][Y], doubt[Y][Y], doubt[YAW][YAW])
        pose = origin.pose
        origins.append(origin if error == pose.error else origin._replace(pose=Pose(*pose[:-4], *error)))
    return replace(reports, origins=origins)


def offset_doubt(origins: Sequence[Origin], doubts: Array, source: Array, mean: Array) -> Array:
    """Per state, the covariance that comes from the `doubts` about the shift, yaw and clock of its origin."""
    velocity = points(mean[:, 2:])
    slope = np.zeros((len(velocity), 4, 4))
    slope[:, :2] = model.slopes(points(mean) - model.places(origins)[source], velocity)
    slope[:, 2, YAW], slope[:, 3, YAW] = -velocity.imag, velocity.real
    return slope @ doubts[source] @ slope.swapaxes(1, 2)
