"""What both radio messages share: the CDR framing, the envelope at their start, and checks of their headers.

The bytes are exactly ROS 2's serialisation of the .msg types, so nodes publish and take them raw and an offline run
counts what a live one sends.
"""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.geometry import Pose
from dclmb_ros.lmb.labels import MAX_TIME

FORMAT_VERSIONS = (1, 2, 3)
MAX_COORDINATE = 1e8  # m
MAX_SPEED = 300.0  # m/s
MAX_POSE_VARIANCE = 1e6
MAX_RADARS = 12
_LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"
_ENVELOPE = struct.Struct("<4sBBHii")
_LENGTH = struct.Struct("<I")
ENVELOPE_BYTES = _ENVELOPE.size


class Envelope(NamedTuple):
    round: int
    sender: int
    x: float
    y: float
    version: int


def write_envelope(round_number: int, sender: int, pose: Pose, version: int = FORMAT_VERSIONS[-1]) -> bytes:
    x, y = round(pose.x * 10), round(pose.y * 10)
    return _ENVELOPE.pack(_LITTLE_ENDIAN_CDR, version, round_number, sender, x, y)


def read_envelope(data: bytes, versions: Sequence[int] = FORMAT_VERSIONS) -> Envelope:
    if len(data) < ENVELOPE_BYTES:
        raise BadMessage("malformed", f"a posterior of {len(data)} bytes is too short")
    framing, version, round_number, sender, x, y = _ENVELOPE.unpack_from(data)
    if framing[:2] != _LITTLE_ENDIAN_CDR[:2]:
        raise BadMessage("malformed", "a posterior is not little-endian CDR")
    if version not in versions:
        raise BadMessage("version", f"a posterior has format version {version}; this release reads 1 to {versions[-1]}")
    return Envelope(round_number, sender, x / 10, y / 10, version)


def join_sequences(head: bytes, sequences: Sequence[tuple[bytes, int]]) -> bytes:
    """`head` followed by CDR sequences, each given as its bytes and the size of one element."""
    pieces, offset = [head], len(head)
    for content, size in sequences:
        before = -offset % 4
        after = -(offset + before) % 8 if size == 8 and content else 0  # Alignment counts from after the framing.
        pieces += [bytes(before), _LENGTH.pack(len(content) // size), bytes(after), content]
        offset += before + 4 + after + len(content)
    return b"".join(pieces)


def split_sequences(data: bytes, offset: int, sizes: Sequence[int]) -> list[memoryview]:
    """The bytes of the CDR sequences from `offset` on. DDS may pad their end to four bytes."""
    view, sequences = memoryview(data), []
    for size in sizes:
        offset += -offset % 4
        if offset + 4 > len(data):
            raise BadMessage("malformed", "a posterior is cut short")
        length = _LENGTH.unpack_from(data, offset)[0] * size
        offset += 4 + (-offset % 8 if size == 8 and length else 0)
        sequences.append(view[offset : offset + length])
        offset += length
    if not 0 <= len(data) - offset < 4:
        raise BadMessage("malformed", "a posterior's array lengths do not match its size")
    return sequences


def check_source(time: float, pose: Pose, clutter_density: float) -> None:
    """Every comparison is written so that NaN fails it."""
    if not 0 <= time < MAX_TIME:
        raise BadMessage("stamp", f"a posterior has the absurd stamp {time}")
    in_range = (
        abs(pose.x) <= MAX_COORDINATE
        and abs(pose.y) <= MAX_COORDINATE
        and math.hypot(pose.vx, pose.vy) <= MAX_SPEED
        and abs(pose.yaw) + abs(pose.yaw_rate) < 1e6
        and 0 <= clutter_density < 1e9
    )
    if not in_range:
        raise BadMessage("values", "a posterior's pose or clutter density is NaN or out of range")
    variances = (pose.var_x, pose.var_y, pose.var_yaw)
    if not all(0 <= variance <= MAX_POSE_VARIANCE for variance in variances) or not (
        abs(pose.cov_xy) <= math.sqrt(pose.var_x * pose.var_y) * (1 + 1e-6)
    ):
        raise BadMessage("covariance", "a posterior's pose covariance is not positive semi-definite")
