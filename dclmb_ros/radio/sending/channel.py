"""The load on the channel as one vehicle senses it, and its share of that channel.

All who are in range of one receiver divide the channel equally. Each message says how many senders its origin hears, so
a vehicle also makes room for those whom only its neighbours hear. Counting heads stays right when packets are lost,
which measured bytes alone do not. What is heard beyond those shares, from a stranger or a greedy member, is taken off
the total first.
"""

import math
from collections import defaultdict

from dclmb_ros.radio.config import PACKET_OVERHEAD

USABLE = 0.56  # of the channel: a margin below 60 % for bursts, and for senders that are not counted yet
LEAST = 0.25  # of an equal share: what no load of others takes away
SMOOTHING = 1.0  # s over which rates are averaged
STRANGER = -1


class Channel:
    """Rates are in bytes a second, headers included."""

    def __init__(self, kbit_s: float) -> None:
        self._capacity = kbit_s * 125
        self._rates: dict[int, float] = defaultdict(float)
        self._time = math.inf

    def hear(self, sender: int, size: int) -> None:
        self._rates[sender] += (size + PACKET_OVERHEAD) / SMOOTHING

    def next_step(self, time: float) -> None:
        fading, self._time = math.exp(-max(time - self._time, 0.0) / SMOOTHING), time
        self._rates = defaultdict(float, {sender: rate * fading for sender, rate in self._rates.items() if rate > 1})

    def busy(self) -> float:
        """The share of the channel that others take."""
        return sum(self._rates.values()) / self._capacity

    def share(self, crowd: int) -> float:
        """The rate that is left for this vehicle, where some receiver in its range hears `crowd` senders."""
        equal = USABLE * self._capacity / (crowd + 1)
        excess = sum(rate if sender == STRANGER else max(rate - equal, 0.0) for sender, rate in self._rates.items())
        return max(equal - excess / (crowd + 1), LEAST * equal)
