"""The transports, behind one protocol."""

import heapq
import itertools
import math
import os
from collections.abc import Iterable, Iterator
from copy import copy
from pathlib import Path
from typing import Any, Protocol

from dclmb_ros.errors import InputError
from dclmb_ros.nodes import topics
from dclmb_ros.nodes.base import drain
from dclmb_ros.nodes.convert import optional_type
from dclmb_ros.nodes.onboard import OnboardNode
from dclmb_ros.nodes.radio.dds import InterfaceWatch, leaves_computer
from dclmb_ros.offline.link import EmulatedLink
from dclmb_ros.radio.packets import is_compact
from dclmb_ros.radio.udp.datagrams import read_key
from dclmb_ros.radio.udp.link import UdpLink
from dclmb_ros.vehicle.fuser import Fuser

MAX_DELAYED = 20_000


class Link(Protocol):
    name: str
    sent_bytes: int
    sent_packets: int

    def send(self, message: bytes) -> None:
        """Never blocks."""

    def receive(self, now: float) -> Iterable[bytes]:
        """What has arrived since the last call."""

    def peers(self) -> float:
        """How many vehicles are known to be connected, this one included."""

    def fault(self) -> str:
        """Why the link is down; empty while it is up."""


def open_link(node: OnboardNode, fuser: Fuser) -> Link | None:
    """A simulation or a replay never goes on the air, even with a real vehicle's settings."""
    if fuser.message_type is None:
        return None
    kind = optional_type("dclmb_ros", fuser.message_type)
    if node.options.emulate_link:
        return Emulated(node, fuser, kind)
    if node.fleet.radio.transport == "udp" and not node.options.lockstep:
        return Udp(node, fuser, kind)
    return Dds(node, kind)


class Dds:
    """One topic that the whole fleet shares. Each message is counted once, though DDS sends a copy to each peer."""

    name = "dds"

    def __init__(self, node: OnboardNode, kind: Any) -> None:
        radio = node.fleet.radio
        topic, qos = topics.radio(radio.topic, kind.__name__)
        self._out = node.advertise(kind, topic, copy(qos), tunable=True)
        self._in = node.mailbox(kind, topic, qos, tunable=True)
        self.sent_bytes = self.sent_packets = 0
        real = not (node.options.emulate_link or node.options.lockstep)
        self._watch = InterfaceWatch(radio.interface) if real and (radio.interface or leaves_computer()) else None
        if real and radio.key_file:
            node.health.warn("key_unused", "radio.key_file protects only radio.transport udp; dds needs SROS2")

    def send(self, message: bytes) -> None:
        self._out.publish(message)
        self.sent_bytes, self.sent_packets = self.sent_bytes + len(message), self.sent_packets + 1

    def receive(self, now: float) -> Iterable[bytes]:
        return drain(self._in)

    def peers(self) -> float:
        return min(self._in.get_publisher_count(), self._out.get_subscription_count())

    def fault(self) -> str:
        return self._watch.fault() if self._watch else ""


class Emulated(Dds):
    """DDS, with what arrives passed through the `link` settings."""

    def __init__(self, node: OnboardNode, fuser: Fuser, kind: Any) -> None:
        super().__init__(node, kind)
        self._fuser, self._link = fuser, EmulatedLink(node.fleet, node.vehicle, fuser.health)
        self._delayed: list[tuple[float, int, bytes]] = []
        self._order = itertools.count()
        self._start = self._last_tick = math.inf

    def receive(self, now: float) -> Iterator[bytes]:
        if now < self._last_tick:
            self._start = self._last_tick = now
            self._delayed.clear()
        sent, self._last_tick = self._last_tick, now  # The neighbours sent at the last tick.
        for data in super().receive(now):
            for delay in self._link.delays(data, sent, self._fuser.position, self._start):
                if len(self._delayed) < MAX_DELAYED:
                    heapq.heappush(self._delayed, (sent + delay, next(self._order), data))
                else:
                    self._fuser.health.drop("link_queue_full")
        while self._delayed and self._delayed[0][0] <= now:
            yield heapq.heappop(self._delayed)[2]


class Udp:
    """Each message once, in a datagram. Two topics inside the vehicle show what is sent and heard, for recording."""

    name = "udp"

    def __init__(self, node: OnboardNode, fuser: Fuser, kind: Any) -> None:
        radio = node.fleet.radio
        if node.fleet.fusion != "provenance":
            raise InputError(f"the posteriors of fusion '{node.fleet.fusion}' fit no datagram; use radio.transport dds")
        folder = Path(node.options.config).parent
        key = read_key(folder / os.path.expanduser(radio.key_file)) if radio.key_file else None
        self._link = UdpLink(radio, key, fuser.health, fuser.overhear)
        self._sent = node.advertise(kind, topics.RADIO_SENT, topics.reliable(100), tunable=True)
        self._heard = node.advertise(kind, topics.RADIO_HEARD, topics.reliable(1000), tunable=True)
        self.sent_bytes = self.sent_packets = 0
        if leaves_computer():
            advice = "set ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST for every node of the vehicle, the drivers too"
            node.health.warn("dds_range", f"unless DDS is kept off {radio.interface}, it loads the radio; {advice}")

    def send(self, message: bytes) -> None:
        if self._link.send(message) and self._sent.get_subscription_count():
            self._sent.publish(message)
        self.sent_bytes, self.sent_packets = self._link.sent_bytes, self._link.sent_packets

    def receive(self, now: float) -> Iterator[bytes]:
        recorded = self._heard.get_subscription_count()
        for message in self._link.receive():
            if recorded and is_compact(message):
                self._heard.publish(message)
            yield message

    def peers(self) -> float:
        return math.inf  # A broadcast has no connections to wait for.

    def fault(self) -> str:
        return self._link.fault
