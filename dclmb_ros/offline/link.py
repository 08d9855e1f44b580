"""The emulated radio between vehicles, as one receiver meets it; the same offline and live."""

import math

import numpy as np

from dclmb_ros.errors import BadMessage
from dclmb_ros.radio.wire import read_envelope
from dclmb_ros.vehicle.config import FleetConfig


class EmulatedLink:
    def __init__(self, fleet: FleetConfig, name: str) -> None:
        self._link, self._id = fleet.link, fleet.vehicle(name).id
        self._rng = np.random.default_rng([fleet.seed, self._id, 3])
        self._channels: dict[int, tuple[float, bool]] = {}
        """Per sender: when the channel was last used, and whether it was out then."""

    def delays(self, data: bytes, now: float, position: tuple[float, float] | None, start: float) -> list[float]:
        """One delay for each copy of the message that reaches a receiver at `position`. `start` is the run's."""
        link = self._link
        try:
            _, sender, x, y, _ = read_envelope(data)
        except BadMessage:
            return [link.delay]  # It is the receiver's to count.
        if position is None or math.hypot(x - position[0], y - position[1]) > link.range:
            return []
        for cut in link.partitions:
            if cut.start <= now - start < cut.end and (sender in cut.ids) != (self._id in cut.ids):
                return []
        if link.loss and self._lost(sender, now):
            return []
        copies = 2 if link.duplication and self._rng.random() < link.duplication else 1
        return [link.delay + (link.jitter * self._rng.random() if link.jitter else 0.0) for _ in range(copies)]

    def _lost(self, sender: int, now: float) -> bool:
        """Bursts follow a two-state Markov process that is out for the share `loss` of the time."""
        chance = self._link.loss
        if not self._link.burst or chance == 1:
            return bool(self._rng.random() < chance)
        if sender in self._channels:
            then, was_out = self._channels[sender]
            chance += (was_out - chance) * math.exp(-abs(now - then) / (self._link.burst * (1 - chance)))
        out = bool(self._rng.random() < chance)
        self._channels[sender] = now, out
        return out
