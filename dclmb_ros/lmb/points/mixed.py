"""Where a list that gives boxes meets a sensor that gives none, on one vehicle.

The list gives an object's centre, and the other sensor some point on its body. So between a detection and a track of
which just one has a size, the body counts as noise.
"""

from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.linalg import oriented
from dclmb_ros.lmb.points.association import Pairs
from dclmb_ros.lmb.points.listed import is_size
from dclmb_ros.lmb.tracks import Look

BODY_SHARE = 0.35  # of a box's size: the standard deviation of a point on it


class Bodies(NamedTuple):
    """The 2×2 covariance of a point on each box; zero where no size is known."""

    of_tracks: Array
    of_detections: Array

    @classmethod
    def of(cls, look: Look) -> "Bodies | None":
        """None for a vehicle with one sensor, or without boxes."""
        tracks, told = look.tracks, look.detections.attributes
        if tracks.visibility.shape[1] == 1 or not tracks.listed:
            return None
        shape, unknown = tracks.listed.shapes(look.mean, look.covariance), np.full(len(look.detections), np.nan)
        length, width = (unknown, unknown) if told.size is None else told.size.T
        yaw = unknown if told.yaw is None else told.yaw
        return cls(_body(shape["length"], shape["width"], shape["yaw"]), _body(length, width, yaw))

    def between(self, track: Array, detection: Array) -> Array:
        """The noise that each pair gains."""
        own, told = self.of_tracks[track], self.of_detections[detection]
        return (own + told) * (own[:, :1, :1] * told[:, :1, :1] == 0)

    def centre(self, look: Look, pairs: Pairs) -> None:
        """Move the tracks that have just been given their first box to its centre."""
        rows, detection = pairs.taken
        first = (self.of_tracks[rows, 0, 0] == 0) & (self.of_detections[detection, 0, 0] > 0)
        if first.any():
            offset = np.zeros((len(look.tracks), 2))
            offset[rows[first]] = (
                look.detections.position[detection[first]] - look.density.moments()[0][rows[first], :2]
            )
            look.density.displace(offset)


def _body(length: Array, width: Array, yaw: Array) -> Array:
    """Without a heading the box may point anywhere."""
    known, turned = is_size(length) & is_size(width), np.isfinite(yaw)
    length, width = np.where(known, BODY_SHARE * np.array([length, np.where(turned, width, length)]), 0.0)
    return oriented(np.exp(1j * np.where(turned, yaw, 0.0)).view(float).reshape(-1, 2), length**2, width**2)
