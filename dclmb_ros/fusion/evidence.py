"""The Bernoulli components of all origins as one table, predicted to a common time."""

from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.fusion.report import Reports
from dclmb_ros.lmb.geometry import pose_error
from dclmb_ros.lmb.labels import STEPS_PER_SECOND, unpack
from dclmb_ros.lmb.linalg import spread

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
    """With `misplaced`."""
    misplaced: Array
    """The part that comes from the origin's pose and clock, and does not average out over its scans."""
    shape: Array
    extended: Array
    clutter_density: Array
    scanned: Array
    """When the origin last scanned, relative to the common time."""
    detected: Array
    """When it last detected the track, likewise."""
    missed: Array
    age: Array
    """Seconds from its birth to its origin's last scan."""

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


def stated_doubt(reports: Reports) -> Array | None:
    """Per track, the covariance that its origin states for its pose; None if nobody states any."""
    origins, source = reports.origins, reports.source
    if not any(any(origin.pose.error) for origin in origins):
        return None
    place = np.array([(origin.pose.x, origin.pose.y, 0.0, 0.0) for origin in origins])
    return pose_error(reports.mean - place[source], np.array([origin.pose.error for origin in origins])[source])


def gather(reports: Reports, time: float, lifetime: float, misplaced: Array | None = None) -> Evidence:
    """The reports predicted to `time`, without those that are too vague to say anything."""
    origins, source = reports.origins, reports.source
    mean, covariance, log_odds = reports.mean, reports.covariance + _FLOOR, reports.log_odds
    scanned = reports.scanned - time
    if np.abs(reports.time - time).max(initial=0.0) > 1e-4:
        mean, covariance = predict(mean, covariance, time - reports.time)
        growth = np.expm1(np.maximum(-scanned, 0.0) / lifetime)  # r ← r·p_S, in odds
        log_odds = -np.log(np.exp(-log_odds) * (1 + growth) + growth)
    misplaced = np.zeros(covariance.shape) if misplaced is None else misplaced
    evidence = Evidence(
        source=source,
        origin=np.array([origin.id for origin in origins], np.int64)[source],
        label=reports.label,
        own_label=reports.own_label,
        named=reports.named,
        moved=reports.moved,
        log_odds=log_odds,
        mean=mean,
        covariance=covariance + misplaced,
        misplaced=misplaced,
        shape=reports.shape,
        extended=np.array([origin.extended for origin in origins], bool)[source],
        clutter_density=np.array([origin.clutter_density for origin in origins])[source],
        scanned=scanned,
        detected=scanned - reports.unseen_for,
        missed=reports.missed,
        age=reports.scanned - unpack(reports.own_label)[0] / STEPS_PER_SECOND,
    )
    keep = spread(covariance) + spread(covariance[:, 2:, 2:]) < MAX_SPREAD
    return evidence if keep.all() else take_rows(evidence, keep)
