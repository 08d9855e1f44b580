"""The emulated radio between vehicles, as one receiver meets it; the same offline and live."""

import math

import numpy as np

from dclmb_ros.errors import BadMessage, Health
from dclmb_ros.radio.config import PACKET_OVERHEAD
from dclmb_ros.radio.wire import read_envelope
from dclmb_ros.vehicle.config import FleetConfig

SMOOTHING = 0.5  # s over which the load on the channel is averaged


class EmulatedLink:
    def __init__(self, fleet: FleetConfig, name: str, health: Health | None = None) -> None:
        self._link, self._id = fleet.link, fleet.vehicle(name).id
        self._rng = np.random.default_rng([fleet.seed, self._id, 3])
        self._channels: dict[int, tuple[float, bool]] = {}
        """Per sender: when the channel was last used, and whether it was out then."""
        self._health = health or Health()
        default = fleet.radio.channel_kbit_s if fleet.fusion == "provenance" else math.inf
        self._capacity = fleet.link.capacity_kbit_s or default
        self._load, self._loaded_at = 0.0, 0.0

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
        excess = self._excess(len(data), now)
        if sender == self._id:
            return [link.delay]
        if excess and self._rng.random() < excess:
            self._health.drop("channel_full", f"the load exceeds the link's {self._capacity:g} kbit/s")
            return []
        if link.loss and self._lost(sender, now):
            return []
        copies = 2 if link.duplication and self._rng.random() < link.duplication else 1
        return [link.delay + (link.jitter * self._rng.random() if link.jitter else 0.0) for _ in range(copies)]

    def _excess(self, size: int, now: float) -> float:
        """Put a message on the channel. Returns the share of the load that is beyond its capacity."""
        self._load *= math.exp(-abs(now - self._loaded_at) / SMOOTHING)
        self._load, self._loaded_at = self._load + (size + PACKET_OVERHEAD) / 125 / SMOOTHING, now
        return max(1 - self._capacity / self._load, 0.0)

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
