"""The frames of the report's playback, as flat lists of small integers that assets/run.js unpacks."""

import base64
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.evaluation.scoring import Verdict
from dclmb_ros.evaluation.timeline import Moment
from dclmb_ros.fusion.picture import NO_MEMBER, Picture
from dclmb_ros.lmb.labels import STEPS_PER_SECOND, unpack
from dclmb_ros.lmb.shape import CLASSES, UNKNOWN, class_names
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

MAX_BYTES = 8_000_000
MAX_FRAMES = 3000
MAX_RETURNS = 1000
"""Per vehicle and frame. Standing returns give way first."""
OWN_RADAR, STATIONARY, MEMBER, FALSE = 1, 2, 4, 8
KINDS = (UNKNOWN, *CLASSES)


class Frames:
    """Keeps every frame until a limit is reached, then every second one, and so on.

    Lengths are in cm and positions relative to the first pose, so UTM coordinates cost neither space nor precision.
    """

    def __init__(self, fleet: FleetConfig) -> None:
        self._ids = {name: vehicle.id for name, vehicle in fleet.vehicles.items()}
        self._own_frame = fleet.consensus.frame == "own"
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
        frame: dict[str, Any] = {
            "elapsed": round(elapsed, 3),
            "stamp": round(moment.time, 3),
            "truth": self._truth(moment.truth) if moment.truth else [],
            "vehicles": [self._vehicle(step) for step in steps.values()],
            "views": {self._ids[name]: self._view(steps[name], *verdicts) for name, verdicts in followed.items()},
        }
        if moment.truth and self._own_frame:
            errors = {name: error for name, error in moment.truth.errors.items() if name in followed}
            frame["errors"] = {
                self._ids[name]: _flat(np.multiply(e[:3], (100, 100, 1e4))) for name, e in errors.items()
            }
        self._frames.append(json.dumps(frame, separators=(",", ":")))
        self._bytes += len(self._frames[-1])
        while (self._bytes > MAX_BYTES or len(self._frames) > MAX_FRAMES) and len(self._frames) > 1:
            self._frames, self._stride = self._frames[::2], 2 * self._stride
            self._bytes = sum(map(len, self._frames))

    def header(self) -> dict[str, Any]:
        return {"origin": self._origin.tolist(), "firstStep": self._first_step, "stride": self._stride, "kinds": KINDS}

    def json(self) -> str:
        return f"[{','.join(self._frames)}]"

    def _truth(self, frame: TruthFrame) -> list[int]:
        """Five numbers per road user: its place and its box."""
        length, width = (np.zeros_like(frame.position) if frame.size is None else frame.size).T
        return _flat(np.column_stack([100 * (frame.position - self._origin), _boxes(length, width, frame.yaw)]))

    def _vehicle(self, step: Step) -> list[Any]:
        """Id, pose, sectors, and the neighbours that it hears; angles in hundredths of a radian."""
        sectors = np.reshape([sector[:5] for sector in step.sectors], (-1, 5)) - [*self._origin, 0, 0, 0]
        pose = np.subtract(step.pose[:3], [*self._origin, 0])
        return [self._ids[step.vehicle], _flat(100 * pose), _flat(100 * sectors), list(map(int, step.neighbours))]

    def _view(self, step: Step, fused: Verdict | None, alone: Verdict | None) -> list[Any]:
        own = np.array([self._ids[step.vehicle] in support for support in step.fused.support], bool)
        sides = self._side(step.alone, np.ones(len(step.alone), bool), alone), self._side(step.fused, own, fused)
        return [*sides, _returns(step)]

    def _side(self, picture: Picture, own: Array, verdict: Verdict | None) -> list[Any]:
        """Sixteen numbers per track, the truth rows missed, and the number of objects due."""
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
                _boxes(*(picture.shape[name] for name in ("length", "width", "yaw"))),
                [KINDS.index(name) for name in class_names(picture.shape)],
            ]
        )
        return [_flat(tracks), verdict.missed.tolist() if verdict else [], verdict.tally["due"] if verdict else None]


def _boxes(length: Array, width: Array, yaw: Array) -> Array:
    """Decimetres and hundredths of a radian. Without a heading the width is 0, and without a size the length too."""
    return np.column_stack([10 * length, np.where(np.isnan(yaw), 0.0, 10 * width), 100 * yaw])


def _returns(step: Step) -> str:
    """Base 64 of two little-endian int16 per return: decimetres from the pose, with `moving` as y's extra last bit."""
    if not step.returns:
        return ""
    position, moving = (np.concatenate(column) for column in zip(*step.returns, strict=True))
    offset = np.rint(10 * (position - step.pose.position))
    rows = np.flatnonzero((abs(offset) < 2**14 - 1).all(axis=1))
    if len(rows) > MAX_RETURNS:
        shuffled = np.random.default_rng(0).permutation(rows)
        rows = shuffled[np.argsort(~moving[shuffled], kind="stable")[:MAX_RETURNS]]
    x, y = offset[rows].T
    return base64.b64encode(np.column_stack([x, 2 * y + moving[rows]]).astype("<i2").tobytes()).decode()


def _flat(values: Array) -> list[int]:
    return np.rint(np.nan_to_num(values, posinf=0.0, neginf=0.0)).astype(np.int64).ravel().tolist()
