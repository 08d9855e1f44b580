"""What one vehicle of a fleet costs.

A step is all the CPU time of one vehicle in one period: filter, consensus rounds, encoding and decoding. Memory is
the size of all that its filter and fusion hold, without the interpreter and libraries. The world's own cost is that
of moving the road users and emulating their sensors.
"""

import gc
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np
import scenes
from table import Table

from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.evaluation.load import Load
from dclmb_ros.evaluation.reach import Reach
from dclmb_ros.evaluation.scoring import Estimates, Scorer
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.sim.scenario import Scenario, load_scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import FleetConfig, load_fleet
from dclmb_ros.vehicle.inputs import Input, Scan
from dclmb_ros.vehicle.step import Step

WARM_UP = 1.0
"""Seconds at the start of a short run that are not counted."""


class Trial:
    """A scenario that is run and measured one stretch after another. Every fifth step is scored."""

    def __init__(self, scenario: Scenario) -> None:
        self._world = World(scenario)
        self._fleet = OfflineFleet(self._world.fleet)
        self._steps = self._fleet.run(self._inputs())
        self._truth: dict[float, TruthFrame] = {}
        self._world_seconds = 0.0
        self._returns: list[int] = []

    def until(self, end: float) -> dict[str, float]:
        """Figures since the last call. `end` must lie before the scenario's end, where the vehicles leave."""
        config, self._world_seconds, self._returns = self._world.fleet, 0.0, []
        load, reach, scorer, counts = Load(config), Reach(config), Scorer(), []
        moment: dict[str, Step] = {}
        for step in self._steps:
            load.add(step)
            counts.append((len(step.fused), len(step.neighbours)))
            moment[step.vehicle], now = step, round(step.fused.time, 3)
            if len(moment) == len(config.vehicles):
                truth = self._truth.pop(now)
                if round(now * 10) % 5 == 0:
                    scorer.score(
                        reach.situation(truth), {name: Estimates.of(s.fused, now) for name, s in moment.items()}
                    )
                moment = {}
                if now >= end:
                    break
        tracks, neighbours = np.mean(counts, axis=0)
        vehicles = self._fleet.members.vehicles.values()
        return {
            **load.summary(),
            **scorer.summary(),
            "tracks": tracks,
            "neighbours": neighbours,
            "returns": np.mean(self._returns),
            "memory_kb": np.mean([held_bytes(vehicle.tracker, vehicle.fuser) for vehicle in vehicles]) / 1000,
            "world_ms": 1000 * self._world_seconds * len(config.vehicles) / len(counts),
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


def _cells(figures: dict[str, float]) -> list[str]:
    return [style.format(**figures) for style in COLUMNS.values()]


def _after_warm_up(scenario: Scenario, duration: float) -> dict[str, float]:
    trial = Trial(scenario)
    trial.until(WARM_UP)
    return trial.until(duration - 0.1)


def step(quick: bool, seed: int, recordings: Iterable[Path]) -> None:
    """One vehicle's whole step, as `summary.json` gives it."""
    table = Table("Run", "Median ms", "p99 ms", "kbit/s", "Largest message")

    def row(name: str, fleet: FleetConfig, inputs: Iterable[Input]) -> None:
        load = Load(fleet)
        for done in OfflineFleet(fleet).run(inputs):
            load.add(done)
        cells = "{step_ms_median:.2f} {step_ms_p99:.2f} {sent_kbit_s_mean:.0f} {largest_message_bytes}"
        table.row(name, *cells.format(**load.summary()).split())

    for folder in recordings:
        fleet = load_fleet(folder / "fleet.yaml")
        row(f"recording {folder.resolve().name}", fleet, read_inputs([folder / "bag"], fleet))
    particles = {"fusion": "paper", "density": "particle", "filter.particles": 1000}
    for name, settings in (("paper, defaults", {}), ("paper, its mode, 1,000 particles", particles)):
        world = World(load_scenario("paper", settings | {"seed": seed, "duration": 2 if quick else None}))
        row(name, world.fleet, (item for _, inputs in world.run() for item in inputs))


def scale(quick: bool, seed: int) -> None:
    """Fleets of growing size at constant density, then the worst case: everybody in range of everybody."""
    table = Table("Fleet", *COLUMNS, "World ms per vehicle")
    sizes = ((10, 2.1), (30, 1.6)) if quick else ((10, 6.1), (100, 4.1), (300, 3.1))
    runs = [(scenes.city(size, duration, seed), duration, "in a city") for size, duration in sizes]
    size, duration = (10, 1.6) if quick else (40, 4.1)
    for scenario, seconds, place in [*runs, (scenes.jam(size, duration, seed), duration, "all in range")]:
        figures, equipped = _after_warm_up(scenario, seconds), len(scenario.vehicles)
        name = f"{equipped} of {equipped + len(scenario.road_users):,} {place}"
        table.row(name, *_cells(figures), f"{figures['world_ms'] / equipped:.2f}")


def hour(quick: bool, seed: int) -> None:
    """Steady traffic, in which every car gets a new label. The world's constant cost is a yardstick for the machine."""
    stretch = 5 if quick else 600
    trial = Trial(scenes.country_road(6 * stretch + 1, seed))
    table = Table("Simulated seconds", *COLUMNS, "Median against world")
    for end in range(stretch, 7 * stretch, stretch):
        figures = trial.until(end)
        table.row(
            f"{end - stretch} to {end}", *_cells(figures), f"{figures['step_ms_median'] / figures['world_ms']:.2f}"
        )


def returns(quick: bool, seed: int) -> None:
    """Scans that are nearly all static surroundings. Each step holds two; tracks of the surroundings count as false."""
    table, duration = Table("Stationary tracks", "Returns per scan", *COLUMNS), 2.1 if quick else 12.1
    for name, report in (("reported", True), ("left out", False)):
        figures = _after_warm_up(scenes.cluttered_road(duration, seed, report), duration)
        table.row(name, f"{figures['returns']:.0f}", *_cells(figures))
