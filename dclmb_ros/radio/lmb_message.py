"""msg/LmbPosterior.msg as bytes: a whole posterior, particles included."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import wire

FORMAT_VERSION = 1
MAX_TRACKS = 20_000
MAX_VARIANCE = 1e8
_HEADER = struct.Struct("<HHd10dff?")
HEAD_BYTES = wire.ENVELOPE_BYTES + _HEADER.size
_ARRAYS = [np.dtype(kind) for kind in ("<f8", "<i8", "<f8", "<f8", "<f8", "<f4", "<f4", "u1", "<f4")]


class LmbMessage(NamedTuple):
    posterior: Posterior
    round: int
    session: int


def encode_posterior(posterior: Posterior, round_number: int = 0, session: int = 0) -> bytes:
    p = posterior
    count = 0 if p.particles is None else p.particles.shape[2]
    head = wire.write_envelope(round_number, p.origin, p.pose, FORMAT_VERSION)
    head += _HEADER.pack(session, count, p.time, *p.pose, p.clutter_density, p.cpu_ms, p.extended)
    cloud = () if p.particles is None else p.particles
    arrays = (p.sectors, p.labels, p.existence, p.mean, p.covariance, p.unseen_for, p.missed, p.moved, cloud)
    return wire.join_sequences(
        head, [(np.asarray(array, kind).tobytes(), kind.itemsize) for array, kind in zip(arrays, _ARRAYS, strict=True)]
    )


def session_of(data: bytes) -> int:
    """Unchecked: enough for a node to know its own echo without decoding it."""
    return int.from_bytes(data[wire.ENVELOPE_BYTES : wire.ENVELOPE_BYTES + 2], "little")


def decode_posterior(data: bytes) -> Posterior:
    return decode_message(data).posterior


def decode_message(data: bytes) -> LmbMessage:
    """The validated message; raises BadMessage."""
    return decode_with_more(data, [])[0]


def decode_with_more(data: bytes, more: Sequence[np.dtype]) -> tuple[LmbMessage, list[Array]]:
    """For a message that begins with an LmbPosterior and goes on with arrays of the types `more`."""
    envelope = wire.read_envelope(data, [FORMAT_VERSION])
    kinds = [*_ARRAYS, *more]
    sequences = wire.split_sequences(data, HEAD_BYTES, [kind.itemsize for kind in kinds])
    session, count, time, *state, clutter_density, cpu_ms, extended = _HEADER.unpack_from(data, wire.ENVELOPE_BYTES)
    pose = Pose(*state)
    wire.check_source(time, pose, clutter_density)
    sectors, labels, existence, mean, covariance, unseen_for, missed, moved, cloud, *rest = (
        np.frombuffer(sequence, kind) for sequence, kind in zip(sequences, kinds, strict=True)
    )
    n = len(labels)
    if n > MAX_TRACKS or len(sectors) > 6 * wire.MAX_RADARS:
        raise BadMessage("too_large", f"a posterior has {n} tracks and {len(sectors) // 6} radars")
    lengths = [len(array) for array in (existence, mean, covariance, unseen_for, missed, moved, cloud)]
    if lengths != [n, 4 * n, 16 * n, n, n, n, 5 * n * count] or len(sectors) % 6:
        raise BadMessage("malformed", "a posterior's arrays do not agree on the number of tracks")
    posterior = Posterior(
        envelope.sender,
        time,
        pose,
        tuple(Sector(*row) for row in sectors.reshape(-1, 6).tolist()),
        clutter_density,
        extended,
        cpu_ms if 0 <= cpu_ms < 1e9 else 0.0,
        labels=labels.copy(),  # The copies are aligned in memory, which the message's bytes are not.
        existence=existence.copy(),
        mean=mean.reshape(n, 4).copy(),
        covariance=covariance.reshape(n, 4, 4).copy(),
        unseen_for=unseen_for,
        missed=missed,
        moved=moved > 0,
        particles=cloud.reshape(n, 5, count) if count else None,
    )
    _check_values(posterior)
    return LmbMessage(posterior, envelope.round, session), rest


def _check_values(p: Posterior) -> None:
    """Every comparison is written so that NaN fails it."""
    for sector in p.sectors:
        near = abs(sector.x - p.pose.x) + abs(sector.y - p.pose.y) < 300 and abs(sector.yaw) < 1e6
        if not (
            near
            and 0 < sector.max_range <= 3000
            and 0 < sector.half_angle < 3.2
            and 0 <= sector.detection_probability <= 1
        ):
            raise BadMessage("values", "a posterior's field of view is NaN or out of range")
    if not len(p):
        return
    if not (p.existence.min() >= 0 and p.existence.max() <= 1):
        raise BadMessage("existence", "a posterior has an existence outside [0, 1]")
    valid = p.labels.min() >= 0 and np.abs(p.mean).max() <= 2 * wire.MAX_COORDINATE
    for array, low in ((p.unseen_for, 0.0), (p.missed, 0.0), (p.particles, -1e6)):
        valid = valid and (array is None or (array.min() >= low and array.max() <= 1e6))
    if not valid:
        raise BadMessage("values", "a posterior's tracks hold NaN or absurd values")
    try:
        size = np.abs(p.covariance).max()
        if not (size <= MAX_VARIANCE and np.abs(p.covariance - p.covariance.swapaxes(1, 2)).max() <= 1e-6 * size):
            raise np.linalg.LinAlgError
        np.linalg.cholesky(p.covariance)
    except np.linalg.LinAlgError:
        raise BadMessage("covariance", "a posterior has a covariance that is not positive definite") from None
