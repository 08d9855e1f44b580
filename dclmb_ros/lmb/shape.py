"""The size, heading and class of tracks, as the filter, the radio, fusion and the outputs pass them on."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.linalg import outer

CLASSES = ("pedestrian", "cycle", "car", "heavy")
UNKNOWN = "unknown"
SHAPE = np.dtype(
    [
        ("length", float),  # m; NaN, with the width and their variances, where the size is unknown
        ("width", float),
        ("yaw", float),  # rad; NaN, with its variance, where unknown
        ("var_length", float),
        ("var_width", float),
        ("var_yaw", float),
        # How far the centre would move along `yaw` if the object were 1 m longer, and to the left if it were 1 m
        # wider. Seen from behind only, `per_length` is 0.5; where the returns fix the centre itself, it is 0.
        ("per_length", float),
        ("per_width", float),
        ("classes", float, len(CLASSES)),  # Probabilities; what they leave of 1 is the chance of none of them.
    ]
)
_UNKNOWN = np.array([(*[np.nan] * 6, 0.0, 0.0, [0.0] * len(CLASSES))], SHAPE)


def unknown_shapes(count: int = 0) -> Array:
    return _UNKNOWN.repeat(count)


def class_names(shape: Array) -> list[str]:
    """Each track's likeliest class, or `unknown` where no class is likelier than none."""
    chances = np.column_stack((1 - shape["classes"].sum(1), shape["classes"]))
    return [(UNKNOWN, *CLASSES)[best] for best in chances.argmax(1).tolist()]


def centre_slopes(shape: Array) -> Array:
    """(n, 2, 2): the centre's shift in the common frame for 1 m more length, and for 1 m more width."""
    heading = np.exp(1j * np.where(np.isnan(shape["yaw"]), 0.0, shape["yaw"]))
    slopes = np.column_stack((heading * shape["per_length"], 1j * heading * shape["per_width"]))
    return slopes.view(float).reshape(-1, 2, 2)


def centre_doubt(shape: Array) -> Array:
    """(n, 4, 4): the part of a track's covariance that comes from not knowing its size."""
    doubt = np.zeros((len(shape), 4, 4))
    if shape["per_length"].any() or shape["per_width"].any():
        variance = np.fmax(np.column_stack((shape["var_length"], shape["var_width"])), 0.0)
        doubt[:, :2, :2] = (outer(centre_slopes(shape)) * variance[..., None, None]).sum(1)
    return doubt
