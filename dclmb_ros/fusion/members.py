"""Which objects are vehicles of the fleet, the own one above all. Reported poses only name objects; they move none."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.grouping import assign, candidates
from dclmb_ros.fusion.picture import NO_MEMBER
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.linalg import oriented, spread

GATE = 22.0
KNOWN_GATE = 60.0  # for the label that the vehicle had in the last step
BODY = (1.0, 0.3)  # m along and across: how far a radar may put a vehicle from its reference point
FAST = 3.0  # m/s: nothing keeps pace this close to a vehicle that is faster, so the body is allowed for in any case
_SLACK = np.diag([0.1, 0.1, 0.5, 0.5]) ** 2


class Members:
    def __init__(self) -> None:
        self._labels: dict[int, int] = {}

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
        state = table[:, (0, 1, 3, 4)]
        body = extended | (np.hypot(state[:, 2], state[:, 3]) > FAST)
        heading = np.stack((np.cos(table[:, 2]), np.sin(table[:, 2])), 1)
        doubt = np.tile(_SLACK, (len(poses), 1, 1))
        doubt[:, :2, :2] += table[:, ((6, 7), (7, 8))] + oriented(heading, body * BODY[0] ** 2, body * BODY[1] ** 2)

        i, j = candidates(state, KNOWN_GATE * spread(doubt), mean, KNOWN_GATE * spread(covariance))
        gap = (state[i] - mean[j])[..., None]
        distance = (gap * np.linalg.solve(doubt[i] + covariance[j], gap)).sum((1, 2))
        gates = [
            -math.inf if vehicle in seen_by else KNOWN_GATE if self._labels.get(vehicle) == label else GATE
            for vehicle, label, seen_by in zip(ids[i].tolist(), labels[j].tolist(), support[j], strict=True)
        ]
        # The wider gate keeps a match through a manoeuvre, but hardly favours it over a closer object.
        gain = np.where(distance < gates, np.exp(-distance / 8) * np.where(np.equal(gates, GATE), 1.0, 1.5), 0.0)
        chosen = assign(i, j, gain)
        member[j[chosen]] = ids[i[chosen]]
        self._labels = dict(zip(ids[i[chosen]].tolist(), labels[j[chosen]].tolist(), strict=True))
        return member
