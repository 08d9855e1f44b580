"""The Gaussian filter beside its peers, on the same detections. workload.py describes the method."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.metadata import version

import numpy as np
from peers import CHOICES, TUNED, RustLmb, StoneSoup
from table import Table
from workload import CLUTTER_PER_SCAN, DETECTION_PROBABILITY, PERIOD, SIGMA, Outcome, Workload, make_workload, measure

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig, RadarModel
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.filter import LmbFilter
from dclmb_ros.lmb.geometry import Pose

PACKAGES = {StoneSoup: "stonesoup", RustLmb: "multisensor-lmb-filters-rs"}
TUNING_SEED = 1_000_003
CLOSE_ENOUGH = 1.03
Settings = dict[str, float]


class Ours:
    """The shipped defaults, tuned to nothing here. Building the detections and reading the posterior are timed."""

    def __init__(self, radius: float) -> None:
        self._filter = LmbFilter(FilterConfig(), 1, density="gaussian")
        self._model = RadarModel(
            radius, sigma_range=SIGMA, detection_probability=DETECTION_PROBABILITY, clutter_per_scan=CLUTTER_PER_SCAN
        )

    def convert(self, scan: Array, step: int) -> tuple[Array, Array, Array]:
        return np.hypot(*scan.T), np.arctan2(scan[:, 1], scan[:, 0]), np.tile(SIGMA**2 * np.eye(2), (len(scan), 1, 1))

    def step(self, detections: tuple[Array, Array, Array], step: int) -> None:
        ranges, azimuths, noise = detections
        scan = replace(Detections.from_polar(self._model, Pose(), ranges, azimuths), noise=noise)
        self._filter.update((step + 1) * PERIOD, scan)
        self._posterior = self._filter.posterior()

    def estimates(self) -> Array:
        return self._posterior.mean[self._posterior.existence >= 0.5, :2]


def compare(quick: bool, seed: int) -> None:
    table = Table("Filter", "Objects", "ms per scan", "GOSPA per object", "Time against ours")
    ours = {}
    for objects, scans in ((10, 600), (100, 200), (1000, 100)):
        workload = make_workload(objects, scans // 10 if quick else scans, seed)
        peers = [peer for peer in PACKAGES if (peer, objects) in TUNED]
        contenders = [Ours(workload.radius), *(peer(workload.radius, **TUNED[peer, objects]) for peer in peers)]
        outcomes = measure(contenders, workload)
        ours[objects] = outcomes[0].ms_per_scan
        names = ["dclmb_ros", *(f"{PACKAGES[peer]} {version(PACKAGES[peer])}" for peer in peers)]
        for name, (ms, gospa) in zip(names, outcomes, strict=True):
            table.row(name, objects, f"{ms:.2f}", f"{gospa:.3f}", f"{ms / ours[objects]:.2f}")
    print(f"\n1,000 objects cost {ours[1000] / ours[100]:.1f} times as much as 100.")


def tune(quick: bool, seed: int) -> None:
    """Search each peer's settings from those in TUNED, on detections that the comparison never uses."""
    for peer, objects in TUNED:
        workload = make_workload(objects, (400 if objects == 10 else 80) // (10 if quick else 1), TUNING_SEED + seed)
        settings, outcome = _search(peer, TUNED[peer, objects], workload)
        print(f"({peer.__name__}, {objects}): {settings},  # {outcome.ms_per_scan:.2f} ms, {outcome.gospa:.3f}")


def _search(peer: type, start: Settings, workload: Workload) -> tuple[Settings, Outcome]:
    """Change one setting at a time: first for the best GOSPA, then for the least time within 3 % of that."""

    @cache
    def outcome(**settings: float) -> Outcome:
        return measure([peer(workload.radius, **settings)], workload)[0]

    def descend(best: Settings, cost: Callable[[Outcome], float], least_gain: float) -> Settings:
        before = None
        while best != before:
            before = best
            for key, values in CHOICES[peer].items():
                place = values.index(best[key])
                for value in values[max(place - 1, 0) : place + 2]:
                    if cost(outcome(**best | {key: value})) < (1 - least_gain) * cost(outcome(**best)):
                        best = best | {key: value}
        return best

    accurate = descend(start, lambda result: result.gospa, 0.002)
    limit = CLOSE_ENOUGH * outcome(**accurate).gospa
    fast = descend(accurate, lambda result: result.ms_per_scan if result.gospa <= limit else math.inf, 0.08)
    return fast, outcome(**fast)
