"""One sensor that publishes on several topics. Taken for several sensors, it would confirm its own clutter."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.conventions.parts import share_near
from dclmb_ros.vehicle.inputs import Scan, as_complex, as_vectors
from dclmb_ros.vehicle.sensor_config import Mount, RadarConfig

SCANS, LEAST_SCANS = 12, 5  # of each pair that are compared
TOGETHER = 0.03  # s between the stamps of one scan's copies
SAME_RETURN, SAME_OBJECT, SAME_PLACE = 0.03, 1.0, 0.3  # m
COPIED, DISJOINT = 0.7, 0.15  # shares of the returns
PARTS_WITHIN = 0.02  # s


class _Seen(NamedTuple):
    scan: Scan
    frame: str
    """Empty unless it is the sensor's own."""
    mount: Mount

    @property
    def on_vehicle(self) -> Array:
        mount = self.mount
        return as_vectors(
            as_complex(self.scan.points) * cmath.exp(1j * math.radians(mount.yaw_deg)) + mount.x + 1j * mount.y
        )

    @property
    def worth(self) -> float:
        """Of two copies, the one with more returns and with Doppler is kept."""
        scan = self.scan
        return len(scan.points) * (1 if scan.range_rate is scan.attributes.velocity is None else 10)


class _Comparison(NamedTuple):
    copied: float
    derived: bool
    """One is the sensor's tracks and the other its returns."""
    apart: bool
    """They look like parts of one scan."""
    lead: float
    """By how much the second is worth more."""


class TwinCheck:
    def __init__(self, radars: Sequence[RadarConfig]) -> None:
        self._radars = radars
        self._newest: dict[int, _Seen] = {}
        self._found: dict[tuple[int, int], list[_Comparison]] = defaultdict(list)

    def add(self, radar: int, scan: Scan, frame: str, mount: Mount) -> None:
        if not len(scan.points):
            return
        self._newest[radar] = _Seen(scan, frame, mount)
        for other, seen in self._newest.items():
            pair = min(radar, other), max(radar, other)
            together = abs(seen.scan.time - scan.time) < TOGETHER or seen.scan.tracked != scan.tracked
            if other != radar and together and len(self._found[pair]) < SCANS:
                self._found[pair].append(_compare(*(self._newest[index] for index in pair)))

    def advice(self) -> Advice | None:
        for (first, second), found in self._found.items():
            if len(found) < LEAST_SCANS:
                continue
            typical = _Comparison(*np.median(np.array(found, float), axis=0))
            kept, spare = (second, first) if typical.lead > 0 else (first, second)
            one, other = self._radars[kept], self._radars[spare]
            if typical.copied > COPIED or typical.derived:
                what = "repeats" if typical.copied > COPIED else "holds tracks that were made from"
                return Advice(f"{other.topic} {what} the returns on {one.topic}; remove it from radars", obsolete=spare)
            if typical.apart:
                keys = {
                    "other_topics": [*one.other_topics, *other.topics],
                    "scan_duration": one.scan_duration or PARTS_WITHIN,
                }
                reason = f"{other.topic} has the rest of the scans on {one.topic}; remove it from radars"
                return Advice(reason, keys, kept, spare)
        return None


def _compare(first: _Seen, second: _Seen) -> _Comparison:
    places = [complex(seen.mount.x, seen.mount.y) for seen in (first, second)]
    if all(places) and abs(places[0] - places[1]) > SAME_PLACE:
        return _Comparison(0.0, False, False, 0.0)
    few, many = sorted((first, second), key=lambda seen: len(seen.scan.points))
    copied = max(
        share_near(few.on_vehicle, many.on_vehicle, SAME_RETURN),
        share_near(few.scan.points, many.scan.points, SAME_RETURN),
    )
    one_sensor = bool(first.frame) and (first.frame, first.mount) == (second.frame, second.mount)
    if one_sensor and first.scan.tracked != second.scan.tracked:
        return _Comparison(copied, True, False, 1.0 if first.scan.tracked else -1.0)
    apart = (
        one_sensor
        and first.scan.time == second.scan.time
        and share_near(few.scan.points, many.scan.points, SAME_OBJECT) < DISJOINT
    )
    return _Comparison(copied, False, apart, second.worth - first.worth)
