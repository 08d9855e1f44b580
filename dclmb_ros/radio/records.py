"""A track's record in 34 bytes and its status in 8, laid out as msg/CompactPosterior.msg says.

The coding leaves no room for NaN, an existence outside (0, 1) or a covariance that is not positive definite.
"""

import numpy as np
from scipy.special import logit

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.labels import to_serial
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import shape_code

TRACK = np.dtype(
    [
        ("label", "<i8"),
        ("serial", "<u4"),
        ("state", "<i2", 4),
        ("scale", "u1", 4),
        ("slope", "i1", 6),
        ("log_odds", "i1"),
        ("unseen_for", "u1"),
        ("missed", "u1"),
        ("flags", "u1"),
    ]
)
RECORD = np.dtype([*TRACK.descr, ("shape", shape_code.CODE)])
STATUS = np.dtype([("serial", "<u4"), ("log_odds", "i1"), ("unseen_for", "u1"), ("missed", "u1"), ("since", "u1")])
"""What changes with every scan. `since` counts the broadcasts since the record, if its prediction still holds."""
SCAN_FIELDS = ("log_odds", "unseen_for", "missed")
SERIAL_MASK = 0xFFFFFFFF
UNVOUCHED = 0  # as `since`
NAMED, MOVED, SHAPED = 1, 2, 4
STATE_UNIT = np.array([0.02, 0.02, 0.01, 0.01])
LOG_ODDS_UNIT, TIME_UNIT, MISSED_UNIT = 1 / 8, 0.01, 1 / 16
MAX_OFFSET = 650.0  # m from the origin
_SCALES = 0.004 * np.exp(np.arange(256) / 22)
_SLOPES = np.sinh(np.arange(256).astype(np.int8) / 20) / 16
_ROW, _COLUMN = np.tril_indices(4, -1)
_AXES = np.arange(4)
_JITTER = 1e-6 * np.eye(4)


def pieces(data: bytes, kind: np.dtype) -> list[bytes]:
    """Each row's bytes. For the few rows of a packet that is quicker than an array."""
    size = kind.itemsize
    return [data[start : start + size] for start in range(0, len(data), size)]


def span(kind: np.dtype, first: str, last: str) -> slice:
    """Where the fields from `first` to `last` lie in a row's bytes."""
    assert kind.fields is not None
    return slice(kind.fields[first][1], kind.fields[last][1] + kind[last].itemsize)


def short_serial(labels: Array) -> Array:
    """What a record keeps of its origin's own label."""
    return to_serial(labels) & SERIAL_MASK


def encode_statuses(posterior: Posterior, rows: Array) -> Array:
    statuses = np.zeros(len(rows), STATUS)
    statuses["serial"] = short_serial(posterior.labels[rows])
    statuses["log_odds"] = _code(logit(posterior.existence[rows]) / LOG_ODDS_UNIT, -127, 127)
    statuses["unseen_for"] = _code(posterior.unseen_for[rows] / TIME_UNIT, 0, 255)
    statuses["missed"] = _code(posterior.missed[rows] / MISSED_UNIT, 0, 255)
    return statuses


def encode_records(posterior: Posterior, rows: Array, labels: Array, flags: Array, statuses: Array) -> Array:
    """Records of the posterior's `rows`, under the fleet's `labels` for them."""
    records = np.zeros(len(rows), RECORD)
    records["label"], records["flags"] = labels, flags
    for name in ("serial", *SCAN_FIELDS):
        records[name] = statuses[name]
    state = posterior.mean.take(rows, 0) - (posterior.pose.x, posterior.pose.y, 0.0, 0.0)
    records["state"] = _code(state / STATE_UNIT, -32767, 32767)
    back = _line_of_sight(records).conj()
    half = (posterior.covariance.take(rows, 0).astype(float).view(complex) * back).view(float)
    factor = np.linalg.cholesky((half.swapaxes(1, 2).copy().view(complex) * back).view(float) + _JITTER)
    diagonal = factor[:, _AXES, _AXES]
    records["scale"] = _code(22 * np.log(diagonal / _SCALES[0]), 0, 255)
    records["slope"] = _code(20 * np.arcsinh(16 * factor[:, _ROW, _COLUMN] / diagonal[:, _COLUMN]), -127, 127)
    shape = posterior.shape.take(rows)
    if (shaped := shape_code.is_known(shape)).any():
        records["shape"] = shape_code.encode(shape)
        records["flags"] |= SHAPED * shaped.astype(np.uint8)
    return records


def decode_covariance(records: Array) -> Array:
    """The transposed factor, row by row, holds two complex numbers, which one multiplication rotates."""
    factor = np.zeros((len(records), 16))
    factor[:, ::5] = 1.0
    factor[:, 4 * _COLUMN + _ROW] = _SLOPES.take(records["slope"])
    factor = factor.reshape(-1, 4, 4) * _SCALES.take(records["scale"])[..., None]
    factor = (factor.view(complex) * _line_of_sight(records)).view(float)
    return factor.swapaxes(1, 2).copy() @ factor


def _code(values: Array, low: int, high: int) -> Array:
    return np.minimum(np.maximum(np.rint(values), low), high)


def _line_of_sight(records: Array) -> Array:
    """The direction to each track as a complex number (n, 1, 1). A radar's errors are nearly diagonal along it."""
    return np.exp(1j * np.arctan2(records["state"][:, 1], records["state"][:, 0], dtype=float))[:, None, None]
