"""What tracking costs: step time and radio load."""

import math
from collections import Counter
from typing import Any

import numpy as np

from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.step import Step

BIN_RATIO = 1.002
"""Step times are counted in bins this far apart, which bounds memory and leaves quantiles within 0.1 %."""
LONGEST_GAP = 1.0
"""A vehicle whose steps lie farther apart than this was off the road between them, s."""


def on_road(step: Step, fleet: FleetConfig) -> bool:
    """A live node also gives steps before its vehicle enters and after it has left, without scanning or sending."""
    return bool(step.sectors or step.sent_bytes or not fleet.vehicles[step.vehicle].radars)


class Load:
    def __init__(self, fleet: FleetConfig) -> None:
        self._fleet = fleet
        self._bins: Counter[int] = Counter()
        self._bytes: Counter[str] = Counter()
        self._seconds: dict[str, float] = {}
        self._last: dict[str, float] = {}
        self._largest = 0

    def add(self, step: Step) -> None:
        if not on_road(step, self._fleet):
            return
        name, period = step.vehicle, self._fleet.consensus.period
        gap = step.fused.time - self._last.get(name, -math.inf)
        self._last[name] = step.fused.time
        self._seconds[name] = self._seconds.get(name, 0.0) + (gap if period < gap <= LONGEST_GAP else period)
        self._bytes[name] += int(step.sent_bytes)
        self._largest = max(self._largest, int(step.largest_message))
        self._bins[round(math.log(max(step.cpu_ms, 1e-6), BIN_RATIO))] += 1

    def summary(self) -> dict[str, Any]:
        rates = [self._bytes[name] / seconds for name, seconds in self._seconds.items()]
        return {
            "step_ms_median": self._quantile(0.5),
            "step_ms_p99": self._quantile(0.99),
            "sent_kbit_s_mean": round(0.008 * self._bytes.total() / (sum(self._seconds.values()) or 1.0), 3),
            "sent_kbit_s_busiest": round(0.008 * max(rates, default=0.0), 3),
            "largest_message_bytes": self._largest,
        }

    def _quantile(self, share: float) -> float:
        if not self._bins:
            return 0.0
        bins, counts = zip(*sorted(self._bins.items()), strict=True)
        return round(BIN_RATIO ** bins[int(np.searchsorted(np.cumsum(counts), share * sum(counts)))], 3)
