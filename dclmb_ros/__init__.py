"""Distributed multi-object tracking for connected vehicles.

The names in `__all__` are the public Python API; the subpackages are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dclmb_ros.errors import InputError
    from dclmb_ros.fusion.config import ConsensusConfig
    from dclmb_ros.fusion.once import fuse
    from dclmb_ros.fusion.picture import Picture
    from dclmb_ros.lmb.config import FilterConfig, RadarModel
    from dclmb_ros.lmb.detections import Detections
    from dclmb_ros.lmb.filter import LmbFilter
    from dclmb_ros.lmb.geometry import Pose
    from dclmb_ros.lmb.labels import label_text
    from dclmb_ros.lmb.posterior import Posterior

_HOMES = {
    "ConsensusConfig": "fusion.config",
    "Detections": "lmb.detections",
    "FilterConfig": "lmb.config",
    "InputError": "errors",
    "LmbFilter": "lmb.filter",
    "Picture": "fusion.picture",
    "Pose": "lmb.geometry",
    "Posterior": "lmb.posterior",
    "RadarModel": "lmb.config",
    "fuse": "fusion.once",
    "label_text": "lmb.labels",
}
__all__ = [
    "ConsensusConfig",
    "Detections",
    "FilterConfig",
    "InputError",
    "LmbFilter",
    "Picture",
    "Pose",
    "Posterior",
    "RadarModel",
    "fuse",
    "label_text",
]


def __getattr__(name: str) -> Any:
    """Importing on first use lets a program limit the BLAS threads before numpy loads."""
    if name not in _HOMES:
        raise AttributeError(f"module 'dclmb_ros' has no attribute '{name}'")
    return getattr(importlib.import_module(f"dclmb_ros.{_HOMES[name]}"), name)
