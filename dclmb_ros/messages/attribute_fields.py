"""The point fields in which a cloud carries a scan's attributes."""

from collections.abc import Callable

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.lmb.shape import CLASSES

TRACKED = "tracked"
"""A cloud with this field holds the sensor's own tracks."""
FIELDS = {
    "rcs": np.array("rcs"),
    "score": np.array("score"),
    "size": np.array(["length", "width"]),
    "yaw": np.array("yaw"),
    "classes": np.array([f"is_{name}" for name in CLASSES]),
    "velocity": np.array(["velocity_x", "velocity_y"]),
    "position_covariance": np.array([["var_x", "cov_xy"], ["cov_xy", "var_y"]]),
    "velocity_covariance": np.array([["var_vx", "cov_vxy"], ["cov_vxy", "var_vy"]]),
}
"""The field of each element of an attribute."""
_NAMES = {name: fields.ravel().tolist() for name, fields in FIELDS.items()}


def to_fields(attributes: Attributes) -> dict[str, Array]:
    given = ((FIELDS[name], values) for name, values in vars(attributes).items() if values is not None)
    return {
        str(field): column
        for fields, values in given
        for field, column in zip(fields.flat, values.reshape(-1, fields.size).T, strict=True)
    }


def from_fields(has: Callable[[str], bool], read: Callable[[str], Array]) -> Attributes:
    """The attributes whose fields are all there."""
    return Attributes(
        **{
            name: np.column_stack([read(field) for field in names]).reshape(-1, *FIELDS[name].shape)
            for name, names in _NAMES.items()
            if all(map(has, names))
        }
    )
