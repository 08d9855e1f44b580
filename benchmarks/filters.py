"""The Gaussian filter beside its peers, on the same detections. workload.py describes the method."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import peers
from peers import RustLmb, StoneSoup
from table import Table
from workload import (
    ACCELERATION,
    CLUTTER_PER_SCAN,
    DETECTION_PROBABILITY,
    PERIOD,
    SIGMA,
    SPEED,
    Outcome,
    Workload,
    make_workload,
    measure,
)

from dclmb_ros.arrays import Array
from dclmb_ros.lmb.config import FilterConfig, RadarModel
from dclmb_ros.lmb.detections import Detections
from dclmb_ros.lmb.filter import LmbFilter
from dclmb_ros.lmb.geometry import Pose

PACKAGES = {StoneSoup: "stonesoup", RustLmb: "multisensor-lmb-filters-rs"}
TUNING_SEED = 1_000_003
CLOSE_ENOUGH = 1.03
Settings = dict[str, float]
# The workload's motion, which the peers are given too: white acceleration and no lasting manoeuvres.
TRUE_MODEL = {
    "steady_acceleration": 0.01,
    "manoeuvre_acceleration": 0.01,
    "velocity_noise": ACCELERATION * math.sqrt(PERIOD),
    "birth_speed": SPEED,
}


class Ours:
    """Building the detections and reading the posterior are timed. Without settings it has the shipped defaults."""

    def __init__(self, radius: float, **settings: Any) -> None:
        self._filter = LmbFilter(FilterConfig(**TRUE_MODEL | settings if settings else {}), 1)
        self._model = RadarModel(
            radius,
            sigma_range=SIGMA,
            sigma_azimuth_deg=1.0,  # All noise is stated, as it is to the peers. `step` gives each detection's own.
            sigma_range_rate=1.0,
            detection_probability=DETECTION_PROBABILITY,
            clutter_per_scan=CLUTTER_PER_SCAN,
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


CHOICES = peers.CHOICES | {
    Ours: {
        "birth_density": (1e-5, 3e-5, 1e-4, 3e-4, 1e-3),
        "lifetime": (10.0, 100.0, 1000.0),
        "lifetime_unseen": (0.05, 0.4, 2.0),
        "prune_existence": (1e-4, 5e-4, 2e-3),
    }
}
TUNED = peers.TUNED | {
    (Ours, 10): {"birth_density": 1e-4, "lifetime": 1000.0, "lifetime_unseen": 0.4, "prune_existence": 2e-3},
    (Ours, 100): {"birth_density": 1e-5, "lifetime": 100.0, "lifetime_unseen": 0.4, "prune_existence": 1e-4},
}


def compare(quick: bool, seed: int) -> None:
    table = Table("Filter", "Objects", "ms per scan", "GOSPA per object", "Time against ours")
    ours = {}
    for objects, scans in ((10, 600), (100, 200), (1000, 100)):
        workload = make_workload(objects, scans // 10 if quick else scans, seed)
        rivals = [peer for peer in PACKAGES if (peer, objects) in TUNED]
        contenders = [Ours(workload.radius, **TUNED[Ours, min(objects, 100)]), Ours(workload.radius)]
        contenders += [peer(workload.radius, **TUNED[peer, objects]) for peer in rivals]
        outcomes = measure(contenders, workload)
        ours[objects] = outcomes[0].ms_per_scan
        names = [
            "dclmb_ros",
            "dclmb_ros, defaults",
            *(f"{PACKAGES[peer]} {version(PACKAGES[peer])}" for peer in rivals),
        ]
        for name, (ms, gospa) in zip(names, outcomes, strict=True):
            table.row(name, objects, f"{ms:.2f}", f"{gospa:.3f}", f"{ms / ours[objects]:.2f}")
    print(f"\n1,000 objects cost {ours[1000] / ours[100]:.1f} times as much as 100.")


def tune(quick: bool, seed: int) -> None:
    """Search each filter's settings from those in TUNED, on detections that the comparison never uses."""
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
