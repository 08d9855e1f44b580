"""The radio budget: how many bytes and packets a vehicle may send now. Bytes include the headers on the air."""

from dclmb_ros.radio.config import PACKET_OVERHEAD, SEND_INTERVAL, RadioConfig
from dclmb_ros.radio.packets import MAX_BYTES

OWN_SHARE = 0.6  # of the bytes; what own tracks or relays leave unused goes to the other
_ROUNDING = 1e-6


class Budget:
    """Token buckets, filled once a step."""

    def __init__(self, config: RadioConfig, period: float) -> None:
        self._config, self._period, self._span = config, period, max(period, SEND_INTERVAL)
        self.rate = 0.0
        """Bytes a second."""
        self.own = self.relay = self.packets = 0.0
        self.most = 0.0
        """The bytes that can be saved up for own tracks, and as many for relays."""
        self.broadcasts = 1.0
        """Of the own tracks. One in hand lets a fresh scan go at once after an older one."""

    def next_step(self, share: float) -> None:
        """`share` is the vehicle's rate on the channel."""
        self.rate = min(share, self._config.budget_kbit_s * 125)
        self.most = most = max(self.rate * self._span, MAX_BYTES + PACKET_OVERHEAD)
        gain = self.rate * self._period
        own, relay = self.own + OWN_SHARE * gain, self.relay + (1 - OWN_SHARE) * gain
        self.own, self.relay = min(own + max(relay - most, 0), most), min(relay + max(own - most, 0), most)
        packets = self._config.budget_packets_s
        self.packets = min(self.packets + packets * self._period, max(packets * self._span, 1.0)) + _ROUNDING
        self.broadcasts = min(self.broadcasts + self._period / SEND_INTERVAL, 2.0) + _ROUNDING

    def pay_own(self, size: int) -> None:
        """For one packet of own tracks. The relays make up what their credit lacks."""
        self.relay -= max(size - self.own, 0.0)
        self.own = max(self.own - size, 0.0)
        self.packets -= 1
