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
TRAVELLER = "vehicle_0"
COUNTRY_SPEED = 20.0
MEETING_INTERVAL = 15.0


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
    """TRAVELLER drives between rails. It meets a car every 3 s, and is overtaken by an equipped one every 15 s."""
    random, times = np.random.default_rng(seed), np.array([0.0, duration])

    def passing(interval: float, speed: float, lane: int) -> list:
        planned = np.arange(interval / 4, duration, interval)
        around = np.array([-1.0, 1.0]) * 100.0 / abs(speed - COUNTRY_SPEED)
        meetings = planned + random.uniform(0.0, interval / 2, len(planned))
        return [_path(at + around, COUNTRY_SPEED * at + speed * around + 1j * LANE * lane) for at in meetings]

    fleet = [_path(times, COUNTRY_SPEED * times + 0j), *passing(MEETING_INTERVAL, 35.0, 1)]
    return _scenario(
        [*fleet, *passing(3.0, -20.0, 2)],
        len(fleet),
        {"radars": [{"returns_per_object": "many"}]},
        seed=seed,
        duration=duration,
        reflectors=_rows(COUNTRY_SPEED * duration, [(-4.0, 3.0, 0.05), (11.0, 3.0, 0.05)]),
    )


def cluttered_road(duration: float, seed: int, returns_per_object: str, scale: int) -> Scenario:
    """One vehicle among eight cars, guard rails and trees. Its radar gives about `scale` times 100 returns a scan."""
    times = np.array([0.0, duration])
    cars = [(0, 0, 25), (30, 0, 25), (-25, 0, 25), (10, 1, 27), (45, 1, 27), (-35, 1, 27), (-15, -1, 23), (20, -1, 23)]
    paths = [_path(times, x + speed * times + 1j * LANE * lane) for x, lane, speed in [*cars, (55, -1, 23)]]
    denser = 1.0 if scale == 1 else 1.3 * scale  # The cars' own returns do not grow.
    rows = [(y, 6.0 / denser, 0.05) for y in (-7.0, 7.0)] + [(y, 12.0 / denser, 4.0) for y in (-22.0, 22.0)]
    radar = {"max_range": 80, "returns_per_object": returns_per_object}
    return _scenario(paths, 1, {"radars": [radar]}, seed=seed, reflectors=_rows(25.0 * duration, rows))


def _rows(length: float, rows: list[tuple[float, float, float]]) -> list[dict[str, Any]]:
    """Reflectors along the x axis, from each row's y, spacing and spread."""
    return [{"line": [[-200.0, y], [length + 200.0, y]], "spacing": gap, "spread": spread} for y, gap, spread in rows]


def _path(times: Array, places: Array) -> list[list[float]]:
    return np.column_stack([times, places.real, places.imag]).tolist()


def _scenario(paths: list, equipped: int, equipment: dict[str, Any] | None = None, **settings: Any) -> Scenario:
    """The first `equipped` paths are the fleet's."""
    vehicles = {f"vehicle_{i}": {"id": i, "path": path} | (equipment or {}) for i, path in enumerate(paths[:equipped])}
    others = {f"car_{i}": {"path": path} for i, path in enumerate(paths[equipped:])}
    return build(Scenario, {"vehicles": vehicles, "road_users": others} | settings)
