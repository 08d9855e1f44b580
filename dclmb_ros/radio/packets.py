"""msg/CompactPosterior.msg as bytes: at most 1,200 of them, usable alone."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dclmb_ros.errors import BadMessage
from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.radio import shape_code, wire
from dclmb_ros.radio.records import RECORD, SHAPED, TRACK

MAX_BYTES = 1200
MAX_PARTS = 16
MAX_HEARS = 64
_HEADER = struct.Struct("<HH3d8fIBB??")
_PREAMBLE = struct.Struct("<He")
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

    @property
    def sectors(self) -> list[Sector]:
        return [
            Sector(self.pose.x + x / 100, self.pose.y + y / 100, yaw / 1e4, reach / 10, half / 1e4, chance / 1e4)
            for x, y, yaw, reach, half, chance in _SECTOR.iter_unpack(self.sector_codes)
        ]


def own_packet(posterior: Posterior, session: int, sequence: int, hears: Sequence[int], records: bytes) -> Packet:
    """All the records as one packet, which may be too large to send: see `split`."""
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
    return Packet(*source, 0, 1, p.extended, True, codes, frozenset(hears[:MAX_HEARS]), records)


def overhead(packet: Packet) -> int:
    """Serialised bytes besides the records."""
    hears = len(packet.hears) + len(packet.hears) % 2
    return wire.ENVELOPE_BYTES + _HEADER.size + 12 + _PREAMBLE.size + len(packet.sector_codes) + 2 * hears


def records_per_part(packet: Packet) -> int:
    return (MAX_BYTES - 3 - overhead(packet)) // RECORD.itemsize  # DDS may pad a message by 3 bytes.


def split(packet: Packet) -> list[Packet]:
    size = records_per_part(packet) * RECORD.itemsize
    pieces = [packet.records[start : start + size] for start in range(0, max(len(packet.records), 1), size)]
    return [packet._replace(part=part, parts=len(pieces), records=piece) for part, piece in enumerate(pieces)]


def encode_packet(packet: Packet, hops: int, sender: int, sender_pose: Pose) -> bytes:
    p, pose = packet, packet.pose
    state = (pose.x, pose.y, pose.yaw, pose.vx, pose.vy, *pose[6:], p.clutter_density)
    header = _HEADER.pack(p.origin, p.session, p.time, *state, p.sequence, p.part, p.parts, p.extended, p.complete)
    hears = struct.pack(f"<{len(p.hears)}H", *sorted(p.hears))
    head = wire.write_envelope(hops, sender, sender_pose) + header
    rows = np.frombuffer(p.records, np.uint8).reshape(-1, RECORD.itemsize)
    shaped = np.frombuffer(p.records, RECORD)["flags"] & SHAPED > 0
    tracks = _PREAMBLE.pack(len(rows), min(max(pose.yaw_rate, -100.0), 100.0))
    tracks += rows[:, : TRACK.itemsize].tobytes() + rows[shaped, TRACK.itemsize :].tobytes()
    return wire.join_sequences(head, [(p.sector_codes, 2), (hears, 2), (tracks, 1)])


def _read_tracks(data: memoryview, version: int) -> tuple[bytes, float]:
    count, yaw_rate = len(data) // TRACK.itemsize, 0.0
    if version > 1 and len(data) >= _PREAMBLE.size:
        (count, yaw_rate), data = _PREAMBLE.unpack_from(data), data[_PREAMBLE.size :]
    plain, shapes = data[: count * TRACK.itemsize], data[count * TRACK.itemsize :]
    if len(plain) == count * TRACK.itemsize:
        shaped = (np.frombuffer(plain, TRACK)["flags"] & SHAPED > 0) & (version > 1)
        if len(shapes) == np.count_nonzero(shaped) * shape_code.CODE.itemsize:
            rows = np.zeros((count, RECORD.itemsize), np.uint8)
            rows[:, : TRACK.itemsize] = np.frombuffer(plain, np.uint8).reshape(count, TRACK.itemsize)
            rows[shaped, TRACK.itemsize :] = np.frombuffer(shapes, np.uint8).reshape(-1, shape_code.CODE.itemsize)
            return rows.tobytes(), yaw_rate
    raise BadMessage("malformed", "a posterior's tracks do not add up to its length")


def identify(data: bytes) -> tuple[int, int, float, int, int]:
    """Origin, session, time, sequence and part, unchecked: enough to know a copy without decoding it again."""
    if len(data) < wire.ENVELOPE_BYTES + _HEADER.size:
        raise BadMessage("malformed", "a posterior is cut short")
    return _IDENTITY.unpack_from(data, wire.ENVELOPE_BYTES)


def decode_packet(data: bytes) -> Packet:
    """The validated packet; raises BadMessage."""
    version = wire.read_envelope(data).version
    if len(data) > MAX_BYTES:
        raise BadMessage("too_large", f"a posterior of {len(data)} bytes exceeds the limit of {MAX_BYTES}")
    codes, hears, tracks = wire.split_sequences(data, wire.ENVELOPE_BYTES + _HEADER.size, (2, 2, 1))
    origin, session, time, x, y, yaw, vx, vy, *rest = _HEADER.unpack_from(data, wire.ENVELOPE_BYTES)
    records, yaw_rate = _read_tracks(tracks, version)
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
    return Packet(*source, part, parts, extended, complete, bytes(codes), ids, bytes(records))
