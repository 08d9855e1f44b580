"""What the fusion node's diagnostics say of the link and of the fleet's calibration."""

import math
from collections import deque
from typing import Any, NamedTuple

from dclmb_ros.fusion.calibration import Calibration
from dclmb_ros.nodes.radio.links import Link

AVERAGED = 2.0  # s


class _Count(NamedTuple):
    time: float
    sent_bytes: int
    sent_packets: int


class LinkMeter:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._counts: deque[_Count] = deque()

    def note(self, time: float) -> None:
        """Call at the end of each step."""
        counts = self._counts
        if counts and time <= counts[-1].time:
            counts.clear()
        counts.append(_Count(time, self._link.sent_bytes, self._link.sent_packets))
        while len(counts) > 2 and time - counts[1].time >= AVERAGED:
            counts.popleft()

    def values(self) -> dict[str, Any]:
        if len(self._counts) < 2:
            return {"transport": self._link.name}
        first, last = self._counts[0], self._counts[-1]
        return {
            "transport": self._link.name,
            "sent_kbit_s": round((last.sent_bytes - first.sent_bytes) / 125 / (last.time - first.time), 1),
            "sent_packets_s": round((last.sent_packets - first.sent_packets) / (last.time - first.time), 1),
        }


def calibration_values(calibration: Calibration) -> dict[str, str]:
    values = {}
    if c := calibration.correction:
        values["pose_correction"] = _offset(c.x, c.y, c.yaw, c.clock)
    for o in calibration.offsets:
        doubt = f"within {o.sigma_position:.2f} m, {math.degrees(o.sigma_yaw):.2f} deg, {o.sigma_clock * 1000:.0f} ms"
        values[f"offset: {o.origin}"] = f"{_offset(o.x, o.y, o.yaw, o.clock)}; {doubt}" + "; set aside" * o.set_aside
    return values


def _offset(x: float, y: float, yaw: float, clock: float) -> str:
    return f"x {x:+.2f} m, y {y:+.2f} m, yaw {math.degrees(yaw):+.2f} deg, clock {clock * 1000:+.0f} ms"
