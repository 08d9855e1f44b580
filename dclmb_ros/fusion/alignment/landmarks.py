"""What origins are aligned by: their sure tracks and their own bodies, in the fleet's frame as it is known so far."""

from dataclasses import dataclass

import numpy as np

from dclmb_ros.arrays import Array, take_rows
from dclmb_ros.fusion.alignment import model
from dclmb_ros.fusion.alignment.joint import Measurement
from dclmb_ros.fusion.alignment.model import BODY, OFFSET, SIZE, YAW, Frame, points
from dclmb_ros.fusion.evidence import predict
from dclmb_ros.fusion.existence import ONE_MISS
from dclmb_ros.fusion.report import Reports
from dclmb_ros.lmb.linalg import mahalanobis_2d, oriented, run_starts
from dclmb_ros.lmb.shape import centre_doubt

SURE = 2.0  # log odds
SLACK = np.diag([0.1, 0.1, 0.3, 0.3]) ** 2  # for errors that the filters do not model
BODY_ERROR = (0.5, 0.15)  # m along and across, between a vehicle's pose and where a radar puts it
BODY_VELOCITY = 0.3  # m/s
MEMORY = 0.6  # s over which a track's error stays much the same
SIZE_MEMORY = 3.0  # s, likewise for the part that comes from not knowing its size
OUTLIER = 5.0  # squared distance at which a landmark's weight is halved
MEDIAN_RADIUS = 1.177  # of a round Gaussian, in standard deviations
MOST_ROWS = 240  # in one update


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Sorted by `row`."""

    row: Array
    """The origin's, in the filter."""
    mean: Array
    covariance: Array
    size_doubt: Array
    """(n, 2, 2)."""
    lever: Array
    """From the origin."""
    mount: Array
    """The column of the radar's error; BODY for the origin's own body."""
    heading: Array
    """The origin's."""

    def __len__(self) -> int:
        return len(self.row)


def collect(reports: Reports, mount: Array, rows: Array, errors: Array, time: float) -> Landmarks:
    """`rows` gives each origin's row in `errors`, or −1 for one that is not aligned."""
    sure = ((reports.log_odds > SURE) & (reports.missed < ONE_MISS) & (rows[reports.source] >= 0)).nonzero()[0]
    tracks = model.corrected(take_rows(reports, sure), errors[rows], mount[sure], Frame())
    mean, covariance = predict(tracks.mean, tracks.covariance + SLACK, time - tracks.time)
    poses = [origin.pose_at(time) for origin in tracks.origins]
    state = np.array([(*pose.position, *pose.velocity) for pose in poses])
    heading, place = np.exp(1j * np.array([pose.yaw for pose in poses])), points(state)
    axis = heading.view(float).reshape(-1, 2)
    state[:, :2] += axis * errors[rows, BODY, None]
    body = np.zeros((len(poses), 4, 4))
    body[:, :2, :2] = oriented(axis, BODY_ERROR[0] ** 2, BODY_ERROR[1] ** 2)
    body[:, 2, 2] = body[:, 3, 3] = BODY_VELOCITY**2
    source, mean = np.append(tracks.source, np.arange(len(poses))), np.concatenate((mean, state))
    marks = Landmarks(
        row=rows[source],
        mean=mean,
        covariance=np.concatenate((covariance, body)),
        size_doubt=np.concatenate((centre_doubt(tracks.shape), np.zeros_like(body)))[:, :2, :2],
        lever=points(mean) - place[source],
        mount=np.append(mount[sure], np.full(len(poses), BODY)),
        heading=heading[source],
    )
    return take_rows(marks, np.argsort(marks.row, kind="stable")[np.count_nonzero(marks.row < 0) :])


def measure(marks: Landmarks, thing: Array, origins: int, interval: float, gated: bool) -> Measurement | None:
    """What it says of the errors that landmarks with the same number in `thing` are one, at a place unknown.

    `interval` is the time since they were last used. If `gated`, those that fit badly count for less.
    """
    body = marks.mount == BODY
    order = np.argsort(thing, kind="stable")
    order = order[~(body & (np.bincount(thing, body)[thing] > 1))[order]]  # Two vehicles are never one thing.
    order = order[np.bincount(thing[order])[thing[order]] > 1][:MOST_ROWS]
    if not len(order):
        return None
    marks, starts = take_rows(marks, order), run_starts(thing[order])
    index, each = np.searchsorted(starts, np.arange(len(order)), "right") - 1, np.arange(len(order))

    def centred(values: Array, weight: Array) -> Array:
        total = np.linalg.inv(np.add.reduceat(weight, starts))
        return values - (total @ np.add.reduceat(weight @ values, starts))[index]

    covariance = marks.covariance[:, :2, :2]
    weight = np.linalg.inv(covariance + marks.size_doubt * (SIZE_MEMORY / MEMORY - 1))
    states = (marks.mean - marks.mean[starts[index]]).reshape(-1, 2, 2).swapaxes(1, 2)
    misfit, own_pace = np.moveaxis(centred(states, weight), 2, 0)
    sizes = np.bincount(index)[index]
    scatter = float(np.median(np.hypot(*misfit.T) * np.sqrt(sizes / np.maximum(sizes - 1, 1)))) / MEDIAN_RADIUS
    if gated:
        weight /= 1 + mahalanobis_2d(misfit[:, 0], misfit[:, 1], covariance)[0][:, None, None] / OUTLIER

    # The slopes are taken at the thing, not at each landmark, or noise would seem to show errors that all share.
    slope = np.zeros((len(order), 2, origins, SIZE))
    own = model.slopes(marks.lever - points(misfit), points(marks.mean[:, 2:] - own_pace))
    backwards = -marks.heading.view(float).reshape(-1, 2)
    slope[each, :, marks.row, OFFSET] = own
    slope[each, :, marks.row, marks.mount] = np.where(marks.mount[:, None] == BODY, backwards, own[..., YAW])
    both = centred(np.concatenate((slope.reshape(len(order), 2, -1), misfit[..., None]), 2), weight)
    flat = (2 * len(order), -1)
    product = both.reshape(flat).T @ (weight @ both).reshape(flat) * min(interval / MEMORY, 1.0)
    return Measurement(product[:-1, :-1], product[:-1, -1], scatter)
