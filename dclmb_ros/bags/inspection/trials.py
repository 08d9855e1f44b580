"""Reads the bags as a replay would, and takes the readers' advice until they have none."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from dclmb_ros.bags.feed import feeds
from dclmb_ros.bags.inspection.outline import Entry, Outline
from dclmb_ros.bags.reader import Bag
from dclmb_ros.bags.routing import Routing
from dclmb_ros.errors import Health, InputError
from dclmb_ros.settings import build
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.conventions.advice import Advice
from dclmb_ros.vehicle.conventions.coverage import Extent
from dclmb_ros.vehicle.inputs import Scan

MOST_TRIALS = 12
SETTLE = 15.0  # s between looks at the advice; a trial ends at the first that has some
NEIGHBOUR_DISTANCE, NEIGHBOUR_RATE = 2.0, 1.0  # m and m/s within which two returns may be of one object
ASIDE = 5.3  # m to the left, between two lanes, where a neighbour is one by chance
SAMPLED = 3  # One scan in so many is searched for neighbours.


class ScanSurvey:
    """What one sensor's scans look like once they are read rightly."""

    def __init__(self) -> None:
        self.extent = Extent()
        self._scans = self._sampled = self._crowded = 0

    def add(self, scan: Scan) -> None:
        self.extent.add(scan.points)
        self._scans += 1
        if self._scans % SAMPLED == 1:
            rate = np.zeros(len(scan.points)) if scan.range_rate is None else np.nan_to_num(scan.range_rate)
            points = np.column_stack([scan.points / NEIGHBOUR_DISTANCE, rate / NEIGHBOUR_RATE])
            if len(points := points[np.isfinite(points).all(axis=1) & scan.points.any(axis=1)]):
                self._sampled += len(points)
                tree, aside = cKDTree(points), np.array([0.0, ASIDE / NEIGHBOUR_DISTANCE, 0.0])
                by_chance = np.count_nonzero(tree.query(points + aside)[0] < 1)
                self._crowded += int(np.count_nonzero(tree.query(points, 2)[0][:, 1] < 1) - by_chance)

    @property
    def crowded(self) -> float:
        """The share of returns that have another one close by, at a like range rate, beyond chance."""
        return max(self._crowded, 0) / max(self._sampled, 1)


Findings = dict[tuple[str, int], ScanSurvey]
"""By vehicle and sensor."""


def refine(draft: Outline, bags: Sequence[Bag], own_clock: bool) -> Findings:
    """Changes `draft`. Advice that was followed once and comes again is left to the user."""
    followed: set[tuple[str, str]] = set()
    for trial in range(MOST_TRIALS):
        findings, advised = _trial(draft, bags, own_clock, followed)
        fresh = [(name, advice) for name, advice in advised if _can_follow(name, advice, followed)]
        if not fresh or trial == MOST_TRIALS - 1:
            break
        for name, advice in fresh:
            followed.add((name, str(advice)))
            _follow(draft, draft.vehicles[name], advice)
    for name, advice in advised:
        vehicle, note = draft.vehicles[name], draft.doubt(str(advice))
        if advice.moves and not vehicle.notes["pose"].startswith(("Fixed", "It moves")):
            vehicle.values.pop("pose", None)
            vehicle.notes["pose"] = "It moves."
            vehicle.set("odometry", f"/{name}/odom", note)
    return findings


def _can_follow(name: str, advice: Advice, followed: set[tuple[str, str]]) -> bool:
    return bool(advice.keys or advice.obsolete is not None) and (name, str(advice)) not in followed


def _trial(
    draft: Outline, bags: Sequence[Bag], own_clock: bool, followed: set[tuple[str, str]]
) -> tuple[Findings, list[tuple[str, Advice]]]:
    fleet, health = build(FleetConfig, draft.data()), Health()
    findings: Findings = defaultdict(ScanSurvey)
    advised: dict[tuple[str, str], Advice] = {}
    for feed in feeds(bags, Routing(bags, fleet, health), fleet, health, own_clock):
        looked = math.inf
        with suppress(InputError):  # The listing has said what cannot be decoded.
            for item in feed:
                if isinstance(item.message, Scan):
                    findings[item.vehicle, item.radar].add(item.message)
                if item.received > (looked := min(looked, item.received)) + SETTLE:
                    looked = item.received
                    if any(_can_follow(n, a, followed) for n, reader in feed.readers.items() for a in reader.advice()):
                        break
        for name, reader in feed.readers.items():
            advised |= {(name, advice.subject): advice for advice in reader.advice(final=True)}
    return findings, [(name, advice) for (name, _), advice in advised.items()]


def _follow(draft: Outline, vehicle: Entry, advice: Advice) -> None:
    entry, reason = vehicle if advice.radar is None else vehicle.radars[advice.radar], advice.reason.partition(";")[0]
    for key, value in advice.keys.items():
        entry.set(key, value, f"Found: {reason}.")
    if advice.obsolete is not None:
        spare = vehicle.radars.pop(advice.obsolete).values["topic"]
        draft.unused |= {} if advice.keys else {spare: reason}
