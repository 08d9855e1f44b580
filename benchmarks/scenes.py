"""The traffic of the fleet benchmarks. Trackers and radio have the shipped defaults."""

import math
from typing import Any

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.settings import build
from dclmb_ros.sim.scenario import Scenario

USERS_PER_KM2 = 700
EQUIPPED_SHARE = 0.3
BLOCK = 100.0
LANE = 3.5
CLEARANCE = 3.0


def city(equipped: int, duration: float, seed: int) -> Scenario:
    """A square grid of two-way streets, as large as it takes to keep the density and the equipped share constant."""
    users = round(equipped / EQUIPPED_SHARE)
    side = 1000 * math.sqrt(users / USERS_PER_KM2)
    streets = round(side / BLOCK)
    random, times = np.random.default_rng([seed, equipped]), np.linspace(0.0, duration, round(10 * duration) + 1)
    placed = np.zeros((0, len(times)), complex)
    while len(placed) < users:
        street = (random.integers(streets) + 0.5) * side / streets - side / 2
        along = random.uniform(-side / 2, side / 2) + random.uniform(6.0, 14.0) * (times - duration / 2)
        track = (along + 1j * (street - LANE / 2)) * 1j ** random.integers(4)
        if np.all(abs(placed - track) > CLEARANCE):
            placed = np.vstack([placed, track])
    return _scenario([_path(times[[0, -1]], track[[0, -1]]) for track in placed], equipped, seed=seed)


def jam(equipped: int, duration: float, seed: int) -> Scenario:
    """Five lanes of slow traffic, all equipped and all within radio range of each other."""
    times = np.array([0.0, duration])
    spots = [divmod(number, 5) for number in range(equipped)]
    paths = [_path(times, 8.0 * row + (4.0 + 0.3 * lane) * times + 1j * LANE * lane) for row, lane in spots]
    return _scenario(paths, equipped, seed=seed)


def country_road(duration: float, seed: int) -> Scenario:
    """Three vehicles 45 m apart at 20 m/s, which meet a car every 3 s and are overtaken by one every 15 s."""
    random, times = np.random.default_rng(seed), np.array([0.0, duration])
    paths = [_path(times, 20.0 * times + offset) for offset in (-45.0, 0.0, 45.0)]
    for interval, speed, lane in ((3.0, -20.0, 2), (15.0, 28.0, 1)):
        for planned in np.arange(-20.0, duration + 20.0, interval):
            meeting = planned + random.uniform(0.0, interval / 2)
            around = np.array([-1.0, 1.0]) * 120.0 / abs(speed - 20.0)
            paths.append(_path(meeting + around, 20.0 * meeting + speed * around + 1j * LANE * lane))
    return _scenario(paths, 3, seed=seed, duration=duration)


def cluttered_road(duration: float, seed: int, report_stationary: bool) -> Scenario:
    """One vehicle whose 20 Hz radar gives about 800 returns a scan: guard rails, trees and eight cars."""
    times = np.array([0.0, duration])
    cars = [(0, 0, 25), (30, 0, 25), (-25, 0, 25), (10, 1, 27), (45, 1, 27), (-35, 1, 27), (-15, -1, 23), (20, -1, 23)]
    paths = [_path(times, x + speed * times + 1j * LANE * lane) for x, lane, speed in [*cars, (55, -1, 23)]]
    ends = -100.0, 25.0 * duration + 100.0
    rows = [(y, 0.6, 0.05) for y in (-7.0, 7.0)] + [(y, 0.9, 4.0) for y in (-22.0, 22.0)]
    return _scenario(
        paths,
        1,
        {"radars": [{"max_range": 80, "rate": 20, "returns_per_object": "many"}]},
        seed=seed,
        consensus={"report_stationary": report_stationary},
        reflectors=[{"line": [[x, y] for x in ends], "spacing": gap, "spread": spread} for y, gap, spread in rows],
    )


def _path(times: Array, places: Array) -> list[list[float]]:
    return np.column_stack([times, places.real, places.imag]).tolist()


def _scenario(paths: list, equipped: int, equipment: dict[str, Any] | None = None, **settings: Any) -> Scenario:
    """The first `equipped` paths are the fleet's."""
    vehicles = {f"vehicle_{i}": {"id": i, "path": path} | (equipment or {}) for i, path in enumerate(paths[:equipped])}
    others = {f"car_{i}": {"path": path} for i, path in enumerate(paths[equipped:])}
    return build(Scenario, {"vehicles": vehicles, "road_users": others} | settings)
