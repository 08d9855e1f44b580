"""The transform tree of REP-105, from /tf and /tf_static."""

import bisect
import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from transforms3d.euler import mat2euler
from transforms3d.quaternions import quat2mat

from dclmb_ros.arrays import Array
from dclmb_ros.messages.ros_input import frame_name, frame_of, stamp_of
from dclmb_ros.vehicle.sensor_config import Mount

TRANSFORMS = "tf2_msgs/msg/TFMessage"
TRANSFORM_TYPES = (TRANSFORMS, "tf/msg/tfMessage")
BODY_NAMES = ("base_link", "base_footprint")
KEEP = 2.0  # s
MAX_SAMPLES, MAX_FRAMES = 500, 2000
TRAVEL = 0.5  # m that a link must have moved to be a vehicle's motion, not a mount's or a suspension's
SAME = 1e-3  # m, and likewise for a quaternion's parts
LEAST_FLIP, MOST_FLIPS = 0.1, 6  # likewise, and how many in a row show two publishers
OPTICAL = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
"""The pose of a camera's optical frame in one with x forward and z up."""
Values = tuple[float, ...]
"""x, y and z, then the quaternion's w, x, y and z."""


def tf_topics(names: Iterable[str]) -> list[str]:
    """The transform topics of every namespace that one of the absolute `names` lies in, outermost first."""
    spaces = {"/".join(parts[:end]) for parts in (name.split("/") for name in names) for end in range(1, len(parts))}
    return [f"{space}/{topic}" for space in sorted(spaces, key=lambda s: (len(s), s)) for topic in ("tf", "tf_static")]


def is_static(topic: str) -> bool:
    return topic.endswith("tf_static")


def is_optical(frame: str) -> bool:
    """REP-103 names a camera's frame so when z is forward, x right and y down."""
    return frame.endswith(("_optical", "_optical_frame", "_optical_link"))


def mount_from(pose: Array, frame: str = "") -> Mount:
    """`pose` is that of `frame` on the vehicle."""
    pose = pose @ OPTICAL.T if is_optical(frame) else pose
    roll, pitch, yaw = (round(math.degrees(angle), 3) + 0.0 for angle in mat2euler(pose))
    return Mount(round(float(pose[0, 3]), 4) + 0.0, round(float(pose[1, 3]), 4) + 0.0, yaw, pitch, roll)


class Link:
    """A frame's recent poses in its parent."""

    def __init__(self, parent: str, topic: str, values: Values) -> None:
        self.parent, self.topic, self.static = parent, topic, is_static(topic)
        self.first = values
        self.changed = self.travelled = False
        self.flips = 0
        """Successive samples that have left the last one to return near an earlier one."""
        self._recent: deque[Values] = deque(maxlen=MOST_FLIPS)
        self._times: list[float] = []
        self._values: list[Values] = []
        self._matrix: tuple[Values, Array] | None = None

    @property
    def newest(self) -> float:
        return self._times[-1]

    @property
    def disputed(self) -> bool:
        """Whether several publishers place it differently, as vehicles with the same frame names do."""
        return self.flips >= MOST_FLIPS

    def add(self, time: float, values: Values) -> None:
        self._note_flip(values)
        times = self._times
        time = 0.0 if self.static else time
        if times and time < times[-1] - KEEP:  # A loop.
            del times[:], self._values[:]
        place = bisect.bisect_left(times, time)
        if place < len(times) and times[place] == time:
            self._values[place] = values
        else:
            times.insert(place, time)
            self._values.insert(place, values)
        if not (self.static or self.travelled):
            self.changed |= _differ(values, self.first)
            self.travelled = math.dist(values[:3], self.first[:3]) > TRAVEL
        stale = max(bisect.bisect_left(times, times[-1] - KEEP) - 1, len(times) - MAX_SAMPLES, 0)
        del times[:stale], self._values[:stale]

    def _note_flip(self, values: Values) -> None:
        if self._recent and not self.disputed:
            last = self._recent[-1]
            if self.static:
                self.flips = MOST_FLIPS * _differ(values, last)
            elif (leap := math.dist(_same_side(values, last), last)) > LEAST_FLIP:
                returned = min(math.dist(values, earlier) for earlier in self._recent) < leap / 4
                self.flips = self.flips + 1 if returned else 0
            else:
                self.flips = 0
        self._recent.append(values)

    def at(self, time: float) -> Array:
        """4 × 4. Between samples it is interpolated; beyond them it holds, as a localiser's slow correction does."""
        place = bisect.bisect_left(self._times, time)
        values = self._values[min(place, len(self._times) - 1)]
        if 0 < place < len(self._times) and (before := self._values[place - 1]) != values:
            share = (time - self._times[place - 1]) / (self._times[place] - self._times[place - 1])
            values = tuple(a + share * (b - a) for a, b in zip(before, _same_side(values, before), strict=True))
        if self._matrix is None or self._matrix[0] != values:
            matrix = np.eye(4)
            matrix[:3, 3], matrix[:3, :3] = values[:3], quat2mat(values[3:])
            self._matrix = values, matrix
        return self._matrix[1]


