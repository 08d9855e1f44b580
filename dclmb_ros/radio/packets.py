"""msg/CompactPosterior.msg as bytes: at most 1,200 of them, usable alone."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import shape_code, wire
from dclmb_ros.radio.records import RECORD, SHAPED, STATUS, TRACK, pieces

VERSIONS = (1, 2)
MAX_BYTES = 1200
ROOM = MAX_BYTES - 3  # DDS may pad a message by 3 bytes.
MAX_PARTS = 16
MAX_HEARS = 64
_HEADER = struct.Struct("<HH3d8fIBB??")
HEAD_BYTES = wire.ENVELOPE_BYTES + _HEADER.size
_PREAMBLE = struct.Struct("<BBBe")
_FLAGS = TRACK.itemsize - 1  # the place of that byte in a record
_NO_SHAPE = bytes(shape_code.CODE.itemsize)
_SECTOR = struct.Struct("<6h")
_IDENTITY = struct.Struct("<HHd48xIB")


class Packet(NamedTuple):
    """The origin's share of a message; no relay changes it."""

    origin: int
    session: int
    time: float
    pose: Pose
    clutter_density: float
    sequence: int
    part: int
    parts: int
    extended: bool
    complete: bool
    sector_codes: bytes
    hears: frozenset[int]
    records: bytes
    """As records.RECORD, with room for a shape in each."""
    statuses: bytes = b""
    crowd: int = 0
    """How many senders the origin hears."""
    version: int = VERSIONS[-1]

    @property
    def sectors(self) -> list[Sector]:
        return [
            Sector(self.pose.x + x / 100, self.pose.y + y / 100, yaw / 1e4, reach / 10, half / 1e4, chance / 1e4)
            for x, y, yaw, reach, half, chance in _SECTOR.iter_unpack(self.sector_codes)
        ]


def own_packet(posterior: Posterior, session: int, sequence: int, hears: Sequence[int], crowd: int) -> Packet:
    """The packet without its tracks."""
    p = posterior
    codes = b"".join(
        _SECTOR.pack(
            round((s.x - p.pose.x) * 100),
            round((s.y - p.pose.y) * 100),
            round(math.remainder(s.yaw, math.tau) * 1e4),
            round(s.max_range * 10),
            round(s.half_angle * 1e4),
            round(s.detection_probability * 1e4),
        )
        for s in p.sectors
    )
    source = (p.origin, session, p.time, p.pose, p.clutter_density, sequence)
    return Packet(*source, 0, 1, p.extended, True, codes, frozenset(hears[:MAX_HEARS]), b"", crowd=min(crowd, 255))


def overhead(packet: Packet) -> int:
    """Serialised bytes besides the records and statuses."""
    hears = len(packet.hears) + len(packet.hears) % 2
    return HEAD_BYTES + 12 + _PREAMBLE.size + len(packet.sector_codes) + 2 * hears


def split(packet: Packet, sizes: Sequence[int]) -> list[Packet]:
    """The parts that fit a message each. `sizes` are the records' bytes on the air."""
    room, first, statuses = ROOM - overhead(packet), 0, packet.statuses
    parts: list[tuple[bytes, bytes]] = []
    while first < len(sizes) or statuses or not parts:
        last, left = first, room
        while last < len(sizes) and sizes[last] <= left:
            last, left = last + 1, left - sizes[last]
        left -= left % STATUS.itemsize
        parts.append((packet.records[first * RECORD.itemsize : last * RECORD.itemsize], statuses[:left]))
        first, statuses = last, statuses[left:]
    return [
        packet._replace(part=part, parts=len(parts), records=records, statuses=statuses)
        for part, (records, statuses) in enumerate(parts)
    ]


