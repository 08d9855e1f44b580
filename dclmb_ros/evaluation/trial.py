"""One run of an experiment: a scenario or a recording, tracked and scored without writing files."""

import heapq
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

from dclmb_ros.arrays import Array
from dclmb_ros.bags.playback import read_inputs
from dclmb_ros.errors import InputError
from dclmb_ros.evaluation.estimates import Estimates
from dclmb_ros.evaluation.load import Load
from dclmb_ros.evaluation.reach import Reach
from dclmb_ros.evaluation.scoring import Scorer
from dclmb_ros.evaluation.series import Series, readings
from dclmb_ros.evaluation.tables import read_truth
from dclmb_ros.evaluation.timeline import Moment, Timeline
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.sim.scenario import load_scenario, shipped_scenarios
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import FleetConfig, SharedConfig, load_fleet
from dclmb_ros.vehicle.inputs import Input


@dataclass(frozen=True)
class Trial:
    source: str
    """A scenario's name or file, or a folder with bag/, fleet.yaml and truth.csv."""
    overrides: Mapping[str, Any]
    mode: str
    value: str
    """The swept setting's value as it was typed; empty without a sweep."""
    seed: int
    truth_rounds: int
    truth_range: float
    """With truth_rounds, the reach that decides what is due. It is the same in all trials of an experiment."""
    drawn: bool
    """Whether to keep one vehicle's tracks for a figure."""


@dataclass
class Drawing:
    vehicle: str
    truth: dict[str, list[Array]] = field(default_factory=dict)
    tracks: list[Estimates] = field(default_factory=list)


@dataclass(frozen=True)
class Outcome:
    trial: Trial
    scores: dict[str, Any]
    time: Array
    series: dict[str, Array]
    """Means over the vehicles at each `time`, by the names of series.py."""
    drawing: Drawing
    warnings: list[str]


def is_recording(source: str) -> bool:
    return source not in shipped_scenarios() and Path(source).is_dir()


def load_settings(source: str, overrides: Mapping[str, Any]) -> SharedConfig:
    if not is_recording(source):
        return load_scenario(source, overrides)
    if missing := [name for name in ("bag", "fleet.yaml", "truth.csv") if not Path(source, name).exists()]:
        raise InputError(
            f"{source} has no {missing[0]}; a recording to compare on holds bag/, fleet.yaml and truth.csv"
        )
    return load_fleet(Path(source, "fleet.yaml"), overrides)


def run_trial(trial: Trial) -> Outcome:
    warnings: list[str] = []
    fleet, events = _open(trial, warnings.append)
    timeline, load, judge = Timeline(fleet.consensus), Load(fleet), _Judge(trial, fleet)

    def inputs() -> Iterator[Input]:
        for event in events:
            if isinstance(event, TruthFrame):
                timeline.add_truth(event)
            else:
                yield event

    for step in OfflineFleet(fleet, warnings.append).run(inputs()):
        load.add(step)
        for moment in timeline.add(step):
            judge.add(moment)
    for moment in timeline.drain():
        judge.add(moment)
    if not judge.met:
        raise InputError(f"{trial.source}: no truth frame holds a vehicle at the time of its step")
    return Outcome(trial, judge.scorer.summary() | load.summary(), *judge.series.means(), judge.drawing, warnings)


def _open(trial: Trial, warn: Callable[[str], None]) -> tuple[FleetConfig, Iterator[TruthFrame | Input]]:
    """The fleet, and its inputs with each truth frame ahead of those of its time."""
    if not is_recording(trial.source):
        world = World(load_scenario(trial.source, trial.overrides))
        return world.fleet, chain.from_iterable([frame, *arrived] for frame, arrived in world.run())
    folder = Path(trial.source)
    fleet = load_fleet(folder / "fleet.yaml", trial.overrides)

    def due(event: Any) -> float:
        return event.time - fleet.consensus.period if isinstance(event, TruthFrame) else event.received

    streams: list[Iterator[Any]] = [read_truth(folder / "truth.csv"), read_inputs([folder / "bag"], fleet, warn)]
    return fleet, heapq.merge(*streams, key=due)


class _Judge:
    def __init__(self, trial: Trial, fleet: FleetConfig) -> None:
        consensus, link = (
            replace(fleet.consensus, rounds=trial.truth_rounds),
            replace(fleet.link, range=trial.truth_range),
        )
        self._reach = Reach(replace(fleet, consensus=consensus, link=link))
        self._drawn, self._period = trial.drawn, fleet.consensus.period
        self.scorer, self.series, self.met = Scorer(), Series(), False
        self.drawing = Drawing(min(fleet.vehicles, key=lambda name: fleet.vehicles[name].pose is None))

    def add(self, moment: Moment) -> None:
        if (frame := moment.truth) is None:
            return
        verdicts = self.scorer.score_steps(self._reach.situation(frame), moment.steps)
        self.met |= bool(verdicts.keys() & moment.steps.keys())
        self.series.add(frame.time, {name: readings(None, v, None, self._period) for name, v in verdicts.items()}, ())
        if self._drawn:
            for name, position in zip(frame.ids, frame.position, strict=True):
                if name != self.drawing.vehicle:
                    self.drawing.truth.setdefault(name, []).append(position)
            step = moment.steps.get(self.drawing.vehicle)
            self.drawing.tracks.append(Estimates.of(step.fused, frame.time) if step else Estimates())
