"""A scan that comes in several messages."""

import math
from dataclasses import replace

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.detections import Attributes
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.inputs import MAX_RETURNS, Scan, as_complex

JUDGED_OVER = 1.0  # s of messages
LEAST_MESSAGES, MOST_MESSAGES = 12, 2000
BURST = 0.25  # share of the time between scans within which the parts of one follow each other
LEAST_SPLIT = 0.3  # share of the messages
SAMPLE = 50  # returns of a message that are compared
SAME_OBJECT = 0.5  # m
REPEATED = 0.6  # share of a message's returns that, found in the one before, make it a scan of its own


def share_near(points: Array, others: Array, distance: float) -> float:
    """The share of `points` that have one of `others` within `distance`."""
    some, others = (as_complex(p[np.isfinite(p).all(axis=1)]) for p in (points[:: len(points) // SAMPLE + 1], others))
    return float((np.abs(some[:, None] - others) < distance).any(axis=1).mean()) if len(some) else 0.0


class Assembler:
    """Joins the messages whose stamps lie within `duration` of the first, and which arrive within it too."""

    def __init__(self, duration: float) -> None:
        self._duration = duration
        self._parts: list[Scan] = []
        self.due = math.inf
        """When the scan under way is complete."""

    def add(self, scan: Scan, now: float) -> list[Scan]:
        """The scans that are complete by now."""
        if not self._duration:
            return [scan]
        parts = self._parts
        other = parts and (abs(scan.time - parts[0].time) > self._duration or now < self.due - 2 * self._duration)
        done = self.flush(math.inf if other or sum(len(part.points) for part in parts) > MAX_RETURNS else now)
        if not self._parts:
            self.due = now + self._duration
        if not any(np.array_equal(scan.points, part.points) for part in self._parts[-8:]):
            self._parts.append(scan)
        return done

    def flush(self, now: float) -> list[Scan]:
        if not self._parts or now < self.due:
            return []
        parts, self._parts, self.due = self._parts, [], math.inf
        return [_joined([part for part in parts if len(part.points)] or parts[:1])]


def _joined(parts: list[Scan]) -> Scan:
    def column(values: list[Array | None]) -> Array | None:
        if (known := next((value for value in values if value is not None), None)) is None:
            return None
        blanks = (np.full((len(part.points), *known.shape[1:]), np.nan) for part in parts)
        return np.concatenate([blank if value is None else value for value, blank in zip(values, blanks, strict=True)])

    names = vars(parts[0].attributes)
    return replace(
        parts[len(parts) // 2],
        points=np.concatenate([part.points for part in parts]),
        range_rate=column([part.range_rate for part in parts]),
        attributes=Attributes(**{name: column([getattr(part.attributes, name) for part in parts]) for name in names}),
    )


class PartsCheck:
    """Parts come in bursts, and do not repeat each other's returns as whole scans that were held up would."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._scans: list[tuple[float, float, Array]] = []
        self._watching, self._last = True, math.nan
        self._advice: Advice | None = None

    def add(self, time: float, now: float, scan: Scan) -> None:
        """The first messages are judged, and more whenever a stamp repeats: some drivers split only large scans."""
        self._watching, self._last = self._advice is None and (self._watching or time == self._last), time
        if self._watching:
            self._scans.append((time, now, scan.points))
            count = len(self._scans)
            if count == MOST_MESSAGES or (count >= LEAST_MESSAGES and abs(time - self._scans[0][0]) > JUDGED_OVER):
                self._judge(self._scans)
                self._scans, self._watching = [], False

    def advice(self) -> Advice | None:
        return self._advice

    def _judge(self, scans: list[tuple[float, float, Array]]) -> None:
        stamps, arrivals, points = zip(*scans, strict=True)
        gaps = np.abs(np.diff(stamps))
        ranked = np.sort(gaps)
        period = float(ranked[np.searchsorted(ranked.cumsum(), ranked.sum() / 2)])  # Half the time is in longer gaps.
        if len(close := (gaps < BURST * period).nonzero()[0]) < LEAST_SPLIT * len(gaps) and (gaps == 0).sum() < 3:
            return
        if np.mean([share_near(points[i + 1], points[i], SAME_OBJECT) for i in close[:30]] or [1.0]) > REPEATED:
            return
        starts = np.flatnonzero(np.r_[True, gaps >= BURST * period])
        spread = max(
            (np.maximum.reduceat(t, starts) - np.minimum.reduceat(t, starts)).max() for t in (stamps, arrivals)
        )
        duration = round(min(1.5 * float(spread) + 0.005, 0.75 * period, 0.5), 3)
        self._advice = Advice(f"a scan on {self._topic} comes in several messages", {"scan_duration": duration})
