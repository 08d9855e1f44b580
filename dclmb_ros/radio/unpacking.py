"""From the packets that a vehicle holds to the table that fusion takes, decoded in one batch."""

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.errors import Health
from dclmb_ros.fusion.report import Origin, Reports
from dclmb_ros.lmb.labels import from_serial, serial_at
from dclmb_ros.radio import records as coding
from dclmb_ros.radio import shape_code
from dclmb_ros.radio.packets import Packet
from dclmb_ros.radio.store import is_whole

LABEL_LEAD = 60.0  # s by which a filter may have given out labels ahead of its stamp


def unpack(held: list[list[Packet]], health: Health) -> Reports:
    """`held` has each origin's packets, newest first."""
    held = sorted(held, key=lambda packets: (packets[0].origin, packets[0].session))
    packets = [packet for packets in held for packet in packets]
    records = np.frombuffer(b"".join(packet.records for packet in packets), coding.RECORD)
    counts = [len(packet.records) // coding.RECORD.itemsize for packet in packets]
    whole = [(i, p.origin, serial_at(p.time + LABEL_LEAD)) for i, packets in enumerate(held) for p in packets]
    source, origin, newest = np.array(whole, np.int64).reshape(-1, 3).repeat(counts, 0).T
    time = np.repeat([packet.time for packet in packets], counts)
    anchor = np.reshape([(packet.pose.x, packet.pose.y, 0.0, 0.0) for packet in packets], (-1, 4)).repeat(counts, 0)
    serial = newest - ((newest - records["serial"]) & 0xFFFFFFFF)
    reports = Reports(
        [_origin(packets) for packets in held],
        source,
        label=records["label"],
        own_label=from_serial(serial, origin),
        named=records["flags"] & coding.NAMED > 0,
        moved=records["flags"] & coding.MOVED > 0,
        time=time,
        mean=records["state"] * coding.STATE_UNIT + anchor,
        covariance=coding.decode_covariance(records),
        shape=shape_code.decode(records["shape"]),
        scanned=time,
        log_odds=records["log_odds"] * coding.LOG_ODDS_UNIT,
        unseen_for=records["unseen_for"] * coding.TIME_UNIT,
        missed=records["missed"] * coding.MISSED_UNIT,
    )
    keep = (reports.label >= 0) & (serial >= 0)
    if absurd := np.count_nonzero(~keep):
        health.drop("values", "a posterior has tracks with impossible labels", int(absurd))
    if len(packets) > len(held):
        keep &= _newest_of_each_track(reports)
    return reports if keep.all() else take_rows(reports, keep)


def _origin(packets: list[Packet]) -> Origin:
    p = packets[0]
    return Origin(p.origin, p.session, p.time, p.pose, p.sectors, p.clutter_density, p.extended, is_whole(packets))


def _newest_of_each_track(reports: Reports) -> Array:
    """Older packets fill in for lost or cut ones, with the tracks that the newer ones lack."""
    key = reports.source << 48 | reports.own_label & (2**48 - 1)
    first = np.zeros(len(key), bool)
    first[np.unique(key, return_index=True)[1]] = True
    return first
