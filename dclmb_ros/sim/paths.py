"""Road users that follow timed waypoints."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from dclmb_ros.arrays import Array
from dclmb_ros.sim.motion import SAMPLE_STEP, SECOND, Snapshot

HEADING_SPEED = 0.5
"""Below this speed (m/s) the direction of travel says little about the heading."""
_SLACK = 1e-5


class Trip(NamedTuple):
    """One stay on the road, from the first waypoint's time to the last one's."""

    name: str
    waypoints: Array
    """Rows of (time, x, y)."""
    size: tuple[float, float]
    yaw: float = 0.0
    """The heading if it never moves."""


def follow(trips: Iterable[Trip], end: int) -> Iterator[Snapshot]:
    """Samples of all trips from time 0 to `end`."""
    last = end // SAMPLE_STEP
    waiting = sorted(trips, key=lambda trip: trip.waypoints[0, 0])[::-1]
    under_way: list[tuple[Trip, int, Array]] = []
    for step in range(last + 1):
        while waiting and _in_steps(waiting[-1].waypoints[0, 0]) <= step + _SLACK:
            trip = waiting.pop()
            steps = np.arange(step, min(last, _in_steps(trip.waypoints[-1, 0]) + _SLACK) // 1 + 1)
            under_way.append((trip, step, _poses(trip, steps * SAMPLE_STEP / SECOND)))
        under_way = [(trip, first, poses) for trip, first, poses in under_way if step - first < len(poses)]
        yield Snapshot.of(
            step * SAMPLE_STEP,
            [trip.name for trip, _, _ in under_way],
            [poses[step - first] for _, first, poses in under_way],
            [trip.size for trip, _, _ in under_way],
        )


def _in_steps(time: float) -> float:
    return time * SECOND / SAMPLE_STEP


def _poses(trip: Trip, times: Array) -> Array:
    if len(trip.waypoints) == 1:
        return np.tile([*trip.waypoints[0, 1:], trip.yaw], (len(times), 1))
    spline = _spline(trip.waypoints[:, 0], trip.waypoints[:, 1:])
    vx, vy = spline(times, 1).T
    speed = np.hypot(vx, vy)
    moving = speed > max(min(HEADING_SPEED, speed.max(initial=0.0) / 2), 1e-6)
    yaw = np.full(len(times), trip.yaw)
    if moving.any():
        yaw = np.interp(times, times[moving], np.unwrap(np.arctan2(vy, vx)[moving]))
    return np.column_stack([spline(times), yaw])


def _spline(times: Array, points: Array) -> CubicHermiteSpline:
    """The curve of least acceleration through the waypoints that stands still between two equal ones."""
    moves = np.count_nonzero(np.diff(points, axis=0), axis=1) > 0
    velocity, at_rest = np.zeros_like(points), (1, np.zeros(2))
    for first, last in np.flatnonzero(np.diff(moves, prepend=False, append=False)).reshape(-1, 2):
        ends = ("natural" if first == 0 else at_rest, "natural" if last == len(moves) else at_rest)
        leg = slice(first, last + 1)
        velocity[leg] = CubicSpline(times[leg], points[leg], bc_type=ends)(times[leg], 1)
    return CubicHermiteSpline(times, points, velocity)
