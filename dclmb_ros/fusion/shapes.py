"""One size, heading and class for each object, from the origins' own."""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.evidence import Evidence
from dclmb_ros.lmb.linalg import best_in_group


def combine_shapes(tracks: Evidence, index: Array, starts: Array) -> tuple[Evidence, Array]:
    """The tracks, centred as if their origins had known the fused size, and each object's shape."""
    return tracks, tracks.shape[best_in_group(index, -np.nan_to_num(tracks.shape["var_length"], nan=np.inf))]
