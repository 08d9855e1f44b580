"""When a fusion step's rounds are sent and its tracks published."""

import bisect
import math

from dclmb_ros.fusion.config import ConsensusConfig

EARLY = 1e-5  # s: a clock that stands on a tick has reached it, whatever the rounding
_MARGIN = 1e-4  # s: safely before or after a tick


def tick_offsets(consensus: ConsensusConfig) -> list[float]:
    """Seconds after the start of a step at which each round is sent and, last, the tracks are published.

    The time before the first round is the filter's.
    """
    slot = consensus.window * consensus.period / (consensus.rounds + 1)
    return [slot * (tick + 1) for tick in range(consensus.rounds + 1)]


class Schedule:
    """Steps lie on multiples of the period, so all vehicles keep the same ones without asking each other."""

    def __init__(self, consensus: ConsensusConfig) -> None:
        self._period, self._offsets = consensus.period, tick_offsets(consensus)
        self.ticks_per_step = len(self._offsets)

    def last_tick(self, now: float) -> int:
        """The number of the newest tick at or before `now`."""
        step = math.floor(now / self._period)
        return step * self.ticks_per_step + bisect.bisect(self._offsets, now - step * self._period + EARLY) - 1

    def first_tick(self, time: float) -> int:
        """The number of the first tick that an input received at `time` is in time for."""
        return self.last_tick(time - _MARGIN) + 1

    def end_of_step(self, time: float) -> float:
        """Just after the last tick of the step that an input received at `time` belongs to."""
        tick = self.first_tick(time)
        return self.tick_time(tick - tick % self.ticks_per_step + self.ticks_per_step - 1) + _MARGIN

    def step_time(self, tick: int) -> float:
        return round(tick // self.ticks_per_step * self._period, 6)

    def tick_time(self, tick: int) -> float:
        return self.step_time(tick) + self._offsets[tick % self.ticks_per_step]
