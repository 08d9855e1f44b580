"""Which objects are vehicles of the fleet, the own one above all. Reported poses only name objects; they move none."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.grouping import assign, candidates
from dclmb_ros.fusion.picture import NO_MEMBER
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.linalg import mahalanobis_2d, oriented, spread

GATE = 22.0
KNOWN_GATE = 60.0  # for the label that the vehicle had in the last step
HOLD, HOLD_REACH = 25, 15.0  # steps for which, and m within which, it keeps that label whatever its pose says
BODY = (1.0, 0.3)  # m along and across: how far a radar may put a vehicle from its reference point
FAST = 3.0  # m/s: nothing keeps pace this close to a vehicle that is faster, so the body is allowed for in any case
SLACK = 0.1  # m
_VELOCITY_SLACK = 0.5**2 * np.eye(2)


class Members:
    def __init__(self) -> None:
        self._labels: dict[int, int] = {}
        self._held: dict[int, int] = {}
        """For how many steps a vehicle has kept its label against its pose."""

    def label_of(self, vehicle: int) -> int | None:
        return self._labels.get(vehicle)

    def identify(
        self,
        poses: list[tuple[int, Pose]],
        extended: bool,
        labels: Array,
        mean: Array,
        covariance: Array,
        support: Array,
    ) -> Array:
        """Per object, the id of the vehicle that it is, or NO_MEMBER. No vehicle is what its own radar sees."""
        member = np.full(len(labels), NO_MEMBER)
        if not poses or not len(labels):
            self._labels = {}
            return member
        ids, table = np.array([vehicle for vehicle, _ in poses]), np.array([pose for _, pose in poses])
        state, errors = table.take((0, 1, 3, 4), 1), table.take((6, 7, 7, 8), 1).reshape(-1, 2, 2)
        body = extended | (np.hypot(state[:, 2], state[:, 3]) > FAST)
        heading = np.exp(1j * table[:, 2]).view(float).reshape(-1, 2)
        doubt = errors + oriented(heading, body * BODY[0] ** 2 + SLACK**2, body * BODY[1] ** 2 + SLACK**2)

        i, j = candidates(state, KNOWN_GATE * spread(doubt), mean, KNOWN_GATE * spread(covariance))
        gap, total = state.take(i, 0) - mean.take(j, 0), covariance.take(j, 0)
        distance = mahalanobis_2d(gap[:, 0], gap[:, 1], total[:, :2, :2] + doubt.take(i, 0))[0]
        distance += mahalanobis_2d(gap[:, 2], gap[:, 3], total[:, 2:, 2:] + _VELOCITY_SLACK)[0]
        # The wider gate keeps a match through a manoeuvre, but hardly favours it over a closer object.
        gain = np.zeros(len(i))
        pairs = zip(ids[i].tolist(), labels[j].tolist(), support[j], distance.tolist(), strict=True)
        for row, (vehicle, label, seen_by, apart) in enumerate(pairs):
            known = self._labels.get(vehicle) == label
            if vehicle not in seen_by and apart < (KNOWN_GATE if known else GATE):
                gain[row] = math.exp(-apart / 8) * (1.5 if known else 1.0)
        chosen = assign(i, j, gain)
        member[j[chosen]] = ids[i[chosen]]
        found = dict(zip(ids[i[chosen]].tolist(), labels[j[chosen]].tolist(), strict=True))
        held = {}
        for vehicle, pose in poses:  # When a pose jumps, the vehicle is still the object that it was.
            if vehicle not in found and vehicle in self._labels and self._held.get(vehicle, 0) < HOLD:
                for row in (labels == self._labels[vehicle]).nonzero()[0]:
                    near = math.dist(pose.position, mean[row, :2]) < HOLD_REACH
                    if near and member[row] == NO_MEMBER and vehicle not in support[row]:
                        member[row], found[vehicle] = vehicle, self._labels[vehicle]
                        held[vehicle] = self._held.get(vehicle, 0) + 1
        self._labels, self._held = found, held
        return member
