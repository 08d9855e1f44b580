"""The fixed part of a bag's transform tree."""

from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from dclmb_ros.arrays import Array


def frame_name(frame_id: str) -> str:
    """ROS 1 frames may begin with a slash."""
    return frame_id.lstrip("/")


class FixedFrames:
    """The transforms on /tf_static, and those on /tf that never change, as ROS 1 publishes mounts."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, tuple[float, ...]]] = {}
        self._moving: set[str] = set()

    def add(self, message: Any, static: bool) -> None:
        for stamped in message.transforms:
            child, t, q = frame_name(stamped.child_frame_id), stamped.transform.translation, stamped.transform.rotation
            link = frame_name(stamped.header.frame_id), (t.x, t.y, t.z, q.w, q.x, q.y, q.z)
            if not static and self._links.get(child, link) != link:
                self._moving.add(child)
            elif np.isfinite(link[1]).all():
                self._links[child] = link

    def merge(self, other: "FixedFrames") -> None:
        self._links |= other._links
        self._moving |= other._moving

    def to_root(self, frame: str) -> tuple[str, Array]:
        """The topmost frame that `frame` is fixed to, and the 4 × 4 pose of `frame` in it."""
        pose, visited = np.eye(4), set()
        while frame in self._links and frame not in self._moving and frame not in visited:
            visited.add(frame)
            frame, values = self._links[frame]
            step = np.eye(4)
            step[:3, 3], step[:3, :3] = values[:3], quat2mat(values[3:])
            pose = step @ pose
        return frame, pose

    def between(self, parent: str, child: str) -> Array | None:
        """The pose of `child` in `parent`, if a chain of fixed transforms joins them."""
        (root, parent_pose), (other_root, child_pose) = self.to_root(parent), self.to_root(child)
        return np.linalg.inv(parent_pose) @ child_pose if parent and root == other_root else None