class TransformTree:
    """Where two topics place one frame, the one in the deeper namespace counts."""

    def __init__(self) -> None:
        self.links: dict[str, Link] = {}
        """By child frame."""

    def add(self, message: Any, topic: str, only_new: bool = False) -> None:
        for stamped in message.transforms:
            t, q = stamped.transform.translation, stamped.transform.rotation
            child, parent = frame_name(stamped.child_frame_id), frame_of(stamped)
            values = t.x, t.y, t.z, q.w, q.x, q.y, q.z
            if not (math.isfinite(sum(values)) and 0.5 < math.hypot(*values[3:]) < 2) or child == parent:
                continue
            link = self.links.get(child)
            if link and (link.topic.count("/") > topic.count("/") or (only_new and link.topic == topic)):
                continue
            if link is None and len(self.links) >= MAX_FRAMES:
                continue
            if link is None or (link.parent, link.topic) != (parent, topic):
                rival, link = link, Link(parent, topic, values)
                if rival and rival.topic == topic:
                    link.flips = MOST_FLIPS if link.static else rival.flips + 1
                self.links[child] = link
            link.add(stamp_of(stamped), values)

    def above(self, frame: str) -> Iterator[tuple[str, Link]]:
        """`frame` and its ancestors but the root, each with the link to its parent."""
        visited = set()
        while frame in self.links and frame not in visited:
            visited.add(frame)
            yield frame, self.links[frame]
            frame = self.links[frame].parent

    def lineage(self, frame: str) -> list[str]:
        return [frame, *(link.parent for _, link in self.above(frame))]

    def path(self, parent: str, child: str) -> tuple[list[Link], list[Link]] | None:
        """The links from each of the two up to where they meet, or None if they do not."""
        first, second = self.lineage(parent), self.lineage(child)
        if not parent or (meeting := next((frame for frame in second if frame in first), None)) is None:
            return None
        up, down = ([self.links[frame] for frame in frames[: frames.index(meeting)]] for frames in (first, second))
        return up, down

    def joining(self, parent: str, child: str) -> list[Link] | None:
        path = self.path(parent, child)
        return None if path is None else path[0] + path[1]

    def between(self, parent: str, child: str, time: float = math.inf) -> Array | None:
        """The 4 × 4 pose of `child` in `parent`."""
        if (path := self.path(parent, child)) is None:
            return None
        up, down = path
        return np.linalg.inv(_chained(up, time)) @ _chained(down, time) if up else _chained(down, time)

    def body_of(self, frame: str) -> str:
        """The frame of the body that `frame` is mounted on: by its name, else the topmost that it does not leave."""
        top = frame
        for _, link in self.above(frame):
            if top.endswith(BODY_NAMES) or link.travelled or link.parent.endswith("odom"):
                break
            top = link.parent
        return top


def _chained(links: list[Link], time: float) -> Array:
    pose = np.eye(4)
    for link in links:
        pose = link.at(time) @ pose
    return pose


def _same_side(values: Values, other: Values) -> Values:
    """A quaternion and its negative are one rotation."""
    opposed = sum(a * b for a, b in zip(values[3:], other[3:], strict=True)) < 0
    return (*values[:3], *(-part for part in values[3:])) if opposed else values


def _differ(values: Values, other: Values) -> bool:
    return values != other and math.dist(_same_side(values, other), other) > SAME
