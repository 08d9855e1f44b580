"""From the frame that the vehicle reports to the fleet's best one."""

import cmath
from dataclasses import replace

import numpy as np

from dclmb_ros.fusion.alignment.model import turned
from dclmb_ros.fusion.calibration import Correction
from dclmb_ros.fusion.picture import Picture
from dclmb_ros.lmb.geometry import Pose, pose_error


def in_fleet_frame(picture: Picture, pose: Pose, correction: Correction | None) -> Picture:
    """With the doubt about the own pose added. Without a correction, that is what `pose` states."""
    origin = np.array([pose.x, pose.y, 0.0, 0.0])
    if correction is None:
        return replace(picture, covariance=picture.covariance + pose_error(picture.mean - origin, np.array(pose.error)))
    turn, doubt = cmath.rect(1.0, correction.yaw), correction.covariance
    offset = ((picture.mean - origin).view(complex) * turn).view(float)
    offset[:, :2] -= correction.clock * offset[:, 2:]
    covariance = turned(picture.covariance, np.full(len(picture), turn))
    covariance += pose_error(offset, np.array([doubt[0, 0], doubt[0, 1], doubt[1, 1], doubt[2, 2]]))
    covariance[:, :2, :2] += correction.sigma_clock**2 * offset[:, 2:, None] * offset[:, None, 2:]
    shape = picture.shape.copy()
    shape["yaw"] += correction.yaw
    mean = offset + origin + np.array([correction.x, correction.y, 0.0, 0.0])
    return replace(picture, mean=mean, covariance=covariance, shape=shape)
