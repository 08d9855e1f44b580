"""The frames of the report's playback, as flat lists of small integers that assets/run.js unpacks."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.evaluation.scoring import Verdict
from dclmb_ros.evaluation.timeline import Moment
from dclmb_ros.fusion.picture import NO_MEMBER, Picture
from dclmb_ros.lmb.labels import STEPS_PER_SECOND, unpack
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

MAX_BYTES = 6_000_000
MAX_FRAMES = 3000
OWN_RADAR, STATIONARY, MEMBER, FALSE = 1, 2, 4, 8


class Frames:
    """Keeps every frame until a limit is reached, then every second one, and so on.

    Lengths are in cm and positions relative to the first pose, so UTM coordinates cost neither space nor precision.
    """

    def __init__(self, fleet: FleetConfig) -> None:
        self._ids = {name: vehicle.id for name, vehicle in fleet.vehicles.items()}
        self._frames: list[str] = []
        self._stride = 1
        self._offered = self._bytes = self._first_step = 0
        self._origin = np.zeros(2)

    def add(
        self,
        elapsed: float,
        moment: Moment,
        steps: Mapping[str, Step],
        followed: Mapping[str, tuple[Verdict | None, Verdict | None]],
    ) -> None:
        if not steps:
            return
        if not self._frames:
            self._origin = np.round(next(iter(steps.values())).pose[:2])
            self._first_step = round(moment.time * STEPS_PER_SECOND)
        self._offered += 1
        if (self._offered - 1) % self._stride:
            return
        frame = {
            "elapsed": round(elapsed, 3),
            "stamp": round(moment.time, 3),
            "truth": _flat(100 * (moment.truth.position - self._origin)) if moment.truth else [],
            "vehicles": [self._vehicle(step) for step in steps.values()],
            "views": {self._ids[name]: self._view(steps[name], *verdicts) for name, verdicts in followed.items()},
        }
        self._frames.append(json.dumps(frame, separators=(",", ":")))
        self._bytes += len(self._frames[-1])
        while (self._bytes > MAX_BYTES or len(self._frames) > MAX_FRAMES) and len(self._frames) > 1:
            self._frames, self._stride = self._frames[::2], 2 * self._stride
            self._bytes = sum(map(len, self._frames))

    def header(self) -> dict[str, Any]:
        return {"origin": self._origin.tolist(), "firstStep": self._first_step, "stride": self._stride}

    def json(self) -> str:
        return f"[{','.join(self._frames)}]"

    def _vehicle(self, step: Step) -> list[Any]:
        """Id, pose, sectors, and the neighbours that it hears; angles in hundredths of a radian."""
        sectors = np.reshape([sector[:5] for sector in step.sectors], (-1, 5)) - [*self._origin, 0, 0, 0]
        pose = np.subtract(step.pose[:3], [*self._origin, 0])
        return [self._ids[step.vehicle], _flat(100 * pose), _flat(100 * sectors), list(map(int, step.neighbours))]

    def _view(self, step: Step, fused: Verdict | None, alone: Verdict | None) -> list[Any]:
        own = np.array([self._ids[step.vehicle] in support for support in step.fused.support], bool)
        return [self._side(step.alone, np.ones(len(step.alone), bool), alone), self._side(step.fused, own, fused)]

    def _side(self, picture: Picture, own: Array, verdict: Verdict | None) -> list[Any]:
        """Twelve numbers per track, the truth rows missed, and the number of objects due."""
        flags = OWN_RADAR * own + STATIONARY * picture.stationary + MEMBER * (picture.member != NO_MEMBER)
        if verdict:
            flags[verdict.false] += FALSE
        step, vehicle, index = unpack(picture.labels)
        xx, xy, yy = picture.covariance[:, (0, 0, 1), (0, 1, 1)].T
        middle, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        major, minor = np.sqrt(np.maximum([middle + spread, middle - spread], 0.0))
        tracks = np.column_stack(
            [
                *(step - self._first_step, vehicle, index),
                *(100 * (picture.mean[:, :2] - self._origin), 10 * picture.mean[:, 2:]),
                *(100 * major, 100 * minor, 5 * np.arctan2(2 * xy, xx - yy)),
                *([len(support) for support in picture.support], flags),
            ]
        )
        return [_flat(tracks), verdict.missed.tolist() if verdict else [], verdict.tally["due"] if verdict else None]


def _flat(values: Array) -> list[int]:
    return np.rint(np.nan_to_num(values, posinf=0.0, neginf=0.0)).astype(np.int64).ravel().tolist()
