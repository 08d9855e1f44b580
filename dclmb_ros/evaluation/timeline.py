"""Gathers the vehicles' steps and the truth of one time, in whatever order the vehicles deliver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from dclmb_ros.fusion.config import ConsensusConfig
from dclmb_ros.messages.truth import TruthFrame
from dclmb_ros.vehicle.step import Step

PATIENCE = 2.0
"""How long a time waits for a vehicle after another has passed it, s."""


def step_number(time: float, period: float) -> int:
    """The nearest step. The bias keeps times that lie exactly half way from falling on alternating sides."""
    return math.floor(time / period + 0.4995)


@dataclass(eq=False)
class Moment:
    time: float
    truth: TruthFrame | None = None
    steps: dict[str, Step] = field(default_factory=dict)
    after_reset: bool = False


class Timeline:
    """A clock that jumps back begins a new lap; moments come out lap by lap in order of time."""

    def __init__(self, consensus: ConsensusConfig) -> None:
        self._period, self._own_frame = consensus.period, consensus.frame == "own"
        self._clocks: dict[str, float] = {}
        """How far each vehicle's stamps are ahead of the truth's, where it is judged on its own clock."""
        self._open: dict[tuple[int, int], Moment] = {}
        self._closed = (0, -math.inf)
        self._lap = 0
        self._last_step: dict[str, tuple[int, float]] = {}
        self._last_truth = (0, -math.inf)

    def add_truth(self, frame: TruthFrame) -> None:
        """Of several frames within one period, the one nearest to the step is kept."""
        if self._own_frame:
            self._clocks.update((name, error.clock) for name, error in frame.errors.items())
        lap, last = self._last_truth
        self._last_truth = max(lap + (frame.time < last), self._lap), frame.time
        if moment := self._moment(*self._last_truth):
            frames = filter(None, (moment.truth, frame))
            moment.truth = min(frames, key=lambda candidate: abs(candidate.time - moment.time))

    def add(self, step: Step) -> list[Moment]:
        """The moments that are complete now. A step that comes after its moment is left out."""
        time = step.fused.time
        lap, last = self._last_step.get(step.vehicle, (self._lap, time))
        if not 0.0 <= time - last <= PATIENCE:
            lap = max(lap + (time < last), self._lap)
        self._last_step[step.vehicle], self._lap = (lap, time), max(lap, self._lap)
        if moment := self._moment(lap, time - self._clocks.get(step.vehicle, 0.0)):
            moment.steps[step.vehicle] = step
        return list(self._close((lap, step_number(time - PATIENCE, self._period))))

    def drain(self) -> Iterator[Moment]:
        return self._close((self._lap, math.inf))

    def _moment(self, lap: int, time: float) -> Moment | None:
        key = lap, step_number(time, self._period)
        return self._open.setdefault(key, Moment(key[1] * self._period)) if key > self._closed else None

    def _close(self, until: tuple[int, float]) -> Iterator[Moment]:
        if until <= self._closed:
            return
        for key in sorted(key for key in self._open if key <= until):
            moment = self._open.pop(key)
            moment.after_reset, self._closed = key[0] > self._closed[0], key
            yield moment
