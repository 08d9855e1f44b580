"""The detections on which single-sensor filters are compared, and the one way in which each is timed and scored.

Objects move at nearly constant velocity within a disc, whose size keeps their density the same for any number of
them. One that leaves is replaced by a new one, anywhere. Each scan gives positions with round Gaussian noise and no
range rate. That is the only model which the Rust peer can represent exactly, and Stone Soup's cheapest, so every
tracker has the same information and none is at a disadvantage. No tracker is told where or when objects appear.
"""

import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.evaluation.metrics import GOSPA_CUTOFF, gospa_matches

PERIOD = 0.1
DETECTION_PROBABILITY = 0.95
CLUTTER_PER_SCAN = 10
SIGMA = 0.3
"""Standard deviation of a detection per axis, m."""
SPEED = 5.0
"""Standard deviation of a new object's velocity per axis, m/s."""
ACCELERATION = 2.0
"""Standard deviation per axis of the acceleration, which is drawn anew for each scan, m/s²."""
WARM_UP = 50
"""Scans in which the trackers find the objects that were there from the start; neither timed nor scored."""


@dataclass(frozen=True)
class Workload:
    radius: float
    truth: list[Array]
    scans: list[Array]


class Contender(Protocol):
    def convert(self, scan: Array, step: int) -> Any:
        """The scan in the types that the tracker takes. Not timed."""

    def step(self, detections: Any, step: int) -> None:
        """Timed."""

    def estimates(self) -> Array:
        """The reported positions (n, 2). Not timed."""


class Outcome(NamedTuple):
    ms_per_scan: float
    gospa: float
    """Per object, with c = 5 m, p = 1 and α = 2."""


def make_workload(objects: int, scans: int, seed: int) -> Workload:
    random, radius = np.random.default_rng([seed, objects]), 500.0 * math.sqrt(objects / 1000)

    def places(number: int) -> Array:
        distance, angle = radius * np.sqrt(random.random(number)), random.uniform(0.0, math.tau, number)
        return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])

    position, velocity = places(objects), random.normal(0.0, SPEED, (objects, 2))
    workload = Workload(radius, [], [])
    for _ in range(WARM_UP + scans):
        change = random.normal(0.0, ACCELERATION * PERIOD, (objects, 2))
        position, velocity = position + (velocity + change / 2) * PERIOD, velocity + change
        left = np.hypot(*position.T) > radius
        position[left], velocity[left] = places(left.sum()), random.normal(0.0, SPEED, (left.sum(), 2))
        detected = random.normal(position[random.random(objects) < DETECTION_PROBABILITY], SIGMA)
        workload.truth.append(position)
        workload.scans.append(random.permutation(np.vstack([detected, places(random.poisson(CLUTTER_PER_SCAN))])))
    return workload


def measure(contenders: list[Contender], workload: Workload, turn: int = 25) -> list[Outcome]:
    """Mean CPU time and GOSPA of each. Estimates outside the disc are dropped, for the peers know no field of view.

    The contenders take turns of `turn` scans, so that a busy spell of the machine falls on them alike.
    """
    seconds, distance = np.zeros((2, len(contenders)))
    for first in range(0, len(workload.scans), turn):
        for index, contender in enumerate(contenders):
            for step, scan in enumerate(workload.scans[first : first + turn], first):
                detections = contender.convert(scan, step)
                start = time.process_time()
                contender.step(detections, step)
                if step >= WARM_UP:
                    seconds[index] += time.process_time() - start
                    found = contender.estimates()
                    distance[index] += gospa(workload.truth[step], found[np.hypot(*found.T) <= workload.radius])
    scans = len(workload.scans) - WARM_UP
    return [Outcome(1000 * spent / scans, total / scans) for spent, total in zip(seconds, distance, strict=True)]


def gospa(truth: Array, estimates: Array) -> float:
    *_, paired = gospa_matches(truth, estimates)
    return float(paired.sum() + GOSPA_CUTOFF / 2 * (len(truth) + len(estimates) - 2 * len(paired))) / len(truth)
