"""What a sensor covers: its field of view, beams that take turns, and returns from overhead."""

import math

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.conventions.advice import Advice

MAX_RANGE = 500
TAIL = 0.001  # share of the returns that may lie outside a field of view
BEAM_SCANS = 48
LEAST_BEAM_SCANS = 16
CYCLES = (2, 3, 4)  # scans after which beams may repeat
DISTINCT = math.log(1.4)  # between two beams' range or opening
REGULAR = 0.85  # share of the scans that must keep to the cycle
HEIGHT_RETURNS = 500
CLEARANCE = 2.5  # m above the low returns, which a lorry still reaches into and a bridge does not
OVERHEAD_SHARE = 0.02


def polar(points: Array) -> tuple[Array, Array]:
    """The usable returns' ranges, and their angles from the boresight in degrees."""
    x, y = points[np.isfinite(points).all(axis=1) & points.any(axis=1)].T
    return np.hypot(x, y), np.abs(np.degrees(np.arctan2(y, x)))


class Extent:
    """The sector that holds nearly all returns."""

    def __init__(self) -> None:
        self._ranges, self._bearings = np.zeros(MAX_RANGE + 1, int), np.zeros(181, int)

    def add(self, points: Array) -> None:
        distance, bearing = polar(points)
        np.add.at(self._ranges, np.minimum(np.ceil(distance), MAX_RANGE).astype(int), 1)
        np.add.at(self._bearings, np.ceil(bearing).astype(int), 1)

    def keys(self) -> dict[str, float]:
        """`max_range` and `fov_deg`, if there were returns."""
        if not self._ranges.any():
            return {}
        distance, bearing = (np.searchsorted(n.cumsum(), (1 - TAIL) * n.sum()) for n in (self._ranges, self._bearings))
        return {"max_range": float(distance), "fov_deg": float(max(2 * bearing, 2))}


class BeamCheck:
    """With alternating beams, how far and how wide a scan reaches repeats with a short cycle."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._scans: list[Array] = []
        self._typical: Array | None = None
        self._extents: list[Extent] = []
        self._judged = False

    def add(self, points: Array) -> None:
        if self._typical is not None:
            self._sort(points, self._typical)
        elif not self._judged:
            self._scans.append(points)
            if len(self._scans) == BEAM_SCANS:
                self._judge()

    def advice(self, final: bool = False) -> Advice | None:
        if final and not self._judged and len(self._scans) >= LEAST_BEAM_SCANS:
            self._judge()
        if not self._extents or not all(beams := [extent.keys() for extent in self._extents]):
            return None
        return Advice(f"the scans on {self._topic} come from {len(beams)} beams in turn", {"beams": beams})

    def _judge(self) -> None:
        scans, self._scans, self._judged = self._scans, [], True
        reach = np.array([_reach(points) for points in scans])
        halves = (
            np.array_split(reach, 2) if len(reach) >= 2 * LEAST_BEAM_SCANS else [reach]
        )  # A lost scan shifts the cycle.
        cycles = (_cycle(half, length) for length in CYCLES for half in halves)
        if (typical := next((cycle for cycle in cycles if cycle is not None), None)) is not None:
            self._typical, self._extents = typical, [Extent() for _ in typical]
            for points in scans:
                self._sort(points, typical)

    def _sort(self, points: Array, typical: Array) -> None:
        """Into the smallest beam that it nearly fits."""
        excess = np.maximum(_reach(points) - typical, 0.0).sum(axis=1)
        if np.isfinite(excess).all():
            self._extents[int(np.argmin(excess + 0.05 * typical.sum(axis=1)))].add(points)


def _reach(points: Array) -> Array:
    distance, bearing = polar(points)
    return np.log([distance.max(), bearing.max() + 1.0]) if len(distance) else np.full(2, np.nan)


def _cycle(reach: Array, length: int) -> Array | None:
    """The distinct beams' typical reach, if the scans keep to a cycle of this length."""
    phase = (np.arange(len(reach)) % length)[filled := np.isfinite(reach[:, 0])]
    reach = reach[filled]
    if np.bincount(phase, minlength=length).min() < LEAST_BEAM_SCANS / 3:
        return None
    phases = np.array([np.median(reach[phase == number], axis=0) for number in range(length)])
    kind = (np.abs(phases[:, None] - phases).max(axis=2) < DISTINCT).argmax(axis=1)
    nearest = np.abs(reach[:, None] - phases).sum(axis=2).argmin(axis=1)
    kept = [np.mean(kind[nearest][kind[phase] == beam] == beam) for beam in np.unique(kind)]
    return phases[np.unique(kind)] if len(kept) > 1 and min(kept) > REGULAR else None


class OverheadCheck:
    """Bridges and gantries lie well above the other returns, by more than the noise in their height."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._heights: list[Array] = []
        self._count = 0
        self._advice: Advice | None = None

    def add(self, heights: Array) -> None:
        if self._advice is None:
            self._heights.append(heights)
            self._count += len(heights)
            if self._count >= HEIGHT_RETURNS or len(self._heights) >= HEIGHT_RETURNS:
                self._judge()

    def advice(self, final: bool = False) -> Advice | None:
        if final and self._count >= HEIGHT_RETURNS / 5:
            self._judge()
        return self._advice

    def _judge(self) -> None:
        heights, self._heights, self._count = np.concatenate(self._heights), [], 0
        if len(heights := heights[np.isfinite(heights)]) and heights.any():
            lowest, low = np.quantile(heights, [0.03, 0.25])
            limit = float(low + max(CLEARANCE, 4 * (low - lowest)))
            if np.count_nonzero(heights > limit + 1.0) >= max(OVERHEAD_SHARE * len(heights), 10):
                reason = f"{self._topic} has returns from overhead, as of a bridge"
                self._advice = Advice(reason, {"max_height": round(limit, 1)})
