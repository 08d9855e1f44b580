"""From the packets that a vehicle holds to the table that fusion takes, decoded in one batch."""

from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.errors import Health
from dclmb_ros.fusion.report import Origin, Reports
from dclmb_ros.lmb.labels import from_serial, serial_at
from dclmb_ros.lmb.shape import unknown_shapes
from dclmb_ros.radio import records as coding
from dclmb_ros.radio import shape_code
from dclmb_ros.radio.packets import Packet
from dclmb_ros.radio.store import History

LABEL_LEAD = 60.0  # s by which a filter may have given out labels ahead of its stamp
_SERIAL_BITS = 32


class _Latest(NamedTuple):
    """One row per track, sorted by origin. Packets are given by their place among all."""

    records: Array
    """The newest record, with the scan fields of the newest status."""
    recorded_in: Array
    listed_in: Array
    since: Array
    unknown_in: Array
    """The packets that list a track of which no record has arrived."""


def unpack(histories: list[History], health: Health) -> Reports:
    histories = sorted(histories, key=lambda history: (history.packets[0].origin, history.packets[0].session))
    packets = [packet for history in histories for packet in history.packets]
    source = np.arange(len(histories)).repeat([len(history.packets) for history in histories])
    current = [place < history.current for history in histories for place in range(len(history.packets))]
    records, recorded_in, listed_in, since, unknown_in = _latest(packets, source, current)

    stamp = np.array([packet.time for packet in packets])
    sequence = np.array([packet.sequence for packet in packets])
    anchor = np.array([(packet.pose.x, packet.pose.y) for packet in packets])
    time, scanned = stamp[recorded_in], stamp[listed_in]
    mean = records["state"] * coding.STATE_UNIT
    # The origin vouches that its track is where this record predicts it, and as certain.
    vouched = sequence[listed_in] - sequence[recorded_in] == since
    mean[:, :2] += anchor.take(recorded_in, 0) + mean[:, 2:] * ((scanned - time) * vouched)[:, None]

    lacking = set(source[unknown_in].tolist())
    origins = [_origin(h.packets[0], h.whole and place not in lacking) for place, h in enumerate(histories)]
    source = source[recorded_in]
    newest = np.array([serial_at(origin.time + LABEL_LEAD) for origin in origins])[source]
    serial = newest - ((newest - records["serial"]) & (2**_SERIAL_BITS - 1))
    flags = records["flags"]
    reports = Reports(
        origins,
        source,
        label=records["label"],
        own_label=from_serial(serial, np.array([origin.id for origin in origins])[source]),
        named=flags & coding.NAMED > 0,
        moved=flags & coding.MOVED > 0,
        time=np.where(vouched, scanned, time),
        mean=mean,
        covariance=coding.decode_covariance(records),
        shape=shape_code.decode(records["shape"]) if (flags & coding.SHAPED).any() else unknown_shapes(len(flags)),
        scanned=scanned,
        log_odds=records["log_odds"] * coding.LOG_ODDS_UNIT,
        unseen_for=records["unseen_for"] * coding.TIME_UNIT,
        missed=records["missed"] * coding.MISSED_UNIT,
    )
    keep = (reports.label >= 0) & (serial >= 0)
    if absurd := len(keep) - np.count_nonzero(keep):
        health.drop("values", "a posterior has tracks with impossible labels", int(absurd))
    return take_rows(reports, keep) if absurd else reports


def _latest(packets: list[Packet], source: Array, current: list[bool]) -> _Latest:
    """The tracks that the `current` packets have a record or a status of. Each origin's packets come newest first."""
    records, recorded_in = _joined([packet.records for packet in packets], coding.RECORD)
    keys, rows = np.unique(source[recorded_in] << _SERIAL_BITS | records["serial"], return_index=True)
    records, recorded_in = records.take(rows), recorded_in[rows]
    lists = [packet.statuses if counts else b"" for packet, counts in zip(packets, current, strict=True)]
    statuses, status_in = _joined(lists, coding.STATUS)
    wanted = source[status_in] << _SERIAL_BITS | statuses["serial"]
    track = keys.searchsorted(wanted)
    known = np.append(keys, -1)[track] == wanted
    newer = (known & (status_in < np.append(recorded_in, 0)[track])).nonzero()[0]
    track, first = np.unique(track[newer], return_index=True)
    newer = newer[first]
    listed_in, since = recorded_in.copy(), np.zeros(len(keys), np.int64)
    listed_in[track], since[track] = status_in[newer], statuses["since"][newer]
    for name in coding.SCAN_FIELDS:
        records[name][track] = statuses[name][newer]
    rows = np.array(current)[listed_in].nonzero()[0]
    return _Latest(records.take(rows), recorded_in[rows], listed_in[rows], since[rows], status_in[~known])


def _joined(pieces: list[bytes], kind: np.dtype) -> tuple[Array, Array]:
    """All rows of the pieces, and the piece that each is from."""
    counts = [len(piece) // kind.itemsize for piece in pieces]
    return np.frombuffer(b"".join(pieces), kind), np.arange(len(pieces)).repeat(counts)


def _origin(p: Packet, whole: bool) -> Origin:
    return Origin(p.origin, p.session, p.time, p.pose, p.sectors, p.clutter_density, p.extended, whole)
