"""What a vehicle reports, in the terms in which it is judged, and how far each part of it is from the truth."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.calibration import Correction
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.shape import UNKNOWN, class_names
from dclmb_ros.messages.truth import PoseError, TruthFrame

CHI2_95 = 5.991
Sums = dict[str, float]


class Estimates(NamedTuple):
    """What one vehicle reports, at the time of a truth frame."""

    labels: Array = np.zeros(0, np.int64)
    position: Array = np.zeros((0, 2))
    covariance: Array = np.zeros((0, 3))
    """var_x, cov_xy, var_y; NaN where the tracker gives none."""
    box: Array | None = None
    """Length, width and yaw; NaN where the tracker gives none."""
    classes: Array | None = None
    """Names; empty where the tracker gives none."""

    @classmethod
    def of(cls, picture: Picture, time: float) -> "Estimates":
        position = picture.mean[:, :2] + picture.mean[:, 2:] * (time - picture.time)
        box = np.column_stack([picture.shape[name] for name in ("length", "width", "yaw")])
        classes = np.array(class_names(picture.shape), str)
        return cls(picture.labels, position, picture.covariance[:, (0, 0, 1), (0, 1, 1)], box, classes)

    def without(self, error: PoseError, place: Array) -> "Estimates":
        """Where a planner takes the objects to be: as far from the true `place` as from the reported pose."""
        if not (error.x or error.y or error.yaw):
            return self
        back = cmath.rect(1.0, -error.yaw)
        offset = (self.position - place - (error.x, error.y)) @ (1, 1j) * back
        xx, xy, yy = self.covariance.T
        middle, skew = (xx + yy) / 2, ((xx - yy) / 2 + 1j * xy) * back**2
        return self._replace(
            position=place + np.column_stack([offset.real, offset.imag]),
            covariance=np.column_stack([middle + skew.real, skew.imag, middle - skew.real]),
            box=None if self.box is None else self.box - (0.0, 0.0, error.yaw),
        )


def consistency(error: Array, covariance: Array) -> Sums:
    """How many of the errors lie within their 95 % ellipse, and how many have one."""
    (dx, dy), (xx, xy, yy) = error.T, covariance.T
    determinant = xx * yy - xy**2
    inside = (yy * dx**2 - 2 * xy * dx * dy + xx * dy**2 < CHI2_95 * determinant) & (determinant > 0) & (xx > 0)
    return {"inside": int(inside.sum()), "ellipses": int(np.isfinite(determinant).sum())}


def shape_errors(frame: TruthFrame, rows: Array, estimates: Estimates, columns: Array) -> Sums:
    """Over the matched pairs in which both sides give the figure. A box has no front, so its heading wraps at 180°."""
    sums: Sums = {}
    if frame.size is not None and estimates.box is not None:
        length, width, yaw = estimates.box[columns].T
        true_length, true_width = np.where(frame.size[rows] > 0, frame.size[rows], np.nan).T
        turn = np.degrees((yaw - frame.yaw[rows] + math.pi / 2) % math.pi - math.pi / 2)
        errors = {"length": length / true_length - 1, "width": width / true_width - 1, "heading": turn}
        for name, error in errors.items():
            sums |= {f"{name}_error": float(np.nansum(abs(error))), f"{name}s": int(np.isfinite(error).sum())}
    if frame.classes is not None and estimates.classes is not None:
        true, given = np.array(frame.classes, str)[rows], estimates.classes[columns]
        both = (true != "") & (true != UNKNOWN) & (given != "")
        counts = {"classes": both, "class_right": both & (true == given), "class_named": both & (given != UNKNOWN)}
        sums |= {name: int(mask.sum()) for name, mask in counts.items()}
    return sums


def pose_errors(error: PoseError, correction: Correction | None) -> Sums:
    """A vehicle's own errors as they are, and as they would be if it took the fleet's suggestion."""
    left, sums = error, {"poses": 1.0}
    if correction:
        left = PoseError(*(getattr(error, name) + getattr(correction, name) for name in PoseError._fields))
        covariance = correction.covariance[(0, 0, 1), (0, 1, 1)]
        inside = consistency(np.array([[left.x, left.y]]), covariance[None])["inside"]
        sums |= {"corrections": 1, "corrections_inside": inside}
    for suffix, (x, y, yaw, clock) in {"error": error, "left": left}.items():
        sums |= {
            f"pose_{suffix}": math.hypot(x, y),
            f"yaw_{suffix}": abs(math.degrees(math.remainder(yaw, math.tau))),
            f"clock_{suffix}": 1000 * abs(clock),
        }
    return sums