def encode_packet(packet: Packet, hops: int, sender: int, sender_pose: Pose) -> bytes:
    p, pose = packet, packet.pose
    state = (pose.x, pose.y, pose.yaw, pose.vx, pose.vy, *pose.error, p.clutter_density)
    header = _HEADER.pack(p.origin, p.session, p.time, *state, p.sequence, p.part, p.parts, p.extended, p.complete)
    hears = struct.pack(f"<{len(p.hears)}H", *sorted(p.hears))
    head = wire.write_envelope(hops, sender, sender_pose, p.version) + header
    rows = pieces(p.records, RECORD)
    tracks = b"".join([row[: TRACK.itemsize] for row in rows])
    if p.version > 1:
        counts = (len(rows), len(p.statuses) // STATUS.itemsize, p.crowd)
        shapes = b"".join([row[TRACK.itemsize :] for row in rows if row[_FLAGS] & SHAPED])
        tracks = _PREAMBLE.pack(*counts, min(max(pose.yaw_rate, -100.0), 100.0)) + p.statuses + tracks + shapes
    return wire.join_sequences(head, [(p.sector_codes, 2), (hears, 2), (tracks, 1)])


def is_compact(data: bytes) -> bool:
    """Whether ROS could read the bytes as a CompactPosterior, whatever they then say."""
    try:
        wire.read_envelope(data, range(256))
        wire.split_sequences(data, HEAD_BYTES, (2, 2, 1))
    except BadMessage:
        return False
    return max(data[HEAD_BYTES - 2 : HEAD_BYTES]) <= 1  # its two bools


def check_size(data: bytes) -> None:
    if len(data) > MAX_BYTES:
        raise BadMessage("too_large", f"a posterior of {len(data)} bytes exceeds the limit of {MAX_BYTES}")


class _Tracks(NamedTuple):
    records: bytes
    statuses: bytes
    crowd: int
    yaw_rate: float


def _read_tracks(data: bytes, version: int) -> _Tracks:
    count, listed, crowd, yaw_rate, start = len(data) // TRACK.itemsize, 0, 0, 0.0, 0
    if version > 1 and len(data) >= _PREAMBLE.size:
        count, listed, crowd, yaw_rate = _PREAMBLE.unpack_from(data)
        start = _PREAMBLE.size
    middle = start + listed * STATUS.itemsize
    end = middle + count * TRACK.itemsize
    rows, shapes = pieces(data[middle:end], TRACK), data[end:]
    if end <= len(data) and len(shapes) == len(_NO_SHAPE) * len([row for row in rows if row[_FLAGS] & SHAPED]):
        shape = iter(pieces(shapes, shape_code.CODE))
        records = b"".join([row + (next(shape) if row[_FLAGS] & SHAPED else _NO_SHAPE) for row in rows])
        return _Tracks(records, data[start:middle], crowd, yaw_rate)
    raise BadMessage("malformed", "a posterior's tracks do not add up to its length")


def identify(data: bytes) -> tuple[int, int, float, int, int]:
    """Origin, session, time, sequence and part, unchecked: enough to know a copy without decoding it again."""
    if len(data) < HEAD_BYTES:
        raise BadMessage("malformed", "a posterior is cut short")
    return _IDENTITY.unpack_from(data, wire.ENVELOPE_BYTES)


def decode_packet(data: bytes) -> Packet:
    """The validated packet; raises BadMessage."""
    version = wire.read_envelope(data, VERSIONS).version
    check_size(data)
    codes, hears, tracks = wire.split_sequences(data, HEAD_BYTES, (2, 2, 1))
    origin, session, time, x, y, yaw, vx, vy, *rest = _HEADER.unpack_from(data, wire.ENVELOPE_BYTES)
    records, statuses, crowd, yaw_rate = _read_tracks(bytes(tracks), version)
    pose = Pose(x, y, yaw, vx, vy, yaw_rate, *rest[:4])
    clutter_density, sequence, part, parts, extended, complete = rest[4:]
    wire.check_source(time, pose, clutter_density)
    if len(codes) % _SECTOR.size or not part < parts:
        raise BadMessage("malformed", "a posterior's lengths or part numbers are inconsistent")
    if len(codes) > wire.MAX_RADARS * _SECTOR.size or len(hears) > 2 * MAX_HEARS or parts > MAX_PARTS:
        raise BadMessage("too_large", "a posterior has too many radars, neighbours or parts")
    if not all(min(sector[3:]) >= 0 and sector[5] <= 10_000 for sector in _SECTOR.iter_unpack(codes)):
        raise BadMessage("values", "a posterior's field of view is out of range")
    ids = frozenset(struct.unpack(f"<{len(hears) // 2}H", hears))
    source = (origin, session, time, pose, clutter_density, sequence)
    return Packet(*source, part, parts, extended, complete, bytes(codes), ids, records, statuses, crowd, version)
