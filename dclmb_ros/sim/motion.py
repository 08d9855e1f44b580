"""Sampled poses turned into smooth motion, whose velocity is the derivative of its position at every instant.

Times are whole nanoseconds since the scenario's start.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dclmb_ros.arrays import Array

SECOND = 1_000_000_000
SAMPLE_STEP = SECOND // 10


def nanoseconds(time: float) -> int:
    return round(time * SECOND)


def wrap(angle: Array) -> Array:
    return (angle + math.pi) % math.tau - math.pi


def as_complex(rows: Array) -> Array:
    """x + iy of rows that begin with x and y."""
    return rows[:, 0] + 1j * rows[:, 1]


class Bodies(NamedTuple):
    """Rectangles, one row each: pose (x, y, yaw), its rate of change, and size (length, width)."""

    pose: Array
    rate: Array
    size: Array

    def take(self, rows: Array) -> "Bodies":
        return Bodies(self.pose[rows], self.rate[rows], self.size[rows])

    def block(self, eye: complex, targets: Array) -> Array:
        """(targets, bodies): whether the line of sight crosses the body, by clipping it to the body's two slabs."""
        to_box = np.exp(-1j * self.pose[:, 2])
        start, ray = (eye - as_complex(self.pose)) * to_box, (targets - eye)[:, None] * to_box
        enters, leaves = np.zeros(ray.shape), np.full(ray.shape, 1 - 1e-6)
        for origin, direction, extent in zip((start.real, start.imag), (ray.real, ray.imag), self.size.T, strict=True):
            direction = np.where(direction == 0, 1e-12, direction)
            middle, half = -origin / direction, extent / 2 / abs(direction)
            enters, leaves = np.maximum(enters, middle - half), np.minimum(leaves, middle + half)
        return leaves - enters > 1e-9


@dataclass(frozen=True, eq=False)
class Snapshot:
    time: int
    ids: tuple[str, ...]
    bodies: Bodies

    @classmethod
    def of(cls, time: int, ids: Iterable[str], poses: Array | list, sizes: Array | list) -> "Snapshot":
        """A sample whose rates `resample` will work out."""
        pose, size = np.array(poses, float).reshape(-1, 3), np.array(sizes, float).reshape(-1, 2)
        return cls(time, tuple(ids), Bodies(pose, np.zeros_like(pose), size))

    @cached_property
    def row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}


class Interval:
    """The time from one snapshot to the next. Rows are the first one's; who is not in the next leaves at once."""

    def __init__(self, start: Snapshot, end: Snapshot) -> None:
        self.start, self.end = start, end
        self.duration = (end.time - start.time) / SECOND
        later = np.array([end.row.get(name, -1) for name in start.ids], int)
        self.stays, self.end_rows = later >= 0, later[later >= 0]
        self.change, self._end_rate = np.zeros((2, len(start.ids), 3))
        self.change[self.stays] = end.bodies.pose[self.end_rows] - start.bodies.pose[self.stays]
        self.change[:, 2] = wrap(self.change[:, 2])
        self._end_rate[self.stays] = end.bodies.rate[self.end_rows]

    def row_at(self, time: int, name: str) -> int | None:
        """The row of a road user, if it is on the road at `time`."""
        row = self.start.row.get(name)
        return row if row is not None and (time == self.start.time or self.stays[row]) else None

    def at(self, time: int, rows: Array) -> Bodies:
        """Cubic Hermite interpolation."""
        first = self.start.bodies.take(rows)
        if time == self.start.time:
            return first
        share = (time - self.start.time) / SECOND / self.duration
        slope, end_rate = self.change[rows] / self.duration, self._end_rate[rows]
        square, cube = 3 * slope - 2 * first.rate - end_rate, first.rate + end_rate - 2 * slope
        pose = first.pose + share * self.duration * (first.rate + share * (square + share * cube))
        return Bodies(pose, first.rate + share * (2 * square + 3 * share * cube), first.size)

    def near(self, time: int, point: Array, radius: float) -> Array:
        """The rows of all who have any part within `radius` of `point` at `time`, and of a few more."""
        tree, margin = self._index
        rows = np.array(tree.query_ball_point(point, radius + margin, return_sorted=True), int)
        return rows if time == self.start.time else rows[self.stays[rows]]

    @cached_property
    def _index(self) -> tuple[KDTree, float]:
        pose, rate, size = self.start.bodies
        travel = np.hypot(*self.change.T[:2]) + self.duration * np.hypot(*(abs(rate) + abs(self._end_rate)).T[:2])
        return KDTree(pose[:, :2]), float(np.max(travel + np.hypot(*size.T) / 2, initial=0.0))


def resample(samples: Iterable[Snapshot], times: Iterable[int]) -> Iterator[Snapshot]:
    """A snapshot with rates for each of the rising `times`. The road is empty before and after the samples."""
    intervals = (Interval(*pair) for pair in pairwise(_with_end(_with_rates(samples))))
    interval = next(intervals, None)
    for time in times:
        while interval and interval.end.time <= time:
            interval = next(intervals, None)
        if interval is None or time < interval.start.time:
            yield Snapshot.of(time, (), [], [])
        elif time == interval.start.time:
            yield interval.start
        else:
            rows = np.flatnonzero(interval.stays)
            yield Snapshot(time, tuple(interval.start.ids[row] for row in rows), interval.at(time, rows))


def together(snapshots: Sequence[Snapshot]) -> Snapshot:
    """Snapshots of one time as one."""
    columns = zip(*(snapshot.bodies for snapshot in snapshots), strict=True)
    ids = tuple(chain.from_iterable(snapshot.ids for snapshot in snapshots))
    return Snapshot(snapshots[0].time, ids, Bodies(*map(np.concatenate, columns)))


def _with_end(samples: Iterable[Snapshot]) -> Iterator[Snapshot]:
    sample = None
    for sample in samples:
        yield sample
    if sample:
        yield Snapshot.of(sample.time + 1, (), [], [])


def _with_rates(samples: Iterable[Snapshot]) -> Iterator[Snapshot]:
    """Central differences; one-sided where a road user enters or leaves."""
    before = None
    for sample, following in pairwise(_with_end(samples)):
        after = Interval(sample, following)
        total, sides = after.change / after.duration, after.stays.astype(int)
        if before:
            total[before.end_rows] += before.change[before.stays] / before.duration
            sides[before.end_rows] += 1
        yield replace(sample, bodies=sample.bodies._replace(rate=total / np.maximum(sides, 1)[:, None]))
        before = after
