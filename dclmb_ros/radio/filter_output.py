"""msg/FilterOutput.msg as bytes: an LmbPosterior, followed by the shapes, the radars and their returns."""

from dataclasses import replace

import numpy as np

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.posterior import Posterior, RadarEstimate, Returns
from dclmb_ros.lmb.shape import SHAPE
from dclmb_ros.radio import shape_code, wire
from dclmb_ros.radio.lmb_message import decode_with_more, encode_posterior

_ARRAYS = [np.dtype(kind) for kind in ("<f8", "<f8", "<u4", "<f8", "u1")]
_RADAR_VALUES = len(RadarEstimate._fields)


def encode_output(posterior: Posterior, plain: bytes | None = None) -> bytes:
    """`plain` is the posterior's LmbPosterior, if that is at hand."""
    p = posterior
    arrays = (
        p.shape.tobytes() if shape_code.is_known(p.shape).any() else b"",
        np.array(p.radars, "<f8").tobytes(),
        np.array([len(scan.moving) for scan in p.returns], "<u4").tobytes(),
        b"".join(np.asarray(scan.position, "<f8").tobytes() for scan in p.returns),
        b"".join(np.asarray(scan.moving, "u1").tobytes() for scan in p.returns),
    )
    sequences = [(array, kind.itemsize) for array, kind in zip(arrays, _ARRAYS, strict=True)]
    return wire.join_sequences(plain or encode_posterior(p), sequences)


def decode_output(data: bytes) -> Posterior:
    """The validated posterior; raises BadMessage."""
    message, (shapes, radars, counts, positions, moving) = decode_with_more(data, _ARRAYS)
    ends = counts.cumsum(dtype=np.int64).tolist()
    returns = ends[-1] if ends else 0
    if (
        shapes.nbytes not in (0, SHAPE.itemsize * len(message.posterior))
        or len(radars) % _RADAR_VALUES
        or (len(positions), len(moving)) != (2 * returns, returns)
    ):
        raise BadMessage("malformed", "a filter's shapes, radars or returns do not add up")
    shape = shapes.copy().view(SHAPE)
    required = (radars, positions, shape["classes"].ravel(), shape["per_length"], shape["per_width"])
    if not np.isfinite(np.concatenate(required)).all() or np.isinf(shapes).any():
        raise BadMessage("values", "a filter's shapes, radars or returns hold NaN or infinity")
    positions = positions.reshape(-1, 2).copy()
    return replace(
        message.posterior,
        shape=shape,
        radars=tuple(RadarEstimate(int(index), *rest) for index, *rest in radars.reshape(-1, _RADAR_VALUES).tolist()),
        returns=tuple(Returns(positions[a:b], moving[a:b] > 0) for a, b in zip([0, *ends], ends, strict=False)),
    )
