"""The Bernoulli components of all origins as one table, predicted to a common time."""

from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.lmb.labels import from_serial, serial_at
from dclmb_ros.lmb.linalg import outer, spread
from dclmb_ros.radio import records as coding
from dclmb_ros.radio.packets import Packet

ACCELERATION = 2.5  # m/s², standard deviation, while a track is bridged
MAX_SPREAD = 1e4  # m² and (m/s)²: a vaguer track says nothing
STRONG = 0.0  # log odds
_FLOOR = 1e-4 * np.eye(4)


@dataclass(frozen=True, eq=False)
class Evidence:
    """One row per track and origin, sorted by origin."""

    source: Array
    """Index into the list of origins."""
    origin: Array
    label: Array
    """The origin's name for the track in the fleet."""
    own_label: Array
    """The label that the origin's filter gave it."""
    named: Array
    """Whether the origin has reported `label`."""
    moved: Array
    log_odds: Array
    mean: Array
    covariance: Array
    """With the origin's pose error, which does not average out over its scans."""
    tracking_share: Array
    """The share of the position variance that is not pose error."""
    extended: Array
    clutter_density: Array
    scanned: Array
    """When the origin last scanned, relative to the common time."""
    detected: Array
    """When it last detected the track, likewise."""
    missed: Array

    def __len__(self) -> int:
        return len(self.source)


def predict(mean: Array, covariance: Array, dt: Array) -> tuple[Array, Array]:
    """Constant velocity over `dt` (one per row, of either sign), with an unknown constant acceleration."""
    matrix = np.zeros((len(dt), 4, 4))
    matrix[:, 0, 2] = matrix[:, 1, 3] = dt
    matrix += np.eye(4)
    gain = np.zeros((len(dt), 2, 4))
    gain[:, 0, 2] = gain[:, 1, 3] = ACCELERATION * dt
    gain[:, 0, 0] = gain[:, 1, 1] = ACCELERATION * dt * dt / 2
    moved = matrix @ covariance @ matrix.swapaxes(1, 2) + gain.swapaxes(1, 2) @ gain
    return (matrix @ mean[:, :, None])[..., 0], moved


def pose_error(offset: Array, errors: Array) -> Array:
    """Covariance that a pose error (var x, cov xy, var y, var yaw) adds to states taken relative to the vehicle."""
    covariance = outer(offset[:, (1, 0, 3, 2)] * (-1, 1, -1, 1)) * errors[..., 3, None, None]
    covariance[:, :2, :2] += errors[..., ((0, 1), (1, 2))]
    return covariance


def gather(origins: list[list[Packet]], time: float, lifetime: float) -> tuple[Evidence, int]:
    """The evidence in each origin's packets (newest first) at `time`, and the number of absurd tracks left out."""
    packets = [(source, packet) for source, packets in enumerate(origins) for packet in packets]
    records = np.frombuffer(b"".join(packet.records for _, packet in packets), coding.RECORD)
    counts = [len(packet.records) // coding.RECORD.itemsize for _, packet in packets]
    # A filter may have given out labels a little ahead of its stamp.
    whole = [(source, p.origin, serial_at(p.time + 60.0), p.extended) for source, p in packets]
    real = [(p.time - time, p.clutter_density, *p.pose[:2], *p.pose[6:]) for _, p in packets]
    source, origin, newest, extended = np.array(whole, np.int64).reshape(-1, 4).repeat(counts, 0).T
    header = np.array(real).reshape(-1, 8).repeat(counts, 0)
    scanned = header[:, 0]

    mean = records["state"] * coding.STATE_UNIT
    covariance = coding.decode_covariance(records) + _FLOOR
    tracking_share = spread(covariance)
    if header[:, 4:].any():
        covariance += pose_error(mean, header[:, 4:])
    tracking_share /= spread(covariance)
    mean[:, :2] += header[:, 2:4]
    log_odds = records["log_odds"] * coding.LOG_ODDS_UNIT
    if np.abs(scanned).max(initial=0.0) > 1e-4:
        mean, covariance = predict(mean, covariance, -scanned)
        growth = np.expm1(np.maximum(-scanned, 0.0) / lifetime)  # r ← r·p_S, in odds
        log_odds = -np.log(np.exp(-log_odds) * (1 + growth) + growth)
    serial = newest - ((newest - records["serial"]) & 0xFFFFFFFF)
    evidence = Evidence(
        source=source,
        origin=origin,
        label=records["label"],
        own_label=from_serial(serial, origin),
        named=records["flags"] & coding.NAMED > 0,
        moved=records["flags"] & coding.MOVED > 0,
        log_odds=log_odds,
        mean=mean,
        covariance=covariance,
        tracking_share=tracking_share,
        extended=extended > 0,
        clutter_density=header[:, 1],
        scanned=scanned,
        detected=scanned - records["unseen_for"] * coding.TIME_UNIT,
        missed=records["missed"] * coding.MISSED_UNIT,
    )
    sane = (evidence.label >= 0) & (serial >= 0)
    keep = sane & (spread(covariance) + spread(covariance[:, 2:, 2:]) < MAX_SPREAD)
    if len(packets) > len(origins):
        keep &= _newest_of_each_track(evidence)
    return evidence if keep.all() else take_rows(evidence, keep), int(np.count_nonzero(~sane))


def _newest_of_each_track(evidence: Evidence) -> Array:
    """Older packets fill in for lost or cut ones, with the tracks that the newer ones lack."""
    key = evidence.source << 48 | evidence.own_label & (2**48 - 1)
    first = np.zeros(len(evidence), bool)
    first[np.unique(key, return_index=True)[1]] = True
    return first
