"""One vehicle's place in the transform tree: its body, its sensors' mounts, and the way up to the common frame."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.messages.reading.transforms import BODY_NAMES, Link, TransformTree, mount_from
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.sensor_config import Mount

PATIENCE = 1.5  # s from the first message for which transforms and other inputs are awaited
MAX_MOUNT = 100.0  # m
_IDENTITY = np.eye(4)


class VehicleFrames:
    def __init__(self, fleet: FleetConfig, name: str, health: Health) -> None:
        self._vehicle, self._health, self._alone = fleet.vehicle(name), health, len(fleet.vehicles) == 1
        self.common, self.tree = fleet.frame_id.lstrip("/"), TransformTree()
        self.expected = False
        """Whether anybody publishes transforms."""
        self.needs_moving = False
        """Whether something was looked up that /tf_static does not settle."""
        self.pose_frame = self._child = self._sensor = ""
        self._first = math.inf

    @property
    def body(self) -> str:
        """Empty while it is unknown."""
        if named := (self._vehicle.base_frame or "").lstrip("/") or self._child:
            return named
        found = self.tree.body_of(self._sensor)
        return found if found != self._sensor or found in self.tree.links or found.endswith(BODY_NAMES) else ""

    def note_time(self, now: float) -> None:
        self._first = min(self._first, now)

    def note_pose(self, frame: str, child: str) -> None:
        self.pose_frame, self._child = frame, child

    def note_sensor(self, frame: str) -> None:
        if not (self._sensor or self.is_world(frame)):
            self._sensor = frame

    def starting(self, now: float) -> bool:
        return now - self._first < PATIENCE

    def awaiting(self, now: float) -> bool:
        return self.expected and self.starting(now)

    def is_world(self, frame: str) -> bool:
        return bool(frame) and frame in (self.common, self.pose_frame)

    def is_fixed(self, frame: str) -> bool:
        return all(link.static for link in self.tree.joining(self.common, frame) or ())

    def in_common(self, frame: str, time: float, now: float) -> Array | None:
        """Warns if no transform leads there."""
        if (pose := self._between(self.common, frame, time)) is None and not self.awaiting(now):
            subject = f"the pose on {self._vehicle.odometry} is in '{frame}'"
            risk = "" if self._alone else ", which is wrong unless all vehicles share that frame"
            advice = f"publish that transform, or set frame_id: {frame}"
            text = f"{subject}, and no transform leads to '{self.common}', so it is taken as it is{risk}; {advice}"
            self._health.warn(f"frame {self._vehicle.odometry}", text)
        return pose

    def on_body(self, frame: str) -> Array:
        """The pose of an antenna or IMU; without a transform, that of the body."""
        pose = self._between(self.body, frame, math.inf) if frame and frame != self.body else None
        return _IDENTITY if pose is None else pose

    def mount(self, frame: str, time: float, quietly: bool) -> Mount | None:
        """Where the transforms put a sensor, unless they lead through the vehicle's own motion."""
        body = self.body
        links = self.tree.joining(body, frame) or []
        if quietly and any(link.disputed for link in links):
            return None
        pose = self._between(body, frame, time) if body and frame else None
        if pose is None or np.abs(pose[:2, 3]).max() > MAX_MOUNT:
            return None
        return None if any(self.is_world(link.parent) for link in links) else mount_from(pose, frame)

    def is_settled(self, frame: str) -> bool:
        """Whether a sensor's mount is known from /tf_static alone."""
        links = self.tree.joining(self.body, frame)
        return links is not None and all(link.static for link in links)

    def moving_link(self, now: float) -> Link | None:
        """The lowest link above the body that has travelled; until one has, the lowest that is not static."""
        self.needs_moving = True
        links = [link for _, link in self.tree.above(self.body) if not link.static]
        if any(link.disputed for link in links):
            raise BadMessage("frames_shared", self._shared(self.body))
        if not links and not self.starting(now):
            problem = f"{self._vehicle.odometry} has no transform that moves '{self.body}'"
            raise BadMessage(
                "no_transform", f"{problem}; set base_frame to one of {', '.join(list(self.tree.links)[:20])}"
            )
        return next((link for link in links if link.travelled), links[0] if links else None)

    def _between(self, parent: str, child: str, time: float) -> Array | None:
        links = self.tree.joining(parent, child)
        self.needs_moving |= links is None or not all(link.static for link in links)
        if links and any(link.disputed and not (self._alone and link.static) for link in links):
            self._health.warn(f"shared {child}", self._shared(child))
            return None
        return None if links is None else self.tree.between(parent, child, time)

    def _shared(self, frame: str) -> str:
        cause = f"the transforms give '{frame}' several places, as when two vehicles use the same frame names"
        remedy = "give each vehicle its own names or its own /tf, or state mount and odometry"
        return f"{cause}, so they are not used; {remedy}"
