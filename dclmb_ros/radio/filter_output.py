"""msg/FilterOutput.msg as bytes: an LmbPosterior, followed by the shapes, the radars, their returns and z."""

import struct
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.posterior import Posterior, RadarEstimate, Returns
from dclmb_ros.lmb.shape import SHAPE
from dclmb_ros.radio import shape_code, wire
from dclmb_ros.radio.lmb_message import decode_with_more, encode_posterior

_ARRAYS = [np.dtype(kind) for kind in ("<f8", "<f8", "<u4", "<f8", "u1", "<f8")]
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
        struct.pack("<d", p.height),
    )
    sequences = [(array, kind.itemsize) for array, kind in zip(arrays, _ARRAYS, strict=True)]
    return wire.join_sequences(plain or encode_posterior(p), sequences)


def decode_output(data: bytes) -> Posterior:
    """The validated posterior; raises BadMessage."""
    message, (shapes, radars, counts, positions, moving, height) = decode_with_more(data, _ARRAYS)
    ends = [0, *accumulate(counts.tolist())]
    if (
        shapes.nbytes not in (0, SHAPE.itemsize * len(message.posterior))
        or len(radars) % _RADAR_VALUES
        or (len(positions), len(moving)) != (2 * ends[-1], ends[-1])
        or len(height) > 1
    ):
        raise BadMessage("malformed", "a filter's shapes, radars or returns do not add up")
    shape, required = message.posterior.shape, [radars, positions, height]
    if len(shapes):  # NaN stands for unknown in the other fields.
        shape = shapes.copy().view(SHAPE)
        required += [shape["classes"].ravel(), shape["per_length"], shape["per_width"], shapes[np.isinf(shapes)]]
    if not np.isfinite(np.concatenate(required)).all():
        raise BadMessage("values", "a filter's shapes, radars or returns hold NaN or infinity")
    positions, moving = positions.reshape(-1, 2).copy(), moving > 0
    return replace(
        message.posterior,
        shape=shape,
        radars=tuple(RadarEstimate(int(index), *rest) for index, *rest in radars.reshape(-1, _RADAR_VALUES).tolist()),
        returns=tuple(Returns(positions[start:end], moving[start:end]) for start, end in pairwise(ends)),
        height=sum(height.tolist(), 0.0),
    )
