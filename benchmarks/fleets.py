"""What one vehicle of a fleet costs.

A step is all the CPU time of one vehicle in one period: filter, consensus rounds, encoding and decoding. Memory is
the size of all that its filter and fusion hold, without the interpreter and libraries. The world's own cost is that
of moving the road users and emulating their sensors.
"""

import gc
import sys
import time
from collections.abc import Iterator
from itertools import groupby
from types import FunctionType, ModuleType

import numpy as np
import scenes
from table import Table

from dclmb_ros.evaluation.load import Load
from dclmb_ros.evaluation.reach import Reach
from dclmb_ros.evaluation.scoring import Estimates, Scorer
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.sim.scenario import Scenario, load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.inputs import Input, Scan

WARM_UP = 1.0
"""Seconds at the start of a short run that are not counted."""


class Trial:
    """A scenario that is run and measured one stretch after another. Every fifth step is scored.

    With `watched`, the costs are that vehicle's alone.
    """

    def __init__(self, scenario: Scenario, watched: str | None = None) -> None:
        self._world, self._watched = World(scenario), watched
        self._fleet = OfflineFleet(self._world.fleet)
        self._moments = groupby(self._fleet.run(self._inputs()), lambda step: round(step.fused.time, 3))
        self._truth: dict[float, TruthFrame] = {}
        self._world_seconds = 0.0
        self._returns: list[int] = []

    def until(self, end: float) -> dict[str, float]:
        """Figures since the last call. `end` must lie before the scenario's end, where the vehicles leave."""
        config, self._world_seconds, self._returns = self._world.fleet, 0.0, []
        load, reach, scorer, counts, moments = Load(config), Reach(config), Scorer(), [], 0
        for now, moment in self._moments:
            steps, truth, moments = list(moment), self._truth.pop(now, None), moments + 1
            for step in steps:
                if self._watched in (None, step.vehicle):
                    load.add(step)
                    counts.append((len(step.fused), len(step.neighbours), step.cpu_ms, step.pose.x))
            if truth and round(now * 10) % 5 == 0:
                scorer.score(reach.situation(truth), {step.vehicle: Estimates.of(step.fused, now) for step in steps})
            if now >= end:
                break
        tracks, neighbours, mean_ms, metres = np.mean(counts, axis=0)
        vehicles = [vehicle for name, vehicle in self._fleet.members.vehicles.items() if self._watched in (None, name)]
        return {
            **load.summary(),
            **scorer.summary(),
            "tracks": tracks,
            "neighbours": neighbours,
            "mean_ms": mean_ms,
            "metres": metres,
            "returns": np.mean(self._returns),
            "memory_kb": np.mean([held_bytes(vehicle.tracker, vehicle.fuser) for vehicle in vehicles]) / 1000,
            "world_ms": 1000 * self._world_seconds / moments,
        }

    def _inputs(self) -> Iterator[Input]:
        start = time.process_time()
        for frame, inputs in self._world.run():
            self._world_seconds += time.process_time() - start
            self._truth[round(frame.time, 3)] = frame
            self._returns += [len(item.message.points) for item in inputs if isinstance(item.message, Scan)]
            yield from inputs
            start = time.process_time()


def held_bytes(*roots: object) -> int:
    """The size of all that can be reached from `roots`, but for code and the configuration that the fleet shares."""
    pending, seen, total = list(roots), set(), 0
    while pending:
        item = pending.pop()
        if id(item) not in seen and not isinstance(item, (type, ModuleType, FunctionType, FleetConfig)):
            seen.add(id(item))
            total += sys.getsizeof(item)
            pending += gc.get_referents(item)
            if isinstance(item, np.ndarray):
                pending += [item.base, *(item.flat if item.dtype == object else ())]
    return total


COLUMNS = {
    "Neighbours": "{neighbours:.1f}",
    "Tracks": "{tracks:.1f}",
    "Median ms": "{step_ms_median:.2f}",
    "p99 ms": "{step_ms_p99:.2f}",
    "Memory kB": "{memory_kb:.0f}",
    "kbit/s": "{sent_kbit_s_mean:.0f}",
    "GOSPA per object": "{gospa_per_object:.3f}",
}


def cells(figures: dict[str, float]) -> list[str]:
    return [style.format(**figures) for style in COLUMNS.values()]


def _after_warm_up(scenario: Scenario, duration: float) -> dict[str, float]:
    trial = Trial(scenario)
    trial.until(WARM_UP)
    return trial.until(duration - 0.2)


def step(quick: bool, seed: int) -> None:
    """One vehicle's whole step, as `summary.json` gives it."""
    table = Table("Run", "Median ms", "p99 ms", "kbit/s", "Largest message")
    particles = {"fusion": "paper", "density": "particle", "filter.particles": 1000}
    for name, settings in (("paper, defaults", {}), ("paper, its mode, 1,000 particles", particles)):
        world = World(load_scenario("paper", settings | {"seed": seed, "duration": 2 if quick else None}))
        load = Load(world.fleet)
        for done in OfflineFleet(world.fleet).run(item for _, inputs in world.run() for item in inputs):
            load.add(done)
        figures = "{step_ms_median:.2f} {step_ms_p99:.2f} {sent_kbit_s_mean:.0f} {largest_message_bytes}"
        table.row(name, *figures.format(**load.summary()).split())


def scale(quick: bool, seed: int) -> None:
    """Fleets of growing size at constant density, then the worst case: everybody in range of everybody."""
    table = Table("Fleet", *COLUMNS, "World ms per vehicle")
    sizes = ((10, 2.1), (30, 1.6)) if quick else ((10, 6.1), (100, 3.1), (300, 2.1))
    runs = [(scenes.city(size, duration, seed), duration, "in a city") for size, duration in sizes]
    size, duration = (10, 1.6) if quick else (40, 3.1)
    for scenario, seconds, place in [*runs, (scenes.jam(size, duration, seed), duration, "all in range")]:
        figures, equipped = _after_warm_up(scenario, seconds), len(scenario.vehicles)
        name = f"{equipped} of {equipped + len(scenario.road_users):,} {place}"
        table.row(name, *cells(figures), f"{figures['world_ms'] / equipped:.2f}")
