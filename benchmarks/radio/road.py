"""The scene of the radio benchmarks: dense traffic on six lanes, all within one radio's range."""

from typing import Any

import numpy as np

LANES, LANE_WIDTH, GAP, SPEED = 6, 3.6, 14.0, 20.0  # m and m/s
SURGE, SWAY = 2.5, 0.4  # m by which each car drifts along and across its lane, so that predictions go wrong


def road(vehicles: int, objects: int, duration: float, seed: int) -> dict[str, Any]:
    """A scenario with the default radar on each vehicle."""
    rng, times = np.random.default_rng(seed), np.arange(0.0, duration + 2)
    paths = []
    for place in rng.permutation(vehicles + objects):
        row, lane = divmod(int(place), LANES)
        along, across = np.sin(rng.uniform(0.4, 0.9, (2, 1)) * times + rng.uniform(0, 7, (2, 1)))
        x, y = GAP * row + rng.uniform(-2, 2) + SPEED * times + SURGE * along, LANE_WIDTH * lane + SWAY * across
        paths.append({"path": np.column_stack((times, x, y)).round(3).tolist()})
    return {
        "duration": duration,
        "seed": seed,
        "link": {"range": 1000.0},
        "vehicles": {f"vehicle_{n}": {"id": n} | path for n, path in enumerate(paths[:vehicles], 1)},
        "road_users": {f"car_{n}": path for n, path in enumerate(paths[vehicles:], 1)},
    }
