"""From the packets that a vehicle holds to the table that fusion takes.

A track is its newest record and its newest status, which may come from different packets. Both are kept as bytes, with
what they need of their packet, so that a step joins them and decodes all origins in one batch.
"""

import struct
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import take_rows
from dclmb_ros.errors import Health
from dclmb_ros.fusion.report import Origin, Reports
from dclmb_ros.lmb.labels import from_serial, serial_at
from dclmb_ros.lmb.shape import unknown_shapes
from dclmb_ros.radio import records as coding
from dclmb_ros.radio import shape_code
from dclmb_ros.radio.packets import Packet
from dclmb_ros.radio.records import RECORD, STATUS, pieces

LABEL_LEAD = 60.0  # s by which a filter may have given out labels ahead of its stamp
MEMORY = 1.7  # s for which a status can refer to a record
MAX_RECORDS = 1000  # remembered of one origin
_STAMP, _PLACE = struct.Struct("<dq"), struct.Struct("<2d")
_ROW = np.dtype(
    [
        *(("recorded", "<f8"), ("recorded_in", "<i8"), ("anchor", "<f8", 2), ("record", RECORD)),
        *(("scanned", "<f8"), ("listed_in", "<i8"), ("status", STATUS)),
    ]
)
_SERIAL, _SCAN = coding.span(RECORD, "serial", "serial"), coding.span(RECORD, "log_odds", "missed")
_LISTED = coding.span(STATUS, "serial", "serial")

Listing = dict[bytes, bytes]
"""By serial, the second half of each track's row."""


class View(NamedTuple):
    """One origin's tracks."""

    packet: Packet
    """Its newest."""
    rows: list[bytes]
    whole: bool


def listing_of(packet: Packet) -> Listing:
    """A record is its own status, no broadcasts ago."""
    stamp = _STAMP.pack(packet.time, packet.sequence)
    listing = {status[_LISTED]: stamp + status for status in pieces(packet.statuses, STATUS)}
    for record in pieces(packet.records, RECORD):
        listing[record[_SERIAL]] = b"".join((stamp, record[_SERIAL], record[_SCAN], b"\0"))
    return listing


class Memory:
    """One origin's newest record of each track: by serial, the first half of its row."""

    def __init__(self) -> None:
        self._records: dict[bytes, bytes] = {}
        self._newest, self._swept = (0.0, 0), 0.0

    def add(self, packet: Packet) -> None:
        stamp = packet.time, packet.sequence
        source = _STAMP.pack(*stamp) + _PLACE.pack(*packet.pose.position)
        new = {record[_SERIAL]: source + record for record in pieces(packet.records, RECORD)}
        if stamp < self._newest:
            known = self._records
            new = {s: row for s, row in new.items() if s not in known or _STAMP.unpack_from(known[s]) < stamp}
        self._records |= new
        self._newest = max(self._newest, stamp)
        if packet.time > self._swept + MEMORY or len(self._records) > MAX_RECORDS:
            self._swept, oldest = packet.time, (packet.time - MEMORY,)
            recent = [item for item in self._records.items() if _STAMP.unpack_from(item[1]) > oldest]
            self._records = dict(recent[:MAX_RECORDS])

    def rows(self, listing: Listing) -> list[bytes]:
        """Of the listed tracks of which a record has arrived."""
        records = self._records
        return [records[serial] + status for serial, status in listing.items() if serial in records]


def unpack(views: list[View], health: Health) -> Reports:
    views = sorted(views, key=lambda view: (view.packet.origin, view.packet.session))
    origins = [_origin(view.packet, view.whole) for view in views]
    rows = np.frombuffer(b"".join([b"".join(view.rows) for view in views]), _ROW)
    records, statuses = rows["record"], rows["status"]
    facts = [(place, origin.id, serial_at(origin.time + LABEL_LEAD)) for place, origin in enumerate(origins)]
    source, origin, newest = np.array(facts).T.repeat([len(view.rows) for view in views], 1)
    serial = newest - ((newest - records["serial"]) & coding.SERIAL_MASK)

    # The origin vouches that its track is where this very record predicts it, and as certain.
    scanned, flags = rows["scanned"].copy(), records["flags"]
    time = np.where(rows["listed_in"] - rows["recorded_in"] == statuses["since"], scanned, rows["recorded"])
    mean = records["state"] * coding.STATE_UNIT
    mean[:, :2] += rows["anchor"] + mean[:, 2:] * (time - rows["recorded"])[:, None]
    shaped = np.count_nonzero(flags & coding.SHAPED)
    reports = Reports(
        origins,
        source,
        label=records["label"].copy(),
        own_label=from_serial(serial, origin),
        named=flags & coding.NAMED > 0,
        moved=flags & coding.MOVED > 0,
        time=time,
        mean=mean,
        covariance=coding.decode_covariance(records),
        shape=shape_code.decode(records["shape"]) if shaped else unknown_shapes(len(rows)),
        scanned=scanned,
        log_odds=statuses["log_odds"] * coding.LOG_ODDS_UNIT,
        unseen_for=statuses["unseen_for"] * coding.TIME_UNIT,
        missed=statuses["missed"] * coding.MISSED_UNIT,
    )
    absurd = (reports.label | serial) < 0
    if count := int(np.count_nonzero(absurd)):
        health.drop("values", "a posterior has tracks with impossible labels", count)
    return take_rows(reports, ~absurd) if count else reports


def _origin(p: Packet, whole: bool) -> Origin:
    return Origin(p.origin, p.session, p.time, p.pose, p.sectors, p.clutter_density, p.extended, whole)
