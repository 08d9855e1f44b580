"""A track's size, heading and class in 13 bytes, laid out as msg/CompactPosterior.msg says. All zeros is unknown."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.shape import CLASSES, SHAPE

CODE = np.dtype([("size", "u1", 2), ("yaw", "<i2"), ("sigma", "u1", 3), ("slope", "i1", 2), ("classes", "u1", 4)])
YAW_UNIT, SLOPE_UNIT, CHANCE_UNIT = 1e-4, 0.01, 1 / 255
LEAST_SIZE, SIZE_STEPS = 0.1, 44  # m; codes per factor e, which reaches 33 m
LEAST_SIGMA, SIGMA_STEPS = 0.002, 28  # m and rad; likewise 18
_SIZES = np.append(np.nan, LEAST_SIZE * np.exp(np.arange(1, 256) / SIZE_STEPS))
_VARIANCES = np.append(np.nan, LEAST_SIGMA * np.exp(np.arange(1, 256) / SIGMA_STEPS)) ** 2
_COLUMNS = np.dtype(
    [("size", float, 2), ("yaw", float), ("variance", float, 3), ("slope", float, 2), ("classes", float, len(CLASSES))]
)
"""SHAPE with like fields side by side."""


def is_known(shape: Array) -> Array:
    """Which tracks have anything to say."""
    return ~(np.isnan(shape["length"]) & np.isnan(shape["yaw"])) | shape["classes"].any(1)


def encode(shape: Array) -> Array:
    columns, codes = shape.view(_COLUMNS), np.empty(len(shape), CODE)
    codes["size"] = _log_code(columns["size"] / LEAST_SIZE, SIZE_STEPS)
    codes["sigma"] = _log_code(columns["variance"] / LEAST_SIGMA**2, SIGMA_STEPS / 2)
    yaw = np.where(np.isfinite(columns["yaw"]), columns["yaw"], 0.0)
    codes["yaw"] = np.rint(((yaw + math.pi) % math.tau - math.pi) / YAW_UNIT)
    codes["slope"] = np.rint(columns["slope"] / SLOPE_UNIT).clip(-127, 127)
    codes["classes"] = np.rint(columns["classes"] / CHANCE_UNIT).clip(0, 255)
    return codes


def decode(codes: Array) -> Array:
    """Any bytes give a consistent shape: what lacks a value or its variance is unknown as a whole."""
    columns = np.empty(len(codes), _COLUMNS)
    size, variance = _SIZES.take(codes["size"]), _VARIANCES.take(codes["sigma"])
    no_size = np.isnan((size + variance[:, :2]).sum(1))
    size[no_size] = variance[no_size, :2] = np.nan
    columns["size"], columns["variance"] = size, variance
    columns["yaw"] = np.where(np.isnan(variance[:, 2]), np.nan, codes["yaw"] * YAW_UNIT)
    columns["slope"] = codes["slope"] * (SLOPE_UNIT * ~no_size[:, None])
    chances = codes["classes"] * CHANCE_UNIT
    columns["classes"] = chances / np.maximum(chances.sum(1, keepdims=True), 1.0)
    return columns.view(SHAPE)


def _log_code(ratio: Array, steps: float) -> Array:
    return np.where(np.isnan(ratio), 0, np.rint(steps * np.log(np.fmax(ratio, 1.0))).clip(1, 255))
