"""Stone Soup and multisensor-lmb-filters-rs as contenders. Both are given the workload's true models.

What the workload leaves open is a keyword argument, whose value in TUNED is what `benchmarks/run tune` chose.
"""

import math
from datetime import datetime, timedelta
from typing import Any

import multisensor_lmb_filters_rs as rust
import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.tree import DetectionKDTreeMixIn
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater
from workload import ACCELERATION, CLUTTER_PER_SCAN, DETECTION_PROBABILITY, PERIOD, SIGMA, SPEED

from dclmb_ros.arrays import Array

# The state is (x, y, vx, vy).
TRANSITION = np.kron([[1.0, PERIOD], [0.0, 1.0]], np.eye(2))
PROCESS_NOISE = ACCELERATION**2 * np.kron(np.outer([PERIOD**2 / 2, PERIOD], [PERIOD**2 / 2, PERIOD]), np.eye(2))
MEASUREMENT_NOISE = SIGMA**2 * np.eye(2)


class _GatedGnn(DetectionKDTreeMixIn, GNNWith2DAssignment):
    """Global nearest neighbour with k-d tree gating."""


class StoneSoup:
    """Kalman filters with GNN association, in the order of Stone Soup's MultiTargetTracker.

    A track is confirmed by `hits` detections, with fewer than `tentative_misses` misses in a row between them.
    """

    def __init__(self, radius: float, gate: float, reach: float, hits: int, misses: int, tentative_misses: int) -> None:
        self._model = LinearGaussian(ndim_state=4, mapping=(0, 1), noise_covar=MEASUREMENT_NOISE)
        motion = LinearGaussianTimeInvariantTransitionModel(TRANSITION, covariance_matrix=PROCESS_NOISE)
        predictor, self._updater = KalmanPredictor(motion), KalmanUpdater(self._model)
        hypothesiser = DistanceHypothesiser(predictor, self._updater, Mahalanobis(), missed_distance=gate)
        self._associator = _GatedGnn(hypothesiser, predictor, self._updater, max_distance=reach)
        self._deleter = UpdateTimeStepsDeleter(misses)
        self._initiator = MultiMeasurementInitiator(
            prior_state=GaussianState(np.zeros((4, 1)), np.diag([0.0, 0.0, SPEED**2, SPEED**2])),
            deleter=UpdateTimeStepsDeleter(tentative_misses),
            data_associator=self._associator,
            updater=self._updater,
            measurement_model=self._model,
            min_points=hits,
        )
        self._tracks: set[Any] = set()

    def convert(self, scan: Array, step: int) -> tuple[datetime, set[Detection]]:
        stamp = datetime(2000, 1, 1) + timedelta(seconds=step * PERIOD)
        return stamp, {Detection(point, stamp, self._model) for point in scan}

    def step(self, detections: tuple[datetime, set[Detection]], step: int) -> None:
        stamp, scan = detections
        used = set()
        for track, hypothesis in self._associator.associate(self._tracks, scan, stamp).items():
            track.append(self._updater.update(hypothesis) if hypothesis else hypothesis.prediction)
            used.add(hypothesis.measurement)
        self._tracks -= self._deleter.delete_tracks(self._tracks)
        self._tracks |= self._initiator.initiate(scan - used, stamp)

    def estimates(self) -> Array:
        return np.array([track.state_vector[:2, 0] for track in self._tracks], float).reshape(-1, 2)


class RustLmb:
    """FilterLmb with belief propagation. It has fixed birth places only, so `grid` × `grid` of them cover the disc.

    Its own estimate stops near 50 tracks, so its tracks are thresholded here, outside the timed step.
    """

    def __init__(
        self, radius: float, grid: int, birth: float, survival: float, prune: float, components: int, tolerance: float
    ) -> None:
        cell = 2 * radius / grid
        axis = (np.arange(grid) + 0.5) * cell - radius
        spread = np.diag([cell**2 / 4, cell**2 / 4, SPEED**2, SPEED**2])
        means = [np.array([x, y, 0.0, 0.0]) for x in axis for y in axis]
        places = [rust.BirthLocation(label, mean, spread) for label, mean in enumerate(means)]
        self._filter = rust.FilterLmb(
            rust.MotionModel(TRANSITION, PROCESS_NOISE, np.zeros(4), survival),
            rust.SensorModel(
                np.eye(2, 4), MEASUREMENT_NOISE, DETECTION_PROBABILITY, CLUTTER_PER_SCAN, math.pi * radius**2
            ),
            rust.BirthModel(places, birth, birth),
            rust.AssociatorConfig.lbp(100, tolerance),
            rust.FilterThresholds(existence=prune, gm_weight=1e-3, max_components=components),
        )

    def convert(self, scan: Array, step: int) -> list[Array]:
        return list(scan)

    def step(self, detections: list[Array], step: int) -> None:
        self._filter.step(detections, step)

    def estimates(self) -> Array:
        tracks = [track for track in self._filter.get_tracks() if track.existence >= 0.5]
        return np.array([track.mu[np.argmax(track.w)][:2] for track in tracks]).reshape(-1, 2)


CHOICES: dict[type, dict[str, tuple[Any, ...]]] = {
    StoneSoup: {
        "gate": (3.0, 3.5, 4.0, 5.0),
        "reach": (1.5, 2.0, 3.0, 5.0),
        "hits": (2, 3, 4),
        "misses": (2, 3, 4, 5),
        "tentative_misses": (1, 2, 3),
    },
    RustLmb: {
        "grid": (1, 2, 3, 4, 6, 8),
        "birth": (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6),
        "survival": (0.9, 0.95, 0.99, 0.999, 0.9999),
        "prune": (1e-4, 1e-3, 3e-3, 1e-2, 3e-2),
        "components": (1, 2, 3, 5, 10, 20),
        "tolerance": (1e-6, 1e-3, 1e-1),
    },
}
TUNED: dict[tuple[type, int], dict[str, Any]] = {
    (RustLmb, 10): {"grid": 2, "birth": 0.03, "survival": 0.999, "prune": 3e-3, "components": 3, "tolerance": 1e-3},
    (RustLmb, 100): {"grid": 4, "birth": 0.1, "survival": 0.9999, "prune": 1e-3, "components": 1, "tolerance": 0.1},
    (StoneSoup, 10): {"gate": 4.0, "reach": 2.0, "hits": 3, "misses": 3, "tentative_misses": 1},
    (StoneSoup, 100): {"gate": 4.0, "reach": 2.0, "hits": 2, "misses": 4, "tentative_misses": 1},
}
